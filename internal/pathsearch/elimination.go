package pathsearch

import (
	"container/heap"
	"context"
	"math"
	"slices"
)

// hubDegree is the number of neighbours above which a label's fill is not
// counted: eliminating it then would make a tensor of 2^64 entries or more, and
// counting takes the square of its degree.
const hubDegree = 64

// EliminationOrder returns an order in which to sum out labels, by least fill.
// Two labels are neighbours if a tensor has both; eliminating one makes neighbours
// of all its neighbours, and its fill is the sum over the new pairs of the product
// of their log sizes. inputs lists the labels of each tensor, which index
// logSizes. Once only hubs are left, they follow in order of their numbers.
func EliminationOrder(inputs [][]int, logSizes []float64) []int {
	ordered, hubs := leastFill(context.Background(), inputs, logSizes, nil)
	return append(ordered, hubs...)
}

// leastFill is [EliminationOrder] with the hubs apart, and without the labels in
// the sorted list kept, which are never summed. It stops short if ctx ends.
func leastFill(ctx context.Context, inputs [][]int, logSizes []float64, kept []int) (ordered, hubs []int) {
	g := eliminationGraph{neighbours: make([]map[int]bool, len(logSizes)), logSizes: logSizes}
	for label := range g.neighbours {
		g.neighbours[label] = map[int]bool{}
	}
	for _, labels := range inputs {
		g.connect(labels, func(int, int) {})
	}
	latest, queue := make([]eliminationScore, len(logSizes)), new(eliminationQueue)
	for label := range latest {
		latest[label] = g.score(label)
		heap.Push(queue, latest[label])
	}
	done := make([]bool, len(logSizes))
	for queue.Len() > 0 && ctx.Err() == nil {
		next := heap.Pop(queue).(eliminationScore)
		if done[next.label] || next != latest[next.label] || has(kept, next.label) {
			continue
		}
		if done[next.label] = true; math.IsInf(next.fill, 1) {
			hubs = append(hubs, next.label)
			continue
		}
		ordered = append(ordered, next.label)
		for _, label := range g.eliminate(next.label) {
			if score := g.score(label); score != latest[label] {
				latest[label] = score
				heap.Push(queue, score)
			}
		}
	}
	return ordered, hubs
}

type eliminationGraph struct {
	neighbours []map[int]bool
	logSizes   []float64
}

// around lists a label's neighbours in order, so that sums over them are repeatable.
func (g eliminationGraph) around(label int) []int {
	labels := make([]int, 0, len(g.neighbours[label]))
	for neighbour := range g.neighbours[label] {
		labels = append(labels, neighbour)
	}
	slices.Sort(labels)
	return labels
}

// connect makes neighbours of all the labels, and reports each new pair.
func (g eliminationGraph) connect(labels []int, added func(a, b int)) {
	for i, a := range labels {
		for _, b := range labels[:i] {
			if a != b && !g.neighbours[a][b] {
				g.neighbours[a][b], g.neighbours[b][a] = true, true
				added(a, b)
			}
		}
	}
}

// eliminate removes a label, and returns those whose score may have changed.
func (g eliminationGraph) eliminate(label int) []int {
	around := g.around(label)
	for _, neighbour := range around {
		delete(g.neighbours[neighbour], label)
	}
	touched := slices.Clone(around)
	g.connect(around, func(a, b int) {
		if len(g.neighbours[a]) > len(g.neighbours[b]) {
			a, b = b, a
		}
		for common := range g.neighbours[a] {
			if g.neighbours[b][common] {
				touched = append(touched, common)
			}
		}
	})
	slices.Sort(touched)
	return slices.Compact(touched)
}

// An eliminationScore orders labels by fill, then by the log size of the tensor
// that eliminating them makes, then by number.
type eliminationScore struct {
	fill, logSize float64
	label         int
}

func (g eliminationGraph) score(label int) eliminationScore {
	score := eliminationScore{label: label}
	if len(g.neighbours[label]) > hubDegree {
		score.fill = math.Inf(1)
		return score
	}
	around := g.around(label)
	for i, a := range around {
		score.logSize += g.logSizes[a]
		for _, b := range around[:i] {
			if !g.neighbours[a][b] {
				score.fill += g.logSizes[a] * g.logSizes[b]
			}
		}
	}
	return score
}

type eliminationQueue []eliminationScore

func (q eliminationQueue) Len() int      { return len(q) }
func (q eliminationQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *eliminationQueue) Push(x any)   { *q = append(*q, x.(eliminationScore)) }

func (q eliminationQueue) Less(i, j int) bool {
	a, b := q[i], q[j]
	switch {
	case a.fill != b.fill:
		return a.fill < b.fill
	case a.logSize != b.logSize:
		return a.logSize < b.logSize
	}
	return a.label < b.label
}

func (q *eliminationQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
