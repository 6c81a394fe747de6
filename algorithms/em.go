package algorithms

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/sampling"
)

// searchShare is the part of a time limit that is not kept for the final fit.
const searchShare = 0.8

// EM fits a non-negative train by expectation maximisation: a hidden Markov
// model whose emissions depend on the states on both sides, with its own
// parameters at each site. It is a proper density, takes missing cells as they
// are, and expands continuous columns in B-splines.
//
// Validation rows stop each run early, and choose the start, the smoothing and
// the order of the columns. Whole-number weights count repeated rows if the
// least is 1 or 2, or if the rows fill a contingency table; other weights are
// relative.
type EM struct {
	// Ranks holds one rank for every bond, or one for each, clamped to what the
	// sizes allow. Nil doubles the rank while the validation score rises, and then
	// averages several fits.
	Ranks []int
	// KeepOrder keeps the chain in the columns' order, as a list of ranks does.
	KeepOrder bool
	// Bases must have the automatic or the spline family. A variable with a basis
	// of another kind gets splines on the same interval.
	Bases Bases
	// Valid holds validation rows, with the variables of the samples; they are
	// never trained on. If it is nil, some samples are held out, and the chosen
	// model is then trained further on them all.
	Valid sampling.Samples
	// Time, if positive, ends the search with the best model so far. The first
	// reading of the samples always finishes. With no limit the search is bounded
	// by a count of operations, and its result depends on Src alone.
	Time     time.Duration
	Src      rand.Source
	Progress func(stage string, done, total int64)
}

// Fit searches on a random sample of at most 262,144 rows and 20 MB. If there
// are more rows, it streams them through the chosen model in a second reading.
func (e EM) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	ranks, err := checkSearch(samples, e.Ranks, e.Time)
	if err != nil {
		return nil, err
	}
	variables := samples.Variables()
	if err := e.Bases.requireSplines("EM", variables); err != nil {
		return nil, err
	}
	limit := newTimeLimit(ctx, e.Time)
	defer limit.cancel()
	rng := seeded(e.Src)
	h, err := hold(ctx, samples, e.Valid, e.Bases, rng, e.Progress)
	if err != nil {
		return nil, err
	}
	orders := [][]int{ordering.Given(len(variables))}
	if !e.KeepOrder && len(e.Ranks) <= 1 {
		h.warnings = append(h.warnings, orderWarnings(len(variables))...)
		if found, err := arrange(limit.search, h.drawn, h.train, stateReach); err == nil {
			orders = withGiven(found[0])
		}
	}
	if len(h.valid) == 0 {
		h.warn("there are too few rows to hold any out, so the scores are those of the training rows")
		h.valid, h.reusable = h.train, false
	}
	var trials []Trial
	search := newEMSearch(h, orders, rng, e.Time, e.Progress, &trials)
	if ranks != nil {
		search.Limits, search.Exact = ranks, true
		search.clamp()
	}
	if err := limit.excuse(search.run(limit.search), h); err != nil {
		return nil, err
	}
	if search.Best() == nil {
		// Not even the first run ended in time.
		if err := search.Baseline(ctx); err != nil {
			return nil, err
		}
	}
	found := search.Best()
	density, err := search.finish(limit, samples, found)
	if err != nil {
		return nil, err
	}
	if got := density.Train().Ranks(); ranks != nil && !slices.Equal(got, ranks) && !limit.passed {
		h.warn("some ranks were lowered to what the numbers of levels allow")
	}
	markChosen(trials, found.Name)
	return newResult(density, Diagnostics{Method: "em", Rows: h.census.Rows, Trials: trials, Warnings: h.warnings})
}

// checkSearch checks the settings that EM and Auto share, and returns one rank
// for each bond, or nil.
func checkSearch(samples sampling.Samples, ranks []int, limit time.Duration) ([]int, error) {
	if err := checkSamples(samples); err != nil {
		return nil, err
	}
	if limit < 0 {
		return nil, fmt.Errorf("%w: the time limit %v is negative", ErrOption, limit)
	}
	if len(ranks) == 0 {
		return nil, nil
	}
	return ranksPerBond(ranks, len(samples.Variables())-1)
}

// markChosen marks the best trial of that name.
func markChosen(trials []Trial, name string) {
	best := slices.IndexFunc(trials, func(trial Trial) bool { return trial.Name == name })
	for i, trial := range trials {
		if trial.Name == name && trial.Score > trials[best].Score {
			best = i
		}
	}
	trials[best].Chosen = true
}

// timeLimit holds the contexts of a search and of its final fit, which end with
// the caller's or when their part of the time is up.
type timeLimit struct {
	caller, search, final context.Context
	cancel                func()
	passed                bool
}

func newTimeLimit(ctx context.Context, limit time.Duration) *timeLimit {
	if limit == 0 {
		return &timeLimit{caller: ctx, search: ctx, final: ctx, cancel: func() {}}
	}
	final, cancelFinal := context.WithTimeout(ctx, limit)
	search, cancelSearch := context.WithTimeout(final, time.Duration(searchShare*float64(limit)))
	return &timeLimit{caller: ctx, search: search, final: final, cancel: func() { cancelSearch(); cancelFinal() }}
}

// excuse turns the end of the time into a warning, and returns any other error.
func (t *timeLimit) excuse(err error, h *holdout) error {
	if !errors.Is(err, context.DeadlineExceeded) || t.search.Err() == nil || t.caller.Err() != nil {
		return cmp.Or(t.caller.Err(), err)
	}
	if !t.passed {
		h.warn("the time limit ended the search early")
	}
	t.passed = true
	return nil
}
