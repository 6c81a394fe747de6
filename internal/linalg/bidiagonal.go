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

// newBidiagonalSVD overwrites a, which is from [takePadded] and has that norm.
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

// reduce takes a to bidiagonal form. Each step makes one pass over the rows, in which
// it applies its left reflector and prepares the next one's. What its right reflector
// takes from a row is known only at the row's end, so the next pass subtracts that.
func (b *bidiagonalSVD[T]) reduce(a kernel.Matrix[T], negligible float64) {
	size, width := a.Rows, passWidth(a)
	r := &bidiagonalPass[T]{a: a, owed: takeZeros[T](b.scratch, roundUp(size, kernel.PassRows))}
	r.column, r.nextColumn = takeZeros[T](b.scratch, len(r.owed)), takeZeros[T](b.scratch, len(r.owed))
	previous, update, conjugates := takeZeros[T](b.scratch, width), takeZeros[T](b.scratch, width), take[T](b.scratch, width)
	stripes := newStripes(b.scratch, a, r)
	defer stripes.close()
	// sums is the rows below the pivot, each times the conjugate of its element in
	// the pivot column.
	sums := takeZeros[T](b.scratch, width)
	for i := range size {
		current := paddedRow(a, i)[:width]
		if r.nextColumn[i] = current[0]; i > 0 {
			kernel.Axpy(kernel.Conj(current[0]), current, sums)
		}
	}
	for k := range size {
		column := b.reflectors[left].Row(k)
		copy(column[k:], r.nextColumn[k:])
		beta, leftTau, scale := makeReflector(column[k:], negligible)
		b.diagonal[k], b.taus[left][k] = beta, leftTau
		if k == size-1 {
			return
		}
		vector := paddedRow(b.reflectors[right], k)[:width]
		rest := vector[k+1:]
		copy(rest, paddedRow(a, k)[k+1:])
		kernel.Axpy(-r.owed[k], previous[k+1:], rest)
		update[k], leftTau = 0, kernel.Conj(leftTau)
		copy(update[k+1:], rest)
		kernel.Axpy(kernel.Conj(scale), sums[k+1:], update[k+1:])
		kernel.Scale(leftTau, update[k+1:])
		kernel.Axpy(-1, update[k+1:], rest)
		b.upper[k], b.taus[right][k], _ = makeReflector(vector[k+1:size], negligible)

		Conjugate(conjugates, vector)
		copy(r.column, column)
		r.pivot, r.tau = k+1, kernel.Conj(b.taus[right][k])
		sums = stripes.pass(r.pivot, previous, update, conjugates)
		Conjugate(r.column[k+2:], r.nextColumn[k+2:])
		kernel.Axpy(-kernel.Dot(r.column[k+2:], r.owed[k+2:]), rest, sums[k+1:])
		previous = vector
	}
}

// A bidiagonalPass is what one step of the reduction does to the rows from pivot on.
type bidiagonalPass[T kernel.Scalar] struct {
	a     kernel.Matrix[T]
	pivot int
	tau   T // of the right reflector, conjugated
	// For each row: its element of the left reflector; the multiple of the right
	// reflector that it has yet to lose; and its element in column pivot after that.
	column, owed, nextColumn []T
}

func (r *bidiagonalPass[T]) run(pass *kernel.Pass[T], groups rowGroups) {
	from, before := r.pivot/lanes*lanes, -1
	// A group's weights in the sums follow from its dots, so it is summed with the next.
	pass.Weights[2] = [kernel.PassRows]T{}
	for number := range groups.count {
		first := groups.first(number)
		for i := range kernel.PassRows {
			pass.Weights[0][i], pass.Weights[1][i] = -r.owed[first+i], -r.column[first+i]
		}
		if before < 0 {
			before = first
		}
		rows := r.a.Data[first*r.a.RowStride:]
		pass.Run(rows, r.a.Data[before*r.a.RowStride:], from)
		for i, dot := range pass.Dots {
			owed := r.tau * dot
			next := rows[i*r.a.RowStride+r.pivot] - owed
			r.owed[first+i], r.nextColumn[first+i] = owed, next
			if first+i <= r.pivot {
				next = 0
			}
			pass.Weights[2][i] = next
		}
		if IsComplex[T]() {
			Conjugate(pass.Weights[2][:], pass.Weights[2][:])
		}
		before = first
	}
	for i, weight := range pass.Weights[2] {
		if weight != 0 {
			kernel.Axpy(weight, paddedRow(r.a, before+i)[from:len(pass.V)], pass.Sums[from:])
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
