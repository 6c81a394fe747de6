package chart

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// extremes returns the least and the greatest value, with zero between them.
func extremes(tables []table) (low, high float64) {
	for _, t := range tables {
		low, high = min(low, slices.Min(t.values)), max(high, slices.Max(t.values))
	}
	if high == 0 {
		high = 1
	}
	return low, high
}

// overlaid returns a chart of one panel, whose axis of values is still to be placed.
func overlaid(tables []table) (*Chart, *plot.Plot) {
	panel := newPlot()
	c := &Chart{width: plainWidth, height: plainHeight, panels: []*plot.Plot{panel}}
	if len(tables) > 1 || tables[0].label != "" {
		legend := plot.NewLegend()
		legend.Top, legend.TextStyle.Font, legend.Padding = true, sans(10), 3
		c.legend, c.width = &legend, c.width+scaleWidth
	}
	return c, panel
}

func (c *Chart) addToLegend(label string, swatch plot.Thumbnailer) {
	if c.legend != nil {
		c.legend.Add(printable(label, longestLabel), swatch)
	}
}

// measure makes an axis that of the values, and returns its grid lines' style.
func measure(target *plot.Axis, tables []table) draw.LineStyle {
	low, high := extremes(tables)
	target.Label.Text, target.Min, target.Max = tables[0].quantity(), low, 1.04*high
	return draw.LineStyle{Color: color.Gray{Y: 225}, Width: 0.5}
}

func curves(tables []table) (*Chart, error) {
	c, panel := overlaid(tables)
	labelled(&panel.X, tables[0].axes[0])
	panel.Add(&plotter.Grid{Horizontal: measure(&panel.Y, tables)})
	for i, t := range tables {
		points := make(plotter.XYs, len(t.values))
		for at, value := range t.values {
			points[at] = plotter.XY{X: t.axes[0].cells[at], Y: value}
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = ink(i), 1.8
		if i > 0 {
			// Dashes leave the first curve in sight where they coincide.
			line.Dashes = []vg.Length{5, 3}
		}
		panel.Add(line)
		c.addToLegend(t.label, line)
		if err := addStems(panel, t.stems, ink(i)); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// addStems draws each point mass as a stem with its probability written on top. A stem
// of probability 1 is nearly as high as the panel.
func addStems(panel *plot.Plot, stems plotter.XYs, colour color.Color) error {
	// The labels of rarer points would cover each other.
	const height, leastLabelled = 0.95, 0.03
	for _, stem := range stems {
		top := plotter.XYs{{X: stem.X, Y: height * panel.Y.Max * min(stem.Y, 1)}}
		line, err := plotter.NewLine(append(plotter.XYs{{X: stem.X}}, top...))
		if err != nil {
			return err
		}
		line.Color, line.Width = colour, 3
		if panel.Add(line); stem.Y < leastLabelled {
			continue
		}
		label, err := plotter.NewLabels(plotter.XYLabels{XYs: top, Labels: []string{fmt.Sprintf("%.0f%%", 100*stem.Y)}})
		if err != nil {
			return err
		}
		label.TextStyle[0].Font, label.TextStyle[0].Color, label.Offset = sans(10), colour, vg.Point{X: 3, Y: 1}
		panel.Add(label)
	}
	return nil
}

// bars matches the series' levels by name. They lie on their side if the labels
// do not fit below them.
func bars(tables []table) *Chart {
	const groupWidth = 0.8
	levels, places := axis{name: tables[0].axes[0].name}, map[string]float64{}
	var all boxes
	c, panel := overlaid(tables)
	width := groupWidth / float64(len(tables))
	for i, t := range tables {
		for level, label := range t.axes[0].labels {
			if _, seen := places[label]; !seen {
				places[label] = float64(len(places))
				levels.cells, levels.labels = append(levels.cells, places[label]), append(levels.labels, label)
			}
			left := places[label] - groupWidth/2 + float64(i)*width
			all = append(all, box{left, left + width, 0, t.values[level], ink(i)})
		}
		c.addToLegend(t.label, box{fill: ink(i)})
	}
	if longest := labelled(&newPlot().X, levels); levels.fitsAcross(longest, plainWidth-scaleWidth) {
		labelled(&panel.X, levels)
		panel.Add(&plotter.Grid{Horizontal: measure(&panel.Y, tables)}, all)
		return c
	}
	for i, bar := range all {
		all[i] = box{bar.bottom, bar.top, bar.left, bar.right, bar.fill}
	}
	c.width += labelled(&panel.Y, levels) / 2
	c.height = max(c.height, levels.room()+scaleWidth)
	panel.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	panel.Add(&plotter.Grid{Vertical: measure(&panel.X, tables)}, all)
	return c
}

// heatMaps puts the first variable across and the second upwards.
func heatMaps(tables []table) *Chart {
	low, high := extremes(tables)
	c := &Chart{width: scaleWidth, scale: colourScale(low, high, tables[0].quantity())}
	for _, t := range tables {
		across, up, panel := t.axes[0], t.axes[1], newPlot()
		panel.Title.Text = printable(t.label, longestLabel)
		width, height := max(plainHeight, across.room()), max(plainHeight, up.room())
		if longest := labelled(&panel.X, across); !across.fitsAcross(longest, width) {
			panel.X.Tick.Label.Rotation, panel.X.Tick.Label.XAlign, panel.X.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
			panel.X.Tick.Color, height = paper, height+longest
		}
		width += labelled(&panel.Y, up)
		panel.Add(cellsOf(across, up, func(i, j int) color.Color { return shade(t.values[i*len(up.cells)+j] / high) }))
		c.panels, c.width, c.height = append(c.panels, panel), c.width+width+scaleWidth, max(c.height, height+scaleWidth)
	}
	return c
}

func cellsOf(across, up axis, fill func(i, j int) color.Color) (cells boxes) {
	for i := range across.cells {
		left, right := across.span(i)
		for j := range up.cells {
			bottom, top := up.span(j)
			cells = append(cells, box{left, right, bottom, top, fill(i, j)})
		}
	}
	return cells
}

func colourScale(low, high float64, quantity string) *plot.Plot {
	scale, values := newPlot(), axis{name: quantity}
	for i := range mapPoints {
		values.cells = append(values.cells, low+(high-low)*float64(i)/(mapPoints-1))
	}
	strip := axis{cells: []float64{0}, labels: []string{""}}
	labelled(&scale.X, strip)
	labelled(&scale.Y, values)
	scale.HideX()
	scale.Add(cellsOf(strip, values, func(_, j int) color.Color { return shade(values.cells[j] / high) }))
	return scale
}
