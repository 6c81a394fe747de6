package selection

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

// highestOrder bounds the Markov orders of Auto when it is given no limit. Ranks
// grow exponentially with the order, and EM serves longer memories better.
const highestOrder = 6

func (c *comparison) columnOrder() []int { return blocks.Upto(len(c.rows.Variables)) }

// tryMarkov tries chains and sketches along a path, at higher orders while they gain.
func (c *comparison) tryMarkov(ctx context.Context, path []int) error {
	highest := c.maxOrder
	if highest == 0 {
		highest = highestOrder
	}
	before := math.Inf(-1)
	for order := 1; order <= min(highest, len(path)-1); order++ {
		if order > 1 && c.maxOrder == 0 && !c.hasTime("chain"+trialSuffix(path, order), markovShare) {
			break
		}
		score, err := c.tryOrder(ctx, path, order)
		if err != nil {
			return err
		}
		c.markovScore = max(c.markovScore, score)
		if math.IsInf(score, -1) || c.maxOrder == 0 && score <= before+c.leastGain() {
			break
		}
		before = score
	}
	return nil
}

// leastGain is what a larger model of the same kind must add to be worth its size.
func (c *comparison) leastGain() float64 { return tiePerColumn * float64(len(c.rows.Variables)) / 4 }

func trialSuffix(path []int, order int) string {
	if slices.IsSorted(path) {
		return fmt.Sprintf(" order %d", order)
	}
	return fmt.Sprintf(" order %d, reordered", order)
}

// tryOrder returns the best score of the chain and the sketches of one order.
func (c *comparison) tryOrder(ctx context.Context, path []int, order int) (float64, error) {
	suffix, best := trialSuffix(path, order), math.Inf(-1)
	entries, rank := counted.Parameters(c.rows.WithSplines(c.rows.splines), path, order)
	switch {
	case !c.Bases.AllowsSplines(c.rows.Variables):
	case entries > c.rows.mostParameters() || len(c.Ranks) > 0 && rank > float64(slices.Min(c.Ranks)):
		c.trials = append(c.trials, Trial{Name: "chain" + suffix, Note: "not tried: its ranks are too high"})
	default:
		chain, err := c.chain(ctx, "chain"+suffix, "chain", path, order)
		if err != nil {
			return 0, err
		}
		c.keepIfBest(chain)
		best = chain.score
	}
	if !c.rows.sketchable(c.Bases) {
		c.trials = append(c.trials, Trial{Name: "ttrs" + suffix, Note: "not tried: a column has point masses or outliers"})
		return best, nil
	}
	if c.sketchEntries(path, order) > c.rows.mostParameters() {
		c.trials = append(c.trials, Trial{Name: "ttrs" + suffix, Note: "not tried: the sketch is too large"})
		return best, nil
	}
	score, err := c.trySketch(ctx, "ttrs"+suffix, Sketch{order, c.Ranks, path})
	return max(best, score), err
}

// sketchEntries estimates the size of a Markov sketch along a path.
func (c *comparison) sketchEntries(path []int, order int) float64 {
	const usualBasis = 20 // two thirds of the largest size that is chosen
	entries := 0.0
	for k := range path {
		cells := 1.0
		for _, column := range path[max(0, k-order):min(len(path), k+order+1)] {
			switch size := c.rows.Variables[column].Size(); {
			case size > 0:
				cells *= float64(size)
			case c.Bases.Size > 0:
				cells *= float64(c.Bases.Size)
			default:
				cells *= usualBasis
			}
		}
		// The accumulator keeps several parts of the data apart, to measure noise.
		entries += 4 * cells
	}
	return entries
}

// independent fits the baseline.
func (c *comparison) independent(ctx context.Context) (*candidate, error) {
	if c.Bases.AllowsSplines(c.rows.Variables) {
		return c.chain(ctx, "independent", "independent", c.columnOrder(), 0)
	}
	return c.sketch(ctx, "ttrs rank 1", Sketch{1, []int{1}, c.columnOrder()})
}

func (c *comparison) chain(ctx context.Context, name, method string, path []int, order int) (*candidate, error) {
	c.Progress.report("trying chains and sketches", int64(len(c.trials)), 0)
	h, variables := c.rows, c.rows.WithSplines(c.rows.splines)
	count := func(ctx context.Context, rows []int32) (Model, error) {
		chain, err := counted.New(variables, path, order)
		if err == nil {
			err = chain.Add(ctx, h.table().Columns, h.Weights, rows)
		}
		if err != nil {
			return Model{}, err
		}
		density, err := coded.Density(chain.Cores(1, 0), variables, path)
		return Model{Density: density, Method: method}, err
	}
	trained, err := count(ctx, h.train)
	if err != nil {
		return nil, err
	}
	return c.score(ctx, name, "chain", trained, func(ctx context.Context) (Model, error) {
		if !h.partial {
			return count(c.limit.caller, slices.Concat(h.train, h.valid))
		}
		density, err := counted.Stream(ctx, c.samples, h.splines, path, order, 0, c.Progress.Rows("counting", c.samples))
		return Model{Density: density, Method: method}, err
	})
}

// trySketch notes a sketch that fails, and goes on. It returns the score.
func (c *comparison) trySketch(ctx context.Context, name string, settings Sketch) (float64, error) {
	sketch, err := c.sketch(ctx, name, settings)
	if err != nil {
		if errors.Is(err, ctx.Err()) {
			return 0, err
		}
		c.trials = append(c.trials, Trial{Name: name, Note: "failed: " + err.Error()})
		return math.Inf(-1), nil
	}
	// A later sketch is larger, so it has to be better by more than chance.
	if c.bestSketch == nil || sketch.score > c.bestSketch.score+c.leastGain() {
		c.bestSketch = sketch
	}
	return sketch.score, nil
}

func (c *comparison) sketch(ctx context.Context, name string, settings Sketch) (*candidate, error) {
	c.Progress.report("trying chains and sketches", int64(len(c.trials)), 0)
	fit := func(ctx context.Context, samples sampling.Samples, progress Progress) (Model, error) {
		samples, err := c.rows.forSketch(ctx, samples, c.Bases, progress)
		if err != nil {
			return Model{}, err
		}
		return c.fitSketch(ctx, samples, settings, progress)
	}
	trained, err := fit(ctx, c.rows.Samples(c.rows.train), nil)
	if err != nil {
		return nil, err
	}
	return c.score(ctx, name, "", trained, func(ctx context.Context) (Model, error) {
		return fit(ctx, c.samples, c.Progress)
	})
}

// score makes a candidate of a trained model. If it wins, refit fits it to all the samples.
func (c *comparison) score(ctx context.Context, name, kind string, trained Model, refit func(context.Context) (Model, error)) (*candidate, error) {
	scores, summary, err := c.logProbs(ctx, trained.Density)
	if err != nil {
		return nil, err
	}
	tried := &candidate{name: name, kind: kind, scores: scores, score: c.rows.mean(scores), clipped: summary.Clipped}
	tried.finish = func() (Model, error) {
		if !c.rows.reusable && !c.rows.partial {
			return trained, nil
		}
		result, err := refit(c.limit.final)
		if err == nil {
			return result, nil
		}
		c.rows.warn("the model is fitted only to the training rows of the search")
		return trained, c.limit.warnIfExpired(err, c.rows)
	}
	tried.parameters = trained.Density.Parameters()
	trial := Trial{Name: name, Score: tried.score, Parameters: tried.parameters}
	switch {
	case len(scores) == 0:
		trial.Parameters, trial.Note = 0, "not scored: there are no validation rows"
	case summary.ImpossibleRows > 0:
		trial.Note = fmt.Sprintf("%d impossible rows were given a low score", summary.ImpossibleRows)
	case summary.Clipped > mostClipped:
		trial.Note = fmt.Sprintf("%.0f%% clipped", 100*summary.Clipped)
	}
	c.trials = append(c.trials, trial)
	return tried, nil
}

// logProbs scores the validation rows. An impossible one, such as a value just
// outside a sketch's interval, scores below every other, but not infinitely so.
func (c *comparison) logProbs(ctx context.Context, density *sampling.Density) (scores []float64, summary sampling.Score, err error) {
	const penalty = 10 // nats: a clear loss, yet one row cannot outweigh all the others
	if len(c.rows.valid) == 0 {
		return nil, summary, nil
	}
	summary, err = density.ScoreRows(ctx, c.rows.Samples(c.rows.valid), func(logProbs []float64) error {
		scores = append(scores, logProbs...)
		return nil
	})
	lowest := 0.0
	for i, score := range scores {
		if c.baseline != nil {
			lowest = min(lowest, c.baseline.scores[i])
		}
		if score > math.Inf(-1) {
			lowest = min(lowest, score)
		}
	}
	for i, score := range scores {
		if !(score > math.Inf(-1)) {
			scores[i] = lowest - penalty
		}
	}
	return scores, summary, err
}
