package structure

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/internal/blocks"
)

// The work on layouts is counted in sites visited, of which ten million take a few tenths
// of a second. Past annealingWork a family must fit the order as it is, and past allWork
// none is added: the strongest have come first.
const annealingWork, allWork = 1e7, 2e7

// A TrainLimit keeps a network small as a train, and finds its layout.
type TrainLimit struct {
	// Layout needs only an Order to start from. A search leaves it fit for its families.
	Layout    counted.Layout
	KeepOrder bool
	// Entries bounds those of the cores, and Ranks, unless it is nil, each bond.
	Entries float64
	Ranks   []int

	families []counted.Family
	// joining and leaving hold the sizes of the views that start and end at each site.
	joining, leaving []float64
	work             float64
	rng              *rand.Rand
}

func (t *TrainLimit) start(columns []column) {
	for _, column := range columns {
		t.families = append(t.families, column.family(nil))
	}
	t.Layout.Order, t.Layout.Hosts = slices.Clone(t.Layout.Order), blocks.Upto(len(columns))
	t.joining, t.leaving = make([]float64, len(columns)), make([]float64, len(columns))
	// The layout should not depend on a caller's seed, so this one is fixed.
	t.rng = rand.New(rand.NewPCG(1, 1))
}

// load is at most 1 if the train keeps to the limits, and grows with its size.
func (t *TrainLimit) load() (load float64) {
	t.work += float64(len(t.families))
	for site := range t.joining {
		t.joining[site], t.leaving[site] = 1, 1
	}
	t.Layout.Carried(t.families, func(view *counted.View, from, to int) {
		t.joining[from] *= float64(view.Size)
		t.leaving[to] *= float64(view.Size)
	})
	left := 1.0
	for site, column := range t.Layout.Order {
		right := left / t.leaving[site] * t.joining[site]
		if load += left * float64(t.families[column][0].Size) * right / t.Entries; site < len(t.Ranks) && right > float64(t.Ranks[site]) {
			load += right / float64(t.Ranks[site])
		}
		left = right
	}
	return load
}

// try gives a column that family, and reports true, unless it finds no layout within the limits.
func (t *TrainLimit) try(family counted.Family) bool {
	if t.work > allWork {
		return false
	}
	child, layout := family[0].Column, &t.Layout
	old, order, hosts := t.families[child], slices.Clone(layout.Order), slices.Clone(layout.Hosts)
	t.families[child] = family
	least, best := math.Inf(1), child
	for _, member := range family {
		layout.Hosts[child] = member.Column
		if load := t.load(); load < least {
			least, best = load, member.Column
		}
	}
	if layout.Hosts[child] = best; least <= 1 || t.work <= annealingWork && t.improve(1) {
		return true
	}
	t.families[child], layout.Order, layout.Hosts = old, order, hosts
	return false
}

// shrink looks for the smallest layout of the families as they are.
func (t *TrainLimit) shrink() {
	const rounds = 4 // one is short, and may stop in a poor order
	for range rounds {
		t.improve(0)
	}
}

// improve anneals the layout until its load is at most the aim, and reports whether it
// is. It leaves the best layout that it saw.
func (t *TrainLimit) improve(aim float64) bool {
	// At first a move that adds half to the train is taken about one time in four. Each pair
	// of columns gets a few tries, within a tenth of the work.
	const heat, triesPerPair = 0.3, 8
	layout, count := &t.Layout, len(t.families)
	load, steps := t.load(), min(triesPerPair*count*count, annealingWork/10/count)
	least, bestOrder, bestHosts := load, slices.Clone(layout.Order), slices.Clone(layout.Hosts)
	for step := 0; step < steps && least > aim; step++ {
		undo := t.move()
		if moved := t.load(); math.Log(moved/load) <= heat*(1-float64(step)/float64(steps))*t.rng.ExpFloat64() {
			load = moved
		} else {
			undo()
		}
		if load < least {
			least = load
			copy(bestOrder, layout.Order)
			copy(bestHosts, layout.Hosts)
		}
	}
	layout.Order, layout.Hosts = bestOrder, bestHosts
	return least <= aim
}

// move gives a random table another host, or reverses a stretch of the order, or moves a column.
func (t *TrainLimit) move() (undo func()) {
	layout, count := &t.Layout, len(t.families)
	if t.KeepOrder || t.rng.IntN(3) == 0 {
		child := t.rng.IntN(count)
		old := layout.Hosts[child]
		layout.Hosts[child] = t.families[child][t.rng.IntN(len(t.families[child]))].Column
		return func() { layout.Hosts[child] = old }
	}
	first, second := t.rng.IntN(count), t.rng.IntN(count)
	stretch := layout.Order[min(first, second) : max(first, second)+1]
	// After the reversal of the whole, that of the rest leaves one column moved to the other end.
	rest := [...][]int{nil, stretch[1:], stretch[:len(stretch)-1]}[t.rng.IntN(3)]
	slices.Reverse(stretch)
	slices.Reverse(rest)
	return func() {
		slices.Reverse(rest)
		slices.Reverse(stretch)
	}
}
