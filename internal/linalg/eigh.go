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
	if err := checkRoom(a, 5+bandCopies[T](a.Rows)); err != nil || a.Rows == 0 {
		return nil, newMatrix[T](0, 0), err
	}
	scratch := borrowArena()
	defer scratch.release()
	work := takePadded(scratch, a)
	norm, exponent, err := normalise(work.Data)
	if err != nil {
		return nil, vectors, explain(a, err)
	}
	if i, j, gap := symmetrise(scratch, work); gap > math.Sqrt(epsilon[T]())*norm {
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

// symmetrise sets a to (a + aᴴ)/2 on and above its diagonal, and below it as far as
// [tridiagonalise] reads. It returns where a and aᴴ differed most, and the norm of
// their difference over one triangle.
func symmetrise[T kernel.Scalar](scratch *arena, a kernel.Matrix[T]) (worstRow, worstColumn int, gap float64) {
	defer scratch.rewind(scratch.used)
	// A transposed strip this wide stays in cache, and repays its copy.
	const width = 4 * lanes
	strip, worst := takeMatrix[T](scratch, min(width, a.Rows), a.Cols), 0.0
	for first := 0; first < a.Rows; first += width {
		end := min(first+width, a.Rows)
		mirror := strip.Slice(0, end-first, first, a.Cols)
		assign(mirror, a.Slice(first, a.Rows, first, end).Transpose())
		for i := first; i < end; i++ {
			row, difference := a.Row(i)[first:], mirror.Row(i-first)
			Conjugate(difference, difference)
			kernel.Axpy(-1, row, difference)
			kernel.Axpy(0.5, difference, row)
			norm := Norm(difference[i-first:])
			if gap = hypot(gap, norm); norm <= worst {
				continue
			}
			for j := i; j < a.Cols; j++ {
				if size := kernel.Abs(difference[j-first]); size > worst {
					worstRow, worstColumn, worst = i, j, size
				}
			}
		}
	}
	return worstRow, worstColumn, gap
}
