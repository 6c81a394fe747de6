package compare

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// OnModel fits draws from the model that build makes for each number of sites,
// and measures [RelativeError]. By default the grid has 8 sites, and 2⁸, 2¹⁰, ...,
// 2¹⁶ rows. A fit that fails is recorded in the report; it is an error if all do.
func OnModel(ctx context.Context, build func(sites int) (*models.Model, error), grid Grid) (*Report, error) {
	return onModel(ctx, build, grid, RelativeError, func(_ context.Context, model *models.Model, estimate *sampling.Density, run *Run) error {
		distance, err := model.Distance(estimate)
		run.Value, run.Approximation, run.Estimation = distance.Total, distance.Approximation, distance.Estimation
		return err
	})
}

// KLOnModel fits draws from the model that build makes for each number of sites, and
// measures [KLDivergence]. By default the grid has 8 sites, and 2⁸, 2¹⁰, ..., 2¹⁶ rows. A
// fit that fails, or whose divergence is infinite, is recorded as a failure; it is an
// error if all are.
func KLOnModel(ctx context.Context, build func(sites int) (*models.Model, error), grid Grid) (*Report, error) {
	return onModel(ctx, build, grid, KLDivergence, func(ctx context.Context, model *models.Model, estimate *sampling.Density, run *Run) (err error) {
		// No fit's rows come from this stream.
		run.Value, err = model.KL(ctx, estimate, rand.NewPCG(uint64(run.Seed), math.MaxUint64))
		if err == nil && math.IsInf(run.Value, 1) {
			err = fmt.Errorf("%w: the KL divergence is infinite, as the fit lacks a level or a part of an interval that the model has; give it the model's domain", tensor.ErrNotFinite)
		}
		return err
	})
}

func onModel(ctx context.Context, build func(sites int) (*models.Model, error), grid Grid, measure Measure,
	fill func(context.Context, *models.Model, *sampling.Density, *Run) error) (*Report, error) {
	if build == nil {
		return nil, fmt.Errorf("%w: no model", algorithms.ErrOption)
	}
	grid, err := grid.withDefaults([]int{1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16}, []int{8})
	if err != nil {
		return nil, err
	}
	var model *models.Model
	judge := func(ctx context.Context, estimate *sampling.Density, run *Run) error {
		err := fill(ctx, model, estimate, run)
		if err == nil && !(run.Value <= math.MaxFloat64) {
			err = fmt.Errorf("%w: the %v is %g", tensor.ErrNotFinite, measure, run.Value)
		}
		if err != nil {
			run.Value, run.Approximation, run.Estimation = 0, 0, 0
		}
		return err
	}
	builtFor := 0
	return grid.run(ctx, measure, func(rows, sites int, src rand.Source) (task, error) {
		if sites != builtFor {
			if model, err = build(sites); err != nil {
				return task{}, err
			}
			if model == nil {
				return task{}, fmt.Errorf("%w: no model was built", algorithms.ErrOption)
			}
			builtFor = sites
		}
		samples, err := model.Sample(rows, src)
		return task{samples, judge}, err
	})
}
