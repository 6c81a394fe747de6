package chart

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// The number of points along a curve, and along a side of a heat map.
const curvePoints, mapPoints = 401, 81

// mostCells bounds the bars or cells of a series: beyond it they are about a dot
// each, and an SVG file grows past 20 MB.
const mostCells = 1 << 18

// A table is one series' marginal on a grid, row-major.
type table struct {
	label  string
	axes   []axis
	values []float64
}

// An axis has labels, and the cells 0, 1, ..., unless its variable fills an interval.
type axis struct {
	name   string
	cells  []float64
	labels []string
}

func tabulate(series Series, names []string) (table, error) {
	if series.Density == nil {
		return table{}, fmt.Errorf("series %q: %w: it has no density", series.Label, sampling.ErrEmpty)
	}
	points := curvePoints
	if len(names) == 2 {
		points = mapPoints
	}
	values, cells, err := series.Density.Tabulate(points, names...)
	if err != nil {
		return table{}, err
	}
	if values.Len() > mostCells {
		return table{}, fmt.Errorf("the chart of %q: %w: it has %d cells, and %d can be drawn", names, tensor.ErrTooLarge, values.Len(), mostCells)
	}
	result, vars := table{label: series.Label, values: values.Data()}, series.Density.Variables()
	for i, name := range names {
		side := axis{name, cells[i], vars[slices.IndexFunc(vars, func(v sampling.Variable) bool { return v.Name == name })].Levels}
		if side.labels == nil && len(side.cells) == 1 {
			side.cells, side.labels = []float64{0}, []string{strconv.FormatFloat(side.cells[0], 'g', 6, 64)}
		}
		result.axes = append(result.axes, side)
	}
	return result, nil
}

// quantity names what the values are.
func (t table) quantity() string {
	if slices.ContainsFunc(t.axes, func(side axis) bool { return side.labels == nil }) {
		return "density"
	}
	return "probability"
}

// span returns the ends of the stretch that a cell stands for.
func (a axis) span(i int) (low, high float64) {
	if a.labels != nil {
		return a.cells[i] - 0.5, a.cells[i] + 0.5
	}
	return (a.cells[max(i-1, 0)] + a.cells[i]) / 2, (a.cells[i] + a.cells[min(i+1, len(a.cells)-1)]) / 2
}
