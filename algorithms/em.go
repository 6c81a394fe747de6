package algorithms

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
)

// EM fits a non-negative train by expectation maximisation: a hidden Markov
// model whose emissions depend on the states on both sides, with its own
// parameters at each site. It is a proper density, takes missing cells as they
// are, and expands continuous columns in B-splines.
//
// Validation rows stop each run early, and choose the start, the smoothing and
// the order of the columns. Whole-number weights count repeated rows, unless
// nearly all are above 1 in a table far from complete; other weights are relative.
type EM struct {
	// Ranks holds one rank for every bond, or one for each, clamped to what the
	// sizes allow. Nil doubles the rank while the validation score rises, and then
	// averages several fits.
	Ranks []int
	// KeepOrder keeps the chain in the columns' order, as a list of ranks does.
	KeepOrder bool
	// Bases expands the continuous variables, in splines: its family must be that or
	// automatic. A variable with a basis of another kind gets splines on the same
	// interval.
	Bases Bases
	// Valid holds validation rows, with the variables of the samples; they are
	// never trained on. If it is nil, some samples are held out, and the chosen
	// model is then trained further on them all.
	Valid sampling.Samples
	// Time, if positive, ends the search with the best model so far. The first
	// reading of the samples always finishes. With no limit the search is bounded
	// by a count of operations, and its result depends on Src alone.
	Time time.Duration
	// Src gives the random numbers; nil stands for a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit searches on a random sample of at most 262,144 rows and 20 MB. If there
// are more rows, it streams them through the chosen model in a second reading.
func (e EM) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	options, err := e.options(samples)
	if err != nil {
		return nil, err
	}
	if err := requireSplines("EM", e.Bases, samples); err != nil {
		return nil, err
	}
	return audited(ctx, samples, func(samples sampling.Samples) (*Result, error) {
		return selected(selection.EM(ctx, samples, options))
	})
}

// options checks the settings of a search.
func (e EM) options(samples sampling.Samples) (selection.Options, error) {
	options := selection.Options{
		KeepOrder: e.KeepOrder || len(e.Ranks) > 1, Bases: basischoice.Options(e.Bases),
		Valid: e.Valid, Time: e.Time, Src: e.Src, Progress: e.Progress,
	}
	err := checkSamples(samples)
	switch {
	case err != nil:
	case e.Time < 0:
		err = fmt.Errorf("%w: the time limit %v is negative", ErrOption, e.Time)
	case len(e.Ranks) > 0:
		options.Ranks, err = ranksPerBond(e.Ranks, len(samples.Variables())-1)
	}
	return options, err
}

func checkSamples(samples sampling.Samples) error {
	if samples == nil {
		return fmt.Errorf("%w: there is nothing to fit", sampling.ErrEmpty)
	}
	return sampling.CheckVariables(samples.Variables())
}

func requireSplines(method string, bases Bases, samples sampling.Samples) error {
	options := basischoice.Options(bases)
	if err := options.Check(); err != nil || options.AllowsSplines(samples.Variables()) {
		return err
	}
	return fmt.Errorf("%w: %s needs non-negative functions, so its basis must be spline, not %v", ErrOption, method, bases.Family)
}
