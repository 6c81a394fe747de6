package selection

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// A sketch takes one pass, and can be merged and updated, so it wins when it
	// trails by no more than tiePerColumn, in nats a column, or by markovTiePerColumn on many rows
	// that hidden states explain no better than a Markov chain.
	tiePerColumn, markovTiePerColumn = 5e-4, 2e-3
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

// A Sketch is TT-RS with the Markov sketch of an order, along a path through the columns.
type Sketch struct {
	Order       int
	Ranks, Path []int
}

// A SketchFunc fits a sketch. It is passed in because the estimators lie above this package.
type SketchFunc func(context.Context, sampling.Samples, Sketch, Progress) (Model, error)

// Auto chooses among independent columns, counted chains and sketches up to
// maxOrder, and EM. A maxOrder of 0 goes on while the score rises.
func Auto(ctx context.Context, samples sampling.Samples, options Options, maxOrder int, fitSketch SketchFunc) (_ *Choice, err error) {
	c := &comparison{Options: options, maxOrder: maxOrder, fitSketch: fitSketch, samples: samples, limit: newTimeLimit(ctx, options.Time), rng: seeded(options.Src)}
	defer c.limit.cancel()
	if c.rows, err = hold(ctx, samples, options, c.rng); err != nil {
		return nil, err
	}
	c.began = time.Now()
	if c.baseline, err = c.independent(ctx); err != nil {
		return nil, err
	}
	c.keepIfBest(c.baseline)
	c.markovScore = c.baseline.score
	if len(c.rows.valid) < 2 {
		c.rows.warn("there are too few validation rows to compare models, so the columns are taken as independent")
	} else if err := c.limit.warnIfExpired(c.tryAll(c.limit.search), c.rows); err != nil {
		return nil, err
	}
	winner := c.winner()
	model, err := winner.finish()
	if err != nil {
		return nil, err
	}
	markChosen(c.trials, winner.name)
	return c.rows.fenced(&Choice{model, c.rows.census.Rows, c.trials, c.rows.warnings}, options.Ranks)
}

// comparison is the state of one run of Auto.
type comparison struct {
	Options
	maxOrder  int
	fitSketch SketchFunc
	samples   sampling.Samples
	rows      *holdout
	limit     *timeLimit
	began     time.Time // when the rows had been read
	rng       *rand.Rand
	trials    []Trial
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
	finish func() (Model, error)
}

func (c *comparison) tryAll(ctx context.Context) error {
	// The columns' own order comes first: it costs nothing, and wins a tiePerColumn.
	if err := c.tryMarkov(ctx, c.columnOrder()); err != nil {
		return err
	}
	orders := [][]int{c.columnOrder(), c.columnOrder()} // for chains, and for hidden states
	if !c.KeepOrder {
		c.Progress.report("ordering the columns", 0, 0)
		c.rows.warnings = append(c.rows.warnings, OrderWarnings(len(c.rows.Variables))...)
		var err error
		if orders, err = arrange(ctx, c.rows.drawn, c.rows.train, 1, stateReach); err != nil {
			return err
		}
	}
	if !slices.IsSorted(orders[0]) {
		if err := c.tryMarkov(ctx, orders[0]); err != nil {
			return err
		}
	}
	if len(c.rows.Variables) == 1 && len(c.rows.Continuous()) == 0 || !c.Bases.AllowsSplines(c.rows.Variables) {
		return nil
	}
	return c.tryEM(ctx, withGiven(orders[1]))
}

// tryEM runs the search of EM, and keeps its best model even if time runs out.
func (c *comparison) tryEM(ctx context.Context, orders [][]int) error {
	search := newEMSearch(c.rows, orders, c.rng, c.Options, &c.trials)
	for k, rank := range c.Ranks {
		search.Limits[k] = min(search.Limits[k], rank)
	}
	search.Rival, search.GiveUpEarly = c.markovScore, c.rows.Weight(c.rows.train) >= settledRows
	err := search.run(ctx)
	if errors.Is(err, tensor.ErrTooLarge) {
		c.trials = append(c.trials, Trial{Name: "em", Note: "not tried: " + err.Error()})
		return nil
	}
	if found := search.Best(); found != nil {
		c.keepIfBest(&candidate{name: found.Name, scores: found.Scores, score: c.rows.mean(found.Scores), finish: func() (Model, error) {
			density, err := search.finish(c.limit, c.samples, found)
			return Model{Density: density, Method: "em"}, err
		}})
	}
	return err
}

func (c *comparison) keepIfBest(tried *candidate) {
	if c.best == nil || tried.score > c.best.score {
		c.best = tried
	}
}

func (c *comparison) winner() *candidate {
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
func (c *comparison) allowance(sketch *candidate) float64 {
	columns, rows := float64(len(c.rows.Variables)), c.rows.Weight(c.rows.train)
	if rows < settledRows || c.best.score > c.markovScore+tiePerColumn*columns {
		return tiePerColumn * columns
	}
	// Noise costs half a nat for each parameter over the rows, and the final fit
	// has the rows that the search left out.
	unseen := 1 - float64(len(c.rows.train))/float64(c.rows.census.Positive)
	return markovTiePerColumn*columns + min(unseen*float64(sketch.parameters)/(2*rows), markovTiePerColumn*columns)
}

// clearlyBetter compares two candidates, row by row.
func (c *comparison) clearlyBetter(tried, rival *candidate) bool {
	return c.rows.clearlyBetter(tried.scores, rival.scores)
}
