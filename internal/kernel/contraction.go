package kernel

import "slices"

// Loop is one label of a contraction: its size and its stride in the operands A
// and B and in the result C, 0 where it is absent. A loop with C == 0 is summed.
type Loop struct{ Size, A, B, C int }

// Contraction is a plan for c = Σ a b over a nest of loops. It never changes
// once made, and any number of goroutines may run it.
type Contraction[T Scalar] struct {
	route route
	reach offsets

	// The offsets of the kept and the summed loops: of all of them byPoints, and
	// of those outside the matrix product byMatrices.
	kept, summed []offsets
	matrix       [3]loop // the row, the column and the depth

	pipeline *pipeline[T] // byBoxes
	result   loops        // byClearing
}

// route is how a contraction is run.
type route int

const (
	byNothing  route = iota // the result is empty
	byClearing              // the sum is empty
	byPoints
	byMatrices
	byBoxes
)

const (
	tinyContraction = 64 // the most multiply-adds that are quickest one by one
	fewProducts     = 8  // the most small matrix products that are quickest one by one
)

// NewContraction plans a contraction of any mix of batch, free and summed loops,
// of sizes 0 and 1 too. It does not keep the slice.
func NewContraction[T Scalar](labels []Loop) *Contraction[T] {
	var few [12]loop
	nest := loops(few[:0])
	for _, l := range labels {
		nest = append(nest, newLoop(l.Size, l.A, l.B, l.C))
	}
	nest.mustBeValid()
	p := new(Contraction[T])
	switch {
	case slices.ContainsFunc(nest, func(l loop) bool { return l.size == 0 && l.stride[inC] != 0 }):
		p.route = byNothing
	case slices.ContainsFunc(nest, func(l loop) bool { return l.size == 0 }):
		p.route = byClearing
		p.result = slices.DeleteFunc(append(loops(nil), nest...), func(l loop) bool { return l.stride[inC] == 0 })
	default:
		p.build(nest.simplify())
	}
	return p
}

// build picks the route. Boxes would cost a small contraction more than its arithmetic.
func (p *Contraction[T]) build(nest loops) {
	p.reach = nest.reach()
	volumes := nest.volumes()
	work := float64(volumes[roleBatch]*volumes[roleRow]*volumes[roleCol]) * float64(volumes[roleSum])
	if work <= tinyContraction {
		p.route = byPoints
		p.tabulate(nest)
		return
	}
	if work <= smallProduct {
		var few [12]loop
		if outer, ok := p.findMatrix(append(few[:0], nest...)); ok {
			p.route = byMatrices
			p.tabulate(outer)
			return
		}
	}
	p.route, p.pipeline = byBoxes, newPipeline[T](append(loops(nil), nest...))
}

// findMatrix takes a row, a column and a depth out of the nest. It returns the
// other loops, and whether they are few enough to run round a matrix product.
func (p *Contraction[T]) findMatrix(nest loops) (outer loops, ok bool) {
	for role := roleRow; role <= roleSum; role++ {
		best := -1
		for i := range nest {
			l := &nest[i]
			if roleOf(l) != role || role == roleSum && min(l.stride[inA], l.stride[inB]) == 0 {
				continue
			}
			if best < 0 || l.stride[inC] == 1 || l.size > nest[best].size && nest[best].stride[inC] != 1 {
				best = i
			}
		}
		p.matrix[role-roleRow].size = 1
		if best >= 0 {
			p.matrix[role-roleRow] = nest[best]
			nest = slices.Delete(nest, best, best+1)
		}
	}
	return nest, len(nest) == 0 || nest.volume() <= fewProducts && nest.unitIn(inC) < 0
}

func (p *Contraction[T]) tabulate(nest loops) {
	nest.sortIn(inC)
	count := 0
	for count < len(nest) && nest[count].stride[inC] == 0 {
		count++
	}
	summed, kept := nest[:count], nest[count:]
	table := make([]offsets, summed.volume()+kept.volume())
	p.summed, p.kept = summed.tabulate(table), kept.tabulate(table[summed.volume():])
}

// Run overwrites c with the contraction of a and b, on all cores when it is
// large. It does not allocate once its scratch space has grown.
func (p *Contraction[T]) Run(c, a, b []T) {
	mustHold(p.reach, len(a), len(b), len(c))
	switch p.route {
	case byClearing:
		// An empty result may have been given strides of 0.
		if len(c) > 0 {
			clearNest(c, p.result)
		}
	case byPoints:
		sumPoints(c, a, b, p.kept, p.summed, 1, false)
	case byMatrices:
		p.runMatrices(c, a, b)
	case byBoxes:
		p.pipeline.run(job[T]{arrays: [3][]T{a, b, c}, alpha: 1})
	}
}

func (p *Contraction[T]) runMatrices(c, a, b []T) {
	row, col, sum := &p.matrix[0], &p.matrix[1], &p.matrix[2]
	left := Matrix[T]{nil, row.size, sum.size, row.stride[inA], sum.stride[inA]}
	right := Matrix[T]{nil, sum.size, col.size, sum.stride[inB], col.stride[inB]}
	result := Matrix[T]{nil, row.size, col.size, row.stride[inC], col.stride[inC]}
	for _, at := range p.kept {
		result.Data = c[at[inC]:]
		for i, term := range p.summed {
			left.Data, right.Data = a[at[inA]+term[inA]:], b[at[inB]+term[inB]:]
			multiplyMatrices(1, &left, &right, i > 0, &result, false)
		}
	}
}

func clearNest[T Scalar](c []T, nest loops) {
	if len(nest) == 0 {
		c[0] = 0
		return
	}
	for i := range nest[0].size {
		clearNest(c[i*nest[0].stride[inC]:], nest[1:])
	}
}
