package quantics

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Cross returns the train of a function's values on the grid, from a few of them, by
// [tt.Cross]. f gets a coordinate for each axis, and must not keep the slice.
//
// Check that the result has converged. A narrow peak that no sample touches goes
// unnoticed: give its [Grid.Nearest] among the hints of the options.
func Cross[T tensor.Scalar](ctx context.Context, g *Grid, f func(x []float64) T, options tt.CrossOptions) (*tt.CrossResult[T], error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	if f == nil {
		return nil, fmt.Errorf("%w: the function is nil", tensor.ErrOption)
	}
	x := make([]float64, len(g.axes))
	return tt.Cross(ctx, func(values []T, indices []int) error {
		for i := range values {
			index := indices[i*g.size:][:g.size]
			g.locate(x, index)
			if values[i] = f(x); scale.FirstNotFinite(values[i:i+1]) >= 0 {
				g.locate(x, index)
				return fmt.Errorf("the function at %v is %v: %w", x, values[i], tensor.ErrNotFinite)
			}
		}
		return nil
	}, g.Sizes(), options)
}

// Integral returns the integral of a function over the grid's intervals: the sum of its
// values times the steps. That is the midpoint rule, or on [Periodic] and [Dirichlet]
// axes the trapezoid rule, so its error falls at least as the square of the step.
func Integral[T tensor.Scalar](g *Grid, f *tt.Train[T]) (T, error) {
	if err := g.check(); err != nil {
		return 0, err
	}
	// The volume of a cell may be out of range, so it goes in as a logarithm.
	logVolume := 0.0
	for _, a := range g.axes {
		logVolume += math.Log(a.Step())
	}
	rule, err := tt.Constant[T](1, g.Sizes()...)
	if err == nil {
		rule, err = rule.ScaleLog(logVolume)
	}
	if err != nil {
		return 0, err
	}
	return tt.Dot(rule, f)
}
