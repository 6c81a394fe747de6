package linalg

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// Eigh returns all the eigenvalues of a Hermitian matrix, in order of decreasing
// magnitude, and the first keep(values) orthonormal eigenvectors as columns. The
// matrix may differ from its adjoint by rounding error, up to the square root of
// the rounding unit times its norm.
func Eigh[T kernel.Scalar](a kernel.Matrix[T], keep func(values []float64) int) (values []float64, vectors kernel.Matrix[T], err error) {
	if a.Rows != a.Cols {
		return nil, vectors, fmt.Errorf("%w: the matrix is %d by %d", ErrNotHermitian, a.Rows, a.Cols)
	}
	if err := checkRoom(a, 7); err != nil || a.Rows == 0 {
		return nil, newMatrix[T](0, 0), err
	}
	scratch := borrowArena()
	defer scratch.release()
	work := takeCopy(scratch, a)
	norm, exponent, err := normalise(work.Data)
	if err != nil {
		return nil, vectors, explain(a, err)
	}
	if i, j, gap := symmetrise(work); gap > math.Sqrt(epsilon[T]())*norm {
		return nil, vectors, fmt.Errorf("%w: row %d, column %d is %v, but row %d, column %d is %v", ErrNotHermitian,
			i+1, j+1, a.Data[i*a.RowStride+j*a.ColStride], j+1, i+1, a.Data[j*a.RowStride+i*a.ColStride])
	}
	diagonal, beside, q := tridiagonalise(scratch, work)
	solved, err := diagonalise(scratch, band{diagonal: diagonal, beside: beside})
	if err != nil {
		return nil, vectors, err
	}
	values, order := byMagnitude(diagonal)
	if err := rescale(values, exponent); err != nil {
		return nil, vectors, explain(a, err)
	}
	vectors = newMatrix[T](a.Rows, min(max(keep(values), 0), a.Rows))
	formVectors(vectors, solved, right, order[:vectors.Cols], q)
	return values, vectors, nil
}

// symmetrise sets the upper triangle of a to that of (a + aᴴ)/2, and returns
// where a and aᴴ differed most, and the norm of their difference over that
// triangle.
func symmetrise[T kernel.Scalar](a kernel.Matrix[T]) (worstRow, worstColumn int, gap float64) {
	var worst, squares float64
	for i := range a.Rows {
		upper := a.Row(i)
		for j := i; j < a.Cols; j++ {
			mirror := kernel.Conj(a.Data[j*a.RowStride+i])
			difference := kernel.ToComplex(upper[j] - mirror)
			square := real(difference)*real(difference) + imag(difference)*imag(difference)
			if squares += square; square > worst {
				worstRow, worstColumn, worst = i, j, square
			}
			upper[j] = (upper[j] + mirror) * 0.5
		}
	}
	return worstRow, worstColumn, math.Sqrt(squares)
}

// tridiagonalise overwrites the Hermitian matrix in the upper triangle of a, and
// returns it as q B qᴴ with B real and tridiagonal.
func tridiagonalise[T kernel.Scalar](scratch *arena, a kernel.Matrix[T]) (diagonal, beside []float64, q reflectors[T]) {
	size := a.Rows
	diagonal, beside = take[float64](scratch, size), take[float64](scratch, size-1)
	vectors, taus := takeMatrix[T](scratch, size-1, size), take[T](scratch, size-1)
	clear(vectors.Data)
	image, imageConjugates := take[T](scratch, size), take[T](scratch, size)
	for k := range size - 1 {
		// The pivot row is the conjugate of the pivot column, and then of its vector.
		vector, conjugates := vectors.Row(k), a.Row(k)
		Conjugate(vector[k+1:], conjugates[k+1:])
		beside[k], taus[k], _ = makeReflector(vector[k+1:], tiny[T]())
		Conjugate(conjugates[k+1:], vector[k+1:])

		// With w = tau A v - |tau|² (vᴴ A v) v / 2, Hᴴ A H is A - v wᴴ - w vᴴ.
		clear(imageConjugates)
		for i := k + 1; i < size; i++ {
			upper := a.Row(i)
			image[i] = taus[k] * (kernel.Dot(upper[i:], vector[i:]) + kernel.Conj(imageConjugates[i]))
			kernel.Axpy(conjugates[i], upper[i+1:], imageConjugates[i+1:])
		}
		kernel.Axpy(-0.5*kernel.Conj(taus[k])*kernel.Dot(conjugates[k+1:], image[k+1:]), vector[k+1:], image[k+1:])
		Conjugate(imageConjugates[k+1:], image[k+1:])
		for i := k + 1; i < size; i++ {
			upper := a.Row(i)[i:]
			kernel.Axpy(-vector[i], imageConjugates[i:], upper)
			kernel.Axpy(-image[i], conjugates[i:], upper)
		}
	}
	for i := range diagonal {
		diagonal[i] = realPart(a.Row(i)[i])
	}
	return diagonal, beside, groupReflectors(scratch, vectors, taus, 1)
}
