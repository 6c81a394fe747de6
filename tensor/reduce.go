package tensor

import (
	"fmt"
	"slices"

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

// Norm returns the Frobenius norm. It overflows or underflows only if the norm
// itself does.
func (t *Dense[T]) Norm() float64 { return linalg.Norm(t.Data()) }

// Norm returns the Frobenius norm, as [Dense.Norm] does.
func (t *Sparse[T]) Norm() float64 { return linalg.Norm(t.values) }

// CheckFinite returns an error wrapping [ErrNotFinite] that names the first
// element that is NaN or infinite, if there is one.
func (t *Dense[T]) CheckFinite() error {
	data := t.Data()
	first := slices.IndexFunc(data, isNotFinite)
	if first < 0 {
		return nil
	}
	index := make([]int, len(t.axes))
	t.axes.unflatten(index, first)
	return notFinite(t.axes, index, data[first])
}

// CheckFinite is as [Dense.CheckFinite].
func (t *Sparse[T]) CheckFinite() error {
	if first := slices.IndexFunc(t.values, isNotFinite); first >= 0 {
		return notFinite(t.axes, t.index(first), t.values[first])
	}
	return nil
}

func isNotFinite[T Scalar](value T) bool { return value*0 != 0 }

func notFinite[T Scalar](axes axisList, index []int, value T) error {
	return fmt.Errorf("%w: element %v of the tensor on %v is %v", ErrNotFinite, index, axes, value)
}
