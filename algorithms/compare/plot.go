package compare

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tensorail/tensorail/algorithms"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.NRGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// smallestError stands in for an error of 0 on a logarithmic axis.
const smallestError = 1e-17

// curve is one line of the plot with its band.
type curve struct {
	name            string
	mean, low, high plotter.XYs
}

// Plot draws each estimator's mean, in a band of one standard deviation either
// way, against the rows, or against the sites if only they vary. If both vary, each
// number of sites has its own curves. Set a title on the plot if wanted, and call
// its Save method.
func (r *Report) Plot() (*plot.Plot, error) {
	summaries := slices.DeleteFunc(r.Summaries(), func(s Summary) bool { return s.Successes == 0 })
	if len(summaries) == 0 {
		return nil, fmt.Errorf("%w: the report has no successful run to plot", algorithms.ErrOption)
	}
	rowsVary := slices.ContainsFunc(summaries, func(s Summary) bool { return s.Rows != summaries[0].Rows })
	sitesVary := slices.ContainsFunc(summaries, func(s Summary) bool { return s.Sites != summaries[0].Sites })
	bySites := sitesVary && !rowsVary

	p := plot.New()
	p.Add(lightGrid())
	curves := r.curves(summaries, bySites, sitesVary && rowsVary)
	for i, c := range curves {
		if err := c.addTo(p, i); err != nil {
			return nil, err
		}
	}
	var ticks plot.ConstantTicks
	for _, point := range slices.MaxFunc(curves, func(a, b *curve) int { return len(a.mean) - len(b.mean) }).mean {
		ticks = append(ticks, plot.Tick{Value: point.X, Label: strconv.Itoa(int(point.X))})
	}
	p.X.Tick.Marker = ticks
	if bySites {
		p.X.Label.Text = fmt.Sprintf("variables d (N = %d)", summaries[0].Rows)
	} else {
		p.X.Label.Text = "samples N"
		if !sitesVary {
			p.X.Label.Text += fmt.Sprintf(" (d = %d)", summaries[0].Sites)
		}
		p.X.Scale, p.X.Min, p.X.Max = plot.LogScale{}, p.X.Min/1.15, p.X.Max*1.15
	}
	// The legend takes the corner that the curves leave free, in room of its own.
	room := min(1, 0.07*float64(len(curves)))
	p.Y.Label.Text, p.Legend.Top = r.Measure.String(), true
	p.Legend.Left = bySites == (r.Measure != LogLikelihood)
	if r.Measure != LogLikelihood {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		p.Y.Min, p.Y.Max = p.Y.Min/1.2, p.Y.Max*1.2*math.Pow(p.Y.Max/p.Y.Min, room)
	} else {
		p.Y.Max += (p.Y.Max - p.Y.Min) * room
	}
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.Legend.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font.Variant = "Sans"
	}
	p.Legend.TextStyle.Font.Size, p.Legend.Padding = vg.Points(10), vg.Points(3)
	return p, nil
}

func (r *Report) curves(summaries []Summary, bySites, nameSites bool) (curves []*curve) {
	for _, s := range summaries {
		name, x := s.Estimator, float64(s.Rows)
		if bySites {
			x = float64(s.Sites)
		} else if nameSites {
			name = fmt.Sprintf("%s, d = %d", name, s.Sites)
		}
		at := slices.IndexFunc(curves, func(c *curve) bool { return c.name == name })
		if at < 0 {
			at, curves = len(curves), append(curves, &curve{name: name})
		}
		mean, low, high := s.Mean, s.Mean-s.Deviation, s.Mean+s.Deviation
		if r.Measure != LogLikelihood {
			// A logarithmic axis cannot show a band that reaches zero.
			mean = max(mean, smallestError)
			low, high = max(low, mean/4), max(high, mean)
		}
		c := curves[at]
		c.mean, c.low, c.high = append(c.mean, plotter.XY{X: x, Y: mean}), append(c.low, plotter.XY{X: x, Y: low}), append(c.high, plotter.XY{X: x, Y: high})
	}
	return curves
}

func (c *curve) addTo(p *plot.Plot, index int) error {
	outline := slices.Clone(c.low)
	slices.Reverse(outline)
	band, err := plotter.NewPolygon(append(outline, c.high...))
	if err != nil {
		return err
	}
	line, points, err := plotter.NewLinePoints(c.mean)
	if err != nil {
		return err
	}
	ink := palette[index%len(palette)]
	wash := color.NRGBA{ink.R, ink.G, ink.B, 48}
	band.Color, band.LineStyle.Color, band.LineStyle.Width = wash, wash, 0
	if len(c.mean) == 1 {
		band.LineStyle.Width = vg.Points(8)
	}
	line.Color, line.Width, line.Dashes = ink, vg.Points(1.5), plotutil.Dashes(index/len(palette))
	points.Color, points.Shape = ink, plotutil.Shape(index)
	p.Add(band, line, points)
	p.Legend.Add(c.name, line, points)
	return nil
}

func lightGrid() *plotter.Grid {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{230}, color.Gray{230}
	return grid
}

// logTicks labels 1, 2 and 5 times the powers of ten, or on a long axis the
// powers alone, so that even a short axis has labels.
func logTicks(low, high float64) (ticks []plot.Tick) {
	if high < 3*low {
		return plot.DefaultTicks{}.Ticks(low, high)
	}
	for power := int(math.Floor(math.Log10(low))); math.Pow10(power) <= high; power++ {
		for digit := 1; digit < 10; digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(power)}
			if digit == 1 || (digit == 2 || digit == 5) && high < 1e4*low {
				tick.Label = strconv.FormatFloat(tick.Value, 'g', 3, 64)
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}
