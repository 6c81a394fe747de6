package tensor

import "github.com/tensorail/tensorail/internal/linalg"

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
