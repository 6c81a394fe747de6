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
	if build == nil {
		return nil, fmt.Errorf("%w: no model", algorithms.ErrOption)
	}
	grid, err := grid.withDefaults([]int{1 << 8, 1 << 10, 1 << 12, 1 << 14, 1 << 16}, []int{8})
	if err != nil {
		return nil, err
	}
	var model *models.Model
	judge := func(_ context.Context, estimate *sampling.Density, run *Run) error {
		distance, err := model.Distance(estimate)
		if err != nil {
			return err
		}
		if !(distance.Total <= math.MaxFloat64) {
			return fmt.Errorf("%w: the relative error is %g", tensor.ErrNotFinite, distance.Total)
		}
		run.Value, run.Approximation, run.Estimation = distance.Total, distance.Approximation, distance.Estimation
		return nil
	}
	builtFor := 0
	return grid.run(ctx, RelativeError, func(rows, sites int, src rand.Source) (task, error) {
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
