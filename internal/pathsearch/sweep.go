package pathsearch

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A Move changes the boundary of a sweep: a chain with one site for each label
// that the operands taken so far leave open. It contracts the sites from From up
// to To with an operand, and splits the product into sites for Labels.
type Move struct {
	From, To int
	Operand  int // None in a move that only exchanges two sites
	Labels   []int
}

// A Sweep takes in every operand, and leaves a site for each label of the output.
type Sweep struct {
	Moves []Move
	// cost counts the factorisations, each weighed by the squared length of the boundary.
	cost float64
}

// Extremes returns the largest bond that the boundary could need to be exact, and
// the most cells that it has as one tensor.
func (s Sweep) Extremes(graph *Graph) (rank, cells float64) {
	var chain []int
	for _, move := range s.Moves {
		chain = slices.Replace(chain, move.From, move.To, move.Labels...)
		before, whole := 1.0, graph.volume(chain)
		if cells = max(cells, whole); math.IsInf(whole, 1) {
			return whole, whole
		}
		for _, label := range chain {
			before *= float64(graph.sizes[label])
			rank = max(rank, min(before, whole/before))
		}
	}
	return rank, cells
}

// Merges returns the exact contraction that follows a sweep of the groups, in the
// numbering of the graph that they came from.
func (s Sweep) Merges(groups []Group) (merges []Merge) {
	operands, whole := 0, None
	for _, group := range groups {
		operands += len(group.Operands)
	}
	join := func(left, right int) int {
		merges = append(merges, Merge{left, right})
		return operands + len(merges) - 1
	}
	for _, move := range s.Moves {
		if move.Operand == None {
			continue
		}
		members := slices.Clone(groups[move.Operand].Operands)
		for _, merge := range groups[move.Operand].Merges {
			members = append(members, join(members[merge[0]], members[merge[1]]))
		}
		if product := members[len(members)-1]; whole == None {
			whole = product
		} else {
			whole = join(whole, product)
		}
	}
	return merges
}

// Sweeps tries several courses across the graph. If the cheapest exchanges no sites,
// as on a planar lattice, it returns that alone. Otherwise shapes do not tell which
// is most accurate, and it returns the best of each course that is not far dearer,
// the cheapest first.
func Sweeps(ctx context.Context, graph *Graph) ([]Sweep, error) {
	const (
		rivalry = 3.0 // times the least cost
		// A sweep that starts inside a planar network has to exchange sites all the
		// way to its edge, so other starts are tried, for up to about a second.
		mostStarts, mostTaken = 16, 1 << 18
	)
	all := courses(graph)
	found, best := slices.Repeat([]Sweep{{cost: math.Inf(1)}}, len(all)), 0
	for start := range min(mostStarts, graph.Len(), 1+mostTaken/len(all)/graph.Len()) {
		for index, course := range all {
			s, bound := newSweeper(graph, course, course.order[start]), min(found[index].cost, rivalry*found[best].cost)
			for taken := 1; taken < graph.Len() && s.cost < bound; taken++ {
				if err := ctx.Err(); err != nil {
					return nil, err
				}
				s.take(s.next())
			}
			if s.cost < bound {
				if found[index] = s.Sweep; s.cost < found[best].cost {
					best = index
				}
			}
		}
		if len(found[best].Moves) == graph.Len() {
			return found[best : best+1], nil
		}
	}
	bound := rivalry * found[best].cost
	found = slices.DeleteFunc(found, func(sweep Sweep) bool { return sweep.cost > bound })
	slices.SortStableFunc(found, func(x, y Sweep) int { return cmp.Compare(x.cost, y.cost) })
	// Courses often coincide.
	return slices.CompactFunc(found, func(x, y Sweep) bool { return x.cost == y.cost }), nil
}

// A sweeper follows the boundary along one course.
type sweeper struct {
	Sweep
	graph   *Graph
	course  course
	level   int     // operands up to this one are due
	waiting [][]int // for each label, the operands not yet taken, in the course's order
	taken   []bool

	chain     []int // the label of each site
	sites     []int // the site of each label, or None
	from, to  int   // the sites that the last move made
	logVolume float64

	distances []int // of each label in a search, and otherwise None
}

// newSweeper returns a sweeper that has taken its first operand.
func newSweeper(graph *Graph, course course, first int) *sweeper {
	s := &sweeper{
		graph: graph, course: course, level: course.levels[first], waiting: make([][]int, len(graph.sizes)), taken: make([]bool, graph.Len()),
		sites: slices.Repeat([]int{None}, len(graph.sizes)), distances: slices.Repeat([]int{None}, len(graph.sizes)),
	}
	for _, operand := range course.order {
		for _, label := range graph.legs[operand] {
			s.waiting[label] = append(s.waiting[label], operand)
		}
	}
	s.take(first)
	return s
}

// span returns the range of sites that holds an operand's labels, and how many
// of the sites in it are others.
func (s *sweeper) span(operand int) (from, to, others int) {
	from = len(s.chain)
	for _, label := range s.graph.legs[operand] {
		if site := s.sites[label]; site != None {
			from, to, others = min(from, site), max(to, site+1), others-1
		}
	}
	return from, to, to - from + others
}

// travel returns how far a range of sites is from those of the last move.
func (s *sweeper) travel(from, to int) int { return max(from-s.to+1, s.from-to+1, 0) }

// widening returns how many sites taking an operand adds to the boundary.
func (s *sweeper) widening(operand int) (sites int) {
	for _, label := range s.graph.legs[operand] {
		if s.sites[label] == None {
			sites++
		} else if len(s.waiting[label]) == 1 && !has(s.graph.output, label) {
			sites--
		}
	}
	return sites
}

// next returns the operand that is due and nearest to the last move. One that
// shortens the boundary is always due, which fills the hollows between levels.
func (s *sweeper) next() int {
	// Costs are in sites travelled, which lose only time. A longer boundary loses
	// accuracy, above all around a spur, whose two sides are far apart on the chain.
	const wideningCost, exchangeCost = 4, 1 << 10
	for {
		best, least, lowest := None, math.MaxInt, math.MaxInt
		for _, label := range s.chain {
			for _, operand := range s.waiting[label][:min(len(s.waiting[label]), hubHolders)] {
				lowest = min(lowest, s.course.levels[operand])
				from, to, others := s.span(operand)
				widening := s.widening(operand)
				due := s.course.levels[operand] <= s.level || others == 0 && widening < 0
				if cost := s.travel(from, to) + wideningCost*widening + exchangeCost*others; due && cost < least {
					best, least = operand, cost
				}
			}
		}
		switch {
		case best != None:
			return best
		case lowest != math.MaxInt:
			s.level = lowest
			continue
		}
		for s.taken[s.course.order[0]] {
			s.course.order = s.course.order[1:]
		}
		s.level = s.course.levels[s.course.order[0]]
		return s.course.order[0]
	}
}

// take appends the moves that contract an operand with the boundary.
func (s *sweeper) take(operand int) {
	// Sites between an operand's own join in its move if they multiply its size by
	// no more than this. That truncates less often than exchanging them.
	const mostCarried = 16
	legs := s.graph.legs[operand]
	from, to, _ := s.span(operand)
	if to == 0 {
		from, to = max(len(s.chain)-1, 0), len(s.chain) // a new part starts at the end
	} else if s.graph.volumeBeyond(s.chain[from:to], legs) > mostCarried {
		from, to = s.gather(legs, from, to)
	}
	s.taken[operand] = true
	labels := slices.Clone(s.chain[from:to])
	for _, label := range legs {
		if at := slices.Index(s.waiting[label], operand); at == 0 {
			s.waiting[label] = s.waiting[label][1:]
		} else {
			s.waiting[label] = slices.Delete(s.waiting[label], at, at+1)
		}
		if s.sites[label] == None {
			labels = append(labels, label)
		}
	}
	labels = slices.DeleteFunc(labels, func(label int) bool { return len(s.waiting[label]) == 0 && !has(s.graph.output, label) })
	// A product with no label of its own needs a neighbour's site.
	switch {
	case len(labels) > 0:
		s.arrange(labels, from, to)
	case from > 0:
		from, labels = from-1, append(labels, s.chain[from-1])
	case to < len(s.chain):
		to, labels = to+1, append(labels, s.chain[to])
	}
	s.move(Move{from, to, operand, labels})
}

// gather exchanges sites until those of the labels, which lie in a range, are
// neighbours of the middle one. It returns their new range.
func (s *sweeper) gather(labels []int, from, to int) (int, int) {
	own := slices.DeleteFunc(slices.Clone(s.chain[from:to]), func(label int) bool { return !has(labels, label) })
	middle := len(own) / 2
	first := s.sites[own[middle]] - middle
	exchange := func(site int) { s.move(Move{site, site + 2, None, []int{s.chain[site+1], s.chain[site]}}) }
	for k := middle - 1; k >= 0; k-- {
		for s.sites[own[k]] < first+k {
			exchange(s.sites[own[k]])
		}
	}
	for k := middle + 1; k < len(own); k++ {
		for s.sites[own[k]] > first+k {
			exchange(s.sites[own[k]] - 1)
		}
	}
	return first, first + len(own)
}

func (s *sweeper) move(move Move) {
	const travelCost = 0.3 // a QR factorisation, against the SVD of a split
	s.cost += (float64(max(len(move.Labels)-1, 0)) + travelCost*float64(1+s.travel(move.From, move.To))) * (1 + s.logVolume*s.logVolume)
	for _, label := range s.chain[move.From:move.To] {
		s.sites[label] = None
	}
	s.logVolume += s.graph.logVolume(move.Labels, nil) - s.graph.logVolume(s.chain[move.From:move.To], nil)
	s.chain = slices.Replace(s.chain, move.From, move.To, move.Labels...)
	for site := move.From; site < len(s.chain); site++ {
		s.sites[s.chain[site]] = site
	}
	s.from, s.to = move.From, move.From+len(move.Labels)
	s.Moves = append(s.Moves, move)
}

// arrange orders the labels that replace a range of sites by how much nearer they
// are, through the operands still to come, to the site on the left than to that on
// the right. In a planar network that is their order around the boundary: if two
// were the other way round, their paths to those sites would cross, and exchanging
// the ends of the paths would make them no longer.
func (s *sweeper) arrange(labels []int, from, to int) {
	if len(labels) < 2 {
		return
	}
	left, right := s.anchor(from-1, -1), s.anchor(to, 1)
	if left == None && right == None {
		distances := s.measure(labels[0], labels)
		left = labels[slices.Index(distances, slices.Max(distances))]
	}
	fromLeft, fromRight := s.measure(left, labels), s.measure(right, labels)
	keys := make(map[int]int, len(labels))
	for k, label := range labels {
		keys[label] = fromLeft[k] - fromRight[k]
	}
	slices.SortStableFunc(labels, func(x, y int) int { return keys[x] - keys[y] })
}

// anchor returns the first label, from a site on in one direction, that leads to
// some operands and is no hub, or None.
func (s *sweeper) anchor(site, step int) int {
	for ; site >= 0 && site < len(s.chain); site += step {
		if count := len(s.waiting[s.chain[site]]); count > 0 && count <= hubHolders {
			return s.chain[site]
		}
	}
	return None
}

// measure returns the distance from one label, or None, to each of some others.
func (s *sweeper) measure(source int, targets []int) []int {
	// Labels to search, and the distance of one that is not among them. The labels
	// of one operand are a face or two from their neighbours.
	const horizon = 256
	found := slices.Repeat([]int{horizon}, len(targets))
	if source == None {
		return found
	}
	queue, missing := []int{source}, len(targets)
	s.distances[source] = 0
	for next := 0; next < min(len(queue), horizon) && missing > 0; next++ {
		label := queue[next]
		if at := slices.Index(targets, label); at >= 0 {
			found[at], missing = s.distances[label], missing-1
		}
		if len(s.waiting[label]) > hubHolders {
			continue
		}
		for _, operand := range s.waiting[label] {
			for _, other := range s.graph.legs[operand] {
				if s.distances[other] == None {
					s.distances[other], queue = s.distances[label]+1, append(queue, other)
				}
			}
		}
	}
	for _, label := range queue {
		s.distances[label] = None
	}
	return found
}
