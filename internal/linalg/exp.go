package linalg

import (
	"cmp"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// taylorTerms takes the series of a matrix of norm 1 to rounding error: 1/19! < 1e-17.
const taylorTerms = 18

// Exp returns the exponential of a square matrix, by Taylor's series of the matrix
// halved until its norm is below 1, which is then squared as often. Its
// relative error grows with the norm of a.
func Exp[T kernel.Scalar](a kernel.Matrix[T]) (kernel.Matrix[T], error) {
	if err := cmp.Or(checkRoom(a, 3), checkFinite(a)); err != nil || a.Rows == 0 {
		return newMatrix[T](0, 0), err
	}
	size := a.Rows
	small, sum, next := newMatrix[T](size, size), newMatrix[T](size, size), newMatrix[T](size, size)
	assign(small, a)
	_, halvings, err := normalise(small.Data)
	if err != nil {
		return sum, err
	}
	// The greatest sum of a row's magnitudes bounds the norms of all powers.
	norm := 0.0
	for i := range size {
		row := 0.0
		for _, value := range small.Row(i) {
			row += kernel.Abs(value)
		}
		norm, sum.Row(i)[i] = max(norm, row), 1
	}
	_, more := math.Frexp(norm)
	taken := halvings
	halvings = max(0, taken+more)
	if err := rescale(small.Data, taken-halvings); err != nil {
		return sum, err
	}
	for term := taylorTerms; term > 0; term-- {
		kernel.Gemm(kernel.FromFloat[T](1/float64(term)), small, sum, 0, next)
		for i := range size {
			next.Row(i)[i]++
		}
		sum, next = next, sum
	}
	for range halvings {
		kernel.Gemm(1, sum, sum, 0, next)
		sum, next = next, sum
	}
	if checkFinite(sum) != nil {
		return sum, explain(a, ErrNotFinite)
	}
	return sum, nil
}
