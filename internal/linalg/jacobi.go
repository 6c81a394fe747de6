package linalg

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/kernel"
)

// maxJacobiSweeps is far above the ten or so that the method takes.
const maxJacobiSweeps = 100

// jacobiSVD is the SVD of a complex square matrix A by the one-sided Jacobi
// method. Rotations J make the rows of J A orthogonal, so that J A = diag(s) Wᵀ
// and U = Jᴴ. It works in double precision, and never forms a Gram matrix.
type jacobiSVD[T kernel.Scalar] struct {
	scratch *arena
	// rows[i] is row i of J A and then row i of J.
	rows  [][]complex128
	norms []float64 // of the rows of J A
	// negligible is the norm at which a row is left alone, as mere rounding error.
	negligible float64
}

func newJacobiSVD[T kernel.Scalar](scratch *arena, a kernel.Matrix[T], norm float64) (*jacobiSVD[T], error) {
	size := a.Rows
	j := &jacobiSVD[T]{scratch, make([][]complex128, size), take[float64](scratch, size), 0x1p-53 * norm / float64(size)}
	for i := range j.rows {
		j.rows[i] = takeZeros[complex128](scratch, 2*size)
		for k, value := range row(a, i) {
			j.rows[i][k] = kernel.ToComplex(value)
		}
		j.rows[i][size+i] = 1
	}
	conjugated := take[complex128](scratch, size)
	for range maxJacobiSweeps {
		if !j.sweep(conjugated) {
			return j, nil
		}
	}
	return nil, fmt.Errorf("%w: singular values of a matrix of size %d", ErrNoConvergence, size)
}

// sweep rotates each pair of rows that is not yet orthogonal, and reports
// whether there was one. Its argument is scratch for one row.
func (j *jacobiSVD[T]) sweep(conjugated []complex128) (rotated bool) {
	size, rows, norms := len(j.rows), j.rows, j.norms
	tolerance := math.Sqrt(float64(size)+4) * 0x1p-52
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
			if overlap := kernel.Dot(conjugated, rows[q][:size]); cmplx.Abs(overlap) > tolerance*norms[p]*norms[q] {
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
	modulus, direction := cmplx.Abs(overlap), phase(overlap)
	gap := (j.norms[p] - j.norms[q]) * (j.norms[p] + j.norms[q]) / 2
	tan := math.Copysign(modulus, gap) / (math.Abs(gap) + hypot(gap, modulus))
	cos := 1 / math.Sqrt(1+tan*tan)
	// Three shears make the rotation in place, and small ones change a row by
	// little more than its own rounding.
	sin, halfTan := complex(tan*cos, 0), complex(tan*cos/(1+cos), 0)
	kernel.Axpy(halfTan*cmplx.Conj(direction), j.rows[q], j.rows[p])
	kernel.Axpy(-sin*direction, j.rows[p], j.rows[q])
	kernel.Axpy(halfTan*cmplx.Conj(direction), j.rows[q], j.rows[p])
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
	size, known := len(j.rows), 0
	for column, index := range chosen {
		if which == right && j.norms[index] <= j.negligible {
			j.complete(dst, known)
			return
		}
		for i := range size {
			value := cmplx.Conj(j.rows[index][size+i])
			if which == right {
				value = j.rows[index][i] * complex(1/j.norms[index], 0)
			}
			row(dst, i)[column] = kernel.FromComplex[T](value)
		}
		known++
	}
}

// complete fills the columns of dst after the known ones, which are orthonormal,
// with more such. They stand for rows too short to have a direction.
func (j *jacobiSVD[T]) complete(dst kernel.Matrix[T], known int) {
	rest := dst.Slice(0, dst.Rows, known, dst.Cols)
	for i := range rest.Rows {
		clear(row(rest, i))
	}
	for column := range rest.Cols {
		row(rest, known+column)[column] = 1
	}
	// Unit vectors are finite, so this cannot fail.
	q, _ := householder(j.scratch, newMatrix[T](known, known), dst.Slice(0, dst.Rows, 0, known), true)
	q.apply(j.scratch, rest, false)
}
