package pathsearch

import (
	"cmp"
	"slices"
)

// hubHolders is the number of tensors above which a label says nothing about
// which of them are near each other.
const hubHolders = 32

// holders returns the operands on each label.
func (g *Graph) holders() [][]int {
	holders := make([][]int, len(g.sizes))
	for operand, legs := range g.legs {
		for _, label := range legs {
			holders[label] = append(holders[label], operand)
		}
	}
	return holders
}

// A course is a direction in which to cross a network.
type course struct {
	levels []int // of each operand; those of two connected parts do not overlap
	order  []int // the operands by level, and within it from one end to the other
}

// courses finds directions across a network from its distances alone. It takes two
// operands that are far apart, and the farthest from each end of the line midway
// between them: on a rectangular lattice, the corners. The distance from one of
// them gives diagonal levels, and the difference of two distances gives rows.
func courses(graph *Graph) (found []course) {
	s := newSurvey(graph)
	anywhere := func(int) bool { return true }
	north := s.fromFarthest(s.fromFirst, anywhere)
	south := s.fromFarthest(north, anywhere)
	midway := func(operand int) bool {
		return north[operand]-south[operand] <= 1 && south[operand]-north[operand] <= 1
	}
	end := s.fromFarthest(s.fromFarthest(north, midway), midway)
	east, west := s.fromFarthest(end, anywhere), s.fromFarthest(s.fromFarthest(end, midway), anywhere)
	for _, pair := range [][2][]int{{north, east}, {north, west}, {south, east}, {south, west}, {north, end}} {
		found = append(found, s.course(pair[0], pair[1], 1))
	}
	for _, pair := range [][2][]int{{north, east}, {south, east}, {east, north}, {west, north}} {
		found = append(found, s.course(pair[0], pair[1], 0))
	}
	return found
}

// A survey measures distances within each connected part of a network.
type survey struct {
	graph     *Graph
	holders   [][]int
	part      []int // of each operand
	parts     int
	fromFirst []int // the distance from the first operand of each part
}

func newSurvey(graph *Graph) *survey {
	s := &survey{graph: graph, holders: graph.holders(), part: make([]int, graph.Len()), fromFirst: slices.Repeat([]int{None}, graph.Len())}
	for operand := range s.part {
		if s.fromFirst[operand] == None {
			for _, reached := range s.spread(operand, s.fromFirst) {
				s.part[reached] = s.parts
			}
			s.parts++
		}
	}
	return s
}

// spread fills in the distances from an operand, and returns those that it reached.
func (s *survey) spread(source int, distances []int) []int {
	queue := []int{source}
	distances[source] = 0
	for next := 0; next < len(queue); next++ {
		for _, label := range s.graph.legs[queue[next]] {
			if len(s.holders[label]) > hubHolders {
				continue
			}
			for _, other := range s.holders[label] {
				if distances[other] == None {
					distances[other], queue = distances[queue[next]]+1, append(queue, other)
				}
			}
		}
	}
	return queue
}

// fromFarthest returns the distances from the allowed operand, in each part, that
// has the greatest of the given ones. Of equals it takes that with fewest labels.
func (s *survey) fromFarthest(given []int, allowed func(operand int) bool) []int {
	sources := slices.Repeat([]int{None}, s.parts)
	for operand, part := range s.part {
		best := sources[part]
		if allowed(operand) && (best == None || cmp.Or(given[operand]-given[best], len(s.graph.legs[best])-len(s.graph.legs[operand])) > 0) {
			sources[part] = operand
		}
	}
	distances := slices.Repeat([]int{None}, len(given))
	for _, source := range sources {
		s.spread(source, distances)
	}
	return distances
}

// course has levels that are one distance less weight times another.
func (s *survey) course(from, other []int, weight int) course {
	c := course{levels: make([]int, len(from)), order: make([]int, len(from))}
	for operand := range from {
		c.levels[operand], c.order[operand] = (2*s.part[operand]+1)*len(from)+from[operand]-weight*other[operand], operand
	}
	slices.SortFunc(c.order, func(x, y int) int { return cmp.Or(c.levels[x]-c.levels[y], other[x]-other[y], x-y) })
	return c
}
