package selection

import (
	"context"
	"errors"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/classes"
	"github.com/tensorail/tensorail/algorithms/internal/em"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/tensor"
)

// tryClasses runs the search of the class sketch, which begins with plain trees, and refines
// its winner by EM.
func (c *comparison) tryClasses(ctx context.Context) error {
	h := c.rows
	options := classes.Options{Hurried: c.past(classesShare), Progress: c.reportClasses}
	if c.wantsTrains() {
		// A tree needs its highest rank at few bonds, so on a wide table that may pass EM's.
		options.MaxRank, options.MaxEntries = slices.Min(append([]int{highestRank}, c.Ranks...)), em.Parameters(h.table().Columns, h.highestRanks())
		if c.KeepOrder {
			options.Shape = classes.Chain
		}
	}
	// Random numbers of its own leave EM those that it has as a method, and so its result.
	rng := seeded(nil)
	found, err := classes.Search(ctx, h.Pool, h.splines, c.searchedRows(), h.valid, options, rng)
	if err == nil {
		c.classesRefused, err = found.Refused(), found.Refine(ctx)
	}
	model := func(ctx context.Context) (Model, error) {
		density, err := found.Density(ctx)
		return Model{Density: density, Method: "classes"}, err
	}
	var trained Model
	if err == nil {
		trained, err = model(ctx)
	}
	switch {
	case errors.Is(err, tensor.ErrTooLarge):
		c.trials = append(c.trials, Trial{Name: "classes", Note: "not tried: they are too large"})
		return nil
	case err != nil:
		return err
	case c.KeepOrder && !c.AnyShape && !slices.IsSorted(trained.Density.Order()):
		c.trials = append(c.trials, Trial{Name: found.Name(), Note: "not scored: its train has another order"})
		return nil
	}
	return c.tryNetwork(ctx, found.Name(), trained, func(ctx context.Context) (_ Model, err error) {
		if h.partial {
			err = found.Stream(ctx, pool.WithoutOutliers(c.samples, h.splines), h.census.Unit, c.Progress.Rows("counting", c.samples))
		} else {
			err = found.Absorb(ctx, h.Pool, h.All(), rng)
		}
		if err != nil {
			return Model{}, err
		}
		return model(ctx)
	})
}

func (c *comparison) reportClasses(done int64) { c.Progress.report("trying classes", done, 0) }

// probeClasses scores small classes that need make no train, where a fit that must be one
// would not otherwise know what it loses. They are never the result.
func (c *comparison) probeClasses(ctx context.Context) error {
	// Two fits of this size take about a tenth of EM's time, and show most of the gain.
	const fits, parameters, timeShare = 2, 1 << 19, 0.7
	if c.AnyShape || len(c.Ranks) > 0 || !c.classesRefused || c.past(timeShare)() {
		return nil
	}
	// Where nothing has beaten a chain, larger classes would not either.
	if !c.clearlyBetter(c.best, c.leader("chain")) || c.lossOf(c.winner()) > 0 {
		return nil
	}
	h := c.rows
	options := classes.Options{Fits: fits, MaxParameters: parameters, Hurried: c.past(timeShare), Progress: c.reportClasses}
	found, err := classes.Search(ctx, h.Pool, h.splines, c.searchedRows(), h.valid, options, seeded(nil))
	if errors.Is(err, tensor.ErrTooLarge) {
		return nil
	} else if err != nil {
		return err
	}
	density, err := found.Density(ctx)
	if err != nil {
		return err
	}
	tried, err := c.score(ctx, found.Name()+", any shape", "classes", Model{Density: density}, nil)
	if err != nil {
		return err
	}
	c.trials[len(c.trials)-1].Note, tried.finish = "no train", nil
	c.keepIfLeader(tried)
	return nil
}
