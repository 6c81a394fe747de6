package tensor

import (
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
)

// Sum returns the sum of all elements.
func (t *Dense[T]) Sum() T { return pairwiseSum(t.Data()) }

// Sum returns the sum of all elements.
func (t *Sparse[T]) Sum() T { return pairwiseSum(t.values) }

// pairwiseSum keeps the rounding error logarithmic in the number of values.
func pairwiseSum[T Scalar](values []T) T {
	if len(values) > 64 {
		half := len(values) / 2
		return pairwiseSum(values[:half]) + pairwiseSum(values[half:])
	}
	var sum T
	for _, value := range values {
		sum += value
	}
	return sum
}

// Norm returns the Frobenius norm, √(Σ |element|²). It overflows or underflows only if the
// norm itself does.
func (t *Dense[T]) Norm() float64 { return linalg.Norm(t.Data()) }

// Norm returns the Frobenius norm, √(Σ |element|²). It overflows or underflows only if the
// norm itself does.
func (t *Sparse[T]) Norm() float64 { return linalg.Norm(t.values) }

// Norm1 returns the sum of the moduli of the elements.
func (t *Dense[T]) Norm1() float64 { return sumOfModuli(t.Data()) }

// Norm1 returns the sum of the moduli of the elements.
func (t *Sparse[T]) Norm1() float64 { return sumOfModuli(t.values) }

func sumOfModuli[T Scalar](values []T) float64 {
	sum := 0.0
	for _, value := range values {
		sum += kernel.Abs(value)
	}
	return sum
}

// MaxAbs returns the largest modulus of an element, or 0 if there is none.
func (t *Dense[T]) MaxAbs() float64 { return largestModulus(t.Data()) }

// MaxAbs returns the largest modulus of an element, or 0 if there is none.
func (t *Sparse[T]) MaxAbs() float64 { return largestModulus(t.values) }

func largestModulus[T Scalar](values []T) float64 {
	largest := 0.0
	for _, value := range values {
		largest = max(largest, kernel.Abs(value))
	}
	return largest
}

// SumOver returns t summed over the named axes. The others keep their order.
func (t *Dense[T]) SumOver(labels ...string) (*Dense[T], error) {
	return t.Reduce(pairwiseSum[T], labels...)
}

// SumOver returns t summed over the named axes. The others keep their order.
func (t *Sparse[T]) SumOver(labels ...string) (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	_, kept, err := t.axes.partition(labels)
	if err != nil {
		return nil, err
	}
	return t.keepAxes(kept), nil
}

// Reduce removes the named axes. At each index of the others, it calls reduce,
// such as slices.Max, on the elements there, which come in row-major order of
// labels and must not be changed. There are none if a named axis has size 0.
func (t *Dense[T]) Reduce(reduce func(values []T) T, labels ...string) (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	named, kept, err := t.axes.partition(labels)
	if err != nil {
		return nil, err
	}
	result, err := allocate[T](pick(t.axes, kept))
	if err != nil {
		return nil, err
	}
	values, count := t.permuted(append(kept, named...)).Data(), pick(t.axes, named).cells()
	for i := range result.data {
		result.data[i] = reduce(values[i*count:][:count:count])
	}
	return result, nil
}

// Inner returns the sum over all elements of conj(t) times other. They must have
// the same axes, in any order.
func (t *Dense[T]) Inner(other *Dense[T]) (T, error) {
	if err := checkMade[T](t, other); err != nil {
		return 0, err
	}
	if err := t.axes.equalAsSet(other.axes); err != nil {
		return 0, err
	}
	products := t.Conj().data
	other.spread(t.axes).eachRun(func(offset int, run []T) { multiply(products[offset:], run) })
	return pairwiseSum(products), nil
}

// Inner returns the sum over all elements of conj(t) times other, which is dense or
// sparse. They must have the same axes, in any order.
func (t *Sparse[T]) Inner(other Tensor[T]) (T, error) {
	if err := checkMade[T](t, other); err != nil {
		return 0, err
	}
	if err := t.axes.equalAsSet(other.Axes()); err != nil {
		return 0, err
	}
	products, err := t.Conj().Mul(other)
	if err != nil {
		return 0, err
	}
	return products.Sum(), nil
}

// Distance returns the Frobenius norm of t - other. They must have the same
// axes, in any order.
func (t *Dense[T]) Distance(other *Dense[T]) (float64, error) {
	if err := checkMade[T](t, other); err != nil {
		return 0, err
	}
	if err := t.axes.equalAsSet(other.axes); err != nil {
		return 0, err
	}
	difference, err := t.Sub(other)
	if err != nil {
		return 0, err
	}
	return difference.Norm(), nil
}
