package selection

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// Order returns the path through the columns that suits a Markov chain.
func Order(ctx context.Context, samples sampling.Samples, progress Progress) ([]int, error) {
	rows, err := draw(ctx, samples, basischoice.Options{}, seeded(nil), progress)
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
	orders := slices.Repeat([][]int{blocks.Upto(len(d.Variables))}, len(reaches))
	if len(d.Variables) > ordering.MaxColumns {
		return orders, nil
	}
	dependence, err := d.measure(ctx, rows)
	if err != nil {
		return nil, err
	}
	err = parallel.For(ctx, len(reaches), func(_, i int) (err error) {
		orders[i], err = dependence.Arrange(ctx, reaches[i])
		return err
	})
	return orders, err
}

// measure returns the dependence of the columns, in the rows of its first call.
func (d *drawn) measure(ctx context.Context, rows []int32) (_ *ordering.Dependence, err error) {
	if d.dependence == nil {
		d.dependence, err = ordering.Measure(ctx, d.Pool, rows)
	}
	return d.dependence, err
}

// OrderWarnings says so if there are too many columns to order.
func OrderWarnings(columns int) []string {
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
	return [][]int{order, blocks.Upto(len(order))}
}
