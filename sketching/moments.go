package sketching

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// Moments are a sketch applied to samples or to a function: all that TT-RS,
// TT-S and TTNS need. They are taken against the basis functions as they are, orthonormal
// or not. Moments are immutable and safe for concurrent use, and the tensors they
// return are read-only.
type Moments struct {
	layout *layout
	// means and noise are arrays. Noise is nil for exact input.
	means, noise []float64
	logScale     float64
	rows         int64
	effective    float64
	warnings     []string
}

// Moments returns the weighted means of the rows added so far. More rows may be
// added afterwards.
func (a *Accumulator) Moments() (*Moments, error) {
	if plan, _, err := a.planned(); err != nil {
		return nil, err
	} else if plan != nil {
		return nil, fmt.Errorf("%w: a %s sketch has no bonds, so it takes neither shrinkage nor another method", ErrSketch, a.layout.sketch.describe().Kind)
	}
	layout, model := a.layout, a.noiseModel()
	m := &Moments{layout: layout, means: a.total(), rows: a.tally.Rows, effective: model.effectiveRows}
	if !model.exact {
		m.noise = make([]float64, layout.cells())
	}
	weights := make([]float64, layout.cores())
	err := parallel.For(context.Background(), layout.cores(), func(_, site int) error {
		core, bond, weight := layout.sums(m.means, site)
		if weights[site] = *weight; !(*weight > 0) {
			return fmt.Errorf("%s: %w: no row has all the cells %s", layout.place(site), sampling.ErrMissing, layout.namesRead(site))
		}
		share := m.means[layout.offsets[site]:layout.offsets[site+1]]
		for i := range share {
			share[i] /= weights[site]
		}
		if m.noise != nil {
			a.drawNoise(m.noise[layout.offsets[site]:][:len(core)+len(bond)], share[:len(core)+len(bond)], site, weights[site], model)
		}
		return m.checkFinite(site)
	})
	if err != nil {
		return nil, err
	}
	if a.tally.Incomplete > 0 {
		m.warnings = append(m.warnings, a.missingWarning(weights))
	}
	m.warnings = append(m.warnings, model.warnings...)
	return m, nil
}

// total returns the sums over all rows, as a new array.
func (a *Accumulator) total() []float64 {
	total := make([]float64, a.layout.cells())
	for index, array := range a.arrays {
		if array != nil && !(a.layout.counted && index == squareSums) {
			kernel.Axpy(1, array, total)
		}
	}
	return total
}

// missingWarning says what became of the incomplete rows, given each site's weight.
func (a *Accumulator) missingWarning(weights []float64) string {
	count := fmt.Sprintf("%d of %d rows have missing cells", a.tally.Incomplete, a.tally.Rows)
	if a.layout.tree == nil && min(a.layout.left.width, a.layout.right.width) >= len(weights)-1 {
		return count + " and were left out, since the sketch looks at every variable"
	}
	poorest := slices.Index(weights, slices.Min(weights))
	around := a.layout.place(poorest)
	if a.layout.tree == nil {
		around = a.layout.sites[poorest].Variable.Name
	}
	return fmt.Sprintf("%s: each window uses the rows that fill it, which is %.4g%% of the data or more (least around %s)",
		count, math.Floor(1000*weights[poorest]/a.tally.Weight)/10, around)
}

func (m *Moments) checkFinite(site int) error {
	for _, array := range [][]float64{m.means, m.noise} {
		if array != nil && !allFinite(array[m.layout.offsets[site]:m.layout.offsets[site+1]]) {
			return fmt.Errorf("%s: %w: the sums of its basis and sketch functions", m.layout.place(site), tensor.ErrNotFinite)
		}
	}
	return nil
}

// Len returns the number of sites, or on a tree that of nodes, which is 0 for nil or zero Moments.
func (m *Moments) Len() int {
	if m == nil || m.layout == nil {
		return 0
	}
	return m.layout.cores()
}

// Nodes describes each core. On a tree, the other methods take a node for a site.
func (m *Moments) Nodes() []Node {
	nodes := make([]Node, m.Len())
	for k := range nodes {
		if m.layout.tree != nil {
			nodes[k] = m.layout.tree.nodes[k]
			nodes[k].Children = slices.Clone(nodes[k].Children)
		} else if nodes[k] = (Node{Column: m.layout.order[k], Functions: m.layout.passed(k)}); k > 0 {
			nodes[k].Children = []int{k - 1}
		}
	}
	return nodes
}

// Variables returns the variables in column order.
func (m *Moments) Variables() []sampling.Variable { return slices.Clone(m.layout.vars) }

// Order returns the column of each site. On a tree it is 0, 1, 2, ...
func (m *Moments) Order() []int { return slices.Clone(m.layout.order) }

// Sketch returns the sketch that was applied.
func (m *Moments) Sketch() Sketch { return m.layout.sketch }

// Rows returns the number of rows sketched, which is 0 for a function.
func (m *Moments) Rows() int64 { return m.rows }

// EffectiveRows estimates how many independent, equally weighted rows would give
// as little noise. It is 0 for exact input.
func (m *Moments) EffectiveRows() float64 { return m.effective }

// Warnings tells of rows that were left out, and of how the noise was judged.
func (m *Moments) Warnings() []string { return slices.Clone(m.warnings) }

// LogScale returns the logarithm of the factor by which the last core is too
// small. It is 0 unless the moments are those of a function beyond the safe range
// of float64. The other cores then have factors too, which no solution depends on.
func (m *Moments) LogScale() float64 { return m.logScale }

// Core returns Φ_k, with the labels "left", "site" and "right". The first core has
// one left function and the last one right function.
func (m *Moments) Core(site int) *tensor.Dense[float64] { return m.coreOf(m.means, site) }

// Noise returns a draw of the sampling error of Core(site), of the size of half
// the difference between the cores of two halves of the rows. It is nil for exact
// input.
func (m *Moments) Noise(site int) *tensor.Dense[float64] {
	if m.noise == nil {
		return nil
	}
	return m.coreOf(m.noise, site)
}

func (m *Moments) coreOf(array []float64, site int) *tensor.Dense[float64] {
	left, size, right := m.layout.shape(site)
	data, _, _ := m.layout.sums(array, site)
	core, _ := tensor.FromSlice(data, tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("right", right)) // the shape is the data's
	return core
}

// Bond returns the mean of S_k T_{k+1}ᵀ, from which TT-S forms its systems. Its
// labels are "next" and "right", and its scale is that of Core(bond).
func (m *Moments) Bond(bond int) (*tensor.Dense[float64], error) {
	if err := m.checkBond(bond); err != nil {
		return nil, err
	}
	return m.bondOf(m.means, bond)
}

// BondNoise returns a draw of the sampling error of Bond(bond), with the same labels, of
// the size of half the difference between two halves of the rows. It is nil for exact
// input.
func (m *Moments) BondNoise(bond int) (*tensor.Dense[float64], error) {
	if err := m.checkBond(bond); err != nil || m.noise == nil {
		return nil, err
	}
	return m.bondOf(m.noise, bond)
}

func (m *Moments) bondOf(array []float64, bond int) (*tensor.Dense[float64], error) {
	if m.layout.recursive {
		step, err := m.Step(bond)
		if err != nil {
			return nil, err
		}
		return contract.Onto([]string{"next", "right"}, step, m.coreOf(array, bond))
	}
	_, _, right := m.layout.shape(bond)
	_, data, _ := m.layout.sums(array, bond)
	return tensor.FromSlice(data, tensor.Dim("next", len(data)/right), tensor.Dim("right", right))
}

// Step returns s_k, from which TT-RS forms its systems, with the labels "left",
// "site" and "next". It is sparse if it is large and mostly zero. A sketch that is
// not [Recursive] gives an error wrapping [ErrSketch], as does on a tree any but the
// Markov sketch of categorical variables.
func (m *Moments) Step(bond int) (tensor.Tensor[float64], error) {
	if !m.layout.recursive {
		return nil, fmt.Errorf("%w: %s is not recursive, as TT-RS needs; use TT-S", ErrSketch, Marshal(m.layout.sketch))
	}
	if err := m.checkBond(bond); err != nil {
		return nil, err
	}
	var (
		indices []int
		values  []float64
	)
	// The families are the diagonal blocks of s_k.
	from, next := 0, 0
	for _, family := range m.layout.left.families {
		block := family.(*chain).steps()[bond]
		indices, values = block.appendEntries(indices, values, from, next)
		if next += block.to; bond > 0 {
			from += block.from
		}
	}
	if m.layout.tree != nil {
		indices, values = m.layout.tree.countedStep(bond)
	}
	left, size, _ := m.layout.shape(bond)
	next = m.layout.passed(bond)
	axes := []tensor.Axis{tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("next", next)}
	if data := denseIfSmall(indices, values, left, size, next); data != nil {
		return tensor.FromSlice(data, axes...)
	}
	return tensor.NewSparse(indices, values, axes...)
}

func (m *Moments) checkBond(bond int) error {
	if bond < 0 || bond >= m.Len()-1 {
		return fmt.Errorf("%w: a chain of %d sites has no bond %d", tensor.ErrShape, m.Len(), bond)
	}
	return nil
}
