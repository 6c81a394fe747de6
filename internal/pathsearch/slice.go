package pathsearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// MaxSlowdown is how many times over slicing may multiply the work. Slicing
	// every label meets almost any limit, in a run that would never end.
	MaxSlowdown = 10_000
	// trivialWork is accepted whatever the slowdown: under a second or so.
	trivialWork = 1e10
	// stepWork is the fixed cost of running one step, in multiply-adds.
	stepWork = 1000
	// maxAdapted is the most tensors whose order is adapted to the slices.
	maxAdapted = 2000
)

// Slice cuts labels into equal parts until the intermediates fit in the given
// number of elements. If adapt is set, it changes the order where that suits the
// slices better. The schedule is nil if it finds no slicing within MaxSlowdown.
func Slice(ctx context.Context, graph *Graph, merges []Merge, elements float64, adapt bool) (*Schedule, []Merge, error) {
	whole := NewSchedule(graph, merges)
	if whole.Scratch <= elements {
		return whole, merges, nil
	}
	cutter := slicer{graph, elements, max(whole.logWork()+math.Log2(MaxSlowdown), math.Log2(trivialWork))}
	best, _, err := cutter.cut(ctx, merges, false)
	cheap := best != nil && best.logWork() < whole.logWork()+0.25
	if err != nil || cheap || !adapt || graph.Len() < 3 || graph.Len() > maxAdapted {
		return best, merges, err
	}
	adapted, order, err := cutter.cut(ctx, merges, true)
	if adapted != nil && (best == nil || adapted.logWork() < best.logWork()) {
		return adapted, order, nil
	}
	return best, merges, err
}

// logWork is LogCost with the fixed cost of each step added.
func (s *Schedule) logWork() float64 {
	return logAdd(s.LogCost, s.LogSlices+math.Log2(stepWork*float64(len(s.Steps))))
}

type slicer struct {
	graph      *Graph
	elements   float64
	maxLogWork float64
}

// cut makes the best cut until the schedule fits, and then undoes the cuts that
// later ones made needless.
func (s slicer) cut(ctx context.Context, merges []Merge, adapt bool) (*Schedule, []Merge, error) {
	type cut struct{ label, parts int }
	var cuts []cut
	schedule := NewSchedule(s.graph, merges)
	for schedule.Scratch > s.elements {
		label := s.bestLabel(schedule)
		if label == None || schedule.logWork() > s.maxLogWork || ctx.Err() != nil {
			return nil, nil, ctx.Err()
		}
		extents := slices.Clone(schedule.Extents)
		cuts = append(cuts, cut{label, smallestFactor(extents[label])})
		extents[label] /= cuts[len(cuts)-1].parts
		if adapt {
			var err error
			if merges, err = s.refine(ctx, extents, merges, rand.NewPCG(0, uint64(len(cuts)))); err != nil {
				return nil, nil, err
			}
		}
		schedule = newSchedule(s.graph, merges, extents)
	}
	for _, cut := range slices.Backward(cuts) {
		extents := slices.Clone(schedule.Extents)
		extents[cut.label] *= cut.parts
		if looser := newSchedule(s.graph, merges, extents); looser.Scratch <= s.elements {
			schedule = looser
		}
	}
	if schedule.logWork() > s.maxLogWork {
		return nil, nil, nil
	}
	return schedule, merges, nil
}

// bestLabel returns the label whose cut shrinks the oversized intermediates
// most for the work that it repeats, or None if no cut would shrink them.
func (s slicer) bestLabel(schedule *Schedule) int {
	graph, steps := s.graph.resized(schedule.Extents), schedule.Steps
	stored := steps
	if !schedule.Accumulate {
		stored = steps[:len(steps)-1]
	}
	largest := 0.0
	for _, step := range stored {
		largest = max(largest, graph.logVolume(step.Legs, nil))
	}
	target := min(s.logShare(), largest-1)
	relief := make([]float64, len(graph.sizes))
	for _, step := range stored {
		if excess := graph.logVolume(step.Legs, nil) - target; excess > 0 {
			for _, label := range step.Legs {
				relief[label] += excess * min(excess, math.Log2(float64(smallestFactor(graph.sizes[label]))))
			}
		}
	}
	// Steps that loop over a label are divided among its slices, not repeated.
	divided := make([]float64, len(graph.sizes))
	for _, step := range steps {
		share := math.Exp2(step.LogCost + schedule.LogSlices - schedule.LogCost)
		left := s.labelsOf(step.Left, steps)
		for _, label := range left {
			divided[label] += share
		}
		for _, label := range s.labelsOf(step.Right, steps) {
			if !has(left, label) {
				divided[label] += share
			}
		}
	}
	best, bestValue := None, 0.0
	for label, size := range graph.sizes {
		if relief[label] > 0 {
			parts := float64(smallestFactor(size))
			slowdown := math.Log2(1 + (parts-1)*max(0, 1-divided[label]))
			// Among equals prefer a long label, which leaves the products their speed.
			value := relief[label] / (slowdown + 0.01*math.Log2(parts) + 0.01*parts/float64(size))
			if value > bestValue {
				best, bestValue = label, value
			}
		}
	}
	return best
}

func (s slicer) labelsOf(tensor int, steps []Step) []int {
	switch {
	case tensor == None:
		return nil
	case tensor < s.graph.Len():
		return s.graph.axes[tensor]
	}
	return steps[tensor-s.graph.Len()].Legs
}

// smallestFactor returns the fewest equal parts that size can be cut into. It
// treats a size with no small factor as prime.
func smallestFactor(size int) int {
	for factor := 2; factor*factor <= min(size, 1<<20); factor++ {
		if size%factor == 0 {
			return factor
		}
	}
	return size
}

// refine anneals an order briefly for the sliced sizes, pressing down on the
// tensors that are still too large.
func (s slicer) refine(ctx context.Context, extents []int, merges []Merge, src *rand.PCG) ([]Merge, error) {
	const sweeps = 500
	t := newLayout(s.graph.resized(extents)).newTree(merges)
	t.ceiling = max(int(unit*s.logShare()), 1)
	for sweep := 0; sweep < sweeps && ctx.Err() == nil; sweep++ {
		t.sweep(cooled(hot, float64(sweep)/sweeps), src)
	}
	return t.merges(), ctx.Err()
}

// logShare is the log size that a tensor should keep to, since a step holds three.
func (s slicer) logShare() float64 { return math.Log2(max(s.elements/3, 1)) }
