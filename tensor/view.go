package tensor

import "slices"

// Permute returns a view with the axes in the order of labels, which must name
// them all.
func (t *Dense[T]) Permute(labels ...string) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	order, err := t.axes.permutation(labels)
	if err != nil {
		return nil, err
	}
	return t.permuted(order), nil
}

func (t *Dense[T]) permuted(order []int) *Dense[T] {
	return &Dense[T]{pick(t.axes, order), pick(t.strides, order), t.data}
}

// Relabel returns a view with a new label for each axis, by position.
func (t *Dense[T]) Relabel(labels ...string) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, err := t.axes.relabelled(labels)
	if err != nil {
		return nil, err
	}
	return &Dense[T]{axes, t.strides, t.data}, nil
}

// Rename returns a view in which the axis labelled from is labelled to.
func (t *Dense[T]) Rename(from, to string) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, err := t.axes.renamed(from, to)
	if err != nil {
		return nil, err
	}
	return &Dense[T]{axes, t.strides, t.data}, nil
}

// Slice returns a view of the indices from, ..., to-1 of one axis.
func (t *Dense[T]) Slice(label string, from, to int) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, position, err := t.axes.sliced(label, from, to)
	if err != nil {
		return nil, err
	}
	return t.view(axes, t.strides, from*t.strides[position]), nil
}

// Index returns a view with one axis fixed at index and left out.
func (t *Dense[T]) Index(label string, index int) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, position, err := t.axes.indexed(label, index)
	if err != nil {
		return nil, err
	}
	strides := slices.Concat(t.strides[:position], t.strides[position+1:])
	return t.view(axes, strides, index*t.strides[position]), nil
}

func (t *Dense[T]) view(axes axisList, strides []int, offset int) *Dense[T] {
	if axes.cells() == 0 {
		// The offset of an empty view may lie past the storage.
		return rowMajor[T](nil, axes)
	}
	return &Dense[T]{axes, strides, t.data[offset:]}
}

// Fuse merges the named axes into one, in which the last of them varies
// fastest. It takes the place of whichever came first in t; fusing no axes adds
// a leading one of size 1. The result is a view if the strides allow, as they
// do for neighbouring axes of a row-major tensor, and otherwise a copy.
func (t *Dense[T]) Fuse(newLabel string, labels ...string) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	plan, err := t.axes.fused(newLabel, labels)
	if err != nil {
		return nil, err
	}
	ordered, from, to := t.permuted(plan.order), plan.position, plan.position+plan.count
	stride, ok := mergedStride(ordered.axes[from:to], ordered.strides[from:to])
	if !ok {
		return rowMajor(ordered.Clone().data, plan.axes), nil
	}
	return t.view(plan.axes, slices.Replace(ordered.strides, from, to, stride), 0), nil
}

// Split returns a view in which one axis is replaced by several whose sizes
// multiply to its own. It undoes [Dense.Fuse].
func (t *Dense[T]) Split(label string, parts ...Axis) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, position, err := t.axes.split(label, parts)
	if err != nil {
		return nil, err
	}
	inner := axisList(parts).rowMajorStrides()
	for part := range inner {
		inner[part] *= t.strides[position]
	}
	return t.view(axes, slices.Concat(t.strides[:position], inner, t.strides[position+1:]), 0), nil
}
