package chart

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/tensorail/tensorail/internal/calendar"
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
	// stems holds the point masses of a curve, with their probabilities.
	stems plotter.XYs
}

// An axis has labels, and the cells 0, 1, ..., unless its variable fills an interval.
type axis struct {
	name   string
	cells  []float64
	labels []string
	// dates is nil unless the cells are dates or times.
	dates *calendar.Format
}

func tabulate(series Series, names []string) (table, error) {
	if series.Density == nil {
		return table{}, fmt.Errorf("series %q: %w: it has no density", series.Label, sampling.ErrEmpty)
	}
	points := curvePoints
	if len(names) == 2 {
		points = mapPoints
	}
	density, titles, err := wherePresent(series.Density, names)
	if err != nil {
		return table{}, err
	}
	values, cells, err := density.Tabulate(points, names...)
	if err != nil {
		return table{}, err
	}
	if values.Len() > mostCells {
		return table{}, fmt.Errorf("the chart of %q: %w: it has %d cells, and %d can be drawn", names, tensor.ErrTooLarge, values.Len(), mostCells)
	}
	result, vars := table{label: series.Label, values: values.Data()}, series.Density.Variables()
	masses := make([]int, len(names))
	for i, name := range names {
		variable := vars[slices.IndexFunc(vars, func(v sampling.Variable) bool { return v.Name == name })]
		side := axis{titles[i], cells[i], variable.Levels, calendar.Of(variable.DateLayout)}
		if !variable.IsCategorical() {
			marginal, err := density.Univariate(name)
			if err != nil {
				return table{}, err
			}
			masses[i] = len(marginal.PointMasses())
		}
		if side.labels == nil && len(side.cells) <= max(1, masses[i]) {
			side.cells, masses[i] = nil, 0
			for place, cell := range cells[i] {
				side.cells, side.labels = append(side.cells, float64(place)), append(side.labels, strconv.FormatFloat(cell, 'g', 6, 64))
				if side.dates != nil {
					side.labels[place] = side.dates.Text(cell)
				}
			}
		}
		result.axes = append(result.axes, side)
	}
	if len(names) == 1 {
		result.takeStems(masses[0])
		return result, nil
	}
	for i, count := range masses {
		result.fold(i, count)
	}
	return result, nil
}

// wherePresent rules out the missing states of the continuous variables, for which an axis has
// no place, and returns the titles of the axes, which say so.
func wherePresent(density *sampling.Density, names []string) (_ *sampling.Density, titles []string, err error) {
	var present []sampling.Evidence
	titles = slices.Clone(names)
	for _, variable := range density.Variables() {
		if i := slices.Index(names, variable.Name); i >= 0 && variable.MissingState && !variable.IsCategorical() {
			present, titles[i] = append(present, sampling.Between(variable.Name, math.Inf(-1), math.Inf(1))), titles[i]+", where present"
		}
	}
	if density, err = density.Condition(present...); errors.Is(err, sampling.ErrZeroMass) {
		err = fmt.Errorf("%w: a chart shows the values that are present, and %s is surely missing", sampling.ErrZeroMass, strings.Join(names, " or "))
	}
	return density, titles, err
}

// takeStems moves the last cells of a curve, which are point masses, to its stems.
func (t *table) takeStems(count int) {
	side, grid := &t.axes[0], len(t.values)-count
	for at := grid; at < len(t.values); at++ {
		t.stems = append(t.stems, plotter.XY{X: side.cells[at], Y: t.values[at]})
	}
	side.cells, t.values = side.cells[:grid], t.values[:grid]
}

// fold spreads each of the last cells along one of two axes, which are point masses, over
// the nearest cell of the grid, as a histogram would.
func (t *table) fold(along, count int) {
	side, columns := &t.axes[along], len(t.axes[1].cells)
	cells, grid := side.cells, len(side.cells)-count
	side.cells = cells[:grid]
	folded := make([]float64, len(t.axes[0].cells)*len(t.axes[1].cells))
	for at, value := range t.values {
		index := [2]int{at / columns, at % columns}
		if index[along] >= grid {
			share := (cells[index[along]] - cells[0]) / (cells[grid-1] - cells[0])
			index[along] = int(math.Round(min(max(share, 0), 1) * float64(grid-1)))
			low, high := side.span(index[along])
			value /= high - low
		}
		folded[index[0]*len(t.axes[1].cells)+index[1]] += value
	}
	t.values = folded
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
