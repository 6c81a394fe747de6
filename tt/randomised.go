package tt

import (
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// RandomisedOptions tunes [Train.RoundRandomised].
type RandomisedOptions struct {
	// Verify measures the error instead of estimating it, and enlarges the sketch
	// until the tolerance holds. That costs about as much as [Train.Norm].
	Verify bool
	// Src is the source of the sketch; nil is a fixed seed.
	Src rand.Source
}

const (
	oversampling = 8  // sketch columns beyond the rank sought
	probes       = 8  // further columns, which only estimate the error
	firstGuess   = 16 // the rank tried first when only a tolerance is given
	// A random train distorts norms by a factor that grows with its length over
	// its rank. Past this ratio its estimate of the error is not relied on.
	trustedLength = 4
	safety        = 3 // allowance for the scatter of the estimate
)

// RoundRandomised returns a train of lower ranks and its relative Frobenius error. It
// works by way of a random sketch, which against [Train.Round] takes time quadratic
// instead of cubic in the train's rank. It pays when ranks fall by a large factor, as
// after [Hadamard], [Operator.Apply] or a sum of many terms.
//
// The error it returns is an estimate made to err on the high side, not a
// guarantee, unless options.Verify is set. It always verifies a train that is
// long for its sketch, and is Round when the sketch would be as large as the train.
func (t *Train[T]) RoundRandomised(truncation tensor.Truncation, options RandomisedOptions) (rounded *Train[T], relativeError float64, err error) {
	if err := checkMade(t); err != nil {
		return nil, 0, err
	}
	return t.chain().roundRandomised(truncation, options, func() (*Train[T], error) { return t, nil })
}

// roundRandomised calls formed for the train that the chain stands for, to verify.
func (c chain[T]) roundRandomised(truncation tensor.Truncation, options RandomisedOptions, formed func() (*Train[T], error)) (rounded *Train[T], relativeError float64, err error) {
	if err := truncation.Check(); err != nil {
		return nil, 0, err
	}
	random, largest := generator(options.Src), c.largestRank()
	rank := firstGuess
	if truncation.MaxRank > 0 && (truncation.Tol == 0 || truncation.MaxRank < rank) {
		rank = min(truncation.MaxRank, largest)
	}
	for width := rank + oversampling; width+probes < largest; width *= 2 {
		sketched, missed, err := c.projectRandomly(width, random)
		if err != nil {
			return nil, 0, err
		}
		missed *= safety
		if options.Verify || len(c.cores) > trustedLength*width {
			exact, err := formed()
			if err == nil {
				missed, err = RelativeDistance(sketched, exact)
			}
			if err != nil {
				return nil, 0, err
			}
		}
		// What the sketch missed and what rounding then drops need not be
		// orthogonal, so they add plainly.
		rest := tensor.Truncation{MaxRank: truncation.MaxRank, Tol: max(truncation.Tol-missed, truncation.Tol/2)}
		rounded, dropped, err := sketched.Round(rest)
		if err != nil {
			return nil, 0, err
		}
		negligible := truncation.Tol / 2
		if truncation.Tol == 0 {
			negligible = safety * noise * scale.Epsilon[T]() * math.Sqrt(float64(len(c.cores)))
		}
		// Once the rank limit binds, the sketch need only do about as well as it.
		limited := rounded.largestRank() == truncation.MaxRank && dropped > rest.Tol
		if missed <= negligible || limited && missed <= safety*dropped {
			return rounded, missed + dropped, nil
		}
	}
	return c.round(truncation)
}

// projectRandomly projects each bond on its range against a random train of rank
// width, and estimates the relative error.
func (c chain[T]) projectRandomly(width int, random *rand.Rand) (*Train[T], float64, error) {
	var gaussian []T
	sketches := c.reduced(func(_ int, wide kernel.Matrix[T]) (kernel.Matrix[T], error) {
		if err := checkMemory[T](float64(wide.Cols) * float64(width+probes)); err != nil {
			return wide, err
		}
		gaussian = memory.Resized(gaussian, wide.Cols*(width+probes))
		fillNormal(gaussian, random, 1)
		sketch := kernel.RowMajor(make([]T, wide.Rows*(width+probes)), wide.Rows, width+probes)
		kernel.Gemm(1, wide, kernel.RowMajor(gaussian, wide.Cols, width+probes), 0, sketch)
		return sketch, nil
	})
	missed := 0.0
	sketched, err := c.project(sketches, func(unfolding kernel.Matrix[T]) (kernel.Matrix[T], error) {
		columns, _, err := linalg.QR(unfolding.Slice(0, unfolding.Rows, 0, width))
		if err != nil {
			return columns, err
		}
		residual := packed(unfolding.Slice(0, unfolding.Rows, width, unfolding.Cols))
		if whole := linalg.Norm(residual.Data); whole > 0 {
			kernel.Gemm(-1, columns, components(columns, residual), 1, residual)
			missed = math.Hypot(missed, linalg.Norm(residual.Data)/whole)
		}
		return columns, nil
	})
	return sketched, missed, err
}
