package pathsearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// stepWork is the fixed cost of running one step, in multiply-adds.
	stepWork = 1000
	// countless is log2 of more slices than any machine could run. Beyond it, a
	// quick answer matters more than a good one.
	countless = 64
)

// An Order is a way to contract a network.
type Order struct {
	Merges  []Merge
	Extents []int // of each label within one slice; nil if none is cut
}

// Slice cuts labels into equal parts until the intermediates fit in the given
// number of elements. If adapt is set, it searches briefly for merges that suit
// the slices better. The order is zero if no slicing fits.
func Slice(ctx context.Context, graph *Graph, merges []Merge, elements float64, adapt bool) (Order, error) {
	const (
		cheap       = 0.25 // bits of slowdown that are not worth a search
		workPerMove = 5000 // multiply-adds that earn one annealing move
		leastSweeps = 1000
		mostMoves   = 2e7 // about a second
	)
	cutter, operands := slicer{graph, elements}, float64(graph.Len())
	if err := ctx.Err(); err != nil {
		return Order{}, err
	}
	plain := cutter.cutAndLoosen(ctx, merges)
	if plain.Extents == nil || !adapt || operands < 3 || operands*leastSweeps*8 > mostMoves ||
		plain.logCost < NewSchedule(graph, Order{Merges: merges}).logWork()+cheap {
		return plain.Order, ctx.Err()
	}
	moves := min(max(math.Exp2(plain.logCost)/workPerMove, leastSweeps*operands), mostMoves)
	descent := run{src: rand.NewPCG(0, 0), sweeps: moves / operands}
	if adapted := descent.annealSliced(ctx, cutter, Order{Merges: merges}); adapted.logCost < plain.logCost {
		plain = adapted
	}
	return plain.Order, ctx.Err()
}

// logWork is LogCost with the fixed cost of each step added.
func (s *Schedule) logWork() float64 {
	return logAdd(s.LogCost, s.LogSlices+math.Log2(stepWork*float64(len(s.Steps))))
}

// stored returns the steps whose results are in the scratch space.
func (s *Schedule) stored() []Step {
	if s.Accumulate {
		return s.Steps
	}
	return s.Steps[:len(s.Steps)-1]
}

// A slicer fits the intermediates of a graph into a number of elements.
type slicer struct {
	graph    *Graph
	elements float64
}

// cut makes the best cut until the schedule of the merges fits, and returns the
// labels that it cut one by one, in order. The schedule is nil if none fits or ctx ends.
func (s slicer) cut(ctx context.Context, merges []Merge, schedule *Schedule) (fitted *Schedule, labels []int) {
	for schedule.Scratch > s.elements {
		if ctx.Err() != nil {
			return nil, nil
		}
		if schedule.LogSlices > countless {
			return s.cutAtOnce(merges, schedule), labels
		}
		offers := s.rankLabels(schedule)
		if len(offers) == 0 {
			return nil, nil
		}
		extents, label := slices.Clone(schedule.Extents), offers.take().left
		extents[label] /= smallestFactor(extents[label])
		schedule, labels = NewSchedule(s.graph, Order{merges, extents}), append(labels, label)
	}
	return schedule, labels
}

// cutAndLoosen slices the merges as they are, and then undoes the cuts that
// later ones made needless. The entrant is zero if no slicing fits.
func (s slicer) cutAndLoosen(ctx context.Context, merges []Merge) entrant {
	schedule, labels := s.cut(ctx, merges, NewSchedule(s.graph, Order{Merges: merges}))
	if schedule == nil {
		return entrant{}
	}
	for _, label := range slices.Backward(labels) {
		if schedule.LogSlices > countless || ctx.Err() != nil {
			break
		}
		if looser := NewSchedule(s.graph, Order{merges, s.widened(schedule.Extents, label)}); looser.Scratch <= s.elements {
			schedule = looser
		}
	}
	return entrant{Order{merges, schedule.Extents}, schedule.logWork()}
}

// widened returns the extents with one cut of a label undone.
func (s slicer) widened(extents []int, label int) []int {
	extents = slices.Clone(extents)
	extents[label] *= smallestFactor(s.graph.sizes[label] / extents[label])
	return extents
}

// rankLabels returns the labels whose cut would shrink the oversized
// intermediates, those first that do most for the work that they repeat.
func (s slicer) rankLabels(schedule *Schedule) (labels candidates) {
	graph, steps := s.graph.resized(schedule.Extents), schedule.Steps
	stored, largest := schedule.stored(), 0.0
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
	for label, size := range graph.sizes {
		if relief[label] > 0 {
			parts := float64(smallestFactor(size))
			slowdown := math.Log2(1 + (parts-1)*max(0, 1-divided[label]))
			// Among equals prefer a long label, which leaves the products their speed.
			value := relief[label] / (slowdown + 0.01*math.Log2(parts) + 0.01*parts/float64(size))
			labels.add(candidate{score: -value, left: label})
		}
	}
	return labels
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

// logShare is the log size that a tensor should keep to, since a step holds three.
func (s slicer) logShare() float64 { return math.Log2(max(s.elements/3, 1)) }
