package tensor

import (
	"fmt"
	"math"
)

// Truncation says how many singular values or eigenvalues to keep. Whichever
// limit keeps fewer applies. The zero value keeps them all.
type Truncation struct {
	// MaxRank is the most to keep, or 0 for no limit.
	MaxRank int
	// Tol is the error allowed, in the Frobenius norm and relative to the whole.
	// With 0, even values that are zero are kept. [Truncation.WithAbsTol] adds an
	// absolute tolerance.
	Tol float64
}

// WithAbsTol returns the truncation that also allows an error of absTol in the
// Frobenius norm, for a tensor or train whose norm is norm. The error is then at
// most max(absTol, Tol·norm), unless MaxRank forces more. Use it where terms may
// have cancelled: relative to its own norm, the noise left by x - x is not small.
//
// If norm is at most absTol, the rank becomes 1. A negative or NaN absTol gives
// a truncation that [Truncation.Check] refuses.
func (t Truncation) WithAbsTol(absTol, norm float64) Truncation {
	// So large that no bond's share of it is below 1, and with a finite square.
	const anyError = math.MaxFloat32
	switch {
	case absTol == 0 || t.Check() != nil:
	case !(absTol > 0):
		t.Tol = absTol
	case norm <= absTol:
		t.Tol = anyError
	case absTol/norm > t.Tol:
		t.Tol = absTol / norm
	}
	return t
}

// Check returns an error wrapping [ErrOption] if a limit is negative or not
// finite.
func (t Truncation) Check() error {
	if t.MaxRank < 0 {
		return fmt.Errorf("%w: the maximum rank is %d, and must be 0 (no limit) or more", ErrOption, t.MaxRank)
	}
	if !(t.Tol >= 0) || math.IsInf(t.Tol, 0) {
		return fmt.Errorf("%w: the tolerance is %g, and must be finite and 0 or more", ErrOption, t.Tol)
	}
	return nil
}

// Rank returns how many of the values, which are in order of decreasing
// magnitude, to keep: at least one, if there are any. The discarded weight is
// the norm of the others over the norm of all, so it compares with Tol.
func (t Truncation) Rank(singular []float64) (rank int, discarded float64) {
	rank = len(singular)
	if t.MaxRank > 0 {
		rank = min(rank, t.MaxRank)
	}
	if rank == 0 {
		return 0, 0
	}
	if singular[0] == 0 {
		if t.Tol > 0 {
			rank = 1
		}
		return rank, 0
	}
	// Ratios to the largest value keep every norm in range.
	total := 0.0
	for _, value := range singular {
		total += (value / singular[0]) * (value / singular[0])
	}
	total = math.Sqrt(total)
	for last := len(singular) - 1; last > 0; last-- {
		tail := math.Hypot(discarded, singular[last]/singular[0]/total)
		if last < rank && (t.Tol == 0 || tail > t.Tol) {
			break
		}
		rank, discarded = min(rank, last), tail
	}
	return rank, discarded
}

func (t Truncation) keep(singular []float64) int {
	rank, _ := t.Rank(singular)
	return rank
}
