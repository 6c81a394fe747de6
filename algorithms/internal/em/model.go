package em

import (
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/kernel"
)

// floor is the least probability in a core. It keeps every row possible, and
// every product of the sweeps clear of float32's slow denormal range.
const floor = 1e-12

// layout places a stack of matrices, padded for the kernels.
type layout struct{ depth, width int }

func pad(size, multiple int) int { return (size + multiple - 1) / multiple * multiple }

func newLayout(rows, columns, terms int) layout {
	depth := pad(rows, kernel.RowDepth)
	if terms > 1 {
		// A row of the sweep then holds whole copies of the state, end to end.
		depth = pad(rows, kernel.RowLanes)
	}
	return layout{depth, pad(columns, kernel.RowLanes)}
}

func (l layout) area() int { return l.depth * l.width }

// matrix returns the index-th matrix of a stack.
func (l layout) matrix(stack []float32, index int) []float32 {
	return stack[index*l.area():][:l.area()]
}

// site holds p(symbol, right state | left state) and the counts behind it.
type site struct {
	left, size, right int
	terms, splines    int       // splines counts the symbols that have neighbours
	layout                      // of counts and core
	back              layout    // of transposed
	counts            []float32 // size matrices: expected rows with (symbol, left, right)
	core              []float32 // size+1 matrices; the last is their sum, for a missing cell
	transposed        []float32
}

func newSite(left int, column *coded.Column, right int) site {
	s := site{
		left: left, size: column.Size, right: right, terms: column.Terms, splines: column.Size - column.Points,
		layout: newLayout(left, right, column.Terms), back: newLayout(right, left, column.Terms),
	}
	s.counts = make([]float32, s.size*s.area())
	return s
}

// count returns the counts of a symbol and a left state, by right state.
func (s *site) count(symbol, left int) []float32 {
	return s.matrix(s.counts, symbol)[left*s.width:][:s.right]
}

// Model is a non-negative train whose cores are conditional distributions. They
// follow from its counts and its smoothing.
type Model struct {
	sites     []site
	smoothing Smoothing
}

// newModel allocates a model with the given inner ranks and no counts.
func newModel(table *coded.Table, ranks []int, smoothing Smoothing) *Model {
	outer := slices.Concat([]int{1}, ranks, []int{1})
	m := &Model{sites: make([]site, len(table.Columns)), smoothing: smoothing}
	for k := range m.sites {
		m.sites[k] = newSite(outer[k], &table.Columns[k], outer[k+1])
	}
	return m
}

// Ranks returns the number of states at each inner bond.
func (m *Model) Ranks() []int {
	ranks := make([]int, len(m.sites)-1)
	for k := range ranks {
		ranks[k] = m.sites[k].right
	}
	return ranks
}

// clone copies the counts alone, which are a third of the memory. The trainer
// estimates the cores again when it needs them.
func (m *Model) clone() *Model {
	clone := &Model{sites: slices.Clone(m.sites), smoothing: m.smoothing}
	for k := range clone.sites {
		s := &clone.sites[k]
		s.counts, s.core, s.transposed = slices.Clone(s.counts), nil, nil
	}
	return clone
}

// release frees what the counts can restore.
func (m *Model) release() {
	for k := range m.sites {
		m.sites[k].core, m.sites[k].transposed = nil, nil
	}
}
