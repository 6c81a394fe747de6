package linalg

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// bidiagonalSVD is the SVD of a square matrix by the method of Golub and Kahan:
// reflectors make it real and bidiagonal, and rotations then make it diagonal.
type bidiagonalSVD[T kernel.Scalar] struct {
	scratch         *arena
	diagonal, upper []float64
	// For each side: the reflectors, one to a row, their weights, the rotations.
	reflectors [2]kernel.Matrix[T]
	taus       [2][]T
	rotations  [2]rotationLog
}

// newBidiagonalSVD overwrites a, which is padded with zeros and has that norm.
func newBidiagonalSVD[T kernel.Scalar](scratch *arena, a kernel.Matrix[T], norm float64) (*bidiagonalSVD[T], error) {
	size := a.Rows
	b := &bidiagonalSVD[T]{scratch: scratch, diagonal: take[float64](scratch, size), upper: take[float64](scratch, size-1)}
	for which := range b.reflectors {
		b.reflectors[which] = takeMatrix[T](scratch, size-which, size)
		clear(b.reflectors[which].Data)
		b.taus[which] = take[T](scratch, size-which)
		b.rotations[which] = newRotationLog(scratch, size)
	}
	b.reduce(a, norm*epsilon[T]()*epsilon[T]())
	return b, iterate(b.diagonal, b.upper, b.sweep)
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

// sweep is one step of the implicit QR iteration on rows first to last.
func (b *bidiagonalSVD[T]) sweep(first, last int, negligible float64) {
	diagonal, chase := b.diagonal[first:last+1], shiftedSweep
	for i, value := range diagonal {
		if math.Abs(value) <= negligible {
			diagonal[i], chase = 0, unshiftedSweep
		}
	}
	chase(diagonal, b.upper[first:last], b.rotations[left].extend(first, last), b.rotations[right].extend(first, last))
}

// shiftedSweep chases a bulge down the bidiagonal matrix, which drives the last
// element of upper towards zero, and writes the rotations it used.
func shiftedSweep(diagonal, upper []float64, lefts, rights []kernel.Rotation) {
	last := len(upper)
	shift := smallerSingularValue(diagonal[last-1], upper[last-1], diagonal[last])
	pivot := (math.Abs(diagonal[0]) - shift) * (math.Copysign(1, diagonal[0]) + shift/diagonal[0])
	bulge, current, beside := upper[0], diagonal[0], upper[0]
	for i := range upper {
		// The sweep is one long chain, so latency is what counts. The second
		// rotation needs only the direction of (x, y), and so need not wait for the
		// first one's square root.
		next := diagonal[i+1]
		x, y := pivot*current+bulge*beside, bulge*next
		var onRight, onLeft kernel.Rotation
		var length float64
		if first, second := pivot*pivot+bulge*bulge, x*x+y*y; first > safeSquare && second > safeSquare {
			length = math.Sqrt(first)
			secondLength := math.Sqrt(second)
			firstScale, secondScale := 1/first*length, 1/second*secondLength
			onRight = kernel.Rotation{Cos: pivot * firstScale, Sin: bulge * firstScale}
			onLeft = kernel.Rotation{Cos: x * secondScale, Sin: y * secondScale}
			diagonal[i] = secondLength * firstScale
		} else {
			onRight, length = givens(pivot, bulge)
			onLeft, diagonal[i] = givens(onRight.Cos*current+onRight.Sin*beside, onRight.Sin*next)
		}
		lefts[i], rights[i] = onLeft, onRight
		if i > 0 {
			upper[i-1] = length
		}
		beside, current = onRight.Cos*beside-onRight.Sin*current, onRight.Cos*next
		pivot, current = onLeft.Cos*beside+onLeft.Sin*current, onLeft.Cos*current-onLeft.Sin*beside
		if i+1 < last {
			bulge, beside = onLeft.Sin*upper[i+1], onLeft.Cos*upper[i+1]
		}
	}
	upper[last-1], diagonal[last] = pivot, current
}

// unshiftedSweep is the sweep of Demmel and Kahan. It moves a zero on the
// diagonal, which would stall a shifted sweep, to the end and splits it off.
func unshiftedSweep(diagonal, upper []float64, lefts, rights []kernel.Rotation) {
	onLeft, onRight := kernel.Rotation{Cos: 1}, kernel.Rotation{Cos: 1}
	for i := range upper {
		var length float64
		onRight, length = givens(diagonal[i]*onRight.Cos, upper[i])
		if i > 0 {
			upper[i-1] = onLeft.Sin * length
		}
		onLeft, diagonal[i] = givens(onLeft.Cos*length, diagonal[i+1]*onRight.Sin)
		lefts[i], rights[i] = onLeft, onRight
	}
	last := len(upper)
	corner := diagonal[last] * onRight.Cos
	upper[last-1], diagonal[last] = corner*onLeft.Sin, corner*onLeft.Cos
}

// smallerSingularValue is that of the triangle [first beside; 0 second].
func smallerSingularValue(first, beside, second float64) float64 {
	first, second = math.Abs(first), math.Abs(second)
	return 2 * first * second / (hypot(first+second, beside) + hypot(first-second, beside))
}

func (b *bidiagonalSVD[T]) values() []float64 { return b.diagonal }

func (b *bidiagonalSVD[T]) vectors(dst kernel.Matrix[T], which side, chosen []int) {
	if len(chosen) == 0 {
		return
	}
	replay(dst, &b.rotations[which], chosen, func(index int) float64 {
		// The right vectors take up the signs of the diagonal.
		if which == right && b.diagonal[index] < 0 {
			return -1
		}
		return 1
	})
	// The right reflectors start one place later, on the upper diagonal.
	groupReflectors(b.scratch, b.reflectors[which], b.taus[which], int(which)).apply(dst, false)
}
