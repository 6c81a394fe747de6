package linalg

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/kernel"
)

// maxJacobiSweeps is far above the few that the method takes.
const maxJacobiSweeps = 100

// jacobiSVD is the SVD of a complex square matrix A by the one-sided Jacobi
// method. Rotations J make the rows of J A orthogonal, so that J A = diag(s) Wᵀ
// and U = Jᴴ. No Gram matrix is ever formed.
type jacobiSVD[T kernel.Scalar] struct {
	scratch *arena
	// rows[i] is row i of J A and then row i of J.
	rows  [][]T
	norms []float64 // of the rows of J A
	// negligible is the norm at which a row is left alone, as mere rounding error.
	negligible float64
}

// newJacobiSVD takes a matrix that is padded with zeros and has that norm.
func newJacobiSVD[T kernel.Scalar](scratch *arena, a kernel.Matrix[T], norm float64) (*jacobiSVD[T], error) {
	size := a.Rows
	both := takeMatrix[T](scratch, size, 2*size)
	j := &jacobiSVD[T]{scratch, make([][]T, size), take[float64](scratch, size), 2 * epsilon[T]() * norm / math.Sqrt(float64(size))}

	// From the identity the method needs ten sweeps or more. From the left vectors
	// of the bidiagonal form it needs two.
	guess, err := newBidiagonalSVD(scratch, takeCopy(scratch, a), norm)
	if err != nil {
		return nil, err
	}
	u, start := takeMatrix[T](scratch, size, size), both.Slice(0, size, size, 2*size)
	_, order := byMagnitude(guess.values())
	guess.vectors(u, left, order)
	assign(start, u.Transpose())
	for i := range j.rows {
		j.rows[i] = both.Row(i)
		Conjugate(start.Row(i), start.Row(i))
	}
	kernel.Gemm(1, start, a, 0, both.Slice(0, size, 0, size))

	conjugated := take[T](scratch, size)
	for range maxJacobiSweeps {
		if !j.sweep(conjugated) {
			return j, nil
		}
	}
	return nil, fmt.Errorf("%w: singular values of a matrix of size %d", ErrNoConvergence, size)
}

// sweep rotates each pair of rows that is not yet orthogonal, and reports
// whether there was one. Its argument is scratch for one row.
func (j *jacobiSVD[T]) sweep(conjugated []T) (rotated bool) {
	size, rows, norms := len(j.rows), j.rows, j.norms
	tolerance := math.Sqrt(float64(size)+4) * epsilon[T]()
	for i := range rows {
		norms[i] = Norm(rows[i][:size])
	}
	for p := range rows {
		// Taking the longest row first (de Rijk) saves sweeps.
		longest := p
		for q := p + 1; q < size; q++ {
			if norms[q] > norms[longest] {
				longest = q
			}
		}
		rows[p], rows[longest], norms[p], norms[longest] = rows[longest], rows[p], norms[longest], norms[p]
		Conjugate(conjugated, rows[p][:size])
		for q := p + 1; q < size; q++ {
			if min(norms[p], norms[q]) <= j.negligible {
				continue
			}
			if overlap := kernel.ToComplex(kernel.Dot(conjugated, rows[q][:size])); hypot(real(overlap), imag(overlap)) > tolerance*norms[p]*norms[q] {
				j.orthogonalise(p, q, overlap)
				Conjugate(conjugated, rows[p][:size])
				rotated = true
			}
		}
	}
	return rotated
}

// orthogonalise rotates rows p and q, whose inner product is overlap.
func (j *jacobiSVD[T]) orthogonalise(p, q int, overlap complex128) {
	modulus := hypot(real(overlap), imag(overlap))
	gap := (j.norms[p] - j.norms[q]) * (j.norms[p] + j.norms[q]) / 2
	tan := math.Copysign(modulus, gap) / (math.Abs(gap) + hypot(gap, modulus))
	cos := 1 / math.Sqrt(1+tan*tan)
	// Three shears make the rotation in place, and small ones change a row by
	// little more than its own rounding.
	outer := kernel.FromComplex[T](cmplx.Conj(overlap) * complex(tan*cos/(1+cos)/modulus, 0))
	kernel.Axpy(outer, j.rows[q], j.rows[p])
	kernel.Axpy(kernel.FromComplex[T](overlap*complex(-tan*cos/modulus, 0)), j.rows[p], j.rows[q])
	kernel.Axpy(outer, j.rows[q], j.rows[p])
	j.growSquare(p, tan*modulus)
	j.growSquare(q, -tan*modulus)
}

// growSquare adds change to the squared norm of row i, or measures the row anew
// if that would cancel.
func (j *jacobiSVD[T]) growSquare(i int, change float64) {
	if square := j.norms[i] * j.norms[i]; change > -square/2 {
		j.norms[i] = math.Sqrt(square + change)
	} else {
		j.norms[i] = Norm(j.rows[i][:len(j.rows)])
	}
}

func (j *jacobiSVD[T]) values() []float64 { return j.norms }

func (j *jacobiSVD[T]) vectors(dst kernel.Matrix[T], which side, chosen []int) {
	size := len(j.rows)
	rows, known := takeMatrix[T](j.scratch, len(chosen), size), 0
	for _, index := range chosen {
		if which == left {
			Conjugate(rows.Row(known), j.rows[index][size:])
		} else if j.norms[index] > j.negligible {
			copy(rows.Row(known), j.rows[index])
			kernel.Scale(kernel.FromFloat[T](1/j.norms[index]), rows.Row(known))
		} else {
			break
		}
		known++
	}
	assign(dst.Slice(0, size, 0, known), rows.Slice(0, known, 0, size).Transpose())
	if known < len(chosen) {
		j.complete(dst, known)
	}
}

// complete fills the columns of dst after the known ones, which are orthonormal,
// with more such. They stand for rows too short to have a direction.
func (j *jacobiSVD[T]) complete(dst kernel.Matrix[T], known int) {
	rest := dst.Slice(0, dst.Rows, known, dst.Cols)
	for i := range rest.Rows {
		clear(rest.Row(i))
	}
	for column := range rest.Cols {
		rest.Row(known + column)[column] = 1
	}
	// Unit vectors are finite, so this cannot fail.
	q, _ := householder(j.scratch, newMatrix[T](known, known), dst.Slice(0, dst.Rows, 0, known), true)
	q.apply(rest, false)
}
