package pathsearch

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
)

const (
	// maxExact is the most tensors that Search solves exactly.
	maxExact = 14
	// rounds is the length of the tournament. Each has an equal share of the budget.
	rounds = 4
	// Temperatures, in bits of cost. A tree melts at hot, and keeps its outline at warm.
	hot, warm, cold = 1.0, 0.3, 0.05
)

// A Budget ends a search at whichever of its limits comes first. A zero limit
// is no limit, and at least one is set.
type Budget struct {
	Steps int64 // annealing moves
	Time  time.Duration
}

// Search runs a tournament of annealing runs on all processors. The first round
// starts from many randomised greedy trees and sweeps across narrow cuts; each
// later one reheats the best trees so far, in half as many runs that are twice
// as long. Each run ends with subtree reconfiguration. The result is never
// costlier than Greedy's, and with no time limit it depends on the seed alone.
// progress may be nil.
func Search(ctx context.Context, graph *Graph, budget Budget, seed uint64, progress func(done, total int64)) ([]Merge, error) {
	contest := tournament{budget: budget, seed: seed, start: time.Now(), progress: progress}
	timed := ctx
	if budget.Time > 0 {
		var cancel context.CancelFunc
		timed, cancel = context.WithTimeout(ctx, budget.Time)
		defer cancel()
	}
	baseline, err := Greedy(ctx, graph)
	if err != nil {
		return nil, err
	}
	if graph.Len() <= maxExact {
		if exact, err := Optimal(timed, graph); err == nil {
			return exact, nil
		}
		return baseline, ctx.Err()
	}
	contest.layout = newLayout(graph)
	// Each worker holds two trees of 2n bit sets.
	if err := memory.Check(float64(parallel.Workers(math.MaxInt)*4*graph.Len()) * float64(contest.layout.words) * 8); err != nil {
		return nil, fmt.Errorf("annealing %d tensors: %w", graph.Len(), err)
	}
	best := contest.play(timed, baseline)
	if graph.Cost(baseline) < graph.Cost(best) {
		best = baseline
	}
	return best, ctx.Err()
}

type tournament struct {
	layout *layout
	budget Budget
	seed   uint64
	start  time.Time

	mu          sync.Mutex
	done, total int64
	progress    func(done, total int64)
}

type entrant struct {
	merges  []Merge
	logCost float64
}

// play returns the best order found when the budget is spent or ctx ends.
func (t *tournament) play(ctx context.Context, baseline []Merge) []Merge {
	counts := t.runCounts()
	for _, count := range counts {
		t.total += int64(count)
	}
	field := []entrant{{baseline, math.Inf(1)}}
	for round, count := range counts {
		results := make([]entrant, count)
		// The only error is the end of ctx, and what was found by then still counts.
		_ = parallel.For(ctx, count, func(_, task int) error {
			run := t.newRun(round, task, count)
			merges, temperature, err := field[task/2%len(field)].merges, warm, error(nil)
			switch {
			case round > 0 || task == 0: // each of the best trees gets two chances
			case task%4 == 1:
				merges, err = acrossCut(ctx, t.layout.graph, rand.New(run.src))
			default:
				merges, err = randomGreedy(ctx, t.layout.graph, rand.New(run.src))
				temperature = hot
			}
			if err != nil {
				return err
			}
			results[task] = run.anneal(ctx, t.layout.newTree(merges), temperature)
			t.report()
			return nil
		})
		field = slices.DeleteFunc(append(field, results...), func(e entrant) bool { return e.merges == nil })
		slices.SortStableFunc(field, func(x, y entrant) int { return cmp.Compare(x.logCost, y.logCost) })
		// Copies of one tree would crowd out the others.
		field = slices.CompactFunc(field, func(x, y entrant) bool { return math.Abs(x.logCost-y.logCost) < 1e-3 })
	}
	return field[0].merges
}

// runCounts shares the budget out: a larger one buys both more runs and longer ones.
func (t *tournament) runCounts() (counts [rounds]int) {
	const sweepsPerRunPerRival = 400
	moves, multiple := math.Inf(1), 1
	if t.budget.Time > 0 {
		// A rough speed will do, since the clock paces each run.
		multiple = parallel.Workers(math.MaxInt)
		moves = float64(multiple) * float64(t.budget.Time.Nanoseconds()) / float64(15+3*t.layout.words)
	}
	if t.budget.Steps > 0 {
		moves = min(moves, float64(t.budget.Steps))
	}
	first := min(math.Sqrt(moves/float64(t.layout.graph.Len())/sweepsPerRunPerRival), 1024)
	for round := range counts {
		counts[round] = (max(int(first)>>round, 1) + multiple - 1) / multiple * multiple
	}
	counts[0] = max(counts[0], 2) // both kinds of start
	return counts
}

func (t *tournament) report() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.done++; t.progress != nil {
		t.progress(t.done, t.total)
	}
}

// A run is one descent in temperature, paced by its sweeps or by the clock.
type run struct {
	src      *rand.PCG
	sweeps   float64
	start    time.Time
	duration time.Duration // 0 if the clock is not watched
}

func (t *tournament) newRun(round, task, count int) run {
	next := run{src: rand.NewPCG(t.seed, uint64(round)<<32|uint64(task)), sweeps: math.Inf(1)}
	if t.budget.Steps > 0 {
		next.sweeps = float64(t.budget.Steps) / float64(rounds*count*t.layout.graph.Len())
	}
	if t.budget.Time > 0 {
		// The last share leaves a little time for the final reconfiguration.
		end := t.start.Add(t.budget.Time / 100 * 99 / rounds * time.Duration(round+1))
		waves := (count-task-1)/parallel.Workers(count) + 1
		next.start = time.Now()
		next.duration = max(end.Sub(next.start)/time.Duration(waves), 1)
	}
	return next
}

// anneal cools the tree from the given temperature and returns the best it saw.
func (r run) anneal(ctx context.Context, current *tree, temperature float64) entrant {
	// Sweeps between two looks at the cost and the clock: a millisecond at most.
	batch := min(max(1<<19/(len(current.legs)+1), 1), 16)
	best, least := current.clone(), current.logCost()
	for sweeps := 0; ctx.Err() == nil; sweeps += batch {
		spent := float64(sweeps) / r.sweeps
		if r.duration > 0 {
			spent = max(spent, float64(time.Since(r.start))/float64(r.duration))
		}
		if spent >= 1 {
			break
		}
		for range batch {
			current.sweep(cooled(temperature, spent), r.src)
		}
		if logCost := current.logCost(); logCost < least {
			least = logCost
			best.copyFrom(current)
		}
	}
	best.reconfigure(ctx)
	return entrant{best.merges(), best.logCost()}
}

// cooled returns the temperature once the given share of a run is spent.
func cooled(first, spent float64) float64 { return 1 / ((1-spent)/first + spent/cold) }
