package sketching

import (
	"context"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// A buffer is scratch space that grows as needed.
type buffer []float64

func (b *buffer) matrix(rows, cols int) matrix {
	if cap(*b) < rows*cols {
		*b = kernel.MakeAligned(max(rows*cols, 2*cap(*b)))
	}
	*b = (*b)[:rows*cols]
	return kernel.RowMajor(*b, rows, cols)
}

// A workspace is the scratch space of one thread.
type workspace struct {
	left, right, product, partial, weights buffer
	sides                                  [3]buffer // of a tree's core
	columns                                []matrix
	used                                   []int
	levels                                 []int32
	helpers                                []workspace
}

// share runs tasks that do not touch each other's results. Threads share them out
// only if there are more threads than quarters, which have one each already.
func (w *workspace) share(tasks int, run func(task int, work *workspace) error) error {
	if parallel.Workers(quarters+1) > quarters {
		w.helpers = withWorkers(w.helpers)
		return parallel.For(context.Background(), tasks, func(worker, task int) error { return run(task, &w.helpers[worker]) })
	}
	for task := range tasks {
		if err := run(task, w); err != nil {
			return err
		}
	}
	return nil
}
