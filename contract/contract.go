package contract

import (
	"context"
	"fmt"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// Product multiplies the operands and sums over every label that two or more of
// them share. The result has the other labels, in order of first appearance.
// If it may be out of the range of T, use [Plan.RunScaled].
func Product[T tensor.Scalar](operands ...tensor.Tensor[T]) (*tensor.Dense[T], error) {
	p, err := byLabels(operands)
	if err != nil {
		return nil, err
	}
	p.output = p.unshared()
	return contractOnce(p, operands)
}

// Onto multiplies the operands, matching axes by label, and sums over every
// label that is not in output. The result has the output labels in that order.
func Onto[T tensor.Scalar](output []string, operands ...tensor.Tensor[T]) (*tensor.Dense[T], error) {
	p, err := byLabelsOnto(output, operands)
	if err != nil {
		return nil, err
	}
	return contractOnce(p, operands)
}

// Einsum evaluates an equation such as "ij,jk->ik" as numpy.einsum does. The
// equation names the operands' axes by position, so their own labels play no
// part, and the result is labelled with its letters.
//
// A label is an ASCII letter or any character past ASCII. Without "->", the
// output is the labels that appear once, in order of code point. A label
// repeated in a term takes the diagonal. "..." stands for the axes that a term
// does not name, and axes of size 1 are broadcast.
func Einsum[T tensor.Scalar](equation string, operands ...tensor.Tensor[T]) (*tensor.Dense[T], error) {
	p, err := byEquation(equation, operands)
	if err != nil {
		return nil, err
	}
	return contractOnce(p, operands)
}

// SparseOnto multiplies the operands, matching axes by label, and sums over every label
// that is not in output. The result has the output labels in that order. It is sparse, so
// its shape may be of any size.
func SparseOnto[T tensor.Scalar](output []string, operands ...tensor.Tensor[T]) (*tensor.Sparse[T], error) {
	p, err := byLabelsOnto(output, operands)
	if err != nil {
		return nil, err
	}
	return contractOnceSparse(p, operands)
}

// SparseEinsum evaluates an equation such as "ij,jk->ik", in the notation of [Einsum]. The
// result is sparse, so its shape may be of any size.
func SparseEinsum[T tensor.Scalar](equation string, operands ...tensor.Tensor[T]) (*tensor.Sparse[T], error) {
	p, err := byEquation(equation, operands)
	if err != nil {
		return nil, err
	}
	return contractOnceSparse(p, operands)
}

func checkPresent[T tensor.Scalar](operands []tensor.Tensor[T]) error {
	for position, operand := range operands {
		dense, _ := operand.(*tensor.Dense[T])
		sparse, _ := operand.(*tensor.Sparse[T])
		if dense == nil && sparse == nil {
			return fmt.Errorf("operand %d: %w: it is nil", position+1, tensor.ErrShape)
		}
		if dense != nil && dense.Order() == 0 && len(storage(operand)) == 0 {
			return fmt.Errorf("operand %d: %w: it is a zero Dense, with no storage", position+1, tensor.ErrShape)
		}
	}
	return nil
}

func allDense[T tensor.Scalar](operands []tensor.Tensor[T]) bool {
	for _, operand := range operands {
		if _, ok := operand.(*tensor.Dense[T]); !ok {
			return false
		}
	}
	return true
}

func byLabels[T tensor.Scalar](operands []tensor.Tensor[T]) (*problem, error) {
	if err := checkPresent(operands); err != nil {
		return nil, err
	}
	axes := make([][]tensor.Axis, 0, 4)
	for _, operand := range operands {
		axes = append(axes, operand.Axes())
	}
	return numberAxes(axes)
}

func byLabelsOnto[T tensor.Scalar](output []string, operands []tensor.Tensor[T]) (*problem, error) {
	p, err := byLabels(operands)
	if err != nil {
		return nil, err
	}
	return p, p.setOutput(output)
}

func byEquation[T tensor.Scalar](equation string, operands []tensor.Tensor[T]) (*problem, error) {
	if err := checkPresent(operands); err != nil {
		return nil, err
	}
	shapes := make([][]int, len(operands))
	for position, operand := range operands {
		shapes[position] = operand.Shape()
	}
	return parse(equation, shapes)
}

func contractOnce[T tensor.Scalar](p *problem, operands []tensor.Tensor[T]) (*tensor.Dense[T], error) {
	result, err := newResult[T](p)
	if err != nil || p.isZero() {
		return result, err
	}
	ctx := context.Background()
	switch {
	case !allDense(operands):
		var run *sparseRun[T]
		if run, err = planSparse(ctx, p, operands); err == nil {
			err = run.addTo(ctx, denseView(result, p.output))
		}
	case len(operands) == 2:
		// One kernel call needs no plan, and small products are made by the million.
		left, right := denseView(operands[0].(*tensor.Dense[T]), p.inputs[0]), denseView(operands[1].(*tensor.Dense[T]), p.inputs[1])
		target := denseView(result, p.output)
		kernel.NewContraction[T](loopsOf(p.sizes, left.layout, right.layout, target.layout)).Run(target.data, left.data, right.data)
	default:
		var plan *Plan[T]
		if plan, err = newPlan[T](ctx, p, Options{}); err == nil {
			err = plan.run(ctx, result, operands)
		}
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

func contractOnceSparse[T tensor.Scalar](p *problem, operands []tensor.Tensor[T]) (*tensor.Sparse[T], error) {
	ctx := context.Background()
	run, err := planSparse(ctx, p, operands)
	if err != nil {
		return nil, err
	}
	return run.sparse(ctx)
}

// planSparse orders one contraction by its operands' entries. It searches for a
// rival order by shapes only if the work is worth it.
func planSparse[T tensor.Scalar](ctx context.Context, p *problem, operands []tensor.Tensor[T]) (*sparseRun[T], error) {
	const worthSearching = 1e10
	graph := p.graph()
	run, work, err := newSparseRun(ctx, p, graph, operands)
	if err != nil || work < worthSearching {
		return run, err
	}
	var rival pathsearch.Order
	if rival, err = searchBySize(ctx, graph, noLimit, nil); err == nil {
		run, _, err = newSparseRun(ctx, p, graph, operands, rival.Merges)
	}
	return run, err
}

func newResult[T tensor.Scalar](p *problem) (*tensor.Dense[T], error) {
	result, err := tensor.Zeros[T](p.outputAxes()...)
	if err != nil {
		return nil, fmt.Errorf("result: %w", err)
	}
	return result, nil
}
