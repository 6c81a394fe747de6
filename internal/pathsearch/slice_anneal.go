package pathsearch

import (
	"context"
	"math"
	"math/rand/v2"
	"time"
)

// annealSliced cools a tree while its slices change, so that each comes to suit
// the other, and returns the best order it saw that fits. Between two batches of
// sweeps it undoes a random cut, and makes the best ones until the tree fits
// again. A start that is not sliced is brought down to the limit by degrees:
// cut all at once, a tree needs far more slices.
func (r run) annealSliced(ctx context.Context, goal slicer, start Order) entrant {
	const (
		longestBatch = 200 // sweeps, which then outweigh the change of slices
		leastChanges = 64
		squeeze      = 0.3 // the share of the run in which the limit comes down
	)
	temperature := warm
	if start.Extents == nil {
		temperature = hot
	}
	var (
		random   = rand.New(r.src)
		batch    = int(min(longestBatch, r.sweeps/leastChanges+1))
		merges   = start.Merges
		schedule = NewSchedule(goal.graph, start)
		excess   = max(min(schedule.Scratch, math.MaxFloat64)/max(goal.elements, 1), 1)
		best     = entrant{logCost: math.Inf(1)}
	)
	for sweeps := 0; ; sweeps += batch {
		spent := r.spent(sweeps)
		cutter := slicer{goal.graph, goal.elements * math.Pow(excess, max(1-spent/squeeze, 0))}
		if schedule, _ = cutter.cut(ctx, merges, schedule); schedule == nil {
			return best
		}
		if schedule.Scratch <= goal.elements && schedule.logWork() < best.logCost {
			best = entrant{Order{merges, schedule.Extents}, schedule.logWork()}
		}
		if spent >= 1 || ctx.Err() != nil {
			return best
		}
		extents := schedule.Extents
		current := newLayout(goal.graph.resized(extents)).newTree(merges)
		current.ceiling = max(int(unit*cutter.logShare()), 1)
		for sweep, began := 0, time.Now(); sweep < batch && ctx.Err() == nil; sweep++ {
			if current.sweep(cooled(temperature, spent), r.src); r.duration > 0 && time.Since(began) > r.duration/leastChanges {
				break
			}
		}
		merges = current.merges()
		schedule = NewSchedule(goal.graph, Order{merges, goal.loosened(extents, random)})
	}
}

// loosened returns the extents with a random cut undone, if there is one.
func (s slicer) loosened(extents []int, random *rand.Rand) []int {
	var sliced []int
	for label, extent := range extents {
		if extent != s.graph.sizes[label] {
			sliced = append(sliced, label)
		}
	}
	if len(sliced) == 0 {
		return extents
	}
	return s.widened(extents, sliced[random.IntN(len(sliced))])
}
