package linalg

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// safeSquare is the least sum of squares in which underflow has lost nothing.
const safeSquare = 0x1p-900

// givens returns the rotation that takes (length, 0) to (x, y).
func givens(x, y float64) (rotation kernel.Rotation, length float64) {
	square, unit := x*x+y*y, 1.0
	if square < safeSquare {
		if x == 0 && y == 0 {
			return kernel.Rotation{Cos: 1}, 0
		}
		x, y, unit = x*0x1p700, y*0x1p700, 0x1p-700
		square = x*x + y*y
	}
	// The root and the reciprocal do not wait for each other.
	length, reciprocal := math.Sqrt(square), 1/square
	return kernel.Rotation{Cos: x * reciprocal * length, Sin: y * reciprocal * length}, length * unit
}

// maxSweepsPerValue is far above the two or three that a QR iteration takes.
const maxSweepsPerValue = 60

// iterate drives a QR iteration on a bidiagonal or tridiagonal matrix. It calls
// sweep on the last block, rows first to last, that has no negligible element
// beside its diagonal, until there is none.
func iterate(diagonal, beside []float64, sweep func(first, last int, negligible float64)) error {
	largest := 0.0
	for _, band := range [][]float64{diagonal, beside} {
		for _, value := range band {
			largest = max(largest, math.Abs(value))
		}
	}
	negligible := 0x1p-52 * largest
	for last, sweeps, stalled := len(diagonal)-1, 0, 0; last > 0; {
		// Between values that are equal up to rounding, a sweep adds as much error
		// as it removes. So the test eases as sweeps fail, to about that of LAPACK.
		threshold := negligible * float64(int(1)<<min(stalled/3, 6))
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
		sweep(first, last, negligible)
		stalled++
	}
	return nil
}

// rotationLog records the sweeps of a QR iteration. Applying them afterwards,
// rather than as they come, costs only as much as the vectors that are wanted,
// and works on strips that stay in cache.
type rotationLog struct {
	scratch *arena
	free    []kernel.Rotation
	sweeps  []sweep
}

// A sweep rotates the pairs of neighbours from first on, in turn.
type sweep struct {
	first     int
	rotations []kernel.Rotation
}

func newRotationLog(scratch *arena, size int) rotationLog {
	return rotationLog{scratch: scratch, sweeps: make([]sweep, 0, 3*size)}
}

// extend adds a sweep over rows first to last, for the caller to fill in.
func (l *rotationLog) extend(first, last int) []kernel.Rotation {
	count := last - first
	if len(l.free) < count {
		l.free = take[kernel.Rotation](l.scratch, 16*count)
	}
	rotations := l.free[:count:count]
	l.free, l.sweeps = l.free[count:], append(l.sweeps, sweep{first, rotations})
	return rotations
}

// replay fills dst with the chosen columns of the product of all the rotations,
// each times the sign given for it.
func replay[T kernel.Scalar](dst kernel.Matrix[T], log *rotationLog, chosen []int, sign func(index int) float64) {
	const width = kernel.RotationWidth
	replayStrip := func(strip int) {
		scratch := borrowArena()
		defer scratch.release()
		columns := chosen[strip*width : min((strip+1)*width, len(chosen))]
		rows, top := takeZeros[float64](scratch, dst.Rows*width), slices.Min(columns)
		for j, index := range columns {
			rows[index*width+j] = sign(index)
		}
		for _, s := range slices.Backward(log.sweeps) {
			// The rows above top are still zero.
			if s.first+len(s.rotations) >= top {
				kernel.Rotate(rows[s.first*width:], len(columns), s.rotations)
				top = min(top, s.first)
			}
		}
		for i := range dst.Rows {
			fromFloats(dst.Row(i)[strip*width:], rows[i*width:][:len(columns)])
		}
	}
	strips := (len(chosen) + width - 1) / width
	// Waking another thread takes about as long as a strip of this height.
	if dst.Rows > 160 {
		forEach(strips, replayStrip)
		return
	}
	for strip := range strips {
		replayStrip(strip)
	}
}
