package sampling

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/tensor"
)

// Probabilities returns the exact joint probabilities of some categorical
// variables, with one axis for each, labelled by its name and indexed by level.
func (d *Density) Probabilities(names ...string) (*tensor.Dense[float64], error) {
	for _, name := range names {
		if column, ok := d.columns[name]; ok && !d.vars[column].IsCategorical() {
			return nil, fmt.Errorf("%w: %q is continuous, and has no table of probabilities", ErrVariable, name)
		}
	}
	values, _, err := d.Tabulate(2, names...)
	return values, err
}

// Tabulate is Probabilities for variables of any kind. It evaluates a continuous
// variable's density at that many evenly spaced points, from end to end of what
// the evidence allows, or only at its value if it is given one. It also returns
// the cells along each axis.
func (d *Density) Tabulate(points int, names ...string) (values *tensor.Dense[float64], cells [][]float64, err error) {
	if points < 2 {
		return nil, nil, fmt.Errorf("%w: a grid needs at least 2 points, not %d", tensor.ErrShape, points)
	}
	marginal, err := d.Marginal(names...)
	if err != nil {
		return nil, nil, err
	}
	sites := marginal.chain.sites
	axes, count := make([]tensor.Axis, len(sites)), 1.0
	for k, s := range sites {
		axes[k] = tensor.Dim(s.Name, s.gridSize(points))
		count *= float64(axes[k].Size)
		if err := memory.Check(32 * count * float64(s.right)); err != nil {
			return nil, nil, fmt.Errorf("a table of %.3g or more cells: %w", count, err)
		}
	}
	cells, prefixes := make([][]float64, len(sites)), rowVector(sites[0].before)
	for k, s := range sites {
		size := axes[k].Size
		cells[s.column] = s.gridCells(size)
		longer := kernel.RowMajor(make([]float64, prefixes.Rows*size*s.right), prefixes.Rows, size*s.right)
		for i, cell := range cells[s.column] {
			kernel.Gemm(1, prefixes, s.at(cell), 0, longer.Slice(0, longer.Rows, i*s.right, (i+1)*s.right))
		}
		prefixes = kernel.RowMajor(longer.Data, longer.Rows*size, s.right)
	}
	if slices.ContainsFunc(prefixes.Data, func(value float64) bool { return !isFinite(value) }) {
		return nil, nil, fmt.Errorf("the density of %q is %w: the intervals are too short", names, tensor.ErrNotFinite)
	}
	if values, err = tensor.FromSlice(prefixes.Data, axes...); err == nil {
		values, err = values.Permute(names...)
	}
	if err != nil {
		return nil, nil, err
	}
	return values.Clone(), cells, nil
}

func (s *site) gridSize(points int) int {
	switch {
	case s.IsCategorical():
		return s.size
	case s.isPoint():
		return 1
	}
	return points
}

func (s *site) gridCells(size int) []float64 {
	cells := slices.Repeat([]float64{s.high}, size)
	if size > 1 {
		floats.Span(cells, s.low, s.high)
		cells[size-1] = s.high
	}
	return cells
}

// at returns the core's matrix at a cell.
func (s *site) at(cell float64) kernel.Matrix[float64] {
	if s.IsCategorical() {
		return s.slice(int(cell))
	}
	return s.weighted(piecewise.Evaluate(s.Basis, []float64{cell}).Data)
}
