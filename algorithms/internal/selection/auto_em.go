package selection

import (
	"context"
	"errors"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/em"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// EM goes on from a graph or classes that trail by at most startReach of what the best gains
// over independent columns. That seldom wins, so it gets only startWork of what EM has spent.
const startReach, startWork = 0.05, 0.25

// tryEM runs the search of EM, and keeps its best model even if time runs out.
func (c *comparison) tryEM(ctx context.Context, orders [][]int) error {
	search := newEMSearch(c.rows, orders, c.rng, c.Options, &c.trials)
	search.Limits = c.rankLimits()
	search.Rival, search.GiveUpEarly = c.markovScore, c.rows.Weight(c.rows.train) >= settledRows
	err := search.run(ctx)
	if errors.Is(err, tensor.ErrTooLarge) {
		c.trials = append(c.trials, Trial{Name: "em", Note: "not tried: " + err.Error()})
		return nil
	}
	if search.Best() == nil {
		return err
	}
	if c.keepIfBest(c.candidateOf(search, "em")); err != nil {
		return err
	}
	return c.tryStart(ctx, search)
}

// tryStart lets EM go on from the better of the graph and the classes, if that is a train
// within EM's ranks, and has found more than the chain, from which EM has started already.
func (c *comparison) tryStart(ctx context.Context, first *emSearch) error {
	start := c.start
	if start == nil || !c.clearlyBetter(start, c.leader("chain")) || c.best.score-start.score > startReach*(c.best.score-c.baseline.score) {
		return nil
	}
	search := newEMSearch(c.rows, [][]int{start.density.Order()}, c.rng, c.Options, &c.trials)
	search.Sets, search.Limits, search.Budget = first.Sets, first.Limits, startWork*first.Spent()
	if !search.CanRefine(start.density.TrainRanks(), first.Best()) {
		return nil
	}
	train, err := start.density.ToTrain(0)
	if err != nil {
		return err
	}
	err = search.Refine(ctx, em.Start{Name: start.kind, Cores: coded.Cores(train)}, first.Best())
	if search.Budget = first.Budget; search.Best() != nil {
		// One more search is one more chance of luck on the same rows, so it must lead clearly.
		before, tried := c.best, c.candidateOf(search, "em from "+start.kind)
		if c.keepIfBest(tried); !c.clearlyBetter(tried, before) {
			c.best = before
		}
	}
	return err
}

// candidateOf returns the best model of a search, which has one.
func (c *comparison) candidateOf(search *emSearch, kind string) *candidate {
	found := search.Best()
	return &candidate{
		name: found.Name, kind: kind, scores: found.Scores, score: c.rows.mean(found.Scores), parameters: found.Parameters,
		finish: func() (Model, error) {
			density, err := search.finish(c.limit, c.samples, found)
			return Model{Density: density, Method: "em"}, err
		},
		finishApart: func() ([]*sampling.Density, error) {
			parts, err := make([]*sampling.Density, len(found.Models)), search.complete(c.limit, c.samples, found)
			for i := 0; i < len(parts) && err == nil; i++ {
				parts[i], err = search.density(found.Models[i:i+1], found.Order)
			}
			return parts, err
		},
	}
}

// rankLimits returns the highest rank that EM may have at each bond.
func (c *comparison) rankLimits() []int {
	limits := c.rows.highestRanks()
	for k, rank := range c.Ranks {
		limits[k] = min(limits[k], rank)
	}
	return limits
}
