package chart

import (
	"image/color"
	"math"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	plainWidth, plainHeight = 480, 300
	scaleWidth              = 80
	dotsPerInch             = 144
	// Longer text is cut short, and more labels than mostLabels are thinned out.
	longestLabel, longestTitle = 48, 90
	mostLabels                 = 40
	// labelPitch is the room for a line of small text, and letterWidth for a letter.
	labelPitch, letterWidth = 13, 5.5
)

var (
	paper = color.White
	// inks is Okabe and Ito's palette, which the colour-blind can tell apart.
	inks = []color.RGBA{{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {86, 180, 233, 255}, {213, 94, 0, 255}}
	// ramp runs from zero to the greatest value of a heat map.
	ramp = []color.RGBA{{244, 246, 247, 255}, {180, 222, 230, 255}, {90, 170, 205, 255}, {30, 100, 170, 255}, {12, 35, 95, 255}}
)

func ink(series int) color.Color { return inks[series%len(inks)] }

// shade returns the colour of a share of the greatest value; negative ones are orange.
func shade(share float64) color.Color {
	from, to, part := ramp[0], inks[len(inks)-1], min(1, -share)
	if share >= 0 {
		position := min(share, 1) * float64(len(ramp)-1)
		stop := min(int(position), len(ramp)-2)
		from, to, part = ramp[stop], ramp[stop+1], position-float64(stop)
	}
	mix := func(from, to uint8) uint8 { return uint8(math.Round(float64(from) + part*(float64(to)-float64(from)))) }
	return color.RGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newPlot() *plot.Plot {
	p := plot.New()
	p.Title.TextStyle.Font, p.Title.Padding = sans(12), 4
	for _, side := range []*plot.Axis{&p.X, &p.Y} {
		side.Label.TextStyle.Font, side.Label.Padding, side.Tick.Label.Font = sans(11), 4, sans(9)
		side.Padding, side.Tick.Length, side.Tick.Marker = 3, 4, roundTicks{}
	}
	return p
}

// printable replaces what XML cannot hold, and cuts text short at that many letters.
func printable(text string, longest int) string {
	letters := []rune(strings.Map(func(letter rune) rune {
		if !unicode.IsGraphic(letter) {
			return ' '
		}
		return letter
	}, text))
	if len(letters) > longest {
		return string(letters[:longest-1]) + "…"
	}
	return string(letters)
}

// roundTicks marks multiples of 1, 2 or 5 times a power of ten.
type roundTicks struct{}

func (roundTicks) Ticks(low, high float64) (ticks []plot.Tick) {
	const most = 8
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	format, digits := byte('f'), max(0, int(-math.Floor(math.Log10(step)+0.01)))
	if step < 1e-6 || step > 1e8 {
		format, digits = 'g', 12
	}
	first := math.Ceil(low / step)
	for i := range most + 1 {
		if value := (first + float64(i)) * step; value <= high+step/1e6 {
			ticks = append(ticks, plot.Tick{Value: min(value, high), Label: strconv.FormatFloat(value, format, digits, 64)})
		}
	}
	return ticks
}

// labelled gives an axis a variable's name and, if it has them, its labels. It
// returns the length of the longest.
func labelled(target *plot.Axis, side axis) (longest vg.Length) {
	target.Label.Text = printable(side.name, longestLabel)
	target.Min, _ = side.span(0)
	_, target.Max = side.span(len(side.cells) - 1)
	if side.labels == nil && side.dates != nil {
		// Few dates fit side by side, and one at an end would stick out.
		var ticks plot.ConstantTicks
		for _, share := range []float64{0.15, 0.5, 0.85} {
			cell := math.Round(target.Min + share*(target.Max-target.Min))
			ticks = append(ticks, plot.Tick{Value: cell, Label: side.dates.Text(cell)})
		}
		target.Tick.Marker = ticks
	}
	if side.labels == nil {
		return 0
	}
	var ticks plot.ConstantTicks
	for i := 0; i < len(side.labels); i += (len(side.labels) + mostLabels - 1) / mostLabels {
		label := printable(side.labels[i], longestLabel)
		ticks, longest = append(ticks, plot.Tick{Value: float64(i), Label: label}), max(longest, target.Tick.Label.Width(label))
	}
	target.Tick.Marker = ticks
	return longest
}

// room returns the length that an axis needs for its labels to stand one above another.
func (a axis) room() vg.Length { return vg.Length(labelPitch * min(len(a.labels), mostLabels)) }

// fitsAcross reports whether labels of that length can stand side by side.
func (a axis) fitsAcross(longest, width vg.Length) bool {
	return vg.Length(min(len(a.labels), mostLabels))*(longest+letterWidth) <= width
}

// A box is a filled rectangle in the coordinates of the data.
type box struct {
	left, right, bottom, top float64
	fill                     color.Color
}

// boxes draws bars and the cells of heat maps. Each lies on whole dots and reaches
// one dot under its neighbours, so that anti-aliasing leaves no seams.
type boxes []box

func (b boxes) Plot(area draw.Canvas, p *plot.Plot) {
	const dot = vg.Inch / dotsPerInch
	x, y := p.Transforms(&area)
	snap := func(length vg.Length) vg.Length { return dot * vg.Length(math.Round(float64(length/dot))) }
	for _, one := range b {
		if one.left == one.right || one.bottom == one.top {
			continue
		}
		from := vg.Point{X: snap(x(one.left)), Y: snap(y(one.bottom))}
		to := vg.Point{X: snap(x(one.right)) + dot, Y: snap(y(one.top)) + dot}
		area.SetColor(one.fill)
		area.Fill(vg.Rectangle{Min: from, Max: to}.Path())
	}
}

// Thumbnail draws a legend's swatch.
func (b box) Thumbnail(area *draw.Canvas) {
	area.SetColor(b.fill)
	area.Fill(draw.Crop(*area, 0, 0, 1, -1).Rectangle.Path())
}
