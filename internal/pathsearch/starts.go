package pathsearch

import (
	"context"
	"math"
)

// BestStart returns the cheapest of some merges and of the orders that follow the
// network's structure: sweeps, which suit lattices, and elimination orders, which
// suit labels on many tensors. An order whose intermediates do not fit in the given
// number of elements is judged as sliced. If ctx ends, it is the best so far.
func BestStart(ctx context.Context, graph *Graph, merges []Merge, elements float64) []Merge {
	const (
		// Least fill takes a tenth of a millisecond for each label, or more. It is
		// tried on so many labels at most, and only if least degree, which is far
		// quicker, came within so many bits of the best.
		mostFilled = 5000
		promising  = 16
	)
	weigh := func(merges []Merge) entrant {
		if merges == nil || math.IsInf(elements, 1) {
			return entrantOf(graph, merges)
		}
		return slicer{graph, elements}.quickEntrant(merges)
	}
	all := courses(graph)
	field := ranked(gather(ctx, 1+len(all), func(task int) entrant {
		if task == 0 {
			return weigh(merges)
		}
		return weigh(along(graph, all[task-1]))
	}))
	if len(field) == 0 {
		return merges
	}
	bound := field[0].logCost + promising
	if byDegree := byLeastDegree(ctx, graph, nil, bound); byDegree != nil {
		if field = append(field, weigh(byDegree)); len(graph.sizes) <= mostFilled {
			field = append(field, weigh(byLeastFill(ctx, graph, bound)))
		}
	}
	return ranked(field)[0].Merges
}

// entrantOf weighs merges, which may be nil.
func entrantOf(graph *Graph, merges []Merge) entrant {
	if merges == nil {
		return entrant{}
	}
	if cost := graph.Cost(merges); !math.IsInf(cost, 1) {
		return entrant{Order{Merges: merges}, math.Log2(cost)}
	}
	return entrant{Order{Merges: merges}, NewSchedule(graph, Order{Merges: merges}).LogCost}
}

// along returns the merges that take the operands into one tensor, level by level.
// Within a level it takes next the one that widens that tensor least.
func along(graph *Graph, c course) []Merge {
	var (
		cut    = newBisection(graph)
		queue  candidates
		merges = make([]Merge, 0, graph.Len()-1)
		whole  = None
	)
	places := make([]int, graph.Len())
	for place, operand := range c.order {
		places[operand] = place
	}
	// An operand's rise only falls, so its latest offer comes out first.
	offer := func(operand int) { queue.add(candidate{cut.rise(operand), operand, places[operand]}) }
	for next := 0; next < len(c.order); {
		level := c.levels[c.order[next]]
		for ; next < len(c.order) && c.levels[c.order[next]] == level; next++ {
			offer(c.order[next])
		}
		for len(queue) > 0 {
			operand := queue.take().left
			if cut.inside[operand] {
				continue
			}
			if cut.flip(operand); whole != None {
				merges = append(merges, Merge{whole, operand})
				whole = graph.Len() + len(merges) - 1
			} else {
				whole = operand
			}
			for _, label := range graph.legs[operand] {
				if cut.companions(label, true) > 1 && cut.companions(label, false) > 1 {
					continue
				}
				for _, other := range cut.holders[label] {
					if !cut.inside[other] && (c.levels[other] <= level || cut.rise(other) < 0) {
						offer(other)
					}
				}
			}
		}
	}
	return merges
}

// byLeastFill sums out the labels in the order of [EliminationOrder], and what
// that leaves by least degree.
func byLeastFill(ctx context.Context, graph *Graph, bound float64) []Merge {
	logSizes := make([]float64, len(graph.sizes))
	for label, size := range graph.sizes {
		logSizes[label] = math.Log2(float64(max(size, 1)))
	}
	ordered, _ := leastFill(ctx, graph.legs, logSizes, graph.output)
	return byLeastDegree(ctx, graph, ordered, bound)
}

// byLeastDegree sums out the given labels in turn, and then always the one whose
// tensors span the fewest cells. It returns nil if log2 of those is above bound, or
// if ctx ends.
func byLeastDegree(ctx context.Context, graph *Graph, first []int, bound float64) []Merge {
	e := &eliminator{roster: graph.newRoster(), seen: make([]int, len(graph.sizes))}
	e.mergeFreely(0)
	for _, label := range first {
		e.eliminate(label)
	}
	var queue candidates
	for label := range graph.sizes {
		if len(e.on(label)) > 1 && !has(graph.output, label) {
			queue.add(candidate{score: e.degree(label), left: label})
		}
	}
	// Degrees mostly grow, so each is brought up to date only when it comes first.
	for len(queue) > 0 {
		next := queue.take()
		if len(e.on(next.left)) < 2 {
			continue
		}
		if next.score > bound || ctx.Err() != nil {
			return nil
		}
		if degree := e.degree(next.left); degree > next.score {
			queue.add(candidate{score: degree, left: next.left})
		} else {
			e.eliminate(next.left)
		}
	}
	e.joinAll(e.remaining(), e.join)
	return e.merges
}

// An eliminator sums out one label at a time, by merging all the tensors on it.
type eliminator struct {
	*roster
	seen   []int // for each label, the last count that met it
	counts int
}

// degree returns the log volume of the labels on the tensors that have a label.
func (e *eliminator) degree(label int) float64 {
	var around []int
	e.counts++
	for _, tensor := range e.on(label) {
		for _, other := range e.legs[tensor] {
			if e.seen[other] != e.counts {
				e.seen[other], around = e.counts, append(around, other)
			}
		}
	}
	return e.graph.logVolume(around, nil)
}

func (e *eliminator) eliminate(label int) {
	if bucket := e.on(label); len(bucket) > 1 {
		e.enter(e.joinAll(bucket, e.join))
	}
}
