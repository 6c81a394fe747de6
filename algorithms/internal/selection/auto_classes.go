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
	options := classes.Options{Hurried: c.past(classesShare), Progress: func(done int64) { c.Progress.report("trying classes", done, 0) }}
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
		err = found.Refine(ctx)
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
