package sampling

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/internal/scale"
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

// Tabulate returns the exact joint distribution of variables of any kind, with one axis
// for each, labelled by its name. A categorical axis is indexed by level. It evaluates a
// continuous variable's density at that many evenly spaced points, from end to end of what
// the evidence allows, or only at its value if it is given one. It also returns the cells
// along each axis. After its grid an axis has the variable's [Univariate.PointMasses],
// with their probabilities, and no grid if nothing else is left.
func (d *Density) Tabulate(points int, names ...string) (values *tensor.Dense[float64], cells [][]float64, err error) {
	if points < 2 {
		return nil, nil, fmt.Errorf("%w: a grid needs at least 2 points, not %d", tensor.ErrShape, points)
	}
	columns, err := d.distinctColumns(names)
	if err != nil {
		return nil, nil, err
	}
	axes, count := make([]tensor.Axis, len(names)), 1.0
	for place, column := range columns {
		axes[place] = tensor.Dim(names[place], d.site(column).gridSize(points))
		count *= float64(axes[place].Size)
		// The last products hold about four tables at once.
		if err := memory.Check(32 * count); err != nil {
			return nil, nil, fmt.Errorf("a table of %.3g or more cells: %w", count, err)
		}
	}
	cells = make([][]float64, len(names))
	weights, open := map[int]engine.Tensor[float64]{}, make([]string, len(names))
	for place, column := range columns {
		s := d.site(column)
		if cells[place] = s.gridCells(axes[place].Size); s.IsCategorical() {
			weights[column], open[place] = s.vector(s.weights), s.axis.Label
			continue
		}
		open[place] = engine.Label("grid", place)
		weights[column] = engine.New(s.onGrid(cells[place]), s.axis, tensor.Dim(open[place], axes[place].Size))
	}
	table, err := d.overMass(func(sums *engine.Sums[float64]) engine.Tensor[float64] { return sums.With(weights, open...) })
	if err != nil {
		return nil, nil, fmt.Errorf("a table of %.3g cells: %w", count, err)
	}
	if scale.FirstNotFinite(table) >= 0 {
		return nil, nil, fmt.Errorf("the density of %q is %w: the intervals are too short", names, tensor.ErrNotFinite)
	}
	if values, err = tensor.FromSlice(table, axes...); err != nil {
		return nil, nil, err
	}
	return values, cells, nil
}

func (s *site) gridSize(points int) int {
	switch {
	case s.IsCategorical():
		return s.size
	case s.isPoint():
		return 1
	case !s.span.IsSmooth():
		return len(s.span.Points)
	}
	return min(points, math.MaxInt-len(s.span.Points)) + len(s.span.Points)
}

func (s *site) gridCells(size int) []float64 {
	low, high := s.low, s.high
	if s.pieces != nil {
		low, high = s.span.From, s.span.To
	}
	cells := make([]float64, size-len(s.span.Points), size)
	if len(cells) > 1 {
		floats.Span(cells, low, high)
	}
	if len(cells) > 0 {
		cells[len(cells)-1] = high
	}
	return append(cells, s.span.Points...)
}

// onGrid returns the basis at the cells of gridCells. A cell of the grid has the density
// there, even if it falls on a point mass.
func (s *site) onGrid(cells []float64) []float64 {
	values := piecewise.Evaluate(s.Basis, cells)
	if grid := cells[:len(cells)-len(s.span.Points)]; len(grid) > 0 && len(grid) < len(cells) {
		smooth, _ := piecewise.Parts(s.Basis)
		densities := piecewise.Evaluate(smooth, grid)
		for j := range s.size {
			if clear(values.Row(j)[:len(grid)]); j < densities.Rows {
				copy(values.Row(j), densities.Row(j))
			}
		}
	}
	return values.Data
}
