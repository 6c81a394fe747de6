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
	// fewestSweeps is the least annealing that repays building a tree.
	fewestSweeps = 100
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
// starts from [BestStart], many randomised greedy trees and sweeps across narrow
// cuts; each later one reheats the best trees so far, in half as many runs that are
// twice as long. Each run ends with subtree reconfiguration. The result is never
// costlier than Greedy's, and with no time limit it depends on the seed alone.
// progress may be nil.
//
// If the intermediates of the best tree do not fit in the given number of
// elements, the later rounds anneal trees and slices together. With a time limit,
// the result fits if any slicing does. With none it may still need [Slice].
func Search(ctx context.Context, graph *Graph, budget Budget, elements float64, seed uint64, progress func(done, total int64)) (Order, error) {
	contest := tournament{goal: slicer{graph, elements}, budget: budget, seed: seed, start: time.Now(), progress: progress}
	baseline, err := Greedy(ctx, graph)
	if err != nil {
		return Order{}, err
	}
	timed := ctx
	if budget.Time > 0 {
		// Laying out the winner takes about as long as the greedy pass did, and
		// slicing it at the last moment a few times that.
		closing := time.Since(contest.start)
		if !math.IsInf(elements, 1) {
			closing *= 3
		}
		contest.budget.Time -= min(closing, budget.Time/2)
		var cancel context.CancelFunc
		timed, cancel = context.WithDeadline(ctx, contest.start.Add(contest.budget.Time))
		defer cancel()
	}
	best, err := contest.decide(timed, baseline)
	if err != nil {
		return Order{}, err
	}
	if budget.Time > 0 && best.Extents == nil && contest.overLimit(ctx, best) {
		best = contest.sliceInTime(timed, best.Merges, baseline)
	}
	return best, ctx.Err()
}

// decide picks the kind of search that suits the network and the budget, and
// returns the best order that it has when ctx ends.
func (t *tournament) decide(ctx context.Context, baseline []Merge) (Order, error) {
	graph := t.goal.graph
	if graph.Len() <= maxExact {
		if exact, err := Optimal(ctx, graph); err == nil {
			return Order{Merges: exact}, nil
		}
		return Order{Merges: baseline}, nil
	}
	baseline, t.layout = BestStart(ctx, graph, baseline, t.goal.elements), newLayout(graph)
	if t.budget.Time > 0 && (t.budget.Time-time.Since(t.start))/t.moveTime() < fewestSweeps*time.Duration(graph.Len()) {
		if t.overLimit(ctx, Order{Merges: baseline}) {
			return Order{Merges: baseline}, nil // the time is better spent on its slices
		}
		return t.race(ctx, baseline), nil
	}
	// Each worker holds two trees of 2n bit sets.
	if err := memory.Check(float64(parallel.Workers(math.MaxInt)*4*graph.Len()) * float64(t.layout.words) * 8); err != nil {
		return Order{}, fmt.Errorf("annealing %d tensors: %w", graph.Len(), err)
	}
	best := t.play(ctx, baseline)
	if best.Extents == nil && graph.Cost(baseline) < graph.Cost(best.Merges) {
		best.Merges = baseline
	}
	return best, nil
}

// sliceInTime slices the best merges with care if ctx leaves time for that. If not,
// it slices them and the greedy ones at once, since either may slice better.
func (t *tournament) sliceInTime(ctx context.Context, best, greedy []Merge) Order {
	if order, _ := Slice(ctx, t.goal.graph, best, t.goal.elements, true); order.Extents != nil {
		return order
	}
	rivals := [...][]Merge{best, greedy}
	field := ranked(gather(context.WithoutCancel(ctx), len(rivals), func(task int) entrant { return t.goal.quickEntrant(rivals[task]) }))
	if len(field) == 0 {
		return Order{Merges: best}
	}
	return field[0].Order
}

type tournament struct {
	layout *layout
	goal   slicer
	budget Budget
	seed   uint64
	start  time.Time

	mu          sync.Mutex
	done, total int64
	progress    func(done, total int64)
}

type entrant struct {
	Order
	logCost float64
}

// play returns the best order found when the budget is spent or ctx ends.
func (t *tournament) play(ctx context.Context, baseline []Merge) Order {
	counts := t.runCounts()
	for _, count := range counts {
		t.total += int64(count)
	}
	field, slicing := []entrant{entrantOf(t.goal.graph, baseline)}, false
	for round, count := range counts {
		firstSliced := round > 0 && !slicing && t.overLimit(ctx, field[0].Order)
		if firstSliced {
			sliced := t.sliceField(ctx, field)
			if len(sliced) == 0 {
				break
			}
			field, slicing = sliced, true
		}
		field = ranked(append(field, gather(ctx, count, func(task int) entrant {
			defer t.report()
			// Each of the best trees gets two chances.
			run, start := t.newRun(round, task, count), field[task/2%len(field)].Order
			temperature := warm
			switch {
			case firstSliced:
				return run.annealSliced(ctx, t.goal, Order{Merges: field[task%len(field)].Merges})
			case slicing:
				return run.annealSliced(ctx, t.goal, start)
			case round == 0 && task > 0:
				if start.Merges, temperature = t.freshStart(ctx, task%4 == 1, run.src); start.Merges == nil {
					return entrant{}
				}
			}
			return run.anneal(ctx, t.layout.newTree(start.Merges), temperature)
		})...))
	}
	return field[0].Order
}

// freshStart returns random merges, or nil if ctx ends, and the temperature that
// suits their kind.
func (t *tournament) freshStart(ctx context.Context, sweeping bool, src *rand.PCG) (merges []Merge, temperature float64) {
	if sweeping {
		merges, _ = acrossCut(ctx, t.layout.graph, rand.New(src))
		return merges, warm
	}
	merges, _ = randomGreedy(ctx, t.layout.graph, rand.New(src))
	return merges, hot
}

// gather runs the tasks on all processors. Those that ctx cuts off have no merges.
func gather(ctx context.Context, tasks int, play func(task int) entrant) []entrant {
	results := make([]entrant, tasks)
	// The only error is the end of ctx, and what was found by then still counts.
	_ = parallel.For(ctx, tasks, func(_, task int) error {
		results[task] = play(task)
		return nil
	})
	return results
}

// ranked sorts the entrants that have merges, best first.
func ranked(field []entrant) []entrant {
	field = slices.DeleteFunc(field, func(e entrant) bool { return e.Merges == nil })
	slices.SortStableFunc(field, func(x, y entrant) int { return cmp.Compare(x.logCost, y.logCost) })
	// Copies of one tree would crowd out the others.
	return slices.CompactFunc(field, func(x, y entrant) bool { return math.Abs(x.logCost-y.logCost) < 1e-3 })
}

func (t *tournament) overLimit(ctx context.Context, order Order) bool {
	return !math.IsInf(t.goal.elements, 1) && ctx.Err() == nil && NewSchedule(t.goal.graph, order).Scratch > t.goal.elements
}

// sliceField ranks the trees anew by their cost when sliced. The cheapest whole
// tree is often a long sweep, which slices badly.
func (t *tournament) sliceField(ctx context.Context, field []entrant) []entrant {
	return ranked(gather(ctx, len(field), func(task int) entrant { return t.goal.cutAndLoosen(ctx, field[task].Merges) }))
}

// race tries fresh starts without annealing them. A tree's size grows as the
// square of the network's, so on a vast one it would take all the time to build.
func (t *tournament) race(ctx context.Context, baseline []Merge) Order {
	const sweepsPerStart = 100 // what a start counts for against a limit on steps
	starts := int64(math.MaxInt32)
	if t.budget.Steps > 0 {
		starts = min(starts, t.budget.Steps/int64(sweepsPerStart*t.layout.graph.Len())+1)
	}
	best := entrantOf(t.layout.graph, baseline)
	_ = parallel.For(ctx, int(starts), func(_, task int) error {
		merges, _ := t.freshStart(ctx, task%2 == 0, rand.NewPCG(t.seed, uint64(task)))
		rival := entrantOf(t.layout.graph, merges)
		t.report()
		t.mu.Lock()
		defer t.mu.Unlock()
		if rival.Merges != nil && rival.logCost < best.logCost {
			best = rival
		}
		return nil
	})
	return best.Order
}

// moveTime is roughly how long one annealing move takes.
func (t *tournament) moveTime() time.Duration { return time.Duration(15 + 3*t.layout.words) }

// runCounts shares the budget out: a larger one buys both more runs and longer ones.
func (t *tournament) runCounts() (counts [rounds]int) {
	const sweepsPerRunPerRival = 400
	moves, multiple := math.Inf(1), 1
	if t.budget.Time > 0 {
		// A rough speed will do, since the clock paces each run.
		multiple = parallel.Workers(math.MaxInt)
		moves = float64(multiple) * float64(t.budget.Time/t.moveTime())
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

// spent returns the share of the run that is over after that many sweeps.
func (r run) spent(sweeps int) float64 {
	spent := float64(sweeps) / r.sweeps
	if r.duration > 0 {
		spent = max(spent, float64(time.Since(r.start))/float64(r.duration))
	}
	return spent
}

// anneal cools the tree from the given temperature and returns the best it saw.
func (r run) anneal(ctx context.Context, current *tree, temperature float64) entrant {
	// Sweeps between two looks at the cost and the clock: a millisecond at most.
	batch := min(max(1<<19/(len(current.legs)+1), 1), 16)
	best, least := current.clone(), current.logCost()
	for sweeps := 0; ctx.Err() == nil; sweeps += batch {
		spent := r.spent(sweeps)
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
	if r.duration > 0 {
		// A sweep has hundreds of costly merges, which would take the later rounds' time.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.duration/2)
		defer cancel()
	}
	best.reconfigure(ctx)
	return entrant{Order{Merges: best.merges()}, best.logCost()}
}

// cooled returns the temperature once the given share of a run is spent.
func cooled(first, spent float64) float64 { return 1 / ((1-spent)/first + spent/cold) }
