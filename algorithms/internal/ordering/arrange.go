package ordering

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/blocks"
)

// Arrange returns an order, order[site] = column, with a high sum of dependence
// over distance for the pairs at most reach apart. A reach of 1 suits a Markov
// chain, and a longer one a train with hidden states. It improves a greedy path
// by annealing, and keeps the given order unless it finds a clearly better one.
func (d *Dependence) Arrange(ctx context.Context, reach int) ([]int, error) {
	const clearGain = 1.01 // less is within the error of the measures
	given := blocks.Upto(d.size)
	if d.size < 3 {
		return given, nil
	}
	best := d.greedyPath()
	annealed, err := d.anneal(ctx, slices.Clone(best), reach)
	if err != nil {
		return nil, err
	}
	if d.value(annealed, reach) > d.value(best, reach) {
		best = annealed
	}
	if d.value(best, reach) <= clearGain*d.value(given, reach) {
		return given, nil
	}
	if best[0] > best[d.size-1] {
		slices.Reverse(best)
	}
	return best, nil
}

func (d *Dependence) value(order []int, reach int) float64 {
	sum := 0.0
	for i := range order {
		for j := i + 1; j < min(len(order), i+reach+1); j++ {
			sum += d.at(order[i], order[j]) / float64(j-i)
		}
	}
	return sum
}

// greedyPath joins the ends of paths, strongest pair first, until one is left.
func (d *Dependence) greedyPath() []int {
	pairs := make([]int32, 0, d.size*(d.size-1)/2)
	for a := range d.size {
		for b := range a {
			pairs = append(pairs, int32(a*d.size+b))
		}
	}
	slices.SortFunc(pairs, func(p, q int32) int { return cmp.Or(cmp.Compare(d.values[q], d.values[p]), cmp.Compare(p, q)) })
	links, otherEnd := make([][]int, d.size), blocks.Upto(d.size)
	for _, pair := range pairs {
		a, b := int(pair)/d.size, int(pair)%d.size
		if len(links[a]) < 2 && len(links[b]) < 2 && otherEnd[a] != b {
			links[a], links[b] = append(links[a], b), append(links[b], a)
			first, last := otherEnd[a], otherEnd[b]
			otherEnd[first], otherEnd[last] = last, first
		}
	}
	start := slices.IndexFunc(links, func(l []int) bool { return len(l) == 1 })
	path := []int{start, links[start][0]}
	for len(path) < d.size {
		next := links[path[len(path)-1]]
		path = append(path, next[0]+next[1]-path[len(path)-2])
	}
	return path
}

// move exchanges the stretches [from, middle) and [middle, to) of an order, and
// may turn either round. With one of them empty it is a plain reversal.
type move struct {
	from, middle, to      int
	turnFirst, turnSecond bool
}

// source returns the place whose column the move brings to place.
func (m move) source(place int) int {
	offset, second := place-m.from, m.to-m.middle
	switch {
	case place < m.from || place >= m.to:
		return place
	case offset < second && m.turnSecond:
		return m.to - 1 - offset
	case offset < second:
		return m.middle + offset
	case m.turnFirst:
		return m.middle - 1 - (offset - second)
	}
	return place - second
}

// across sums the value of the pairs that a cut parts once m is applied. Only
// they can change, since a move keeps the distances within each stretch.
func (d *Dependence) across(order []int, m move, cuts [3]int, reach int, window []int) float64 {
	sum, previous := 0.0, 0
	for _, cut := range cuts {
		window = window[:0]
		for j := cut; j < min(len(order), cut+reach); j++ {
			window = append(window, order[m.source(j)])
		}
		for i := max(previous, cut-reach); i < cut; i++ {
			row, part := d.values[order[m.source(i)]*d.size:], float32(0)
			for j, column := range window[:min(len(window), reach+1-(cut-i))] {
				part += row[column] / float32(cut-i+j)
			}
			sum += float64(part)
		}
		previous = cut
	}
	return sum
}

func (d *Dependence) anneal(ctx context.Context, order []int, reach int) ([]int, error) {
	// The order should not depend on a caller's seed, so this one is fixed.
	rng := rand.New(rand.NewPCG(1, 1))
	// Each pair gets some tries, up to a bound on the time.
	moves := min(40*d.size*d.size, 300_000)
	// A start that is hot for the number of moves would only lose the greedy path.
	heat := 0.2 * d.value(order, reach) / float64(d.size) * min(1, float64(moves)/float64(20*d.size*d.size))
	window, moved := make([]int, 0, reach), make([]int, d.size)
	for step := range moves {
		if step%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		cuts := [3]int{rng.IntN(d.size + 1), rng.IntN(d.size + 1), rng.IntN(d.size + 1)}
		if step%2 == 0 {
			// Short stretches are likelier to fit elsewhere.
			cuts[1] = min(cuts[0]+rng.IntN(4), d.size)
		}
		slices.Sort(cuts[:])
		m := move{cuts[0], cuts[1], cuts[2], rng.IntN(2) == 0, rng.IntN(2) == 0}
		gain := d.across(order, m, [3]int{m.from, m.from + m.to - m.middle, m.to}, reach, window) - d.across(order, move{}, cuts, reach, window)
		if gain > -heat*math.Pow(1-float64(step)/float64(moves), 3)*rng.ExpFloat64() {
			for place := m.from; place < m.to; place++ {
				moved[place] = order[m.source(place)]
			}
			copy(order[m.from:m.to], moved[m.from:m.to])
		}
	}
	return order, nil
}
