package kernel

import (
	"slices"
	"sync"
)

// pipeline is a plan and the steps round it, by array: an operand's own labels
// are summed before it, and the parts of a split sum are added up after it.
type pipeline[T Scalar] struct {
	plan  plan
	steps [3]*sideStep[T]
}

// sideStep sums one array over some of its loops, to or from scratch space.
type sideStep[T Scalar] struct {
	sum     *pipeline[T]
	one     [1]T // the other operand
	size    int
	scratch sync.Pool // of *[]T
}

func newSideStep[T Scalar](nest loops, size int) *sideStep[T] {
	return &sideStep[T]{sum: newPipeline[T](nest.simplify()), one: [1]T{1}, size: size}
}

func (s *sideStep[T]) takeScratch() *[]T {
	if scratch, ok := s.scratch.Get().(*[]T); ok {
		return scratch
	}
	scratch := Make[T](s.size)
	return &scratch
}

// newPipeline plans a simplified nest, which it may rearrange.
func newPipeline[T Scalar](nest loops) *pipeline[T] {
	p := new(pipeline[T])
	nest = p.sumFirst(nest, inA, inB)
	nest = p.sumFirst(nest, inB, inA)
	p.plan.build(nest, geometryOf[T]())
	parts := p.plan.wantedParts()
	if parts == 1 {
		p.plan.shareEvenly()
		return p
	}
	after, size := compact(nest, inC)
	for i := range after {
		after[i].stride[inA], after[i].stride[inC] = after[i].stride[inC], after[i].stride[inA]
	}
	p.plan.build(nest, geometryOf[T]())
	p.plan.parts, p.plan.partStride = min(parts, p.plan.sum.boxes()), p.plan.padded(size)
	p.plan.shareEvenly()
	after = append(after, newLoop(p.plan.parts, p.plan.partStride, 0, 0))
	p.steps[inC] = newSideStep[T](after, p.plan.parts*p.plan.partStride)
	return p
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
func (p *pipeline[T]) sumFirst(nest loops, operand, other int) loops {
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
func (p *pipeline[T]) run(whole job[T]) {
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
