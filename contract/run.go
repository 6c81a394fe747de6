package contract

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// Run contracts the operands into a fresh tensor. Operands and their axes are
// matched to the network by position; their own labels play no part, as they do
// in [Plan.RunByLabel]. A run of more than 10^12 slices would never end, and is
// refused. If the result may be out of the range of T, use [Plan.RunScaled].
//
// If an operand is sparse, the plan's path is followed only if no other is
// expected to cost less for the entries at hand. The memory limit then covers
// the intermediates, but not the tables that index their entries or the threads'
// partial sums.
func (p *Plan[T]) Run(ctx context.Context, operands ...tensor.Tensor[T]) (*tensor.Dense[T], error) {
	if err := p.check(operands); err != nil {
		return nil, err
	}
	result, err := newResult[T](p.problem)
	if err == nil {
		err = p.run(ctx, result, operands)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// RunInto contracts the operands, matched to the network by position, into a given result,
// which may be a view and which it overwrites. On dense operands it allocates nothing
// after the first run, unless the strides change or the result overlaps an operand. After
// an error, the result's values are unspecified.
func (p *Plan[T]) RunInto(ctx context.Context, result *tensor.Dense[T], operands ...tensor.Tensor[T]) error {
	if err := p.check(operands); err != nil {
		return err
	}
	if err := p.checkLikeResult(result); err != nil {
		return fmt.Errorf("result: %w", err)
	}
	data, strides := result.Strided()
	if !slices.ContainsFunc(operands, func(operand tensor.Tensor[T]) bool { return overlap(data, storage(operand)) }) {
		return p.run(ctx, result, operands)
	}
	fresh, err := p.Run(ctx, operands...)
	if err == nil {
		source, sourceStrides := fresh.Strided()
		kernel.Copy(data, source, result.Shape(), strides, sourceStrides)
	}
	return err
}

// RunSparse contracts the operands, matched to the network by position, into a sparse
// result, whose shape may be of any size if the plan has no memory limit: a limit counts
// the result as dense.
func (p *Plan[T]) RunSparse(ctx context.Context, operands ...tensor.Tensor[T]) (*tensor.Sparse[T], error) {
	if err := p.check(operands); err != nil {
		return nil, err
	}
	run, err := p.sparseRun(ctx, operands)
	if err != nil {
		return nil, err
	}
	result, err := run.sparse(ctx)
	if !p.canRetry(err) {
		return result, err
	}
	dense, err := p.Run(ctx, operands...)
	if err != nil {
		return nil, err
	}
	return dense.Sparse()
}

func storage[T tensor.Scalar](operand tensor.Tensor[T]) (values []T) {
	switch operand := operand.(type) {
	case *tensor.Dense[T]:
		values, _ = operand.Strided()
	case *tensor.Sparse[T]:
		_, values = operand.Entries()
	}
	return values
}

// checkCount is the part of check that does not depend on the operands' order.
func (p *Plan[T]) checkCount(operands []tensor.Tensor[T]) error {
	if p == nil || p.problem == nil {
		return fmt.Errorf("%w: the plan was not made by NewPlan", tensor.ErrOption)
	}
	if len(operands) != p.graph.Len() {
		return fmt.Errorf("%w: the number of operands is %d, but %d in the plan", tensor.ErrShape, len(operands), p.graph.Len())
	}
	return checkPresent(operands)
}

func (p *Plan[T]) check(operands []tensor.Tensor[T]) error {
	if err := p.checkCount(operands); err != nil {
		return err
	}
	for position, operand := range operands {
		if err := p.checkShape(operand, p.problem.inputs[position]); err != nil {
			return fmt.Errorf("operand %d: %w", position+1, err)
		}
	}
	return nil
}

// checkLikeResult checks a tensor that must have the result's shape.
func (p *Plan[T]) checkLikeResult(dense *tensor.Dense[T]) error {
	if dense == nil || dense.Order() == 0 && len(storage[T](dense)) == 0 {
		return fmt.Errorf("%w: it is nil, or a zero Dense with no storage", tensor.ErrShape)
	}
	return p.checkShape(dense, p.problem.output)
}

func (p *Plan[T]) checkShape(operand tensor.Tensor[T], labels []int) error {
	if operand.Order() != len(labels) {
		return fmt.Errorf("%w: its shape is %v, but %v in the plan", tensor.ErrShape, operand.Shape(), pick(p.problem.sizes, labels))
	}
	for axis, label := range labels {
		if size := operand.Axis(axis).Size; size != p.problem.sizes[label] {
			return fmt.Errorf("%w: label %q has size %d, but size %d in the plan", tensor.ErrShape, p.problem.names[label], size, p.problem.sizes[label])
		}
	}
	return nil
}

// run overwrites result with the contraction of checked operands.
func (p *Plan[T]) run(ctx context.Context, result *tensor.Dense[T], operands []tensor.Tensor[T]) error {
	target := denseView(result, p.problem.output)
	switch {
	case p.problem.isZero():
		if p.resultBytes() > 0 {
			target.zero(p.problem.sizes)
		}
		return ctx.Err()
	case !allDense(operands):
		return p.runMixed(ctx, target, operands)
	}
	space, err := p.acquire()
	if err != nil {
		return err
	}
	defer p.release(space)
	return space.run(ctx, target, operands)
}

func (p *Plan[T]) sparseRun(ctx context.Context, operands []tensor.Tensor[T]) (*sparseRun[T], error) {
	run, _, err := newSparseRun(ctx, p.problem, p.graph, operands, p.merges)
	if err != nil {
		return nil, err
	}
	run.limit = float64(p.options.MemoryLimit)
	return run, nil
}

// canRetry reports whether an order chosen by entries went over the memory
// limit, which the plan's own path and slices are known to meet.
func (p *Plan[T]) canRetry(err error) bool {
	return p.options.MemoryLimit > 0 && errors.Is(err, tensor.ErrTooLarge)
}

// runMixed slices only if it must, since the slices were counted for dense operands.
func (p *Plan[T]) runMixed(ctx context.Context, target view[T], operands []tensor.Tensor[T]) error {
	run, err := p.sparseRun(ctx, operands)
	if err != nil {
		return err
	}
	target.zero(p.problem.sizes)
	if err := run.addTo(ctx, target); !p.canRetry(err) {
		return err
	}
	if err := p.checkSlices(p.schedule); err != nil {
		return err
	}
	run.steps, run.sizes = p.schedule.Steps, p.schedule.Extents
	for cursor := newSliceCursor(p.problem, p.schedule); ; {
		run.origin = cursor.origin
		part := view[T]{target.layout, target.data[cursor.offset(target.layout):]}
		if err := run.addTo(ctx, part); err != nil || !cursor.advance() {
			return err
		}
	}
}

// A sliceCursor walks through the slices of a schedule.
type sliceCursor struct {
	sliced         []int // the labels that are cut
	sizes, extents []int
	origin         []int // the first value of each label in the current slice
}

func newSliceCursor(p *problem, schedule *pathsearch.Schedule) sliceCursor {
	cursor := sliceCursor{sizes: p.sizes, extents: schedule.Extents, origin: make([]int, len(p.sizes))}
	for label, size := range p.sizes {
		if cursor.extents[label] != size {
			cursor.sliced = append(cursor.sliced, label)
		}
	}
	return cursor
}

// advance moves to the next slice, or to the first and reports false.
func (c sliceCursor) advance() bool {
	for _, label := range c.sliced {
		if c.origin[label] += c.extents[label]; c.origin[label] < c.sizes[label] {
			return true
		}
		c.origin[label] = 0
	}
	return false
}

// offset returns where the current slice starts in an array.
func (c sliceCursor) offset(array layout) int { return offsetOf(array, c.origin) }

// offsetOf returns the place of the cell with the given value for each label.
func offsetOf(array layout, values []int) (offset int) {
	for axis, label := range array.labels {
		offset += values[label] * array.strides[axis]
	}
	return offset
}
