package linalg

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// maxSweepsPerValue is far above the two or three that a QR iteration takes.
const maxSweepsPerValue = 60

// iterate drives a QR iteration on a band. It calls
// sweep on the last block, rows first to last, that has no negligible element
// beside its diagonal, until there is none.
func iterate(b band, sweep func(first, last int)) error {
	diagonal, beside := b.diagonal, b.beside
	for last, sweeps, stalled := len(diagonal)-1, 0, 0; last > 0; {
		// Between values that are equal up to rounding, a sweep adds as much error
		// as it removes. So the test eases as sweeps fail, to about that of LAPACK.
		threshold := b.negligible * float64(int(1)<<min(stalled/3, 6))
		first := last
		for first > 0 && math.Abs(beside[first-1]) > threshold {
			first--
		}
		if first > 0 {
			beside[first-1] = 0
		}
		if first == last {
			last, stalled = last-1, 0
			continue
		}
		if sweeps++; sweeps > maxSweepsPerValue*len(diagonal) {
			return fmt.Errorf("%w: QR iteration on a matrix of size %d", ErrNoConvergence, len(diagonal))
		}
		sweep(first, last)
		stalled++
	}
	return nil
}

// tridiagonalSweep is one step of the implicit QR iteration, with Wilkinson's
// shift. It writes the rotations it used.
func tridiagonalSweep(diagonal, beside []float64, rotations []kernel.Rotation) {
	last := len(beside)
	halfGap, corner := (diagonal[last-1]-diagonal[last])/2, beside[last-1]
	shift := diagonal[last] - corner*corner/(halfGap+math.Copysign(hypot(halfGap, corner), halfGap))
	pivot, bulge := diagonal[0]-shift, beside[0]
	for i := range beside {
		rotation, length := givens(pivot, bulge)
		cos, sin := rotation.Cos, rotation.Sin
		rotations[i] = rotation
		if i > 0 {
			beside[i-1] = length
		}
		mixed := sin*(diagonal[i+1]-diagonal[i]) + 2*cos*beside[i]
		diagonal[i] += sin * mixed
		diagonal[i+1] -= sin * mixed
		pivot = cos*mixed - beside[i]
		if i+1 < last {
			bulge, beside[i+1] = sin*beside[i+1], cos*beside[i+1]
		}
	}
	beside[last-1] = pivot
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
