package contract

import (
	"context"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

// scatters reports a product of single cells, such as a vector times a sparse
// matrix, whose rows lie all over the sparse piece. Bringing them together would
// cost several times the arithmetic, so they are better made the columns.
func scatters[T tensor.Scalar](sparse, dense *piece[T], kept []int) bool {
	rows := among(sparse.indexed, kept)
	if len(dense.indexed) > 0 || len(sparse.labels) > 0 || len(dense.without(sparse.indexed).labels) > 0 {
		return false
	}
	return len(rows) > 0 && len(rows) < len(sparse.indexed) && (sparse.sorted == 0 || rows[0] != sparse.indexed[0])
}

// scatter is addTo for such a product, with no more cells than entries. Each task
// adds a part of the entries, as they are stored, to its own copy of the result.
// A cell of a copy is two numbers: a sum, and what that has rounded away.
func (j *join[T]) scatter(ctx context.Context, target view[T]) error {
	const entriesPerCell = 4 // that repay clearing and adding another copy
	dense, sparse := j.left, j.right
	own, cells := rowMajor(j.columnLabels, j.sizes), int(volume(j.columnLabels, j.sizes))
	count := max(1, min(tasksFor(pairWork*float64(sparse.blocks), mostCopies), sparse.blocks/entriesPerCell/cells))
	stride, cuts := 2*cells+cacheLine/int(elementBytes[T]()), evenCuts(sparse.blocks, count)
	copies := valuePool[T]().zeros(count * stride)
	defer valuePool[T]().put(copies)
	intoCopy, intoDense := sparse.offsetIn(j.columnLabels, own), sparse.offsetIn(sparse.indexed, dense.layout)
	err := parallel.For(ctx, count, func(_, task int) error {
		sums := copies[task*stride:]
		for from := cuts[task]; from < cuts[task+1] && ctx.Err() == nil; from += workPerCheck {
			for entry, to := from, min(from+workPerCheck, cuts[task+1]); entry < to; entry++ {
				index := sparse.at(entry)
				cell := sums[2*intoCopy.of(index):][:2]
				cell[0], cell[1] = twoSum(cell[0], cell[1]+sparse.data[entry]*dense.data[intoDense.of(index)])
			}
		}
		for cell := range cells {
			sums[cell] = sums[2*cell] + sums[2*cell+1]
		}
		return ctx.Err()
	})
	if err == nil {
		j.addCopies(target, view[T]{own, copies}, count, stride)
	}
	return err
}

// addCopies adds to target the count arrays that start stride apart in first.
func (j *join[T]) addCopies(target, first view[T], count, stride int) {
	cells := int(volume(first.labels, j.sizes))
	for task := 1; task < count; task++ {
		kernel.Axpy(1, first.data[task*stride:][:cells], first.data)
	}
	accumulate(target.data, first.data, []T{1}, loopsOf(j.sizes, first.layout, layout{}, target.layout))
}
