package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A Tensor is an immutable labelled tensor whose entries may be of any magnitude,
// each with the full precision of T.
//
// A Tensor that could not be made holds the error instead, and passes it on to
// all that is made from it. Check Err before reading its entries.
type Tensor[T tensor.Scalar] struct {
	axes []tensor.Axis
	// data holds the bands one after another, each row-major.
	data      []T
	exponents []int
	err       error
}

// unscaled is the list of exponents of all the tensors that need none.
var unscaled = []int{0}

// New returns the tensor of row-major data, which it may share and never changes.
func New[T tensor.Scalar](data []T, axes ...tensor.Axis) Tensor[T] {
	low, high := scale.Extent(data)
	switch {
	case !(high <= math.MaxFloat64):
		at := scale.FirstNotFinite(data)
		return Tensor[T]{err: fmt.Errorf("entry %d is %v: %w", at, data[at], tensor.ErrNotFinite)}
	case inReach[T](low, high):
		return Tensor[T]{axes: axes, data: data, exponents: unscaled}
	}
	return settled(slices.Clone(data), 0, axes)
}

// FromDense is [New] for the entries and the axes of a dense tensor.
func FromDense[T tensor.Scalar](dense *tensor.Dense[T]) Tensor[T] {
	return New(dense.Data(), dense.Axes()...)
}

// FromNumbers returns the tensor of row-major numbers, and leaves zeros in them.
func FromNumbers[T tensor.Scalar](numbers []scale.Number[T], axes ...tensor.Axis) Tensor[T] {
	data, exponents := appendBands(nil, nil, numbers)
	return Tensor[T]{axes: axes, data: data, exponents: exponents}
}

// Ones returns the tensor whose entries are all 1.
func Ones[T tensor.Scalar](axes ...tensor.Axis) Tensor[T] {
	return Tensor[T]{axes: axes, data: slices.Repeat([]T{1}, volume(axes)), exponents: unscaled}
}

// settled returns finite values, which it takes over, times 2^exponent.
func settled[T tensor.Scalar](values []T, exponent int, axes []tensor.Axis) Tensor[T] {
	taken, fits := 0, true
	if low, high := scale.Extent(values); !inReach[T](low, high) {
		taken, fits = rescale(values, low, high)
	}
	if fits && exponent+taken == 0 {
		return Tensor[T]{axes: axes, data: values, exponents: unscaled}
	}
	if fits {
		return Tensor[T]{axes: axes, data: values, exponents: []int{exponent + taken}}
	}
	numbers := make([]scale.Number[T], len(values))
	addBand(numbers, values, exponent)
	return FromNumbers(numbers, axes...)
}

// Err returns the error that kept the tensor from being made, if any.
func (t Tensor[T]) Err() error { return t.err }

// Axes returns the axes, which must not be modified.
func (t Tensor[T]) Axes() []tensor.Axis { return t.axes }

// Len returns the number of entries.
func (t Tensor[T]) Len() int { return volume(t.axes) }

func (t Tensor[T]) band(index int) []T {
	length := len(t.data) / len(t.exponents)
	return t.data[index*length:][:length]
}

// Relabel returns the same entries with a new label for each axis.
func (t Tensor[T]) Relabel(labels ...string) Tensor[T] {
	t.axes = slices.Clone(t.axes)
	for i := range t.axes {
		t.axes[i].Label = labels[i]
	}
	return t
}

// Reshape returns the same row-major entries on other axes.
func (t Tensor[T]) Reshape(axes ...tensor.Axis) Tensor[T] {
	t.axes = axes
	return t
}

// Shifted returns the tensor times 2^exponent.
func (t Tensor[T]) Shifted(exponent int) Tensor[T] {
	if exponent == 0 {
		return t
	}
	t.exponents = slices.Clone(t.exponents)
	for band := range t.exponents {
		t.exponents[band] += exponent
	}
	return t
}

// Conj returns the complex conjugate.
func (t Tensor[T]) Conj() Tensor[T] {
	switch any(T(0)).(type) {
	case float32, float64:
		return t
	}
	conjugates := make([]T, len(t.data))
	linalg.Conjugate(conjugates, t.data)
	t.data = conjugates
	return t
}

// Abs returns the magnitudes of the entries.
func (t Tensor[T]) Abs() Tensor[T] {
	return t.mapped(func(value T) T { return kernel.FromFloat[T](kernel.Abs(value)) })
}

// mapped applies a function that keeps magnitudes, and so the bands.
func (t Tensor[T]) mapped(function func(T) T) Tensor[T] {
	t.data = slices.Clone(t.data)
	for at, value := range t.data {
		t.data[at] = function(value)
	}
	return t
}

// Mantissas returns values that have the signs of the entries, in no stated order.
// They must not be modified.
func (t Tensor[T]) Mantissas() []T { return t.data }

// Numbers returns the entries in row-major order.
func (t Tensor[T]) Numbers() []scale.Number[T] {
	numbers := make([]scale.Number[T], t.Len())
	for band, exponent := range t.exponents {
		addBand(numbers, t.band(band), exponent)
	}
	return numbers
}

// Number returns the entry of a tensor that has only one.
func (t Tensor[T]) Number() scale.Number[T] { return t.Numbers()[0] }

// Over returns the entries divided by a number that is not zero, rounded to T. They
// may underflow, or be infinite.
func (t Tensor[T]) Over(divisor scale.Number[T]) []T {
	var values []T
	for band, exponent := range t.exponents {
		part := slices.Clone(t.band(band))
		for at := range part {
			part[at] /= divisor.Mantissa
		}
		scale.Shift(part, exponent-divisor.Exponent)
		for at, value := range values {
			part[at] += value
		}
		values = part
	}
	return values
}

func volume(axes []tensor.Axis) int {
	count := 1
	for _, axis := range axes {
		count *= axis.Size
	}
	return count
}

// Cells returns the entries of a tensor with the axes, which may be more than an int can count.
func Cells(axes []tensor.Axis) float64 {
	count := 1.0
	for _, axis := range axes {
		count *= float64(axis.Size)
	}
	return count
}

func position(axes []tensor.Axis, label string) int {
	return slices.IndexFunc(axes, func(axis tensor.Axis) bool { return axis.Label == label })
}

func labelsOf(axes []tensor.Axis) []string {
	labels := make([]string, len(axes))
	for i, axis := range axes {
		labels[i] = axis.Label
	}
	return labels
}

// union returns the axes of first, and then the others of second.
func union(first, second []tensor.Axis) []tensor.Axis {
	all := append(make([]tensor.Axis, 0, len(first)+len(second)), first...)
	for _, axis := range second {
		if position(first, axis.Label) < 0 {
			all = append(all, axis)
		}
	}
	return all
}
