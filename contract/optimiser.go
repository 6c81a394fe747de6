package contract

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// An Optimiser chooses the order in which a network is contracted. The order
// changes the cost, often by many powers of ten, but not the result beyond
// rounding. [NewPlan] passes a valid network and checks the path it gets back.
type Optimiser interface {
	// Optimise returns a path that contracts the network to one tensor.
	Optimise(ctx context.Context, network Network) (Path, error)
}

// A Path is an order of contraction in opt_einsum's convention. Each step lists
// positions, from 0, in the list of remaining tensors; those are removed and
// their contraction is appended. The built-in optimisers contract pairs, and
// give {{0}} for a lone operand. A longer step is contracted from left to right.
type Path [][]int

// Optimise returns the path itself, so that a saved path can be planned again.
func (p Path) Optimise(context.Context, Network) (Path, error) { return p, nil }

// Greedy always contracts the pair that frees most memory or takes least. It is
// quick on networks of any size, and often far from the best.
type Greedy struct{}

// Optimise returns the greedy path for the network.
func (Greedy) Optimise(ctx context.Context, network Network) (Path, error) {
	return optimise(ctx, network, pathsearch.Greedy)
}

// Optimal finds the path with the fewest multiply-adds, outer products included,
// by dynamic programming. Its time grows as 3^n, so it refuses more than 20 operands.
type Optimal struct{}

// Optimise returns the path with the fewest multiply-adds, or an error if the network has
// more than 20 operands.
func (Optimal) Optimise(ctx context.Context, network Network) (Path, error) {
	if len(network.Inputs) > pathsearch.MaxOptimal {
		return nil, fmt.Errorf("%w: the optimal search takes at most %d operands, not %d; use Anneal",
			tensor.ErrTooLarge, pathsearch.MaxOptimal, len(network.Inputs))
	}
	return optimise(ctx, network, pathsearch.Optimal)
}

// Anneal searches on all processors until its budget is spent, and returns the
// best path found. It starts from greedy orders, sweeps and elimination orders, and
// improves them by simulated annealing on the tree and subtree reconfiguration. It
// never does worse than [Greedy], and solves networks of up to 14 operands exactly.
// If neither limit is set, it takes 20,000 steps for each operand.
//
// In a plan with a memory limit, it searches for the path and the slices
// together, within the same budget.
type Anneal struct {
	// Steps limits the annealing moves, of which a core makes some tens of
	// millions a second. With no Time, the path depends on Src alone.
	Steps int64
	// Time limits the search, and any slicing, by the clock. One greedy pass
	// always completes, and so does one quick slicing.
	Time time.Duration
	// Src seeds the search. Nil is a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told the annealing runs done so far.
	Progress func(stage string, done, total int64)
}

// Optimise returns the cheapest path for the network that it finds within its budget.
func (a Anneal) Optimise(ctx context.Context, network Network) (Path, error) {
	return optimise(ctx, network, func(ctx context.Context, graph *pathsearch.Graph) ([]pathsearch.Merge, error) {
		order, err := a.search(ctx, graph, noLimit)
		return order.Merges, err
	})
}

// noLimit is room for any intermediates.
var noLimit = math.Inf(1)

// search aims for intermediates that fit in room elements.
func (a Anneal) search(ctx context.Context, graph *pathsearch.Graph, room float64) (pathsearch.Order, error) {
	const stepsPerOperand = 20_000
	if a.Steps < 0 || a.Time < 0 {
		return pathsearch.Order{}, fmt.Errorf("%w: a search cannot take %d steps and %v", tensor.ErrOption, a.Steps, a.Time)
	}
	if a.Steps == 0 && a.Time == 0 {
		a.Steps = stepsPerOperand * int64(graph.Len())
	}
	var seed uint64
	if a.Src != nil {
		seed = a.Src.Uint64()
	}
	return pathsearch.Search(ctx, graph, pathsearch.Budget{Steps: a.Steps, Time: a.Time}, room, seed, func(done, total int64) {
		if a.Progress != nil {
			a.Progress("searching", done, total)
		}
	})
}

// searchBySize is the default: it searches for no longer than a fraction of the
// time that the greedy path would take to run.
func searchBySize(ctx context.Context, graph *pathsearch.Graph, room float64, progress func(string, int64, int64)) (order pathsearch.Order, err error) {
	const (
		alwaysExact  = 8    // operands; takes microseconds
		mostAnnealed = 5000 // operands
		workPerStep  = 5000 // multiply-adds that earn one annealing move
		leastSweeps  = 1000 // moves for each operand, below which annealing is no use
		mostSteps    = 2e7  // under a second
		worthStarts  = 5e5  // multiply-adds for each operand that repay a look at other orders
	)
	if graph.Len() <= alwaysExact {
		order.Merges, err = pathsearch.Optimal(ctx, graph)
		return order, err
	}
	if order.Merges, err = pathsearch.Greedy(ctx, graph); err != nil {
		return order, err
	}
	cost := graph.Cost(order.Merges)
	if steps := int64(min(cost/workPerStep, mostSteps)); graph.Len() <= mostAnnealed && steps >= leastSweeps*int64(graph.Len()) {
		return Anneal{Steps: steps, Progress: progress}.search(ctx, graph, room)
	}
	if cost >= worthStarts*float64(graph.Len()) {
		order.Merges = pathsearch.BestStart(ctx, graph, order.Merges, room)
	}
	return order, ctx.Err()
}

func optimise(ctx context.Context, network Network, search func(context.Context, *pathsearch.Graph) ([]pathsearch.Merge, error)) (Path, error) {
	numbered, err := network.numbered()
	if err != nil {
		return nil, err
	}
	merges, err := search(ctx, numbered.graph())
	if err != nil {
		return nil, err
	}
	return pathOf(merges), nil
}

// pathOf relies on the remaining tensors staying sorted, since each result has a
// higher number than all before it.
func pathOf(merges []pathsearch.Merge) Path {
	if len(merges) == 0 {
		return Path{{0}}
	}
	operands := len(merges) + 1
	path, remaining := make(Path, len(merges)), upTo(operands)
	for step, merge := range merges {
		low, _ := slices.BinarySearch(remaining, min(merge[0], merge[1]))
		high, _ := slices.BinarySearch(remaining, max(merge[0], merge[1]))
		path[step] = []int{low, high}
		remaining = append(slices.Delete(slices.Delete(remaining, high, high+1), low, low+1), operands+step)
	}
	return path
}

func (p Path) merges(operands int) ([]pathsearch.Merge, error) {
	const removed = -1
	var merges []pathsearch.Merge
	remaining := upTo(operands)
	for step, positions := range p {
		if len(positions) == 0 {
			return nil, fmt.Errorf("step %d: %w: it lists no tensor", step+1, ErrPath)
		}
		result := removed
		for _, position := range positions {
			if position < 0 || position >= len(remaining) || remaining[position] == removed {
				return nil, fmt.Errorf("step %d: %w: %v are not distinct positions among %d tensors", step+1, ErrPath, positions, len(remaining))
			}
			next := remaining[position]
			if result != removed {
				merges = append(merges, pathsearch.Merge{result, next})
				next = operands + len(merges) - 1
			}
			result, remaining[position] = next, removed
		}
		for _, position := range slices.Backward(slices.Sorted(slices.Values(positions))) {
			remaining = slices.Delete(remaining, position, position+1)
		}
		remaining = append(remaining, result)
	}
	if len(remaining) != 1 {
		return nil, fmt.Errorf("%w: it leaves %d of the %d tensors, not one", ErrPath, len(remaining), operands)
	}
	return merges, nil
}
