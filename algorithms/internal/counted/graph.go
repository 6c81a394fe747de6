package counted

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// Graph holds the counts of a Bayesian network.
type Graph struct {
	counts
	// guide, if not nil, holds the laws by which [Graph.Add] shares out continuous values.
	guide []table
}

// NewGraph returns one with no counts. There is a family for each column, and no
// column is its own ancestor. Every continuous variable must have a spline basis.
func NewGraph(variables []sampling.Variable, families []Family) *Graph {
	return &Graph{counts: newCounts(variables, families)}
}

// Stream counts all the samples, and smooths the counts.
func (g *Graph) Stream(ctx context.Context, samples sampling.Samples, splines []coded.Spline, progress func(done int64)) error {
	unit, err := adder(g.Add).stream(ctx, samples, splines, progress)
	if err != nil {
		return err
	}
	return g.smooth(ctx, unit)
}

// Fit counts the listed rows, whose weights are in rows, and smooths the counts.
func (g *Graph) Fit(ctx context.Context, columns []coded.Column, weights []float64, rows []int32) error {
	if err := g.Add(ctx, columns, weights, rows); err != nil {
		return err
	}
	return g.smooth(ctx, 1)
}

// smooth turns the counts into laws. Unit is the weight of one row.
func (g *Graph) smooth(ctx context.Context, unit float64) error {
	// A column that its parents fix then strays in under 1 of 1,000 rows, even after a
	// context that was seen only once.
	const leastSmoothing = 1.0 / 1024
	return parallel.For(ctx, len(g.tables), func(_, k int) error {
		t := &g.tables[k]
		t.start(unit)
		for parents := 1; parents < len(t.Family); parents++ {
			if parents > 1 {
				t.addMainEffects(parents)
			}
			t.takeIn(parents, g.bestSmoothing(g.tables[k:k+1], parents, leastSmoothing))
		}
		return nil
	})
}

// Density returns the smoothed network, of mass 1. A parent that is seen in groups is a
// hidden label, which a factor of zeros and ones ties to its column.
func (g *Graph) Density() (_ *sampling.Density, err error) {
	var term sampling.Term
	add := func(entries []float64, axes ...tensor.Axis) {
		var factor *tensor.Dense[float64]
		if err == nil {
			factor, err = tensor.FromSlice(entries, axes...)
			term.Factors = append(term.Factors, factor)
		}
	}
	taken, hidden := map[string]bool{}, map[[2]int]tensor.Axis{}
	for _, variable := range g.variables {
		taken[variable.Name] = true
	}
	axisOf := func(view View) tensor.Axis {
		own, key := tensor.Dim(g.variables[view.Column].Name, g.variables[view.Column].Size()), [2]int{view.Column, view.Size}
		if view.Groups == nil {
			return own
		}
		if _, made := hidden[key]; !made {
			label := fmt.Sprintf("%s in %d groups", own.Label, view.Size)
			for taken[label] {
				label += "'"
			}
			hidden[key], taken[label] = tensor.Dim(label, view.Size), true
			membership := make([]float64, own.Size*view.Size)
			for symbol, group := range view.Groups {
				membership[symbol*view.Size+group] = 1
			}
			add(membership, own, hidden[key])
		}
		return hidden[key]
	}
	for _, t := range g.tables {
		var axes []tensor.Axis
		for _, view := range slices.Backward(t.Family) {
			axes = append(axes, axisOf(view))
		}
		// A symbol is a spline of unit mass.
		law := t.law
		if masses := g.masses[t.Family[0].Column]; masses != nil {
			law = slices.Clone(law)
			for cell := range law {
				law[cell] /= masses[cell%len(masses)]
			}
		}
		add(law, axes...)
	}
	if err != nil {
		return nil, err
	}
	return sampling.NewNetworkDensity(g.variables, term)
}

// addMainEffects extends the law to one more parent, by a factor for each group of
// each parent and each symbol, fitted to the counts. Smoothing towards that law keeps
// the column's dependence on every parent where the contexts are too many to count.
func (t *table) addMainEffects(parents int) {
	// A factor has a gamma prior of mean 1 that is worth priorRows. Proportional fitting
	// of so few factors has settled after a few rounds.
	const priorRows, rounds = 1, 5
	size, counts := t.Family[0].Size, t.cells[parents]
	t.law = slices.Repeat(t.law, t.Family[parents].Size)
	factors := make([][]float64, parents+1)
	for range rounds {
		for parent := parents; parent > 0; parent-- {
			groups, period := t.Family[parent].Size, len(t.cells[parent-1])
			if factors[parent] == nil {
				factors[parent] = slices.Repeat([]float64{1}, groups*size)
			}
			seen, expected := make([]float64, groups*size), make([]float64, groups*size)
			for start := 0; start < len(counts); start += size {
				at := start / period % groups * size
				floats.Add(seen[at:at+size], counts[start:start+size])
				floats.AddScaled(expected[at:at+size], floats.Sum(counts[start:start+size]), t.law[start:start+size])
			}
			changes := seen
			for at, factor := range factors[parent] {
				changes[at] = (seen[at] + priorRows) / (expected[at] + priorRows*factor)
				factors[parent][at] *= changes[at]
			}
			for start := 0; start < len(counts); start += size {
				law := t.law[start : start+size]
				floats.Mul(law, changes[start/period%groups*size:][:size])
				floats.Scale(1/floats.Sum(law), law)
			}
		}
	}
}
