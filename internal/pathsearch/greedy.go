package pathsearch

import (
	"cmp"
	"container/heap"
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// maxPartners bounds the pairs that one tensor forms through one label, so that
	// a label on thousands of tensors does not make the search quadratic.
	maxPartners = 32
	// maxScoredLegs bounds a tensor's pairs times its legs: one with hundreds of
	// legs is paired only with the neighbours that it shares most with.
	maxScoredLegs = 1 << 14
)

// A judge tells the greedy search which merge to make next.
type judge interface {
	// score rates a merge that would keep the given labels; the lowest is made.
	score(state *frontier, left, right int, kept []int) float64
	// merged reports the merge just made.
	merged(state *frontier, left, right int)
}

// Greedy always makes the merge that frees most memory or takes least.
func Greedy(ctx context.Context, graph *Graph) ([]Merge, error) {
	return greedy(ctx, graph, &sizeJudge{graph: graph, inputWeight: 1})
}

// randomGreedy is Greedy with a randomly drawn rule and noisy scores.
func randomGreedy(ctx context.Context, graph *Graph, random *rand.Rand) ([]Merge, error) {
	return greedy(ctx, graph, &sizeJudge{
		graph:       graph,
		inputWeight: math.Exp2(8*random.Float64() - 3),
		noise:       math.Exp2(-8 * random.Float64()),
		random:      random,
	})
}

// sizeJudge sets the size of a merge's result against the sizes of its inputs.
type sizeJudge struct {
	graph              *Graph
	inputWeight, noise float64
	random             *rand.Rand
}

func (j *sizeJudge) score(state *frontier, left, right int, kept []int) float64 {
	const ceiling = 1e300 // keeps infinite volumes from cancelling to NaN
	inputs := min(j.graph.volume(state.legs[left])+j.graph.volume(state.legs[right]), ceiling)
	growth := j.graph.volume(kept) - j.inputWeight*inputs
	if j.random == nil {
		return growth
	}
	return growth * math.Exp(j.noise*j.random.NormFloat64())
}

func (*sizeJudge) merged(*frontier, int, int) {}

// greedy merges tensors that share a label, best score first, and then the
// pieces of a disconnected network, smallest first.
func greedy(ctx context.Context, graph *Graph, rule judge) ([]Merge, error) {
	var (
		state            = graph.newRoster()
		shared           = make([]float64, 2*graph.Len()) // volume in common with the entering tensor, or 0
		queue            candidates
		kept, neighbours []int
	)
	enter := func(tensor int) {
		neighbours = neighbours[:0]
		for _, label := range state.legs[tensor] {
			partners := state.on(label)
			for _, other := range partners[max(0, len(partners)-maxPartners):] {
				if shared[other] == 0 {
					neighbours, shared[other] = append(neighbours, other), 1
				}
				shared[other] *= float64(graph.sizes[label])
			}
		}
		state.enter(tensor)
		most := max(maxPartners, maxScoredLegs/(len(state.legs[tensor])+1))
		if len(neighbours) > most {
			slices.SortStableFunc(neighbours, func(x, y int) int { return cmp.Compare(shared[y], shared[x]) })
		}
		for rank, other := range neighbours {
			if shared[other] = 0; rank < most {
				kept = state.appendKept(kept[:0], other, tensor)
				queue.add(candidate{rule.score(state.frontier, other, tensor, kept), other, tensor})
			}
		}
	}
	merge := func(left, right int) int {
		result := state.join(left, right)
		rule.merged(state.frontier, left, right)
		return result
	}
	for tensor := range graph.Len() {
		enter(tensor)
	}
	for len(queue) > 0 {
		if best := queue.take(); !state.gone[best.left] && !state.gone[best.right] {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			enter(merge(best.left, best.right))
		}
	}
	state.joinAll(state.remaining(), merge)
	return state.merges, nil
}

type candidate struct {
	score       float64
	left, right int
}

// candidates is a heap with the lowest score on top.
type candidates []candidate

func (c candidates) Len() int      { return len(c) }
func (c candidates) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c candidates) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(c[i].score, c[j].score), c[i].right-c[j].right, c[i].left-c[j].left) < 0
}
func (c *candidates) Push(item any) { *c = append(*c, item.(candidate)) }

// Pop drops the last item, which take has already read.
func (c *candidates) Pop() any {
	*c = (*c)[:len(*c)-1]
	return nil
}

// add is heap.Push without the allocation of an interface value.
func (c *candidates) add(item candidate) {
	*c = append(*c, item)
	heap.Fix(c, len(*c)-1)
}

func (c *candidates) take() candidate {
	best := (*c)[0]
	heap.Pop(c)
	return best
}
