package solve

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Options tunes a solver. The zero value is a good default: ranks, sweeps and time
// steps follow from Tol.
type Options struct {
	// Tol is the relative error to aim for: of each eigenvalue, of the residual, of
	// the evolved state, or of the held-out entries. Zero is 1e-8, or 1e-4 for
	// float32 and complex64.
	Tol float64
	// MaxRank limits every rank of the result. Zero is no limit.
	MaxRank int
	// MaxSweeps limits the passes over the sites: zero is 200 for [Linear] and for each
	// level of [Lowest], and 1000 for [Complete]. For [Evolve] it limits the time steps
	// tried, and zero is 10,000.
	MaxSweeps int
	// Src is the source of random starts and probes; nil is a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told the sweep and how many of its sites are done.
	// [Evolve] tells it the millionths of z that are done.
	Progress func(stage string, done, total int64)
}

// A Sweep records one pass over the sites, or one time step of [Evolve].
type Sweep struct {
	// Rank is the largest rank afterwards.
	Rank int
	// Value is the energy for [Lowest], the fraction of z done for [Evolve], and the
	// relative error on the fitted entries for [Complete]. It is 0 for [Linear].
	Value float64
	// Error is the relative residual for [Linear], the estimated relative error so far for
	// [Evolve], that on the held-out entries for [Complete], and the relative change of
	// the energy for [Lowest].
	Error float64
	// Discarded is the weight that truncation took from a state of norm 1: the sum
	// of the squares of the singular values that were dropped, over all bonds.
	Discarded float64
}

// A Solution is the outcome of [Linear], [Evolve] or [Complete].
type Solution[T tensor.Scalar] struct {
	// Train is the solution, or the best that was found.
	Train *tt.Train[T]
	// Converged says that Error is within the tolerance.
	Converged bool
	// Reason says why the solver did not converge, and is empty if it did.
	Reason string
	// Error is the relative residual |a x - b| / |b| for [Linear], an estimate of the
	// relative error of the state for [Evolve], and the relative root mean square
	// error on held-out entries for [Complete].
	Error float64
	// History lists the sweeps or time steps.
	History []Sweep
}

var errOverflow = fmt.Errorf("a product left the range of its type: %w", tensor.ErrNotFinite)

// completed checks the options and fills in the defaults.
func completed[T tensor.Scalar](o Options, maxSweeps int) Options {
	check(tensor.Truncation{MaxRank: o.MaxRank, Tol: o.Tol}.Check())
	if o.MaxSweeps < 0 {
		check(fmt.Errorf("limit of %d sweeps: %w: want at least 1, or 0 for the default", o.MaxSweeps, tensor.ErrOption))
	}
	if o.Tol == 0 {
		if o.Tol = defaultTol; scale.Epsilon[T]() > defaultTol {
			o.Tol = defaultSingleTol
		}
	}
	if o.MaxSweeps == 0 {
		o.MaxSweeps = maxSweeps
	}
	if o.Src == nil {
		o.Src = rand.NewPCG(0, 0)
	}
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	return o
}

// visited returns the function by which a sweep over some sites reports its progress.
func (o Options) visited(stage string, sites int) func(done int) {
	return func(done int) { o.Progress(stage, int64(done), int64(sites)) }
}

// exceedsRank reports whether a rank is above the limit.
func (o Options) exceedsRank(rank int) bool { return o.MaxRank > 0 && rank > o.MaxRank }

// stalled explains why sweeps ended at this rank with the error above the tolerance.
func (o Options) stalled(what string, relative float64, sweeps, rank int, otherwise string) string {
	switch {
	case o.exceedsRank(rank + 1):
		otherwise = fmt.Sprintf("the ranks reached MaxRank, %d", o.MaxRank)
	case sweeps >= o.MaxSweeps:
		otherwise = fmt.Sprintf("the sweeps reached MaxSweeps, %d", o.MaxSweeps)
	}
	return fmt.Sprintf("%s is %.2g, above the tolerance %.2g: %s", what, relative, o.Tol, otherwise)
}

// squareSizes returns the sizes of an operator that must map a space to itself.
func squareSizes[T tensor.Scalar](operator *tt.Operator[T]) []int {
	if _, err := operator.Scale(1); err != nil {
		check(fmt.Errorf("operator: %w", err))
	}
	rows, columns := operator.Sizes()
	for site := range rows {
		if rows[site] != columns[site] {
			check(fmt.Errorf("site %d: %w: the operator has %d rows and %d columns", site, tensor.ErrShape, rows[site], columns[site]))
		}
	}
	return rows
}

// checkTrain fails unless a train was made, and has an operator's sizes.
func checkTrain[T tensor.Scalar](name string, train *tt.Train[T], sizes []int) {
	if _, err := train.ScaleLog(0); err != nil {
		check(fmt.Errorf("%s: %w", name, err))
	}
	if train.Len() != len(sizes) {
		check(fmt.Errorf("%s: %w: it has %d sites, and the operator has %d", name, tensor.ErrShape, train.Len(), len(sizes)))
	}
	for site, size := range train.Sizes() {
		if size != sizes[site] {
			check(fmt.Errorf("%s, site %d: %w: it has %d levels, and the operator has %d", name, site, tensor.ErrShape, size, sizes[site]))
		}
	}
}

func isZero[T tensor.Scalar](train *tt.Train[T]) bool { return math.IsInf(train.LogNorm(), -1) }

// asymmetry returns |h - sign·hᴴ| / |h|, or zero if rounding errors explain it.
func asymmetry[T tensor.Scalar](h *tt.Operator[T], sign T) float64 {
	distance := must(tt.RelativeDistance(must(h.Adjoint().Scale(sign)).Train(), h.Train()))
	if distance <= hermitianNoise*scale.Epsilon[T]()*math.Sqrt(float64(h.Train().Len())) {
		return 0
	}
	return distance
}

// logCells returns the logarithm of the product of some sizes.
func logCells(sizes []int) (sum float64) {
	for _, size := range sizes {
		sum += math.Log(float64(size))
	}
	return sum
}

func largestRank[T tensor.Scalar](train *tt.Train[T]) int {
	return slices.Max(append(train.Ranks(), 1))
}
