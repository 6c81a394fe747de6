package sampling

import (
	"fmt"
	"slices"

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

// Tabulate is Probabilities for variables of any kind. It evaluates a continuous
// variable's density at that many evenly spaced points, from end to end of what
// the evidence allows, or only at its value if it is given one. It also returns
// the cells along each axis.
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
		weights[column] = engine.New(piecewise.Evaluate(s.Basis, cells[place]).Data, s.axis, tensor.Dim(open[place], axes[place].Size))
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
