package counted

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

// Chain holds the counts of a chain: a table for each site, whose parents are the
// sites before it, the nearest first.
type Chain struct {
	counts
	order int
}

// Parameters returns the size of the train of a chain along sites, where
// sites[k] is a column, and its highest rank.
func Parameters(variables []sampling.Variable, sites []int, order int) (entries, rank float64) {
	left := 1.0
	for k, column := range sites {
		right := 1.0
		for j := max(0, k+1-order); j <= k && k+1 < len(sites) && !math.IsInf(right, 0); j++ {
			right *= float64(variables[sites[j]].Size())
		}
		entries += left * float64(variables[column].Size()) * right
		left, rank = right, max(rank, right)
	}
	return entries, rank
}

// New returns a chain with no counts, or an error if its train would not fit in
// memory. Every continuous variable must have a spline basis.
func New(variables []sampling.Variable, sites []int, order int) (*Chain, error) {
	order = min(order, len(sites)-1)
	// The train is copied once on its way into a density, and the counts are no larger.
	entries, _ := Parameters(variables, sites, order)
	if err := memory.Check(3 * 8 * entries); err != nil {
		return nil, err
	}
	families := make([]Family, len(sites))
	for k := range sites {
		for back := range min(order, k) + 1 {
			families[k] = append(families[k], Whole(variables, sites[k-back]))
		}
	}
	return &Chain{newCounts(variables, families), order}, nil
}

// Stream counts all the samples into a chain, and returns its density. Splines has
// one for each continuous column.
func Stream(ctx context.Context, samples sampling.Samples, splines []coded.Spline, sites []int, order int, smoothing float64, progress func(done int64)) (*sampling.Density, error) {
	empty, err := pool.New(samples.Variables())
	if err != nil {
		return nil, err
	}
	chain, err := New(empty.WithSplines(splines), sites, order)
	if err != nil {
		return nil, fmt.Errorf("a chain of order %d: %w", order, err)
	}
	unit, err := adder(chain.Add).stream(ctx, samples, splines, progress)
	if err != nil {
		return nil, err
	}
	return coded.Density(chain.Cores(unit, smoothing), chain.variables, sites)
}

// Cores returns the chain as a train of mass 1, and spends the counts. Unit is
// the weight of one row. A smoothing of 0 is chosen for each length of context.
func (c *Chain) Cores(unit, smoothing float64) []coded.Core {
	// All sites share a weight, so it must suit the least certain of them.
	const leastSmoothing = 0.25
	for k := range c.tables {
		c.tables[k].start(unit)
	}
	for length := 1; length <= c.order; length++ {
		weight := smoothing
		if weight == 0 {
			weight = c.bestSmoothing(c.tables[length:], length, leastSmoothing)
		}
		for k := length; k < len(c.tables); k++ {
			c.tables[k].takeIn(length, weight)
		}
	}
	cores := make([]coded.Core, len(c.tables))
	for k, t := range c.tables {
		size, right := t.Family[0].Size, 1
		if k+1 < len(c.tables) {
			right = len(c.tables[k+1].law) / c.tables[k+1].Family[0].Size
		}
		values := make([]float64, len(t.law)*right)
		for cell, probability := range t.law {
			values[cell*right+cell%right] = probability
		}
		cores[k] = engine.New(values, coded.Axes(len(t.law)/size, size, right)...)
	}
	return cores
}
