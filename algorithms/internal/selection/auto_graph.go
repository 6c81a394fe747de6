package selection

import (
	"context"
	"math"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/algorithms/internal/structure"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// The train of a graph may be as large as that of a chain, or graphSize of the largest that
	// is chosen. More room hardly gains, and with much less one parent crowds out another.
	graphSize = 0.25
	// EM takes at most mostGraphSteps on a graph, and spends at most graphWork, which is a few
	// seconds, in the unit of [counted.Graph.RowCost].
	mostGraphSteps, graphWork = 12, 2e8
)

// tryGraph searches for a graph. If it must make a train, the search for its sites begins at order.
func (c *comparison) tryGraph(ctx context.Context, order []int) error {
	h, variables := c.rows, c.rows.WithSplines(c.rows.splines)
	search, err := h.parentSearch(ctx, h.table(), c.searchedRows(), c.Progress)
	if err != nil {
		return err
	}
	if search.Hurried = c.past(graphShare); c.wantsTrains() {
		chain, _ := counted.Parameters(variables, order, 1)
		entries := max(graphSize*h.mostParameters(), min(chain, h.mostParameters()))
		search.Train = &structure.TrainLimit{Layout: counted.Layout{Order: order}, KeepOrder: c.KeepOrder, Entries: entries, Ranks: c.Ranks}
	}
	families, err := search.Run(ctx)
	if err != nil {
		return err
	}
	graph, steps, err := c.refineGraph(ctx, counted.NewGraph(variables, families))
	if err != nil {
		return err
	}
	model := func(graph *counted.Graph) (_ Model, err error) {
		var density *sampling.Density
		if train := search.Train; train != nil {
			density, err = coded.Density(graph.Cores(&train.Layout), variables, train.Layout.Order)
		} else {
			density, err = graph.Density()
		}
		return Model{Density: density, Method: "graph"}, err
	}
	trained, err := model(graph)
	if err != nil {
		return err
	}
	name := "graph"
	if steps > 0 {
		name += ", refined"
	}
	return c.tryNetwork(ctx, name, trained, func(ctx context.Context) (_ Model, err error) {
		final, stream := counted.NewGraph(variables, families), h.partial
		if steps > 0 {
			final, stream = graph.Successor(), stream && float64(h.census.Positive)*graph.RowCost(h.table().Columns) <= graphWork
		}
		switch {
		case stream:
			err = final.Stream(ctx, c.samples, h.splines, c.Progress.Rows("counting", c.samples))
		case h.partial:
			h.warn("the graph is fitted only to the rows of the search")
			fallthrough
		default:
			err = final.Fit(ctx, h.table().Columns, h.Weights, h.ownRows())
		}
		if err != nil {
			return Model{}, err
		}
		return model(final)
	})
}

// refineGraph fits an empty graph, and takes steps of EM on its continuous columns while they gain.
func (c *comparison) refineGraph(ctx context.Context, next *counted.Graph) (best *counted.Graph, steps int, err error) {
	h, bestScore := c.rows, math.Inf(-1)
	most := min(mostGraphSteps, int(graphWork/next.RowCost(h.table().Columns)/float64(len(h.train))))
	for step := 0; step == 0 || step <= most && !c.past(graphShare)(); step, next = step+1, next.Successor() {
		if err := next.Fit(ctx, h.table().Columns, h.Weights, h.train); err != nil || len(h.Continuous()) == 0 {
			return next, 0, err
		}
		density, err := next.Density()
		if err != nil {
			return nil, 0, err
		}
		scores, _, err := c.logProbs(ctx, density)
		if err != nil {
			return nil, 0, err
		}
		if h.mean(scores) <= bestScore+c.leastGain() {
			break
		}
		best, steps, bestScore = next, step, h.mean(scores)
	}
	return best, steps, nil
}
