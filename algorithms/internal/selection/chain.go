package selection

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/sampling"
)

// Chain counts a chain along a path, after a first reading to choose the splines if there
// is any continuous column. The order 0 gives independent columns.
func Chain(ctx context.Context, samples sampling.Samples, options Options, path []int, order int, smoothing float64) (_ *Choice, err error) {
	choice, rows := &Choice{Model: Model{Method: "chain"}, Rows: samples.Len()}, &drawn{splines: make([]coded.Spline, len(path))}
	if order == 0 {
		choice.Method = "independent"
	}
	continuous := slices.ContainsFunc(samples.Variables(), func(v sampling.Variable) bool { return !v.IsCategorical() })
	if continuous {
		if rows, err = draw(ctx, samples, options.Bases, seeded(nil), options.Progress); err != nil {
			return nil, err
		}
	}
	if choice.Density, err = counted.Stream(ctx, samples, rows.splines, path, order, smoothing, options.Progress.Rows("counting", samples)); err != nil || !continuous {
		return choice, err
	}
	choice.Warnings = rows.outliers
	return rows.fenced(choice, nil)
}
