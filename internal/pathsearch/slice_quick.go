package pathsearch

import (
	"math"
	"slices"
)

// quickEntrant slices merges at once. The entrant is zero if no slicing fits.
func (s slicer) quickEntrant(merges []Merge) entrant {
	schedule := s.cutAtOnce(merges, NewSchedule(s.graph, Order{Merges: merges}))
	if schedule == nil {
		return entrant{}
	}
	return entrant{Order{merges, schedule.Extents}, schedule.logWork()}
}

// cutAtOnce is cut in about the time of a few schedules, however many labels it
// takes. It minds only the sizes of the intermediates, and not the work that a cut
// repeats. The result is nil if no slicing fits.
func (s slicer) cutAtOnce(merges []Merge, schedule *Schedule) *Schedule {
	for share := s.logShare(); schedule.Scratch > s.elements; {
		if extents := s.cover(schedule, share); !slices.Equal(extents, schedule.Extents) {
			schedule = NewSchedule(s.graph, Order{merges, extents})
		} else if share == 0 {
			return nil
		} else {
			share = max(share-1, 0) // more than three tensors are held at once
		}
	}
	return schedule
}

// cover returns extents with which no intermediate has a log size above share. It
// always cuts the label that is on the most of those that still do.
func (s slicer) cover(schedule *Schedule, share float64) []int {
	const rounding = 1e-9 // of sums of logarithms
	var (
		extents = slices.Clone(schedule.Extents)
		graph   = s.graph.resized(extents)
		steps   = schedule.stored()
		excess  = make([]float64, len(steps))
		stepsOn = make([][]int32, len(extents))
		counts  = make([]int, len(extents)) // of the steps on each label that are too large
		queue   candidates
	)
	for index, step := range steps {
		if excess[index] = graph.logVolume(step.Legs, nil) - share; excess[index] > rounding {
			for _, label := range step.Legs {
				stepsOn[label], counts[label] = append(stepsOn[label], int32(index)), counts[label]+1
			}
		}
	}
	offer := func(label int) {
		if counts[label] > 0 && extents[label] > 1 {
			queue.add(candidate{score: -float64(counts[label]), left: label})
		}
	}
	for label := range counts {
		offer(label)
	}
	for len(queue) > 0 {
		next := queue.take()
		if label := next.left; -next.score == float64(counts[label]) { // else it has fallen since
			parts := smallestFactor(extents[label])
			extents[label] /= parts
			relief := math.Log2(float64(parts))
			for _, index := range stepsOn[label] {
				before := excess[index]
				if excess[index] -= relief; before > rounding && excess[index] <= rounding {
					for _, other := range steps[index].Legs {
						counts[other]--
					}
				}
			}
		}
		offer(next.left)
	}
	return extents
}
