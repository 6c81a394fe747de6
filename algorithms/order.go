package algorithms

import (
	"cmp"
	"context"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
)

// Order returns an order of the columns in which neighbours depend strongly on
// each other: order[site] is a column. It joins the pairs of highest mutual
// information into a path, and improves that by local moves. The columns keep
// their own order if no other is clearly better, or if there are over 2,048.
// It reads the samples once, and measures a random part of a large set.
func Order(ctx context.Context, samples sampling.Samples) ([]int, error) {
	return Reordered{}.order(ctx, samples)
}

func (r Reordered) order(ctx context.Context, samples sampling.Samples) ([]int, error) {
	if err := checkSamples(samples); err != nil {
		return nil, err
	}
	return selection.Order(ctx, samples, r.Progress)
}

// Reordered fits an estimator along the path that [Order] finds. The density
// hides that order: its rows and variables are in the order of the samples.
//
// [EM] and [Auto] order the columns themselves. Wrapped, they could take no
// validation rows, whose columns would be in the wrong order.
type Reordered struct {
	// Estimator is [TTRS] if nil. Ranks and sketches refer to the new order.
	// For [TTNS] it fills the cells of a grid, and means nothing on other trees.
	Estimator Estimator
	// Progress, if not nil, is told of the reading that finds the order.
	Progress func(stage string, done, total int64)
}

// Fit reads the samples once more than its estimator does.
func (r Reordered) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	order, err := r.order(ctx, samples)
	if err != nil {
		return nil, err
	}
	result, err := fitAlong(ctx, r.Estimator, samples, order)
	if err != nil {
		return nil, err
	}
	result.Diagnostics.Warnings = append(result.Diagnostics.Warnings, selection.OrderWarnings(len(order))...)
	return newResult(result.Density, result.Diagnostics)
}

// fitAlong fits a chain whose site k is column order[k]. An estimator that takes
// no order is shown the columns rearranged, and they are put back afterwards.
func fitAlong(ctx context.Context, estimator Estimator, samples sampling.Samples, order []int) (*Result, error) {
	if e, ok := asSketcher(estimator); ok {
		return e.pipeline().fit(ctx, samples, order)
	}
	switch e := estimator.(type) {
	case Shrunk:
		return e.fit(ctx, samples, order)
	case Graph, Classes:
		// It has no path.
		return e.Fit(ctx, samples)
	case Chain:
		return e.fit(ctx, samples, "chain", cmp.Or(e.Order, 1), order)
	}
	view, err := sampling.Select(samples, order)
	if err != nil {
		return nil, err
	}
	result, err := estimator.Fit(ctx, view)
	if err != nil || slices.IsSorted(order) {
		return result, err
	}
	density, err := result.Density.ToTrain(0)
	if err != nil {
		return nil, err
	}
	variables, sites := make([]sampling.Variable, len(order)), density.Order()
	for place, variable := range density.Variables() {
		variables[order[place]], sites[place] = variable, order[sites[place]]
	}
	density, err = sampling.NewDensity(density.Train(), variables, sites)
	return &Result{density, result.Diagnostics}, err
}
