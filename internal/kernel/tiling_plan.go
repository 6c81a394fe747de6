package kernel

import "math"

// A contraction with reuse runs as a blocked matrix product whose rows, columns
// and depth are each a nest of loops, as in GETT and TBLIS. A box of B stays in
// the second-level cache while the rows of a box of A pass by it.
//
// An array is used where it lies if the micro-kernel can walk it well, and is
// otherwise staged: copied box by box into a packed buffer. No whole array is
// ever transposed.

const (
	depthBytes    = 3 << 10   // of one row of A in a box
	rowBoxBytes   = 192 << 10 // of a box of A, or of C if staged
	heldBoxBytes  = 4 << 20   // of a box of A that is held
	batchBoxBytes = 64 << 10
	nearbyBytes   = 32 << 10 // an operand this small is used where it lies
	mostRows      = 512
	mostHeldRows  = 2048
	mostCols      = 2048
)

func (p *plan) buildTiling(nest loops, footprint offsets) {
	p.method = tiling
	// Vectors can run along the free loops of either operand.
	p.arrange(nest, true)
	swappedCost := p.chooseLanes()
	p.arrange(nest, false)
	if p.chooseLanes() > swappedCost {
		p.arrange(nest, true)
		p.chooseLanes()
		footprint[inA], footprint[inB] = footprint[inB], footprint[inA]
	}
	weights := urgencyOf(footprint)
	p.boxSumAndCols(footprint, &weights)
	p.chooseStaging(footprint)
	p.boxRowsAndBatch(footprint, &weights)
}

// arrange sorts the loops into roles. Cols comes last in the storage, which has
// room to give it one more loop.
func (p *plan) arrange(nest loops, swapped bool) {
	p.swapped, p.storage = swapped, p.storage[:0]
	p.batch = p.take(nest, func(role int) bool { return role == roleBatch })
	p.rows = p.take(nest, func(role int) bool { return role == roleRow })
	p.sum = p.take(nest, func(role int) bool { return role == roleSum })
	p.cols = p.take(nest, func(role int) bool { return role == roleCol })
}

// chooseLanes decides which columns make a panel, and so whether C is written
// in place. It returns a rough count of cycles for one product of the batch.
func (p *plan) chooseLanes() float64 {
	p.cols = append(p.cols, newLoop(1, 0, 0, 0))
	free := p.cols[:len(p.cols)-1]
	free.sortIn(inB)
	p.staged[inC] = true
	stagedCost := p.fillPanel()

	free.sortIn(inC)
	p.staged[inC] = false
	if cost := p.fillPanel(); cost <= stagedCost {
		return cost
	}
	if p.cols[p.whole].size == 1 {
		// Put the spare loop back at the end.
		copy(p.cols[p.whole:], p.cols[p.whole+1:])
		p.cols[len(free)] = newLoop(1, 0, 0, 0)
	}
	free.sortIn(inB)
	p.staged[inC] = true
	return p.fillPanel()
}

// fillPanel takes leading loops of cols into a panel while they fit and, unless
// C is staged, are contiguous in it. It returns the cost of that choice.
func (p *plan) fillPanel() float64 {
	width, spare := 1, len(p.cols)-1
	for p.whole = 0; p.whole < spare; p.whole++ {
		l := &p.cols[p.whole]
		if !p.staged[inC] && l.stride[inC] != width {
			// The spare loop of size 1 stands in for the one that panels cut.
			p.cols[p.whole:].toFront(spare - p.whole)
			break
		}
		if width*l.size > p.geometry.cols {
			break
		}
		width *= l.size
	}
	cut := p.cols[p.whole].size
	p.perPanel = min(cut, p.geometry.cols/width)
	vectors := cut/p.perPanel*ceilDiv(width*p.perPanel, p.lanes) + ceilDiv(cut%p.perPanel*width, p.lanes)

	rows, cols, depth := float64(p.rows.volume()), float64(p.cols.volume()), float64(p.sum.volume())
	runs := cols / float64(width*cut)
	const tileCycles, moveCycles = 24, 0.5
	cost := runs * (max(rows, 4)*float64(vectors)*(depth+2)/2 +
		tileCycles*float64(ceilDiv(cut, p.perPanel)*ceilDiv(p.rows.volume(), p.geometry.rows)))
	if p.cols[0].stride[inB] != 1 {
		cost += moveCycles * depth * cols
	}
	if p.staged[inC] {
		cost += 4 * moveCycles * rows * cols * max(1, depth*float64(p.bytes)/depthBytes)
	}
	return cost
}

func (p *plan) boxSumAndCols(footprint offsets, weights *urgency) {
	if p.sum.unitIn(inA) >= 0 || p.sum.unitIn(inB) < 0 {
		p.sum.sortIn(inA)
	} else {
		p.sum.sortIn(inB)
	}
	p.sum.grow(p.depthBudget(footprint), weights)
	depth := p.sum.boxVolume()

	for i := range p.whole {
		p.cols[i].block = p.cols[i].size
	}
	p.cols[p.whole].block = p.perPanel
	budget := min(mostCols, level2Bytes/2/p.bytes/depth)
	if p.staged[inC] {
		budget = min(budget, mostCols/4) // leaves the buffer of C room for some rows
	}
	p.cols.grow(budget, weights)
}

func (p *plan) boxRowsAndBatch(footprint offsets, weights *urgency) {
	depth, cols := p.sum.boxVolume(), p.cols.boxVolume()
	if footprint[inA] > footprint[inC] && p.rows.unitIn(inA) >= 0 {
		p.rows.sortIn(inA)
	} else {
		p.rows.sortIn(inC)
	}
	if len(p.rows) > 0 {
		p.rows[0].block = min(p.rows[0].size, p.geometry.rows)
	}
	// Rather than pack A anew for each of many boxes of B, keep a large box of
	// it in the last-level cache.
	p.holdsA = p.staged[inA] && !p.staged[inC] && p.cols.boxes() >= 8 && cols < 4*depth
	switch {
	case p.holdsA:
		p.rows.grow(min(mostHeldRows, heldBoxBytes/p.bytes/depth), weights)
	case p.staged[inC]:
		p.rows.grow(min(mostRows, rowBoxBytes/p.bytes/max(depth, cols)), weights)
	default:
		p.rows.grow(min(mostRows, rowBoxBytes/p.bytes/depth), weights)
	}
	rows := p.rows.boxVolume()

	p.batch.sortIn(inC)
	bytes := batchBoxBytes
	if max(p.batch.unitIn(inA), p.batch.unitIn(inB), p.batch.unitIn(inC)) >= 0 {
		bytes = level2Bytes / 2 // the products interleave, and share cache lines
	}
	p.batch.grow(max(1, bytes/p.bytes/(rows*depth+depth*cols+rows*cols)), weights)
}

// shareEvenly halves the boxes of a product that has too few to keep the threads
// equally busy. The sums and the panels stay as they are, and so does every bit.
func (p *plan) shareEvenly() {
	if p.method != tiling {
		return
	}
	threads := threadsFor(p.cost, math.MaxInt)
	for units := p.units(); units < 3*threads && units%threads != 0; units = p.units() {
		if !p.rows.halve(p.geometry.rows, 8*p.geometry.rows) && !p.cols[p.whole:].halve(p.perPanel, 4*p.perPanel) {
			return
		}
	}
}

// depthBudget is long, to pass over C seldom, unless an operand streams from
// memory across the depth and is hardly reused: then long runs matter more.
func (p *plan) depthBudget(footprint offsets) int {
	const streamingDepth, littleReuse = 48, 48
	streams := func(array int, reuse loops) bool {
		return footprint[array] > level2Bytes/p.bytes && reuse.volume() <= littleReuse && p.sum.unitIn(array) < 0
	}
	if streams(inA, p.cols) || streams(inB, p.rows) {
		return streamingDepth
	}
	return min(depthBytes/p.bytes, level2Bytes/2048)
}

func (p *plan) chooseStaging(footprint offsets) {
	depth := p.sum.boxVolume()
	// Packing costs about as much as a pass or two of the micro-kernel.
	inPlace := func(array, passes int) bool {
		step, even := p.sum.evenStep(array)
		if !even || step == 1 && array == inA {
			return even
		}
		nearby := footprint[array]/p.batch.volume() <= nearbyBytes/p.bytes
		return passes == 1 || !p.crowded(depth, step) && (passes <= 4 || nearby)
	}
	p.staged[inA] = !inPlace(inA, ceilDiv(p.cols.boxVolume(), p.geometry.cols))
	step, even := p.cols[:p.whole+1].evenStep(inB)
	contiguous := even && (step == 1 || p.cols[:p.whole+1].volume() == 1)
	p.staged[inB] = !contiguous || !inPlace(inB, ceilDiv(p.rows.volume(), p.geometry.rows))
}
