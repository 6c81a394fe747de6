package kernel

// copyBoxBytes keeps both sides of a box in the second-level cache.
const copyBoxBytes = 128 << 10

// Copy copies an array of the given shape between two strided layouts, on all
// cores when it is large. A source stride may be 0, which repeats the element.
func Copy[T Scalar](dst, src []T, shape, dstStrides, srcStrides []int) {
	w := takeWorkspace[T]()
	defer w.release()
	nest := w.given[:0]
	for axis, size := range shape {
		nest = append(nest, newLoop(size, srcStrides[axis], 0, dstStrides[axis]))
	}
	w.given = nest
	nest.mustBeValid()
	if nest.volume() == 0 {
		return
	}
	mustHold(nest.reach(), len(src), 1, len(dst))
	nest = nest.simplify()
	nest.sortIn(inC)
	nest.grow(copyBoxBytes/sizeOf[T](), &urgency{1, 1, 1})

	w.plan = plan{method: copying, cols: nest, storage: w.plan.storage, cost: trafficCost * 2 * float64(nest.volume())}
	w.perform(job[T]{plan: &w.plan, arrays: [3][]T{inA: src, inC: dst}}, true)
}

func (w *workspace[T]) copyBoxes(j *job[T], from, to int) {
	m := &w.movers[moveA]
	for box := from; box < to; box++ {
		var at offsets
		if j.plan.cols.locate(box, w.cols, &at) || box == from {
			m.nest = append(m.nest[:0], w.cols...)
			m.prepare(inC)
		}
		move(m, j.arrays[inC][at[inC]:], j.arrays[inA][at[inA]:])
	}
}
