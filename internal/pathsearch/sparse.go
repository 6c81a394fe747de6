package pathsearch

import (
	"context"
	"math"
)

// entryCost is the work of handling one stored entry, in multiply-adds.
const entryCost = 16

// GreedySparse orders a network with sparse operands by the work that their
// entries are expected to cause. entries holds each operand's number of stored
// entries, or -1 if it is dense. If one of the rivals is expected to be cheaper,
// it is returned instead. The second result is the expected work.
func GreedySparse(ctx context.Context, graph *Graph, entries []int, rivals ...[]Merge) ([]Merge, float64, error) {
	rule := newEntryJudge(graph, entries)
	best, err := greedy(ctx, graph, rule)
	if err != nil {
		return nil, 0, err
	}
	least := rule.total
	for _, rival := range rivals {
		rule, state := newEntryJudge(graph, entries), graph.start()
		for _, merge := range rival {
			state.merge(merge[0], merge[1])
			rule.merged(state, merge[0], merge[1])
		}
		if rule.total <= least && !math.IsInf(rule.total, 1) {
			best, least = rival, rule.total
		}
	}
	return best, least, nil
}

// An estimate describes a tensor that stores a dense block at each of some
// coordinates. A dense tensor has no indexed labels and one block.
type estimate struct {
	indexed []int // the labels of the coordinates
	blocks  float64
}

// entryJudge scores a merge by its expected work and the size of its result.
type entryJudge struct {
	graph   *Graph
	tensors []estimate
	total   float64
}

func newEntryJudge(graph *Graph, entries []int) *entryJudge {
	rule := &entryJudge{graph: graph}
	for operand, count := range entries {
		next := estimate{blocks: 1}
		if legs := graph.legs[operand]; count >= 0 {
			next = estimate{legs, min(float64(max(count, 1)), graph.volume(legs))}
		}
		rule.tensors = append(rule.tensors, next)
	}
	return rule
}

func (j *entryJudge) score(state *frontier, left, right int, kept []int) float64 {
	_, work := j.predict(state, left, right, kept)
	return work
}

func (j *entryJudge) merged(state *frontier, left, right int) {
	result, work := j.predict(state, left, right, state.legs[len(state.legs)-1])
	j.tensors = append(j.tensors, result)
	j.total += work
}

// predict estimates the matches of two tensors' coordinates as a database does
// for a join: the side with more distinct keys is taken to hold the other's.
func (j *entryJudge) predict(state *frontier, left, right int, kept []int) (result estimate, work float64) {
	first, second := j.tensors[left], j.tensors[right]
	keys, block, keptBlock := 1.0, 1.0, 1.0
	for side, legs := range [2][]int{state.legs[left], state.legs[right]} {
		for _, label := range legs {
			if side == 1 && has(state.legs[left], label) {
				continue
			}
			size := float64(j.graph.sizes[label])
			if inFirst, inSecond := has(first.indexed, label), has(second.indexed, label); inFirst && inSecond {
				keys *= size
			} else if !inFirst && !inSecond {
				block *= size
			}
		}
	}
	for _, label := range kept {
		if has(first.indexed, label) || has(second.indexed, label) {
			result.indexed = append(result.indexed, label)
		} else {
			keptBlock *= float64(j.graph.sizes[label])
		}
	}
	matches := min(first.blocks*second.blocks/min(keys, max(first.blocks, second.blocks)), math.MaxFloat64)
	result.blocks = min(matches, j.graph.volume(result.indexed))
	handled := first.blocks + second.blocks + matches + result.blocks*float64(len(result.indexed))
	return result, entryCost*handled + matches*block + result.blocks*keptBlock
}
