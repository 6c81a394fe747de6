package selection

import (
	"context"

	"github.com/tensorail/tensorail/algorithms/internal/classes"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/sampling"
)

// A ClassCounter counts all the samples under a plan, in variables that have their splines.
type ClassCounter func(samples sampling.Samples, plan *classcount.Plan, variables []sampling.Variable) (*sampling.Density, error)

// Classes designs a class sketch, and returns its model of all the samples, with its
// plan as the details. It calls countAll if the search could not hold them all.
func Classes(ctx context.Context, samples sampling.Samples, options Options, given classes.Options, countAll ClassCounter) (*Choice, error) {
	rng := seeded(options.Src)
	h, err := hold(ctx, samples, options, rng)
	if err != nil {
		return nil, err
	}
	given.Progress = func(done int64) { options.Progress.report("trying classes", done, 0) }
	model, err := classes.Search(ctx, h.Pool, h.splines, h.train, h.valid, given, rng)
	if err != nil {
		return nil, err
	}
	if h.reusable && !h.partial {
		if err := model.Absorb(ctx, h.Pool, h.All(), rng); err != nil {
			return nil, err
		}
	}
	plan := model.Plan()
	choice := &Choice{Model: Model{Method: classcount.Kind, Details: plan}, Rows: h.census.Rows, Warnings: h.warnings}
	for _, trial := range model.Trials {
		choice.Trials = append(choice.Trials, Trial(trial))
	}
	if h.partial {
		choice.Density, err = countAll(pool.WithoutOutliers(samples, h.splines), plan, h.WithSplines(h.splines))
	} else {
		choice.Density, err = model.Density(ctx)
	}
	if err != nil {
		return nil, err
	}
	return h.fenced(choice, nil)
}
