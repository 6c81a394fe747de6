package tt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// ErrBudget reports that [Cross] ran out of evaluations before it had any train.
var ErrBudget = errors.New("evaluation budget exhausted")

// Function is a tensor given as a black box. It sets values[i] to the entry whose
// index is row i of indices, which is row-major with a column for each site. It
// is never called concurrently, and must not keep either slice. Its values are
// remembered, so it must give the same value for the same index.
type Function[T tensor.Scalar] func(values []T, indices []int) error

// CrossOptions tunes [Cross].
type CrossOptions struct {
	// Tol is the relative Frobenius error to aim for. Zero is 1e-10, or 1e-4 for
	// float32 and complex64.
	Tol float64
	// MaxRank limits every rank. Zero is no limit.
	MaxRank int
	// MaxEvaluations is the most entries to ask for. Zero is ten million.
	MaxEvaluations int64
	// Hints are indices, row-major, at which the function is known to be large.
	// A function that is negligible nearly everywhere needs one for each peak.
	Hints []int
	// Src is the source of the random trial indices; nil is a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told the sweep and how many of its sites are done.
	Progress func(stage string, done, total int64)
}

// CrossResult is the outcome of [Cross].
type CrossResult[T tensor.Scalar] struct {
	// Train approximates the function.
	Train *Train[T]
	// Error estimates the relative Frobenius error, from the change in the last
	// sweep, fresh random entries and the worst entry found. No method that samples
	// can bound it.
	Error float64
	// Converged says that Error is within the tolerance, and that a search then
	// found no entry that is wrong by more than Tol times the largest. If not,
	// Train is the best found: the budget ran out, or the error stopped falling, as
	// it does at MaxRank, or every entry seen was zero, and then so is Train.
	Converged bool
	// Sweeps is the number of passes over the sites.
	Sweeps int
	// Evaluations is the number of entries that the function was asked for.
	Evaluations int64
}

const (
	fewestTrials = 128 // random entries that test a sweep
	worstKept    = 2   // of which the worst guide the next sweep
	patience     = 4   // sweeps without growth or gain before giving up
	fewestMisses = 8   // of a search's finds, this many and half the rank become pivots
	mostSearches = 40  // whose finds renew the patience; a guard against going in circles
	mostRescues  = 3   // searches on behalf of stalled sweeps; each costs the patience again
	// margin is how much finer than Tol a sweep cuts each bond, besides the bond's
	// share: interpolation amplifies what is cut.
	margin = 8
)

// Cross builds a train of the given sizes from a few entries of a function, by
// maxvol cross interpolation with ranks that adapt to the tolerance. A sweep asks
// for a few times size·rank² entries at each site. When the sweeps have settled, a
// local search looks for the largest error, and they go on with what it finds.
//
// The last three million entries at least are remembered, and not asked for again.
// A value that is not finite is an error that names its index.
func Cross[T tensor.Scalar](ctx context.Context, function Function[T], sizes []int, options CrossOptions) (*CrossResult[T], error) {
	options, err := options.completed(sizes, scale.Epsilon[T]())
	if err != nil {
		return nil, err
	}
	if function == nil {
		return nil, fmt.Errorf("%w: the function is nil", tensor.ErrOption)
	}
	c := &crossing[T]{
		CrossOptions: options, box: newBlackBox(function, len(sizes), options.MaxEvaluations),
		grid: sizes, random: generator(options.Src), cutoff: options.Tol / margin / math.Sqrt(float64(len(sizes))),
		pivots: make([][]*pivot, len(sizes)-1), opposite: make([][]*pivot, len(sizes)-1),
	}
	result, err := c.run(ctx)
	if err != nil && (result == nil || !c.box.exhausted) {
		return nil, err
	}
	// The sweeps work to a finer tolerance, and so to higher ranks, than was asked.
	rounded, dropped, err := result.Train.Round(tensor.Truncation{Tol: max(options.Tol-result.Error, 0) / 2})
	if err != nil {
		return nil, err
	}
	result.Train, result.Error = rounded, result.Error+dropped
	result.Sweeps, result.Evaluations = c.sweeps, c.box.used
	return result, nil
}

// completed checks the options and fills in the defaults.
func (o CrossOptions) completed(sizes []int, epsilon float64) (CrossOptions, error) {
	if err := checkSizes(sizes); err != nil {
		return o, err
	}
	if err := (tensor.Truncation{MaxRank: o.MaxRank, Tol: o.Tol}).Check(); err != nil {
		return o, err
	}
	if o.MaxEvaluations < 0 {
		return o, fmt.Errorf("budget of %d evaluations: %w: want at least 1, or 0 for the default", o.MaxEvaluations, tensor.ErrOption)
	}
	if len(o.Hints)%len(sizes) != 0 {
		return o, fmt.Errorf("hints: %w: %d levels are not a whole number of rows of %d sites", tensor.ErrShape, len(o.Hints), len(sizes))
	}
	for at, level := range o.Hints {
		if err := checkLevel(at%len(sizes), level, sizes[at%len(sizes)]); err != nil {
			return o, fmt.Errorf("hint %d, %w", at/len(sizes)+1, err)
		}
	}
	if o.Tol == 0 {
		o.Tol = 1e-10
		if epsilon > o.Tol {
			o.Tol = 1e-4
		}
	}
	if o.MaxEvaluations == 0 {
		o.MaxEvaluations = 10_000_000
	}
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	return o, nil
}

// crossing is the state of a cross interpolation. Sweeps alternate in direction;
// each counts its positions from its own start.
type crossing[T tensor.Scalar] struct {
	CrossOptions
	box    *blackBox[T]
	grid   grid
	random *rand.Rand
	sweeps int
	cutoff float64 // the relative tolerance of each bond
	// thorough says that the ranks seem to have settled. A sweep can be quiet by
	// luck, so the next one tries more columns, and only it may converge.
	thorough bool
	// pivots[bond] are the partial indices that the last sweep over the bond
	// chose, on the side from which it came; opposite[bond] are the sweep's before.
	pivots, opposite [][]*pivot
	guides           [][]int // the random entries at which the last train was worst
	missed           [][]int // the entries that searches found wrong, the latest first
	summit           []int   // the largest entry seen before this sweep
}

// run sweeps until it converges or stalls. With an error, it still returns the
// best result so far, if there is one.
func (c *crossing[T]) run(ctx context.Context) (best *CrossResult[T], err error) {
	previous, err := c.start(ctx)
	if err != nil {
		return nil, err
	}
	largest, lowest, searches, rescues, refuted := 0, math.Inf(1), 0, 0, false
	for idle := 0; idle < patience; idle++ {
		before := c.box.used
		train, err := c.sweep(ctx)
		if err != nil {
			return best, err
		}
		change, err := RelativeDistance(previous, train)
		if err != nil {
			return best, err
		}
		if best == nil {
			best = &CrossResult[T]{Train: train, Error: change}
		}
		// A quarter of the sweep's cost again, within bounded memory.
		trials := max(fewestTrials, min(int(c.box.used-before)/4, batchLevels/len(c.grid)))
		var sampled float64
		errorSearch := c.against(train)
		if sampled, c.guides, err = errorSearch.sample(ctx, trials); err != nil {
			return best, err
		}
		estimate := max(change, sampled)
		grew := train.Parameters() > largest
		settled := c.thorough && estimate <= c.Tol && c.box.summit != nil
		if grew || settled || refuted || estimate < best.Error {
			best, refuted = &CrossResult[T]{Train: train, Error: estimate}, false
		}
		c.thorough = !grew || sampled <= c.Tol
		if grew || estimate < lowest/2 {
			idle, largest, lowest = -1, max(largest, train.Parameters()), min(lowest, estimate)
		}
		if settled {
			if err := c.verify(ctx, errorSearch, best); err != nil || best.Converged {
				return best, err
			}
			if searches++; searches < mostSearches && slices.Max(append(train.Ranks(), 1)) != c.MaxRank {
				idle, lowest, refuted = -1, math.Inf(1), true
			}
		} else if idle == patience-1 && rescues < mostRescues && c.box.summit != nil && slices.Max(append(train.Ranks(), 1)) != c.MaxRank {
			// Sweeps that lack a pivot can swing between two wrong trains for ever. The
			// search finds that pivot, but only a settled train may be called converged.
			if err := c.verify(ctx, errorSearch, &CrossResult[T]{Train: train}); err != nil {
				return best, err
			}
			idle, rescues = -1, rescues+1
		}
		previous = train
	}
	return best, nil
}

func (c *crossing[T]) against(train *Train[T]) *search[T] {
	return &search[T]{crossing: c, train: train}
}

// start finds entries that are not zero for the first sweep to pass through, and
// returns the zero train.
func (c *crossing[T]) start(ctx context.Context) (*Train[T], error) {
	zero, err := Constant[T](0, c.grid...)
	if err != nil {
		return nil, err
	}
	s := c.against(zero)
	if _, _, err := s.probe(ctx, slices.Concat(append(c.grid.corners(), c.Hints)...)); err != nil {
		return nil, err
	}
	if _, c.guides, err = s.sample(ctx, fewestTrials); err != nil {
		return nil, err
	}
	return zero, s.findSupport(ctx)
}

// verify searches for entries at which the result is wrong. It sets Converged if
// there are none, and otherwise makes the next sweeps pass through them.
func (c *crossing[T]) verify(ctx context.Context, s *search[T], result *CrossResult[T]) error {
	misses, err := s.run(ctx)
	if err != nil {
		return err
	}
	if len(misses) == 0 {
		result.Converged = true
		return nil
	}
	worst := misses[0].error
	result.Error = max(result.Error, math.Exp(math.Log(worst)-result.Train.LogNorm()))
	// An error this slight is no feature that the sweeps overlooked: they cut too much.
	if worst < margin*margin*c.Tol*c.box.largest {
		c.cutoff /= margin
	}
	// The next worst are mostly beside the worst, so the others are taken at random.
	others := misses[1:]
	c.random.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	wanted := fewestMisses + slices.Max(append(result.Train.Ranks(), 1))/2
	for _, m := range misses[:min(wanted, len(misses))] {
		c.missed = slices.Insert(c.missed, 0, m.index)
	}
	// What older ones taught is in the pivots by now.
	c.missed = c.missed[:min(len(c.missed), 2*wanted)]
	return nil
}
