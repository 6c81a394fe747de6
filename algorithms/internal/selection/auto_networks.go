package selection

import (
	"context"
	"slices"
)

// tryNetworks tries a graph, whose train would begin from that order, and classes.
func (c *comparison) tryNetworks(ctx context.Context, order []int) (err error) {
	if len(order) == 1 {
		return nil
	}
	if c.hasTime("graph", graphShare) {
		err = c.tryGraph(ctx, order)
	}
	if err == nil && c.hasTime("classes", classesShare) {
		err = c.tryClasses(ctx)
	}
	return err
}

// wantsTrains reports whether every candidate must make a train within the limits.
func (c *comparison) wantsTrains() bool { return !c.AnyShape || len(c.Ranks) > 0 }

// searchedRows lists the training rows on which a graph and classes are designed. Those
// searches copy their rows, at up to three times the pool's size. So for a streamed table,
// whose memory is bounded, they get only a part, unless any shape is asked for.
func (c *comparison) searchedRows() (rows []int32) {
	const oneIn = 8
	if !c.rows.partial || c.AnyShape {
		return c.rows.train
	}
	for run := range slices.Chunk(c.rows.train, oneIn) {
		rows = append(rows, run[0])
	}
	return rows
}

// tryNetwork scores a graph or classes, and makes them a train if they win and must be one.
func (c *comparison) tryNetwork(ctx context.Context, name string, trained Model, refit func(context.Context) (Model, error)) error {
	tried, err := c.score(ctx, name, trained.Method, trained, refit)
	if err != nil {
		return err
	}
	if finish := tried.finish; !c.AnyShape {
		tried.finish = func() (model Model, err error) {
			if model, err = finish(); err == nil {
				model.Density, err = model.Density.ToTrain(0)
			}
			return model, err
		}
	}
	if c.keepIfBest(tried); c.start == nil || tried.score > c.start.score {
		c.start, tried.density = tried, trained.Density
	}
	return nil
}
