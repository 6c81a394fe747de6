package contract

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// RunByLabel contracts the operands into a fresh tensor. Operands and their axes are
// matched to the network by label, in whatever order they come.
func (p *Plan[T]) RunByLabel(ctx context.Context, operands ...tensor.Tensor[T]) (*tensor.Dense[T], error) {
	aligned, err := p.Align(operands...)
	if err != nil {
		return nil, err
	}
	return p.Run(ctx, aligned...)
}

// Align returns the operands in the order of the network's inputs, each with its
// axes in that input's order, for the methods that match by position. Dense
// operands become views. Operands with the same set of labels keep their order.
// One whose labels are those of no input is an error that wraps
// [tensor.ErrLabel].
func (p *Plan[T]) Align(operands ...tensor.Tensor[T]) ([]tensor.Tensor[T], error) {
	if err := p.checkCount(operands); err != nil {
		return nil, err
	}
	setOf := func(labels []int) string { return fmt.Sprint(slices.Sorted(slices.Values(labels))) }
	vacant := map[string][]int{} // the inputs with each set of labels
	for input, labels := range p.problem.inputs {
		set := setOf(labels)
		vacant[set] = append(vacant[set], input)
	}
	aligned := make([]tensor.Tensor[T], len(operands))
	for position, operand := range operands {
		labels := make([]int, operand.Order())
		for axis := range labels {
			labels[axis] = p.problem.find(operand.Axis(axis).Label)
		}
		set := setOf(labels)
		if len(vacant[set]) == 0 {
			return nil, fmt.Errorf("operand %d: %w: no input of the plan is left for the labels %q; input %d has %q",
				position+1, tensor.ErrLabel, operand.Labels(), position+1, pick(p.problem.names, p.problem.inputs[position]))
		}
		input := vacant[set][0]
		vacant[set] = vacant[set][1:]
		var err error
		if aligned[input], err = permuted(operand, pick(p.problem.names, p.problem.inputs[input])); err == nil {
			err = p.checkShape(aligned[input], p.problem.inputs[input])
		}
		if err != nil {
			return nil, fmt.Errorf("operand %d: %w", position+1, err)
		}
	}
	return aligned, nil
}

func permuted[T tensor.Scalar](operand tensor.Tensor[T], labels []string) (tensor.Tensor[T], error) {
	if slices.Equal(operand.Labels(), labels) {
		return operand, nil
	}
	if sparse, ok := operand.(*tensor.Sparse[T]); ok {
		return sparse.Permute(labels...)
	}
	return operand.(*tensor.Dense[T]).Permute(labels...)
}
