package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// highestOrder bounds the Markov orders of Auto when it is given no limit.
const highestOrder = 6

func (c *contest) given() []int { return ordering.Given(len(c.rows.Variables)) }

// markov tries chains and sketches along a path, at higher orders while they gain.
func (c *contest) markov(ctx context.Context, path []int) error {
	highest := c.MaxOrder
	if highest == 0 {
		highest = highestOrder
	}
	before := math.Inf(-1)
	for order := 1; order <= min(highest, len(path)-1); order++ {
		if order > 1 && c.MaxOrder == 0 && c.Time > 0 && time.Since(c.began).Seconds() > markovShare*c.Time.Seconds() {
			c.trials = append(c.trials, Trial{Name: "chain" + trialSuffix(path, order), Note: "not tried: time is short"})
			break
		}
		score, err := c.tryOrder(ctx, path, order)
		if err != nil {
			return err
		}
		c.markovScore = max(c.markovScore, score)
		if math.IsInf(score, -1) || c.MaxOrder == 0 && score <= before+tie*float64(len(path))/4 {
			break
		}
		before = score
	}
	return nil
}

func trialSuffix(path []int, order int) string {
	if slices.IsSorted(path) {
		return fmt.Sprintf(" order %d", order)
	}
	return fmt.Sprintf(" order %d, reordered", order)
}

// tryOrder returns the best score of the chain and the sketches of one order.
func (c *contest) tryOrder(ctx context.Context, path []int, order int) (float64, error) {
	suffix, best := trialSuffix(path, order), math.Inf(-1)
	entries, rank := counted.Parameters(c.rows.withSplines(c.rows.Variables), path, order)
	switch {
	case !c.Bases.allowsSplines(c.rows.Variables):
	case entries > c.rows.mostParameters() || len(c.ranks) > 0 && rank > float64(slices.Min(c.ranks)):
		c.trials = append(c.trials, Trial{Name: "chain" + suffix, Note: "not tried: its ranks are too high"})
	default:
		chain, err := c.chain(ctx, "chain"+suffix, "chain", path, order)
		if err != nil {
			return 0, err
		}
		c.enter(chain)
		best = chain.score
	}
	if c.sketchEntries(path, order) > c.rows.mostParameters() {
		c.trials = append(c.trials, Trial{Name: "ttrs" + suffix, Note: "not tried: the sketch is too large"})
		return best, nil
	}
	estimator := TTRS{Sketch: sketching.Markov{Order: order}, Ranks: c.Ranks, Bases: c.Bases}
	score, err := c.trySketch(ctx, "ttrs"+suffix, estimator, path)
	return max(best, score), err
}

// sketchEntries estimates the size of a Markov sketch along a path.
func (c *contest) sketchEntries(path []int, order int) float64 {
	const usualBasis = 20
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
func (c *contest) independent(ctx context.Context) (*candidate, error) {
	if c.Bases.allowsSplines(c.rows.Variables) {
		return c.chain(ctx, "independent", "independent", c.given(), 0)
	}
	return c.sketch(ctx, "ttrs rank 1", TTRS{Ranks: []int{1}, Bases: c.Bases}, c.given())
}

func (c *contest) chain(ctx context.Context, name, method string, path []int, order int) (*candidate, error) {
	progressFunc(c.Progress).report("trying chains and sketches", int64(len(c.trials)), 0)
	h, variables := c.rows, c.rows.withSplines(c.rows.Variables)
	count := func(ctx context.Context, rows []int32) (*Result, error) {
		chain, err := counted.New(variables, path, order)
		if err != nil {
			return nil, err
		}
		if err := chain.Add(ctx, h.table().Columns, h.Weights, rows); err != nil {
			return nil, err
		}
		density, err := coded.Density(chain.Cores(1, 0), variables, path)
		return &Result{density, Diagnostics{Method: method}}, err
	}
	trained, err := count(ctx, h.train)
	if err != nil {
		return nil, err
	}
	return c.score(ctx, name, trained, func(ctx context.Context) (*Result, error) {
		if !h.partial {
			return count(c.limit.caller, slices.Concat(h.train, h.valid))
		}
		density, err := Chain{Progress: c.Progress}.count(ctx, c.samples, h.drawn, path, order)
		return &Result{density, trained.Diagnostics}, err
	})
}

// trySketch notes a sketch that fails, and goes on. It returns the score.
func (c *contest) trySketch(ctx context.Context, name string, estimator TTRS, path []int) (float64, error) {
	sketch, err := c.sketch(ctx, name, estimator, path)
	if err != nil {
		if errors.Is(err, ctx.Err()) {
			return 0, err
		}
		c.trials = append(c.trials, Trial{Name: name, Note: "failed: " + err.Error()})
		return math.Inf(-1), nil
	}
	// A later sketch is larger, so it has to be better by more than chance.
	if c.bestSketch == nil || sketch.score > c.bestSketch.score+tie*float64(len(path))/4 {
		c.bestSketch = sketch
	}
	return sketch.score, nil
}

func (c *contest) sketch(ctx context.Context, name string, estimator TTRS, path []int) (*candidate, error) {
	progressFunc(c.Progress).report("trying chains and sketches", int64(len(c.trials)), 0)
	trained, err := fitAlong(ctx, estimator, c.rows.Samples(c.rows.train), path)
	if err != nil {
		return nil, err
	}
	return c.score(ctx, name, trained, func(ctx context.Context) (*Result, error) {
		estimator.Progress = c.Progress
		return fitAlong(ctx, estimator, c.samples, path)
	})
}

// score makes a candidate of a trained model. If it wins, refit fits it to all the samples.
func (c *contest) score(ctx context.Context, name string, trained *Result, refit func(context.Context) (*Result, error)) (*candidate, error) {
	scores, summary, err := c.logProbs(ctx, trained.Density)
	if err != nil {
		return nil, err
	}
	entrant := &candidate{name: name, scores: scores, score: c.rows.mean(scores), clipped: summary.Clipped}
	entrant.finish = func() (*Result, error) {
		if !c.rows.reusable && !c.rows.partial {
			return trained, nil
		}
		result, err := refit(c.limit.final)
		if err == nil {
			return result, nil
		}
		c.rows.warn("the model is fitted only to the training rows of the search")
		return trained, c.limit.excuse(err, c.rows)
	}
	trial := Trial{Name: name, Score: entrant.score}
	for site := range c.rows.Variables {
		trial.Parameters += trained.Density.Train().Core(site).Len()
	}
	entrant.parameters = trial.Parameters
	switch {
	case len(scores) == 0:
		trial.Parameters, trial.Note = 0, "not scored: there are no validation rows"
	case summary.ImpossibleRows > 0:
		trial.Note = fmt.Sprintf("%d impossible rows were given a low score", summary.ImpossibleRows)
	case summary.Clipped > mostClipped:
		trial.Note = fmt.Sprintf("%.0f%% clipped", 100*summary.Clipped)
	}
	c.trials = append(c.trials, trial)
	return entrant, nil
}

// logProbs scores the validation rows. An impossible one, such as a value just
// outside a sketch's interval, scores below every other, but not infinitely so.
func (c *contest) logProbs(ctx context.Context, density *sampling.Density) (scores []float64, summary sampling.Score, err error) {
	const penalty = 10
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
