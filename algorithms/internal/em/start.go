package em

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/kernel"
)

const (
	// leak is the share of a new state's rows that change to another state at
	// the next site. From a start that mixes faster, EM loses distant dependence.
	leak = 0.01
	// seedShare is how far a new state leans towards its row: enough to differ
	// from the others, while every row stays likely under it.
	seedShare = 0.4
	// splitNoise is the relative difference between the parts of a split state.
	splitNoise = 0.4
)

// newMixture starts from a mixture of products: each state leans towards one
// random row, and mostly keeps to itself from site to site.
func newMixture(table *coded.Table, rows []int32, ranks []int, smoothing Smoothing, rng *rand.Rand) *Model {
	m := newModel(table, ranks, smoothing)
	seeds := make([]int32, slices.Max(append([]int{1}, ranks...)))
	for i := range seeds {
		seeds[i] = rows[rng.IntN(len(rows))]
	}
	total := float32(table.Weight(rows))
	for k := range m.sites {
		s, column := &m.sites[k], &table.Columns[k]
		marginal, observed := make([]float32, s.size), float32(0)
		for i := 0; i < len(rows); i += 1 + len(rows)/4096 {
			row := rows[i]
			column.Each(row, func(symbol int, share float32) {
				marginal[symbol] += share * table.Weights[row]
				observed += share * table.Weights[row]
			})
		}
		states := max(s.left, s.right)
		emission := make([]float32, s.size)
		for state := range states {
			for symbol, count := range marginal {
				emission[symbol] = (1 - seedShare) * (0.75 + rng.Float32()/2) * (count + 1/float32(s.size)) / (observed + 1)
			}
			column.Each(seeds[state], func(symbol int, share float32) { emission[symbol] += seedShare * share })
			for symbol, share := range emission {
				share *= total / float32(states)
				s.count(symbol, state%s.left)[state%s.right] += (1 - leak) * share
				for a := range s.left {
					s.count(symbol, a)[state%s.right] += leak * share / float32(s.left)
				}
			}
		}
	}
	return m
}

// grow returns a model with more states, made by splitting the most used ones.
// The parts of a state mostly lead to the like parts of the next, so that they
// can learn dependence over a long range.
func (m *Model) grow(table *coded.Table, ranks []int, rng *rand.Rand) *Model {
	grown := newModel(table, ranks, m.smoothing)
	before := []part{{0, 0, 1}}
	for k := range m.sites {
		old, s := &m.sites[k], &grown.sites[k]
		after := old.split(s.right)
		tilt := make([]float32, s.right)
		for symbol := range s.size {
			for b := range tilt {
				tilt[b] = 1 + splitNoise*(2*rng.Float32()-1)
			}
			for a, from := range before {
				source, counts := old.count(symbol, from.parent), s.count(symbol, a)
				for b, to := range after {
					share := 1 / float32(to.of)
					if from.of > 1 {
						share *= leak
						if from.index%to.of == to.index {
							share += 1 - leak
						}
					}
					counts[b] = source[to.parent] * share * tilt[b] / float32(from.of)
				}
			}
		}
		before = after
	}
	return grown
}

// part is one of the states that a parent state is split into.
type part struct{ parent, index, of int }

// split shares out states among the right states of s, by their use.
func (s *site) split(states int) []part {
	use, pieces := make([]float32, s.right), slices.Repeat([]int{1}, s.right)
	for symbol := range s.size {
		for a := range s.left {
			kernel.Axpy(1, s.count(symbol, a), use)
		}
	}
	for range states - s.right {
		best := 0
		for b := range use {
			if use[b]/float32(pieces[b]*pieces[b]) > use[best]/float32(pieces[best]*pieces[best]) {
				best = b
			}
		}
		pieces[best]++
	}
	var parts []part
	for parent, count := range pieces {
		for index := range count {
			parts = append(parts, part{parent, index, count})
		}
	}
	return parts
}

// newChain starts from the counted chain: the state is the last symbol.
func newChain(table *coded.Table, rows []int32, smoothing Smoothing) *Model {
	ranks := make([]int, len(table.Columns)-1)
	for k := range ranks {
		ranks[k] = table.Columns[k].Size
	}
	m := newModel(table, ranks, smoothing)
	for k := range m.sites {
		s := &m.sites[k]
		for _, row := range rows {
			add := func(previous int, weight float32) {
				table.Columns[k].Each(row, func(symbol int, share float32) {
					s.count(symbol, previous)[symbol%s.right] += weight * share * table.Weights[row]
				})
			}
			if k == 0 {
				add(0, 1)
			} else {
				table.Columns[k-1].Each(row, add)
			}
		}
	}
	return m
}

// A Start is a non-negative train that another method has fitted.
type Start struct {
	Name  string
	Cores []coded.Core
}

// model returns the counts that the train expects of rows as heavy as those listed.
func (start Start) model(table *coded.Table, rows []int32, smoothing Smoothing) *Model {
	// onward[k] is the mass that follows each state before site k, up to a factor.
	last := len(start.Cores) - 1
	onward, ranks := make([][]float64, last+2), make([]int, last+1)
	onward[last+1] = []float64{1}
	for k, core := range slices.Backward(start.Cores) {
		left, size, right := coded.Shape(core)
		onward[k], ranks[k] = make([]float64, left), right
		for i, entry := range core.Values() {
			onward[k][i/right/size] += entry * onward[k+1][i%right]
		}
		floats.Scale(1/floats.Sum(onward[k]), onward[k])
	}
	m, states := newModel(table, ranks[:last], smoothing), []float64{table.Weight(rows)}
	for k, core := range start.Cores {
		s, entries := &m.sites[k], core.Values()
		next, joint := make([]float64, s.right), make([]float64, s.size*s.right)
		for a, weight := range states {
			for i := range joint {
				joint[i] = entries[a*len(joint)+i] * onward[k+1][i%s.right]
			}
			total := floats.Sum(joint)
			for i := 0; i < len(joint) && total > 0; i++ {
				count := weight * joint[i] / total
				s.count(i/s.right, a)[i%s.right] = float32(max(count, countFloor))
				next[i%s.right] += count
			}
		}
		states = next
	}
	return m
}
