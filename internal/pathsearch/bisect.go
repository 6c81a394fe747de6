package pathsearch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// acrossCut returns an order that sweeps from two ends of the network towards a
// narrow cut through its middle. On lattices this is far cheaper than merging
// lumps, as greedy orders do, and annealing seldom gets from one to the other.
func acrossCut(ctx context.Context, graph *Graph, random *rand.Rand) ([]Merge, error) {
	halves := newBisection(graph)
	halves.grow(random)
	if err := halves.anneal(ctx, random); err != nil {
		return nil, err
	}
	var (
		merges []Merge
		ends   Merge
	)
	for side := range ends {
		order := halves.peel(side == 1)
		ends[side] = order[len(order)-1]
		for _, tensor := range slices.Backward(order[:len(order)-1]) {
			merges = append(merges, Merge{ends[side], tensor})
			ends[side] = graph.Len() + len(merges) - 1
		}
	}
	return append(merges, ends), nil
}

// A bisection puts each operand inside or outside. Its cut is the log volume of
// the labels that are on both sides.
type bisection struct {
	graph   *Graph
	holders [][]int   // the operands on each label
	weights []float64 // log size of each label
	inside  []bool
	counts  []int // the holders of each label that are inside
	size    int   // the operands inside
}

func newBisection(graph *Graph) *bisection {
	labels := len(graph.sizes)
	b := &bisection{graph: graph, holders: graph.holders(), weights: make([]float64, labels), inside: make([]bool, graph.Len()), counts: make([]int, labels)}
	for label, size := range graph.sizes {
		b.weights[label] = math.Log2(float64(size))
	}
	return b
}

// companions returns the holders of a label on one side.
func (b *bisection) companions(label int, inside bool) int {
	if inside {
		return b.counts[label]
	}
	return len(b.holders[label]) - b.counts[label]
}

// rise returns how much the cut grows if an operand changes sides.
func (b *bisection) rise(operand int) (rise float64) {
	for _, label := range b.graph.legs[operand] {
		companions := b.companions(label, b.inside[operand])
		if companions == len(b.holders[label]) {
			rise += b.weights[label]
		}
		if companions == 1 {
			rise -= b.weights[label]
		}
	}
	return rise
}

func (b *bisection) flip(operand int) {
	change := 1
	if b.inside[operand] {
		change = -1
	}
	b.inside[operand], b.size = !b.inside[operand], b.size+change
	for _, label := range b.graph.legs[operand] {
		b.counts[label] += change
	}
}

// grow moves half of the operands inside, breadth first from random ones.
func (b *bisection) grow(random *rand.Rand) {
	for _, seed := range random.Perm(b.graph.Len()) {
		for queue := []int{seed}; len(queue) > 0 && b.size < b.graph.Len()/2; queue = queue[1:] {
			if operand := queue[0]; !b.inside[operand] {
				for _, label := range b.graph.legs[operand] {
					if b.counts[label] == 0 {
						queue = append(queue, b.holders[label]...)
					}
				}
				b.flip(operand)
			}
		}
	}
}

// anneal narrows the cut, and leaves each side a third of the operands or more.
func (b *bisection) anneal(ctx context.Context, random *rand.Rand) error {
	// Temperatures are shares of the mean log volume of an operand.
	const sweeps, hottest, coldest = 300, 0.4, 0.05
	operands, scale := b.graph.Len(), 0.0
	for _, legs := range b.graph.legs {
		scale += b.graph.logVolume(legs, nil) / float64(operands)
	}
	least := max(1, int(float64(operands)*(1.0/3+random.Float64()/7)))
	first := hottest * (1 + random.Float64()) / 2
	for sweep := range sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		temperature := scale * (first + (coldest-first)*float64(sweep)/sweeps)
		for operand, inside := range b.inside {
			if inside && b.size <= least || !inside && operands-b.size <= least {
				continue
			}
			if b.rise(operand) <= temperature*random.ExpFloat64() {
				b.flip(operand)
			}
		}
	}
	return nil
}

// peel returns the operands of one side in the order of taking them away from
// the cut, always the one that widens it least. It leaves the sides as they were.
func (b *bisection) peel(side bool) (order []int) {
	const untouched = 1e9 // puts an operand that is not at the cut last
	var queue candidates
	offers, latest := 0, make([]int, len(b.inside))
	offer := func(operand int) {
		if b.inside[operand] != side {
			return
		}
		score := b.rise(operand)
		if !slices.ContainsFunc(b.graph.legs[operand], func(label int) bool { return b.companions(label, !side) > 0 }) {
			score += untouched
		}
		offers++
		latest[operand] = offers
		queue.add(candidate{score, operand, offers})
	}
	for operand := range b.inside {
		offer(operand)
	}
	for len(queue) > 0 {
		next := queue.take()
		if latest[next.left] != next.right {
			continue
		}
		b.flip(next.left)
		order = append(order, next.left)
		for _, label := range b.graph.legs[next.left] {
			if b.companions(label, side) == 1 || b.companions(label, !side) == 1 {
				for _, other := range b.holders[label] {
					offer(other)
				}
			}
		}
	}
	for _, operand := range order {
		b.flip(operand)
	}
	return order
}
