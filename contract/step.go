package contract

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// longestStep is the most multiply-adds between two looks at the context: about
// a second's work, in products still large enough to run at full speed.
const longestStep = 1 << 36

// A stepKernel overwrites the result of one step on dense tensors.
type stepKernel[T tensor.Scalar] interface {
	run(ctx context.Context, result, left, right []T) error
}

// newStepKernel returns the kernel for the loops. A unary step has the scalar 1
// on its right. A step of more than longest multiply-adds is run in parts.
func newStepKernel[T tensor.Scalar](loops []kernel.Loop, unary bool, longest float64) stepKernel[T] {
	work, widest, sums := 1.0, -1, false
	for position, loop := range loops {
		work *= float64(loop.Size)
		sums = sums || loop.C == 0
		if loop.C != 0 && loop.Size > 1 && (widest < 0 || loop.Size > loops[widest].Size) {
			widest = position
		}
	}
	if unary && !sums {
		copying := &copyKernel[T]{}
		for _, loop := range loops {
			copying.shape, copying.to, copying.from = append(copying.shape, loop.Size), append(copying.to, loop.C), append(copying.from, loop.A)
		}
		return copying
	}
	if work <= longest || widest < 0 {
		return productKernel[T]{kernel.NewContraction[T](loops)}
	}
	part := func(size int) stepKernel[T] {
		loops := slices.Clone(loops)
		loops[widest].Size = size
		return newStepKernel[T](loops, unary, longest)
	}
	cut, half := loops[widest], loops[widest].Size/2
	halves := &halvedKernel[T]{first: part(half), left: half * cut.A, right: half * cut.B, result: half * cut.C}
	if halves.second = halves.first; cut.Size%2 == 1 {
		halves.second = part(half + 1)
	}
	return halves
}

type productKernel[T tensor.Scalar] struct{ *kernel.Contraction[T] }

func (p productKernel[T]) run(ctx context.Context, result, left, right []T) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	p.Run(result, left, right)
	return nil
}

// copyKernel moves a tensor that is only transposed or cut to its diagonal. A
// product with 1 would be slower, and would turn a complex infinity into NaN.
type copyKernel[T tensor.Scalar] struct{ shape, to, from []int }

func (c *copyKernel[T]) run(ctx context.Context, result, left, _ []T) error {
	kernel.Copy(result, left, c.shape, c.to, c.from)
	return ctx.Err()
}

// halvedKernel makes two halves of a result in turn.
type halvedKernel[T tensor.Scalar] struct {
	first, second       stepKernel[T]
	result, left, right int // where the second half starts in each array
}

func (h *halvedKernel[T]) run(ctx context.Context, result, left, right []T) error {
	if err := h.first.run(ctx, result, left, right); err != nil {
		return err
	}
	return h.second.run(ctx, result[h.result:], left[h.left:], right[h.right:])
}
