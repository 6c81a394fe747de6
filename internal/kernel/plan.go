package kernel

type method int

const (
	copying method = iota
	nesting        // plain loops, for work that reuses too little for tiles
	tiling         // matrix products on the micro-kernel
)

// plan cuts a nest into boxes that fit the caches. Each unit of work is one box
// of the result, summed in a fixed order, so threads cannot change any bit.
type plan struct {
	method method
	geometry
	cost float64 // in multiply-adds

	// The loops by role. When tiling, rows are absent from B, cols from A and sum
	// from C. Otherwise cols has all that are not summed.
	batch, rows, cols, sum loops
	storage                loops

	// The sum may be cut into parts, whose results lie partStride apart in C.
	parts, partStride int

	swapped bool // A and B trade places

	// When nesting: the first loop of cols, or of sum, is run as a vector.
	vectorCols, vectorSum bool

	// When tiling: a panel holds the first whole loops of cols and perPanel
	// steps of the next. A staged array goes through a packed buffer.
	whole, perPanel int
	staged          [3]bool
	holdsA          bool // boxes of B pass by a packed box of A, not the reverse
}

// trafficCost is the time to bring in an element, in multiply-adds.
const trafficCost = 12

func (p *plan) units() int {
	return max(1, p.parts) * p.batch.boxes() * p.cols.boxes() * p.rows.boxes()
}

// part returns which boxes of the sum make up one part.
func (p *plan) part(number int) (from, to int) {
	boxes, parts := p.sum.boxes(), max(1, p.parts)
	return number * boxes / parts, (number + 1) * boxes / parts
}

// The roles of loops, in the order of a plan's storage.
const (
	roleBatch = iota
	roleRow
	roleCol
	roleSum
)

func roleOf(l *loop) int {
	switch {
	case l.stride[inC] == 0:
		return roleSum
	case l.stride[inB] == 0:
		return roleRow
	case l.stride[inA] == 0:
		return roleCol
	}
	return roleBatch
}

// volumes returns the number of points in each role.
func (nest loops) volumes() [4]int {
	volumes := [4]int{1, 1, 1, 1}
	for i := range nest {
		volumes[roleOf(&nest[i])] *= nest[i].size
	}
	return volumes
}

// build plans a simplified nest with no empty loop, reusing p's storage.
func (p *plan) build(nest loops, g geometry) {
	if cap(p.storage) <= len(nest) {
		p.storage = make(loops, 0, len(nest)+1)
	}
	footprint, volumes := nest.footprint(), nest.volumes()
	*p = plan{geometry: g, storage: p.storage[:0]}
	p.cost = trafficCost*float64(footprint[inA]+footprint[inB]+footprint[inC]) +
		float64(volumes[roleBatch]*volumes[roleRow]*volumes[roleCol])*float64(volumes[roleSum])
	if vector := vectorLoop(nest, footprint); suitsTiles(nest, volumes, vector) {
		p.buildTiling(nest, footprint)
	} else {
		p.buildNesting(nest, footprint, vector)
	}
}

// suitsTiles reports whether the micro-kernel beats plain loops on a nest.
func suitsTiles(nest loops, volumes [4]int, vector int) bool {
	const (
		leastPerTile = 24 // multiply-adds that repay a call
		longVector   = 48 // a matrix-vector product with shorter lines is quicker in tiles
	)
	rows, cols, depth := volumes[roleRow], volumes[roleCol], volumes[roleSum]
	switch {
	case rows == 1 && cols == 1, float64(rows*cols)*float64(depth) < leastPerTile:
		return false
	case rows == 1 || cols == 1:
		return depth > 1 && (vector < 0 || nest[vector].size < longVector)
	}
	return true
}

// take moves the loops that match to the plan's storage.
func (p *plan) take(nest loops, match func(role int) bool) loops {
	start := len(p.storage)
	for _, l := range nest {
		if p.swapped {
			l.stride[inA], l.stride[inB] = l.stride[inB], l.stride[inA]
		}
		if match(roleOf(&l)) {
			l.block = 1
			p.storage = append(p.storage, l)
		}
	}
	return p.storage[start:]
}
