package selection

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/sampling"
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
	// Past these shares of a time limit, higher orders, the graph and the classes leave the rest to EM.
	markovShare, graphShare, classesShare = 0.1, 0.25, 0.4
	// Hidden states blur a weak dependence that a graph keeps, at little cost in likelihood. So
	// a graph wins unless it trails clearly, or by over graphTiePerColumn.
	graphTiePerColumn = 0.01
)

// A Sketch is TT-RS with the Markov sketch of an order, along a path through the columns.
type Sketch struct {
	Order       int
	Ranks, Path []int
}

// A SketchFunc fits a sketch. It is passed in because the estimators lie above this package.
type SketchFunc func(context.Context, sampling.Samples, Sketch, Progress) (Model, error)

// Auto chooses among independent columns, counted chains and sketches up to maxOrder,
// a graph, classes and EM, and with AnyShape their mixture. A maxOrder of 0 goes on while
// the score rises.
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
	winner := c.considerMixing(c.winner())
	c.best, c.bestSketch, c.leaders, c.start = nil, nil, nil, nil // frees the losers before the final fit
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
	// leaders holds the best of each kind that is never negative, which can be mixed.
	leaders []*candidate
	// classesRefused reports that some classes were left out for their size.
	classesRefused bool
	start          *candidate // the better of the graph and the classes
	markovScore    float64    // the best of the chains and sketches
}

// candidate is a model fitted to the training rows.
type candidate struct {
	name string
	// kind is the same for those of which a mixture takes only the best, and empty for a sketch.
	kind       string
	scores     []float64 // of the validation rows
	score      float64
	parameters int
	clipped    float64
	// density is the model of one that EM may start from.
	density *sampling.Density
	// finish fits it to all the samples.
	finish func() (Model, error)
	// finishApart, if not nil, does the same for a mean of several models, and returns each.
	finishApart func() ([]*sampling.Density, error)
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
	if err := c.tryNetworks(ctx, orders[1]); err != nil {
		return err
	}
	if err := c.tryEM(ctx, withGiven(orders[1])); err != nil {
		return err
	}
	return c.probeClasses(ctx)
}

// past returns the function that reports whether a share of the time limit has gone.
func (c *comparison) past(share float64) func() bool {
	return func() bool { return c.Time > 0 && time.Since(c.began).Seconds() > share*c.Time.Seconds() }
}

// hasTime reports whether a trial may begin within a share of the time limit, and else lists it.
func (c *comparison) hasTime(name string, share float64) bool {
	late := c.past(share)()
	if late {
		c.trials = append(c.trials, Trial{Name: name, Note: "not tried: time is short"})
	}
	return !late
}

func (c *comparison) keepIfBest(tried *candidate) {
	if c.best == nil || tried.score > c.best.score {
		c.best = tried
	}
	c.keepIfLeader(tried)
}

func (c *comparison) keepIfLeader(tried *candidate) {
	if old := c.leader(tried.kind); tried.kind != "" && (old == nil || tried.score > old.score) {
		c.leaders = append(slices.DeleteFunc(c.leaders, func(leader *candidate) bool { return leader == old }), tried)
	}
}

// leader returns the best candidate of a kind, or nil.
func (c *comparison) leader(kind string) *candidate {
	if at := slices.IndexFunc(c.leaders, func(leader *candidate) bool { return leader.kind == kind }); at >= 0 {
		return c.leaders[at]
	}
	return nil
}

// favourite returns the best candidate, or the graph if that ties with it.
func (c *comparison) favourite() *candidate {
	graph := c.leader("graph")
	if graph != nil && c.best.score-graph.score <= graphTiePerColumn*float64(len(c.rows.Variables)) &&
		!c.clearlyBetter(c.best, graph) && c.clearlyBetter(graph, c.baseline) {
		return graph
	}
	return c.best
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
		return c.favourite()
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
