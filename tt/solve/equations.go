package solve

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// localSystem is a square system of equations for one core.
type localSystem[T tensor.Scalar] struct {
	apply  linearMap[T]
	matrix func() kernel.Matrix[T] // writes the same map out
	right  []T
}

func (s localSystem[T]) residual(x []T) []T {
	residual := make([]T, len(x))
	s.apply(residual, x)
	for i, right := range s.right {
		residual[i] = right - residual[i]
	}
	return residual
}

// solve improves a guess until its residual is allowed, or as far as is worth while,
// and returns the norm of the residual. It iterates, and eliminates if the system is
// small or iterating fails.
func (s localSystem[T]) solve(space *krylov[T], guess []T, allowed float64) (x []T, norm float64) {
	x, residual := make([]T, len(guess)), s.right
	norm = linalg.Norm(residual)
	// consider moves to a candidate if it is better, and says by what factor.
	consider := func(candidate []T) (ratio float64) {
		if scale.FirstNotFinite(candidate) >= 0 {
			return 1
		}
		left := s.residual(candidate)
		if ratio = linalg.Norm(left) / norm; !(ratio < 1) {
			return 1
		}
		x, residual, norm = candidate, left, linalg.Norm(left)
		return ratio
	}
	consider(guess)
	if len(x) > smallSystem {
		// The neighbours will change, so solving much further than this is wasted.
		allowed = max(allowed, norm*localGain)
		for cycle := 0; cycle < gmresCycles && norm > allowed; cycle++ {
			candidate := space.minimiseResidual(s.apply, residual, allowed)
			kernel.Axpy(1, x, candidate)
			if ratio := consider(candidate); ratio > leastGain || len(x) <= largestDirect && ratio > 0.5 {
				break
			}
		}
	}
	// Elimination is exact, where a small residual can hide a large error.
	if len(x) <= smallSystem || norm > allowed && len(x) <= largestDirect {
		candidate := eliminate(s.matrix(), slices.Clone(residual))
		kernel.Axpy(1, x, candidate)
		consider(candidate)
	}
	return x, norm
}

// minimiseResidual is one cycle of GMRES: it returns the x of a Krylov space with the
// least |right - A x|, and stops early once that is allowed.
func (k *krylov[T]) minimiseResidual(apply linearMap[T], right []T, allowed float64) []T {
	type rotation struct{ cos, sin complex128 }
	var rotations []rotation
	weights := []complex128{complex(k.start(apply, right), 0)}
	for more := true; more && k.steps() < gmresSteps; {
		more = k.extend() > 0
		// Rotations make the columns upper triangular as they come.
		j := k.steps() - 1
		column := k.columns[j]
		for i, r := range rotations {
			column[i], column[i+1] = cmplx.Conj(r.cos)*column[i]+r.sin*column[i+1], r.cos*column[i+1]-r.sin*column[i]
		}
		length := math.Hypot(cmplx.Abs(column[j]), real(column[j+1]))
		if length <= scale.Epsilon[T]()*k.largest {
			break // the map is singular on this space
		}
		r := rotation{column[j] / complex(length, 0), column[j+1] / complex(length, 0)}
		rotations, column[j] = append(rotations, r), complex(length, 0)
		weights = append(weights[:j], cmplx.Conj(r.cos)*weights[j], -r.sin*weights[j])
		more = more && cmplx.Abs(weights[j+1]) > allowed
	}
	weights = weights[:len(rotations)]
	for j := range slices.Backward(weights) {
		weights[j] /= k.columns[j][j]
		for i := range j {
			weights[i] -= k.columns[j][i] * weights[j]
		}
	}
	return k.combine(weights)
}

// eliminate solves a square, row-major system by Gaussian elimination with partial
// pivoting, and overwrites both arguments. An unknown with no pivot is set to zero.
func eliminate[T tensor.Scalar](a kernel.Matrix[T], x []T) []T {
	rows := slices.Collect(slices.Chunk(a.Data, a.Cols))
	for j := range rows {
		best, largest := j, 0.0
		for i := j; i < len(rows); i++ {
			if magnitude := kernel.Abs(rows[i][j]); magnitude > largest {
				best, largest = i, magnitude
			}
		}
		rows[j], rows[best], x[j], x[best] = rows[best], rows[j], x[best], x[j]
		for i := j + 1; i < len(rows) && largest > 0; i++ {
			factor := rows[i][j] / rows[j][j]
			kernel.Axpy(-factor, rows[j][j+1:], rows[i][j+1:])
			x[i] -= factor * x[j]
		}
	}
	for j, row := range slices.Backward(rows) {
		if row[j] == 0 {
			x[j] = 0
		} else {
			x[j] = (x[j] - kernel.Dot(row[j+1:], x[j+1:])) / row[j]
		}
	}
	return x
}
