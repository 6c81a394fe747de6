package engine

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Failed returns the tensor that holds an error.
func Failed[T tensor.Scalar](err error) Tensor[T] { return Tensor[T]{err: err} }

// Band returns the row-major entries as values times 2^exponent, if they lie in one
// band. The values must not be modified. Their products with numbers within
// [scale.Window] stay in range.
func (t *Tensor[T]) Band() (values []T, exponent int, ok bool) {
	if len(t.exponents) != 1 {
		return nil, 0, false
	}
	return t.data, t.exponents[0], true
}

// BandAt is [Tensor.Band] for the entries at one index of one axis. The values are
// those of the whole band, in which other entries may be missing.
func (t *Tensor[T]) BandAt(axis, index int) (values []T, exponent int, ok bool) {
	if len(t.exponents) == 1 {
		return t.data, t.exponents[0], true
	}
	length, found := volume(t.axes[axis+1:]), -1
	for band := range t.exponents {
		values := t.band(band)
		for at := index * length; at < len(values) && found != band; at += t.axes[axis].Size * length {
			if _, high := scale.Extent(values[at:][:length]); high > 0 && found >= 0 {
				return nil, 0, false
			} else if high > 0 {
				found = band
			}
		}
	}
	return t.band(max(found, 0)), t.exponents[max(found, 0)], true
}

// Leading drops all bands but that of the largest entry. What they hold is far
// below the rounding error of that entry.
func (t Tensor[T]) Leading() Tensor[T] {
	if len(t.exponents) > 1 {
		t.data, t.exponents = t.band(0), t.exponents[:1]
	}
	return t
}

// Unfolded returns the tensor as 2^exponent times a row-major matrix, whose rows
// are its first axes. Entries far below the largest may underflow. The matrix may
// share the tensor's storage.
func (t Tensor[T]) Unfolded(rowAxes int) (matrix kernel.Matrix[T], exponent int) {
	values, exponent, ok := t.Band()
	if !ok {
		_, exponent = t.Span()
		values = t.Shifted(-exponent).Values()
	}
	return kernel.RowMajor(values, volume(t.axes[:rowAxes]), volume(t.axes[rowAxes:])), exponent
}

// Levelled returns the tensor with a gauge taken out, so that the largest entry at
// each index of a label is at most [scale.Window] bits below 1. Indices of like size
// share an exponent, since a gauge with only one costs nothing to apply.
func (t Tensor[T]) Levelled(label string) (levelled Tensor[T], taken Gauge) {
	if t.err != nil {
		return t, taken
	}
	taken = t.Largest(label)
	top := slices.Max(taken.Exponents)
	for index, exponent := range taken.Exponents {
		if exponent > top-scale.Window[T]() {
			taken.Exponents[index] = top
		}
	}
	return t.Gauged(taken.Inverse()), taken
}

// Fits reports whether every entry is zero or a normal number of T, so that
// [Tensor.Values] is exact.
func (t Tensor[T]) Fits() bool {
	if _, exponent, ok := t.Band(); ok && exponent == 0 {
		return true
	}
	limit := 1022
	if scale.Epsilon[T]() > 0x1p-52 {
		limit = 126
	}
	bottom, top := t.Span()
	return max(top, -bottom) <= limit
}
