package tensor

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// Add returns t + other. They must have the same axes, in any order, and the
// result has them in the order of t.
func (t *Sparse[T]) Add(other *Sparse[T]) (*Sparse[T], error) {
	if err := checkMade[T](t, other); err != nil {
		return nil, err
	}
	if err := t.axes.equalAsSet(other.axes); err != nil {
		return nil, err
	}
	other, err := other.Permute(t.Labels()...)
	if err != nil {
		return nil, err
	}
	sum, next := &Sparse[T]{axes: t.axes}, 0
	for entry, value := range t.values {
		for ; next < len(other.values); next++ {
			order := slices.Compare(other.index(next), t.index(entry))
			if order > 0 {
				break
			}
			if order == 0 {
				value += other.values[next]
			} else {
				sum.push(other.index(next), other.values[next])
			}
		}
		sum.push(t.index(entry), value)
	}
	sum.indices, sum.values = append(sum.indices, other.indices[next*len(t.axes):]...), append(sum.values, other.values[next:]...)
	return sum, nil
}

// Sub returns t - other. They must have the same axes, in any order, and the result has
// them in the order of t.
func (t *Sparse[T]) Sub(other *Sparse[T]) (*Sparse[T], error) {
	if err := checkMade[T](t, other); err != nil {
		return nil, err
	}
	return t.Add(MapSparse(other, func(value T) T { return -value }))
}

// Mul returns the element-wise product with a dense or sparse tensor, each of
// whose axes t must have. Where t is zero, so is the product.
func (t *Sparse[T]) Mul(other Tensor[T]) (*Sparse[T], error) {
	if err := checkMade[T](t, other); err != nil {
		return nil, err
	}
	if err := t.axes.include(other.Axes()); err != nil {
		return nil, err
	}
	positions, _, err := t.axes.partition(other.Labels())
	if err != nil {
		return nil, err
	}
	product, index := &Sparse[T]{axes: t.axes}, make([]int, len(positions))
	for entry, value := range t.values {
		for i, position := range positions {
			index[i] = t.index(entry)[position]
		}
		product.push(t.index(entry), value*other.At(index...))
	}
	return product, nil
}

// Scale returns t times factor.
func (t *Sparse[T]) Scale(factor T) *Sparse[T] {
	return MapSparse(t, func(value T) T { return factor * value })
}

// Conj returns the complex conjugate.
func (t *Sparse[T]) Conj() *Sparse[T] { return MapSparse(t, kernel.Conj[T]) }

// MapSparse returns function applied to each non-zero element of t. Zeros stay
// zeros.
func MapSparse[To, From Scalar](t *Sparse[From], function func(From) To) *Sparse[To] {
	result := reserveSparse[To](t.axes, len(t.values))
	for entry, value := range t.values {
		result.push(t.index(entry), function(value))
	}
	return result
}
