package linalg

import (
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

// replay multiplies a strip of [kernel.Rotate] by all the rotations. Its rows above top are zero.
func (l *rotationLog) replay(rows []float64, columns, top int) {
	for _, s := range slices.Backward(l.sweeps) {
		if s.first+len(s.rotations) >= top {
			kernel.Rotate(rows[s.first*kernel.RotationWidth:], columns, s.rotations)
			top = min(top, s.first)
		}
	}
}
