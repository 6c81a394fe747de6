package kernel

import (
	"slices"
	"sync"
)

// Loop is one label of a contraction: its size and its stride in the operands A
// and B and in the result C, 0 where it is absent. A loop with C == 0 is summed.
type Loop struct{ Size, A, B, C int }

// Contraction is a plan for c = Σ a b over a nest of loops. It never changes
// once made, and any number of goroutines may run it.
type Contraction[T Scalar] struct {
	route route
	reach offsets

	kept, summed []offsets // byPoints: every offset
	matrix       [3]loop   // byMatrix: the row, the column and the depth
	plan         plan      // byPlan

	// Steps round the plan: an operand's own labels are summed before it, and the
	// parts of a split sum are added up after it.
	steps [3]*sideStep[T]
}

// route is how a contraction is run.
type route int

const (
	byNothing  route = iota // the result is empty
	byClearing              // the sum is empty
	byPoints
	byMatrix
	byPlan
)

// tinyContraction is the most multiply-adds that are quickest one by one.
const tinyContraction = 64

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
		p.plan.cols = p.plan.take(nest, func(role int) bool { return role != roleSum })
	default:
		if nest = nest.simplify(); !p.buildSmall(nest) {
			p.build(nest)
		}
	}
	return p
}

// buildSmall takes the contractions for which boxes would cost more than the
// arithmetic, and reports whether this is one.
func (p *Contraction[T]) buildSmall(nest loops) bool {
	p.reach = nest.reach()
	volumes := nest.volumes()
	kept, summed := volumes[roleBatch]*volumes[roleRow]*volumes[roleCol], volumes[roleSum]
	work := float64(kept) * float64(summed)
	if work <= tinyContraction {
		p.route = byPoints
		nest.sortIn(inC)
		count := 0
		for count < len(nest) && nest[count].stride[inC] == 0 {
			count++
		}
		table := make([]offsets, kept+summed)
		p.summed, p.kept = nest[:count].tabulate(table[:0]), nest[count:].tabulate(table[summed:])
		return true
	}
	p.matrix = [3]loop{{size: 1}, {size: 1}, {size: 1}}
	for _, l := range nest {
		role := roleOf(&l)
		if role == roleBatch || p.matrix[role-roleRow].size > 1 || role == roleSum && min(l.stride[inA], l.stride[inB]) == 0 {
			return false
		}
		p.matrix[role-roleRow] = l
	}
	p.route = byMatrix
	return work <= smallProduct
}

// Run overwrites c with the contraction of a and b, on all cores when it is
// large. It does not allocate once its scratch space has grown.
func (p *Contraction[T]) Run(c, a, b []T) {
	mustHold(p.reach, len(a), len(b), len(c))
	switch p.route {
	case byClearing:
		// An empty result may have been given strides of 0.
		if len(c) > 0 {
			clearNest(c, p.plan.cols)
		}
	case byPoints:
		sumPoints(c, a, b, p.kept, p.summed, 1, false)
	case byMatrix:
		row, col, sum := &p.matrix[0], &p.matrix[1], &p.matrix[2]
		gemm(1, &Matrix[T]{a, row.size, sum.size, row.stride[inA], sum.stride[inA]},
			&Matrix[T]{b, sum.size, col.size, sum.stride[inB], col.stride[inB]}, 0,
			&Matrix[T]{c, row.size, col.size, row.stride[inC], col.stride[inC]}, false)
	case byPlan:
		p.run(job[T]{arrays: [3][]T{a, b, c}, alpha: 1})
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

// sideStep sums one array over some of its loops, to or from scratch space.
type sideStep[T Scalar] struct {
	sum     Contraction[T]
	one     [1]T // the other operand
	size    int
	scratch sync.Pool // of *[]T
}

func newSideStep[T Scalar](nest loops, size int) *sideStep[T] {
	step := &sideStep[T]{one: [1]T{1}, size: size}
	step.sum.build(nest.simplify())
	return step
}

func (s *sideStep[T]) takeScratch() *[]T {
	if scratch, ok := s.scratch.Get().(*[]T); ok {
		return scratch
	}
	scratch := Make[T](s.size)
	return &scratch
}

// build makes the general plan for a simplified nest, which it may rearrange.
func (p *Contraction[T]) build(nest loops) {
	p.route = byPlan
	nest = p.sumFirst(nest, inA, inB)
	nest = p.sumFirst(nest, inB, inA)
	p.plan.build(nest, geometryOf[T]())
	parts := p.plan.wantedParts()
	if parts == 1 {
		return
	}
	after, size := compact(nest, inC)
	for i := range after {
		after[i].stride[inA], after[i].stride[inC] = after[i].stride[inC], after[i].stride[inA]
	}
	p.plan.build(nest, geometryOf[T]())
	p.plan.parts, p.plan.partStride = min(parts, p.plan.sum.boxes()), p.plan.padded(size)
	after = append(after, newLoop(p.plan.parts, p.plan.partStride, 0, 0))
	p.steps[inC] = newSideStep[T](after, p.plan.parts*p.plan.partStride)
}

// compact gives an array contiguous strides in the nest, in the same order. It
// returns the loops that take the old layout, as A, to the new, and its size.
func compact(nest loops, array int) (moves loops, size int) {
	nest.sortIn(array)
	size = 1
	for i := range nest {
		if l := &nest[i]; l.stride[array] != 0 {
			moves = append(moves, newLoop(l.size, l.stride[array], 0, size))
			l.stride[array] = size
			size *= l.size
		}
	}
	return moves, size
}

// sumFirst plans to sum an operand over the labels that only it has, if the other
// would repeat that work. It returns the loops that remain.
func (p *Contraction[T]) sumFirst(nest loops, operand, other int) loops {
	private := func(l loop) bool { return l.stride[operand] != 0 && l.stride[other] == 0 && l.stride[inC] == 0 }
	repeats := func(l loop) bool { return l.stride[operand] == 0 }
	if !slices.ContainsFunc(nest, private) || !slices.ContainsFunc(nest, repeats) {
		return nest
	}
	var before loops
	for _, l := range nest {
		if private(l) {
			before = append(before, newLoop(l.size, l.stride[operand], 0, 0))
		}
	}
	nest = slices.DeleteFunc(nest, private)
	moves, size := compact(nest, operand)
	p.steps[operand] = newSideStep[T](append(before, moves...), size)
	return nest.simplify()
}

// wantedParts is how many parts to cut the sum into, so that a long sum with a
// small result has work for many threads. It depends on the sizes alone.
func (p *plan) wantedParts() int {
	const enoughUnits, partCost, partBytes = 64, 4 * threadCost, 16 << 20
	if p.cost < 2*partCost {
		return 1
	}
	result := p.batch.volume() * p.rows.volume() * p.cols.volume()
	// Adding up the parts should cost next to nothing.
	affordable := min(p.cost/partCost, p.cost/float64(50*trafficCost*result), float64(partBytes/p.bytes/result))
	return max(1, min(enoughUnits/p.units(), p.sum.boxes(), int(affordable)))
}

// run does the plan and the steps round it. It supplies the job's plan.
func (p *Contraction[T]) run(whole job[T]) {
	main := whole
	main.plan = &p.plan
	var scratch [3]*[]T
	for array, step := range p.steps {
		if step == nil {
			continue
		}
		scratch[array] = step.takeScratch()
		main.arrays[array] = *scratch[array]
		if array == inC {
			main.alpha, main.add = 1, false
		} else {
			step.sum.run(job[T]{arrays: [3][]T{whole.arrays[array], step.one[:], main.arrays[array]}, alpha: 1})
		}
	}
	w := takeWorkspace[T]()
	w.perform(main, true)
	w.release()
	if step := p.steps[inC]; step != nil {
		whole.arrays[inA], whole.arrays[inB] = main.arrays[inC], step.one[:]
		step.sum.run(whole)
	}
	for array, step := range p.steps {
		if step != nil {
			step.scratch.Put(scratch[array])
		}
	}
}
