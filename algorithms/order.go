package algorithms

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/internal/parallel"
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

// Reordered fits an estimator along the path that [Order] finds. The density
// hides that order: its rows and variables are in the order of the samples.
//
// [EM] and [Auto] order the columns themselves. Wrapped, they could take no
// validation rows, whose columns would be in the wrong order.
type Reordered struct {
	// Estimator is [TTRS] if nil. Ranks and sketches refer to the new order.
	Estimator Estimator
	Progress  func(stage string, done, total int64)
}

func (r Reordered) order(ctx context.Context, samples sampling.Samples) ([]int, error) {
	rows, err := draw(ctx, samples, Bases{}, seeded(nil), r.Progress)
	if err != nil {
		return nil, err
	}
	orders, err := arrange(ctx, rows, rows.All(), 1)
	if err != nil {
		return nil, err
	}
	return orders[0], nil
}

// arrange returns the best order for each reach.
func arrange(ctx context.Context, d *drawn, rows []int32, reaches ...int) ([][]int, error) {
	orders := slices.Repeat([][]int{ordering.Given(len(d.Variables))}, len(reaches))
	if len(d.Variables) > ordering.MaxColumns {
		return orders, nil
	}
	dependence, err := ordering.Measure(ctx, d.Pool, rows)
	if err != nil {
		return nil, err
	}
	err = parallel.For(ctx, len(reaches), func(_, i int) (err error) {
		orders[i], err = dependence.Arrange(ctx, reaches[i])
		return err
	})
	return orders, err
}

// orderWarnings says so if there are too many columns to order.
func orderWarnings(columns int) []string {
	if columns <= ordering.MaxColumns {
		return nil
	}
	return []string{fmt.Sprintf("the %d columns keep their order: at most %d can be reordered", columns, ordering.MaxColumns)}
}

// withGiven returns order, and then the columns' own order if that differs.
func withGiven(order []int) [][]int {
	if slices.IsSorted(order) {
		return [][]int{order}
	}
	return [][]int{order, ordering.Given(len(order))}
}

// Fit reads the samples once more than its estimator does.
func (r Reordered) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	order, err := r.order(ctx, samples)
	if err != nil {
		return nil, err
	}
	if r.Estimator == nil {
		r.Estimator = TTRS{}
	}
	result, err := fitAlong(ctx, r.Estimator, samples, order)
	if err != nil {
		return nil, err
	}
	result.Diagnostics.Warnings = append(result.Diagnostics.Warnings, orderWarnings(len(order))...)
	return newResult(result.Density, result.Diagnostics)
}

// fitAlong fits the columns in an order, and puts them back.
func fitAlong(ctx context.Context, estimator Estimator, samples sampling.Samples, order []int) (*Result, error) {
	view, err := sampling.Select(samples, order)
	if err != nil {
		return nil, err
	}
	result, err := estimator.Fit(ctx, view)
	if err != nil || slices.IsSorted(order) {
		return result, err
	}
	variables, sites := make([]sampling.Variable, len(order)), make([]int, len(order))
	for place, variable := range result.Density.Variables() {
		variables[order[place]] = variable
	}
	for site, place := range result.Density.Order() {
		sites[site] = order[place]
	}
	density, err := sampling.NewDensity(result.Density.Train(), variables, sites)
	if err != nil {
		return nil, err
	}
	return &Result{density, result.Diagnostics}, nil
}
