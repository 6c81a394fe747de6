package linalg

import (
	"github.com/tensorail/tensorail/internal/kernel"
)

// bidiagonalSVD is the SVD of a square matrix by the method of Golub and Kahan:
// reflectors make it real and bidiagonal, and that band is then made diagonal.
// It is U diag(s) Wᵀ, with U and W not yet formed. The transpose is a plain one,
// so that transposing the matrix swaps the sides.
type bidiagonalSVD[T kernel.Scalar] struct {
	scratch         *arena
	diagonal, upper []float64
	// For each side: the reflectors, one to a row, and their weights.
	reflectors [2]kernel.Matrix[T]
	taus       [2][]T
	spectrum   *spectrum
}

// newBidiagonalSVD overwrites a, which is padded with zeros and has that norm.
func newBidiagonalSVD[T kernel.Scalar](scratch *arena, a kernel.Matrix[T], norm float64) (*bidiagonalSVD[T], error) {
	size := a.Rows
	b := &bidiagonalSVD[T]{scratch: scratch, diagonal: take[float64](scratch, size), upper: take[float64](scratch, size-1)}
	for which := range b.reflectors {
		b.reflectors[which] = takeMatrix[T](scratch, size-which, size)
		clear(b.reflectors[which].Data)
		b.taus[which] = take[T](scratch, size-which)
	}
	b.reduce(a, norm*epsilon[T]()*epsilon[T]())
	var err error
	b.spectrum, err = diagonalise(scratch, band{diagonal: b.diagonal, beside: b.upper, bidiagonal: true})
	return b, err
}

// reduce takes a to bidiagonal form. Each step makes one pass over the rows, in
// which it applies both of its reflectors and prepares the next step's.
func (b *bidiagonalSVD[T]) reduce(a kernel.Matrix[T], negligible float64) {
	size := a.Rows
	// sums is the rows below the pivot, each times the conjugate of its element in
	// the pivot column.
	sums, update := takeZeros[T](b.scratch, a.RowStride), take[T](b.scratch, a.RowStride)
	conjugates := take[T](b.scratch, a.RowStride)
	for i := range size {
		current := paddedRow(a, i)
		if b.reflectors[left].Row(0)[i] = current[0]; i > 0 {
			kernel.Axpy(kernel.Conj(current[0]), current, sums)
		}
	}
	for k := range size {
		column := b.reflectors[left].Row(k)
		beta, leftTau, scale := makeReflector(column[k:], negligible)
		b.diagonal[k], b.taus[left][k] = beta, leftTau
		if k == size-1 {
			return
		}
		pivotRow, vector := paddedRow(a, k), paddedRow(b.reflectors[right], k)
		update[k], leftTau, scale = 0, kernel.Conj(leftTau), kernel.Conj(scale)
		for j := k + 1; j < len(update); j++ {
			update[j] = leftTau * (pivotRow[j] + scale*sums[j])
			vector[j] = pivotRow[j] - update[j]
		}
		b.upper[k], b.taus[right][k], _ = makeReflector(vector[k+1:size], negligible)

		// Starting early, on zeros, keeps the vectors whole and aligned.
		from, to := (k+1)/lanes*lanes, min(roundUp(size, lanes), a.RowStride)
		rightTau, nextColumn := kernel.Conj(b.taus[right][k]), b.reflectors[left].Row(k+1)
		Conjugate(conjugates, vector)
		clear(sums)
		for i := k + 1; i < size; i++ {
			current := paddedRow(a, i)[from:to]
			kernel.Axpy(-column[i], update[from:to], current)
			kernel.Axpy(-rightTau*kernel.Dot(current, conjugates[from:to]), vector[from:to], current)
			if nextColumn[i] = current[k+1-from]; i > k+1 {
				kernel.Axpy(kernel.Conj(nextColumn[i]), current, sums[from:to])
			}
		}
	}
}

// vectors fills the columns of dst with the chosen ones of U or W.
func (b *bidiagonalSVD[T]) vectors(dst kernel.Matrix[T], which side, chosen []int) {
	if len(chosen) > 0 {
		// The right reflectors start one place later, on the upper diagonal.
		formVectors(dst, b.spectrum, which, chosen, groupReflectors(b.scratch, b.reflectors[which], b.taus[which], int(which)))
	}
}
