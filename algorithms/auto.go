package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// A sketch takes one pass, and can be merged and updated, so it wins when it
	// trails by no more than tie, in nats a column, or by markovTie on many rows
	// that hidden states explain no better than a Markov chain.
	tie, markovTie = 5e-4, 2e-3
	// To replace independent columns a model must lead by standardErrors, and by
	// leastEvidence nats in all: few rows give no sound standard error.
	standardErrors, leastEvidence = 1.5, 4
	// From settledRows on, EM stops early if its first models do not beat the rest.
	settledRows = 20_000
	// A sketch that loses more than this share to clipping wins only by a clear lead.
	mostClipped = 0.01
	// Past markovShare of a time limit, higher orders leave the rest to EM.
	markovShare = 0.1
)

// Auto tries independent columns, counted chains and sketches of growing order,
// and [EM] at growing ranks, in the columns' order and in better ones. It keeps
// the best on validation rows, and lists all in [Diagnostics.Trials]. A tie goes
// to a sketch that is hardly clipped, and independent columns stay unless another
// model is clearly better.
type Auto struct {
	// Ranks, as in [EM], are upper limits here, and are given to the sketches.
	Ranks []int
	// MaxOrder is the highest Markov order tried. Zero goes on while the score rises.
	MaxOrder int
	// KeepOrder keeps the chain in the columns' order, as a list of ranks does.
	KeepOrder bool
	// Bases with the Fourier or Legendre family leave only the sketches to try.
	Bases Bases
	// Valid and Time are as in [EM]. Independent columns are always fitted.
	Valid    sampling.Samples
	Time     time.Duration
	Src      rand.Source
	Progress func(stage string, done, total int64)
}

// Fit compares the candidates on a random sample of at most 262,144 rows and
// 20 MB, and reads the samples again to fit the winner to them all.
func (e Auto) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	ranks, err := checkSearch(samples, e.Ranks, e.Time)
	if err != nil {
		return nil, err
	}
	if e.MaxOrder < 0 {
		return nil, fmt.Errorf("%w: the order cannot be %d", ErrOption, e.MaxOrder)
	}
	c := &contest{Auto: e, ranks: ranks, samples: samples, limit: newTimeLimit(ctx, e.Time), rng: seeded(e.Src)}
	defer c.limit.cancel()
	if c.rows, err = hold(ctx, samples, e.Valid, e.Bases, c.rng, e.Progress); err != nil {
		return nil, err
	}
	c.began = time.Now()
	if c.baseline, err = c.independent(ctx); err != nil {
		return nil, err
	}
	c.enter(c.baseline)
	c.markovScore = c.baseline.score
	if len(c.rows.valid) < 2 {
		c.rows.warn("there are too few validation rows to compare models, so the columns are taken as independent")
	} else if err := c.limit.excuse(c.compete(c.limit.search), c.rows); err != nil {
		return nil, err
	}
	winner := c.winner()
	result, err := winner.finish()
	if err != nil {
		return nil, err
	}
	markChosen(c.trials, winner.name)
	diagnostics := result.Diagnostics
	diagnostics.Rows, diagnostics.Trials = c.rows.census.Rows, c.trials
	diagnostics.Warnings = slices.Concat(c.rows.warnings, diagnostics.Warnings)
	return newResult(result.Density, diagnostics)
}

// contest is the state of one run of Auto.
type contest struct {
	Auto
	ranks   []int // one for each bond, or nil
	samples sampling.Samples
	rows    *holdout
	limit   *timeLimit
	began   time.Time // when the rows had been read
	rng     *rand.Rand
	trials  []Trial
	// Only these are kept, since a candidate may hold a large model.
	baseline, best, bestSketch *candidate // best is not a sketch, unless the baseline is
	markovScore                float64    // the best before EM
}

// candidate is a model fitted to the training rows.
type candidate struct {
	name       string
	scores     []float64 // of the validation rows
	score      float64
	parameters int
	clipped    float64
	// finish fits it to all the samples.
	finish func() (*Result, error)
}

func (c *contest) compete(ctx context.Context) error {
	// The columns' own order comes first: it costs nothing, and wins a tie.
	if err := c.markov(ctx, c.given()); err != nil {
		return err
	}
	orders := [][]int{c.given(), c.given()} // for chains, and for hidden states
	if !c.KeepOrder && len(c.Ranks) <= 1 {
		progressFunc(c.Progress).report("ordering the columns", 0, 0)
		c.rows.warnings = append(c.rows.warnings, orderWarnings(len(c.rows.Variables))...)
		var err error
		if orders, err = arrange(ctx, c.rows.drawn, c.rows.train, 1, stateReach); err != nil {
			return err
		}
	}
	if !slices.IsSorted(orders[0]) {
		if err := c.markov(ctx, orders[0]); err != nil {
			return err
		}
	}
	if len(c.rows.Variables) == 1 && len(c.rows.Continuous()) == 0 || !c.Bases.allowsSplines(c.rows.Variables) {
		return nil
	}
	return c.hidden(ctx, withGiven(orders[1]))
}

// hidden runs the search of EM, and enters its best model even if time runs out.
func (c *contest) hidden(ctx context.Context, orders [][]int) error {
	search := newEMSearch(c.rows, orders, c.rng, c.Time, c.Progress, &c.trials)
	for k, rank := range c.ranks {
		search.Limits[k] = min(search.Limits[k], rank)
	}
	search.Rival, search.GiveUpEarly = c.markovScore, c.rows.Weight(c.rows.train) >= settledRows
	err := search.run(ctx)
	if errors.Is(err, tensor.ErrTooLarge) {
		c.trials = append(c.trials, Trial{Name: "em", Note: "not tried: " + err.Error()})
		return nil
	}
	if found := search.Best(); found != nil {
		c.enter(&candidate{name: found.Name, scores: found.Scores, score: c.rows.mean(found.Scores), finish: func() (*Result, error) {
			density, err := search.finish(c.limit, c.samples, found)
			return &Result{density, Diagnostics{Method: "em"}}, err
		}})
	}
	return err
}

// enter keeps a candidate if it leads.
func (c *contest) enter(entrant *candidate) {
	if c.best == nil || entrant.score > c.best.score {
		c.best = entrant
	}
}

func (c *contest) winner() *candidate {
	sketch := c.bestSketch
	sketchGains := sketch != nil && c.clearlyBetter(sketch, c.baseline)
	switch {
	case sketchGains && c.clearlyBetter(sketch, c.best):
		return sketch
	case sketchGains && sketch.clipped <= mostClipped && sketch.score >= c.best.score-c.allowance(sketch):
		return sketch
	case sketchGains || c.clearlyBetter(c.best, c.baseline):
		return c.best
	}
	return c.baseline
}

// allowance returns how far a sketch may trail the best candidate and still win.
func (c *contest) allowance(sketch *candidate) float64 {
	columns, rows := float64(len(c.rows.Variables)), c.rows.Weight(c.rows.train)
	if rows < settledRows || c.best.score > c.markovScore+tie*columns {
		return tie * columns
	}
	// Noise costs half a nat for each parameter over the rows, and the final fit
	// has the rows that the search left out.
	unseen := 1 - float64(len(c.rows.train))/float64(c.rows.census.Positive)
	return markovTie*columns + min(unseen*float64(sketch.parameters)/(2*rows), markovTie*columns)
}

// clearlyBetter compares two candidates, row by row.
func (c *contest) clearlyBetter(entrant, rival *candidate) bool {
	lead, total, variance := entrant.score-rival.score, c.rows.Weight(c.rows.valid), 0.0
	for i, row := range c.rows.valid {
		weight, deviation := c.rows.Weights[row], entrant.scores[i]-rival.scores[i]-lead
		copies := 1.0
		if c.rows.census.Counts {
			copies = weight
		}
		variance += weight * weight / copies * deviation * deviation
	}
	return lead*total > max(standardErrors*math.Sqrt(variance), leastEvidence)
}
