// Package chart draws the marginals of densities as PNG or SVG: bars for a
// categorical variable, a curve for a continuous one, and a heat map for two. A point
// mass is a stem beside a curve, and part of the nearest cell of a heat map.
//
// It shows exact values, so a signed estimate may dip below zero. Names and
// levels are plain text, never markup. A chart keeps no reference to the
// densities it was made from.
package chart

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// A Series is one density in a chart. Its label may be empty if it is alone.
type Series struct {
	// Label names the series in the picture.
	Label string
	// Density is the model whose marginal is drawn.
	Density *sampling.Density
}

// A Chart is a picture that is ready to write.
type Chart struct {
	// Title goes above the picture, unless it is empty.
	Title string

	width, height vg.Length
	// panels stand side by side, with the colour scale, if any, to their right.
	panels []*plot.Plot
	scale  *plot.Plot
	legend *plot.Legend
}

// Marginal charts the marginal of one or two named variables. Several series are
// overlaid if there is one variable, and set side by side if there are two. More
// than 2^18 bars or cells is an error.
func Marginal(names []string, series ...Series) (*Chart, error) {
	if len(names) < 1 || len(names) > 2 || len(series) == 0 {
		return nil, fmt.Errorf("%w: a chart takes one or two variables and at least one density, not %d and %d", tensor.ErrShape, len(names), len(series))
	}
	tables := make([]table, len(series))
	for i, one := range series {
		var err error
		if tables[i], err = tabulate(one, names); err != nil {
			return nil, err
		}
		if len(names) == 1 && (tables[i].axes[0].labels == nil) != (tables[0].axes[0].labels == nil) {
			return nil, fmt.Errorf("%w: %q fills an interval in only some of the densities", sampling.ErrVariable, names[0])
		}
	}
	switch {
	case len(names) == 2:
		return heatMaps(tables), nil
	case tables[0].axes[0].labels != nil:
		return bars(tables), nil
	}
	return curves(tables)
}

// A Format is a kind of picture file.
type Format int

// The formats.
const (
	// PNG is a picture of pixels.
	PNG Format = iota
	// SVG is a vector picture.
	SVG
)

// FormatOf returns the format that a path's ending names.
func FormatOf(path string) (Format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		return PNG, nil
	case ".svg":
		return SVG, nil
	}
	return 0, fmt.Errorf("%s: %w: a picture's name ends in .png or .svg", path, tensor.ErrOption)
}

// Save writes a file in the format that its ending names, whole or not at all.
func (c *Chart) Save(path string) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return c.Write(w, format) })
}

// Write writes the picture.
func (c *Chart) Write(w io.Writer, format Format) error {
	width, height := vg.Length(int(c.width)), vg.Length(int(c.height))
	var canvas vg.CanvasWriterTo
	switch {
	case len(c.panels) == 0:
		return fmt.Errorf("%w: the chart is empty", sampling.ErrEmpty)
	case format == PNG:
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}
	case format == SVG:
		canvas = vgsvg.New(width, height)
	default:
		return fmt.Errorf("%w: there is no format %d", tensor.ErrOption, format)
	}
	c.draw(draw.New(canvas))
	_, err := canvas.WriteTo(w)
	return err
}

func (c *Chart) draw(area draw.Canvas) {
	const margin = 10
	area.SetColor(paper)
	area.Fill(area.Rectangle.Path())
	area = draw.Crop(area, margin, -margin, margin, -margin)
	if c.Title != "" {
		style := newPlot().Title.TextStyle
		area.FillText(style, vg.Point{X: area.Center().X, Y: area.Max.Y}, printable(c.Title, longestTitle))
		area.Max.Y -= style.Height("X") + margin
	}
	if c.legend != nil {
		width := c.legend.Rectangle(area).Size().X
		c.legend.Draw(area)
		area.Max.X -= width + margin
	}
	if c.scale != nil {
		c.scale.Draw(draw.Crop(area, area.Size().X-scaleWidth+margin, 0, area.Size().Y/5, -area.Size().Y/8))
		area.Max.X -= scaleWidth
	}
	tiles := draw.Tiles{Rows: 1, Cols: len(c.panels), PadX: margin}
	for i, panel := range c.panels {
		panel.Draw(tiles.At(area, i, 0))
	}
}
