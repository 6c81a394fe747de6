package sketching

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/sampling"
)

// ofTerms returns the moments of a model on a tree. Each core depends only on the
// marginal of the columns that it reads, so only those are enumerated.
func ofTerms(vars []sampling.Variable, terms []sampling.Term, sketch Sketch) (*Moments, error) {
	l, err := newExactLayout(vars, sketch, nil)
	if err != nil {
		return nil, err
	}
	density, err := sampling.NewNetworkDensity(vars, terms...)
	if err != nil {
		return nil, err
	}
	m := &Moments{layout: l, means: make([]float64, l.cells())}
	for k := range l.tree.cores {
		own, err := ofMarginal(l, k, density)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", l.place(k), err)
		}
		copy(m.means[l.offsets[k]:], own.means)
		m.logScale = own.logScale
	}
	return m, nil
}

// ofMarginal returns the moments of a layout that has only core k.
func ofMarginal(l *layout, k int, density *sampling.Density) (*Moments, error) {
	alone, tree := *l, *l.tree
	alone.tree, tree.cores = &tree, tree.cores[k:k+1]
	alone.offsets = []int{0, l.offsets[k+1] - l.offsets[k]}
	// Any column will do for a core that reads none.
	columns := slices.Compact(slices.Sorted(slices.Values(l.reads(k))))
	if len(columns) == 0 {
		columns = []int{0}
	}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = l.vars[column].Name
	}
	marginal, err := density.Marginal(names...)
	if err != nil {
		return nil, err
	}
	if marginal, err = marginal.ToTrain(0); err != nil {
		return nil, err
	}
	sites := marginal.Order()
	for i, place := range sites {
		sites[i] = columns[place]
	}
	return enumerate(&alone, marginal.Train(), sites)
}
