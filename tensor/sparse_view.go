package tensor

import "slices"

// Relabel returns the tensor with a new label for each axis, by position.
func (t *Sparse[T]) Relabel(labels ...string) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, err := t.axes.relabelled(labels)
	if err != nil {
		return nil, err
	}
	return &Sparse[T]{axes, t.indices, t.values}, nil
}

// Rename returns the tensor in which the axis labelled from is labelled to.
func (t *Sparse[T]) Rename(from, to string) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, err := t.axes.renamed(from, to)
	if err != nil {
		return nil, err
	}
	return &Sparse[T]{axes, t.indices, t.values}, nil
}

// Permute returns the tensor with its axes in the order of labels, which must
// name them all.
func (t *Sparse[T]) Permute(labels ...string) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	order, err := t.axes.permutation(labels)
	if err != nil {
		return nil, err
	}
	return t.keepAxes(order), nil
}

// keepAxes returns the tensor on the axes at the given positions, summed over
// the others.
func (t *Sparse[T]) keepAxes(positions []int) *Sparse[T] {
	if len(positions) == len(t.axes) && slices.IsSorted(positions) {
		return t
	}
	return t.moved(pick(t.axes, positions), func(to, from []int) bool {
		for i, position := range positions {
			to[i] = from[position]
		}
		return true
	}).canonical()
}

// moved returns the entries for which move reports true, at the indices it
// writes. The result keeps the invariants only if move preserves their order.
func (t *Sparse[T]) moved(axes axisList, move func(to, from []int) bool) *Sparse[T] {
	result, index := &Sparse[T]{axes: axes}, make([]int, len(axes))
	for entry, value := range t.values {
		if move(index, t.index(entry)) {
			result.push(index, value)
		}
	}
	return result
}

// Slice returns the part at the indices from, ..., to-1 of one axis.
func (t *Sparse[T]) Slice(label string, from, to int) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, position, err := t.axes.sliced(label, from, to)
	if err != nil {
		return nil, err
	}
	return t.moved(axes, func(index, old []int) bool {
		copy(index, old)
		index[position] -= from
		return from <= old[position] && old[position] < to
	}), nil
}

// Index returns the part with one axis fixed at index and left out.
func (t *Sparse[T]) Index(label string, index int) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, position, err := t.axes.indexed(label, index)
	if err != nil {
		return nil, err
	}
	return t.moved(axes, func(to, from []int) bool {
		copy(to, from[:position])
		copy(to[position:], from[position+1:])
		return from[position] == index
	}), nil
}

// Fuse merges the named axes into one, in which the last of them varies fastest. It takes
// the place of whichever came first in t.
func (t *Sparse[T]) Fuse(newLabel string, labels ...string) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	plan, err := t.axes.fused(newLabel, labels)
	if err != nil {
		return nil, err
	}
	ordered, first, end := t.keepAxes(plan.order), plan.position, plan.position+plan.count
	return ordered.moved(plan.axes, func(to, from []int) bool {
		copy(to, from[:first])
		to[first] = ordered.axes[first:end].flatten(from[first:])
		copy(to[first+1:], from[end:])
		return true
	}), nil
}

// Split replaces one axis by several whose sizes multiply to its own. It undoes
// [Sparse.Fuse].
func (t *Sparse[T]) Split(label string, parts ...Axis) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	axes, position, err := t.axes.split(label, parts)
	if err != nil {
		return nil, err
	}
	return t.moved(axes, func(to, from []int) bool {
		copy(to, from[:position])
		axisList(parts).unflatten(to[position:], from[position])
		copy(to[position+len(parts):], from[position+1:])
		return true
	}), nil
}
