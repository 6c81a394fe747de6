package tensor

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
)

// Add returns t + other. Axes are matched by label, and each tensor is repeated
// along those that only the other has. The result has the axes of t, and then
// those that only other has.
func (t *Dense[T]) Add(other *Dense[T]) (*Dense[T], error) {
	return t.combine(other, func(dst, src []T) {
		for i, value := range src {
			dst[i] += value
		}
	})
}

// Sub returns t - other. Axes are matched by label, and each tensor is repeated along
// those that only the other has. The result has the axes of t first.
func (t *Dense[T]) Sub(other *Dense[T]) (*Dense[T], error) {
	return t.combine(other, func(dst, src []T) {
		for i, value := range src {
			dst[i] -= value
		}
	})
}

// Mul returns the element-wise product. Axes are matched by label, and each tensor is
// repeated along those that only the other has. The result has the axes of t first.
// Nothing is summed: for that, see package contract.
func (t *Dense[T]) Mul(other *Dense[T]) (*Dense[T], error) {
	return t.combine(other, multiply[T])
}

func multiply[T Scalar](dst, src []T) {
	for i, value := range src {
		dst[i] *= value
	}
}

// Div returns the element-wise quotient t / other. Axes are matched by label, and each
// tensor is repeated along those that only the other has. The result has the axes of t
// first. Division by zero gives an infinity or NaN, as it does for numbers.
func (t *Dense[T]) Div(other *Dense[T]) (*Dense[T], error) {
	return t.combine(other, func(dst, src []T) {
		for i, value := range src {
			dst[i] /= value
		}
	})
}

// Combine returns operation applied to each element of t and its counterpart in other.
// Axes are matched by label, and each tensor is repeated along those that only the other
// has. The result has the axes of t first.
func (t *Dense[T]) Combine(other *Dense[T], operation func(own, other T) T) (*Dense[T], error) {
	return t.combine(other, func(dst, src []T) {
		for i, value := range src {
			dst[i] = operation(dst[i], value)
		}
	})
}

// combine spreads t over the axes of both, and updates it by runs of other.
func (t *Dense[T]) combine(other *Dense[T], update func(dst, src []T)) (*Dense[T], error) {
	if err := checkMade[T](t, other); err != nil {
		return nil, err
	}
	_, extra, err := t.axes.match(other.axes)
	if err != nil {
		return nil, err
	}
	result, err := allocate[T](slices.Concat(t.axes, extra))
	if err != nil || len(result.data) == 0 {
		return result, err
	}
	kernel.Copy(result.data, t.data, result.Shape(), result.strides, t.spread(result.axes).strides)
	other.spread(result.axes).eachRun(func(offset int, run []T) { update(result.data[offset:][:len(run)], run) })
	return result, nil
}

// match returns the labels that both lists have, in the order of l, and the axes
// that only other has.
func (l axisList) match(other axisList) (shared []string, extra axisList, err error) {
	inOther := other.finder()
	for _, axis := range l {
		position := inOther.position(axis.Label)
		if position < 0 {
			continue
		}
		if size := other[position].Size; size != axis.Size {
			return nil, nil, fmt.Errorf("%w: axis %q has size %d in the first tensor and %d in the second", ErrShape, axis.Label, axis.Size, size)
		}
		shared = append(shared, axis.Label)
	}
	_, rest, err := other.partition(shared)
	return shared, pick(other, rest), err
}

// include checks that l has every axis of other.
func (l axisList) include(other axisList) error {
	_, extra, err := l.match(other)
	if len(extra) > 0 {
		return l.unknown(extra[0].Label)
	}
	return err
}

// equalAsSet checks that the lists have the same axes, in any order.
func (l axisList) equalAsSet(other axisList) error {
	if err := l.include(other); err != nil {
		return err
	}
	return other.include(l)
}

// spread views t on axes, which include its own, repeating it along the others.
func (t *Dense[T]) spread(axes axisList) *Dense[T] {
	strides, find := make([]int, len(axes)), t.axes.finder()
	for i, axis := range axes {
		if position := find.position(axis.Label); position >= 0 {
			strides[i] = t.strides[position]
		}
	}
	return &Dense[T]{axes, strides, t.data}
}

// runElements is the most that eachRun gathers at a time: enough for a
// transposition to use whole cache lines, and little enough to stay in cache.
const runElements = 1 << 15

// eachRun visits all elements in row-major order, in runs that start at the
// given offsets in that order, without copying the whole of a view.
func (t *Dense[T]) eachRun(visit func(offset int, run []T)) {
	count := t.Len()
	if count <= runElements || t.isRowMajor() {
		visit(0, t.Data())
		return
	}
	// A run is a range of the axis at cut, with all of those after it.
	shape, strides := t.Shape(), t.axes.rowMajorStrides()
	cut := slices.IndexFunc(strides, func(stride int) bool { return stride <= runElements })
	size, step := shape[cut], runElements/strides[cut]
	buffer, index := make([]T, runElements), make([]int, len(shape))
	for offset := 0; offset < count; offset += shape[cut] * strides[cut] {
		t.axes.unflatten(index, offset)
		shape[cut] = min(step, size-index[cut])
		kernel.Copy(buffer, t.data[t.offset(index):], shape[cut:], strides[cut:], t.strides[cut:])
		visit(offset, buffer[:shape[cut]*strides[cut]])
	}
}

// Scale returns t times factor.
func (t *Dense[T]) Scale(factor T) *Dense[T] {
	result := t.Clone()
	kernel.Scale(factor, result.data)
	return result
}

// Conj returns the complex conjugate, which for a real type is a copy.
func (t *Dense[T]) Conj() *Dense[T] {
	result := t.Clone()
	linalg.Conjugate(result.data, result.data)
	return result
}

// Map returns function applied to each element of t, in row-major order. It may
// change the type, as cmplx.Abs does.
func Map[To, From Scalar](t *Dense[From], function func(From) To) *Dense[To] {
	result := rowMajor(kernel.Make[To](t.Len()), t.axes)
	t.eachRun(func(offset int, run []From) {
		for i, value := range run {
			result.data[offset+i] = function(value)
		}
	})
	return result
}

// Assign overwrites the elements of t, and so of all that share its storage,
// with those of src. Axes are matched by label, and src is repeated along those
// it lacks. The two may overlap.
func (t *Dense[T]) Assign(src *Dense[T]) error {
	if err := checkMade[T](t, src); err != nil {
		return err
	}
	if err := t.axes.include(src.axes); err != nil || t.Len() == 0 {
		return err
	}
	source := src.Clone().spread(t.axes)
	kernel.Copy(t.data, source.data, t.Shape(), t.strides, source.strides)
	return nil
}

// Concat joins tensors end to end along one axis. Their other axes must be the
// same, in any order, and the result has them in the order of the first.
func Concat[T Scalar](label string, first *Dense[T], others ...*Dense[T]) (*Dense[T], error) {
	parts := append([]*Dense[T]{first}, others...)
	if i := slices.IndexFunc(parts, func(part *Dense[T]) bool { return !part.isMade() }); i >= 0 {
		return nil, fmt.Errorf("tensor %d: %w", i+1, errNotMade)
	}
	position, err := first.axes.position(label)
	if err != nil {
		return nil, err
	}
	axes, total := slices.Clone(first.axes), 0
	for i, part := range parts {
		if parts[i], err = part.Permute(first.Labels()...); err == nil {
			axes[position] = parts[i].axes[position]
			err = axes.include(part.axes)
		}
		if err != nil {
			return nil, fmt.Errorf("tensor %d: %w", i+1, err)
		}
		if total += axes[position].Size; total < 0 {
			return nil, fmt.Errorf("%w: axis %q would have more indices than an int can count", ErrTooLarge, label)
		}
	}
	axes[position].Size = total
	result, err := allocate[T](axes)
	if err != nil {
		return nil, err
	}
	offset := 0
	for _, part := range parts {
		if part.Len() > 0 {
			kernel.Copy(result.data[offset:], part.data, part.Shape(), result.strides, part.strides)
		}
		offset += part.axes[position].Size * result.strides[position]
	}
	return result, nil
}
