package contract

import (
	"context"
	"fmt"

	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// Gradients returns, for each operand and with its axes, the derivative of the sum
// of seed times the result. The seed has the result's shape, and a nil seed is 1
// in every cell. Like the operands it is matched by position. All gradients come
// from one pass back along the path, for about three times the work of a run, and
// have any magnitude, as in [Plan.RunScaled].
//
// Nothing is conjugated: a change d in an operand changes that sum by the sum of d
// times its gradient. So for a real loss L of a complex result z, seed with the
// conjugate of ∂L/∂Re z + i·∂L/∂Im z, and conjugate each gradient.
//
// A tensor that is passed twice gets two gradients, which add up to its own. The
// gradient for a sparse operand is taken on its stored entries, and is zero
// elsewhere; [Plan.GradientsOf] can leave those zeros out.
//
// The pass needs the intermediates of a run all at once. To meet a memory limit it
// makes some of them again, or cuts more slices, whichever is less work. The limit
// does not count the gradients themselves, nor a buffer for a slice of one.
func (p *Plan[T]) Gradients(ctx context.Context, seed *tensor.Dense[T], operands ...tensor.Tensor[T]) ([]Scaled[T], error) {
	return p.GradientsOf(ctx, seed, Wanted{}, operands...)
}

// Wanted says which gradients [Plan.GradientsOf] returns, and in what form. The zero value
// asks for all of them, each with its operand's axes.
type Wanted struct {
	// Operands lists distinct positions among the operands, from 0, in the order in
	// which their gradients are returned. Nil is all of them.
	Operands []int
	// ByEntry makes the gradient for a sparse operand a vector on the axis "entry",
	// in the order of [tensor.Sparse.Entries]. The operand's shape may then be of
	// any size.
	ByEntry bool
}

// GradientsOf returns, for each wanted operand, the derivative of the sum of seed times
// the result. A nil seed is 1 in every cell. It skips the work and the memory that only
// the other operands need. [Plan.Gradients] states the conventions.
func (p *Plan[T]) GradientsOf(ctx context.Context, seed *tensor.Dense[T], wanted Wanted, operands ...tensor.Tensor[T]) ([]Scaled[T], error) {
	run, err := p.newScaledRun(operands)
	if err == nil {
		err = run.setSeed(seed)
	}
	if err != nil {
		return nil, err
	}
	if wanted.Operands == nil {
		wanted.Operands = upTo(len(operands))
	}
	marked, err := wanted.mark(len(operands))
	if err != nil {
		return nil, err
	}
	gradients := make([]Scaled[T], len(wanted.Operands))
	for index, position := range wanted.Operands {
		if gradients[index].Tensor, err = run.newGradient(position, wanted.ByEntry); err != nil {
			return nil, fmt.Errorf("gradient for operand %d: %w", position+1, err)
		}
	}
	if err := run.execute(ctx, pathsearch.Request{Wanted: marked}); err != nil {
		return nil, err
	}
	for index, position := range wanted.Operands {
		sum := run.totals[position]
		gradients[index] = scaledBy(gradients[index].Tensor, sum.exponent)
		if sparse, ok := operands[position].(*tensor.Sparse[T]); ok && !wanted.ByEntry {
			indices, _ := sparse.Entries()
			for entry, value := range sum.data {
				gradients[index].Tensor.Set(value, indices[entry*sparse.Order():][:sparse.Order()]...)
			}
		}
	}
	return gradients, nil
}

// mark returns, for each of that many operands, whether it is wanted.
func (w Wanted) mark(operands int) ([]bool, error) {
	marked := make([]bool, operands)
	for _, position := range w.Operands {
		switch {
		case position < 0 || position >= operands:
			return nil, fmt.Errorf("wanted operands: %w: position %d is not between 0 and %d", tensor.ErrOption, position, operands-1)
		case marked[position]:
			return nil, fmt.Errorf("wanted operands: %w: position %d is repeated", tensor.ErrOption, position)
		}
		marked[position] = true
	}
	return marked, nil
}

// setSeed makes the seed the last of the run's inputs.
func (r *scaledRun[T]) setSeed(seed *tensor.Dense[T]) error {
	output, input := r.plan.problem.output, &r.inputs[len(r.operands)]
	if seed == nil {
		input.layout, input.data = layout{output, make([]int, len(output))}, []T{1}
		return nil
	}
	err := r.plan.checkLikeResult(seed)
	if err == nil {
		err = input.set(seed, output)
	}
	if err != nil {
		return fmt.Errorf("seed: %w", err)
	}
	return nil
}

// newGradient returns the zeros that become an operand's gradient. The run sums
// that of a sparse operand entry by entry.
func (r *scaledRun[T]) newGradient(position int, byEntry bool) (*tensor.Dense[T], error) {
	sparse, isSparse := r.operands[position].(*tensor.Sparse[T])
	axes := r.operands[position].Axes()
	if isSparse && byEntry {
		axes = []tensor.Axis{tensor.Dim("entry", sparse.NonZeros())}
	}
	gradient, err := tensor.Zeros[T](axes...)
	switch {
	case err != nil && isSparse:
		return nil, fmt.Errorf("%w; GradientsOf can skip a sparse operand, or list its gradient by entry", err)
	case err != nil:
		return nil, err
	case !isSparse:
		r.collect(position, denseView(gradient, r.plan.problem.inputs[position]))
	case byEntry:
		r.collect(position, view[T]{data: gradient.Data()})
	default:
		r.collect(position, view[T]{data: make([]T, sparse.NonZeros())})
	}
	return gradient, nil
}
