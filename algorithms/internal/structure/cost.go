package structure

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/pathsearch"
)

// A costModel follows the multiply-adds of summing out a growing network. Its labels
// are the views. Under a fixed order of elimination a new family changes only a few
// steps, so the order is searched for again only now and then.
type costModel struct {
	columns []column
	sizes   []float64
	// factors holds the labels of each column's family.
	factors [][]int
	elimination
	// untried counts the families that were offered since the order was searched for,
	// and accepted all those that were taken.
	untried, accepted int
}

// An elimination sums out labels in a fixed order.
type elimination struct {
	// places gives each label's place in the order, and later lists the labels that it
	// is tied to when its turn comes, in that order.
	places []int
	later  [][]int
	cost   float64
}

func newCostModel(columns []column) *costModel {
	m := &costModel{columns: columns}
	for _, column := range columns {
		for _, view := range column.views {
			m.sizes = append(m.sizes, float64(view.Size))
		}
		m.factors = append(m.factors, []int{column.whole().label})
	}
	m.elimination = m.search(math.Inf(1))
	return m
}

// try gives a child those parents, and reports true, unless the cost would exceed the limit.
func (m *costModel) try(child int, parents []*view, limit float64) bool {
	// A search takes about as long as this many offers for each family in the network.
	const offersPerFamily = 1.0 / 32
	old := m.factors[child]
	m.factors[child] = old[:1:1]
	for _, parent := range parents {
		m.factors[child] = append(m.factors[child], parent.label)
	}
	fits := m.add(m.sizes, m.factors[child], limit)
	if m.untried++; !fits && float64(m.untried) > offersPerFamily*float64(m.accepted) {
		if again := m.search(limit); again.cost <= limit {
			m.elimination, fits = again, true
		}
		m.untried = 0
	}
	if !fits {
		m.factors[child] = old
		return false
	}
	m.accepted++
	return true
}

// search finds an order afresh. Its cost is infinite if that exceeds the limit.
func (m *costModel) search(limit float64) elimination {
	factors, logSizes := slices.Clone(m.factors), make([]float64, len(m.sizes))
	for _, column := range m.columns {
		for _, coarse := range column.views[:len(column.views)-1] {
			factors = append(factors, []int{coarse.label, column.whole().label})
		}
	}
	e := elimination{places: make([]int, len(m.sizes)), later: make([][]int, len(m.sizes))}
	for label, size := range m.sizes {
		logSizes[label], e.cost = math.Log2(size), e.cost+size
	}
	for place, label := range pathsearch.EliminationOrder(factors, logSizes) {
		e.places[label] = place
	}
	for _, labels := range factors {
		if !e.add(m.sizes, labels, limit) {
			return elimination{cost: math.Inf(1)}
		}
	}
	return e
}

// add ties labels together, and reports true, unless the cost would exceed the limit.
func (e *elimination) add(sizes []float64, labels []int, limit float64) bool {
	inOrder := func(labels []int) []int {
		slices.SortFunc(labels, func(a, b int) int { return e.places[a] - e.places[b] })
		return slices.Compact(labels)
	}
	cells := func(first int, later []int) float64 {
		count := sizes[first]
		for _, label := range later {
			count *= sizes[label]
		}
		return count
	}
	// Summing out the first of some labels leaves a tensor that ties the others.
	var steps [][]int
	cost := e.cost
	for tied := inOrder(slices.Clone(labels)); len(tied) > 1; tied = tied[1:] {
		first := tied[0]
		if tied = inOrder(append(slices.Clone(tied), e.later[first]...)); len(tied) == len(e.later[first])+1 {
			break
		}
		if steps, cost = append(steps, tied), cost+cells(first, tied[1:])-cells(first, e.later[first]); cost > limit {
			return false
		}
	}
	for _, step := range steps {
		e.later[step[0]] = step[1:]
	}
	e.cost = cost
	return true
}
