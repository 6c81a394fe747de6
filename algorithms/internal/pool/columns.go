package pool

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/sampling"
)

// Splines chooses how to model each continuous column: its precision, point masses,
// interval and knots. It keeps what the variables say, which are the pool's with any
// intervals. A size of 0 is chosen too. Outliers become missing cells, with a warning.
func (p *Pool) Splines(variables []sampling.Variable, census *Census, size int) (splines []coded.Spline, warnings []string, err error) {
	splines = make([]coded.Spline, len(variables))
	for _, column := range p.Continuous() {
		variable, spline := variables[column], &splines[column]
		smooth, points := piecewise.Parts(variable.Basis)
		if given, ok := smooth.(basis.Spline); ok {
			*spline = coded.Spline{Smooth: given, Points: points, Step: variable.Step}
			continue
		}
		*spline = p.tally(column, census.Counts).reaching(census.Low[column], census.High[column]).spline(variable, size)
		if err := basis.Check(spline.Basis()); err != nil {
			return nil, nil, fmt.Errorf("column %d (%s): %w", column+1, variable.Name, err)
		}
		if warning := p.dropOutliers(column, *spline, census); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return splines, warnings, nil
}

func (t tally) spline(variable sampling.Variable, size int) coded.Spline {
	givenLow, givenHigh := basischoice.Ends(variable)
	_, points := piecewise.Parts(variable.Basis)
	spline := coded.Spline{Step: variable.Step, Points: points}
	if spline.Step == 0 {
		spline.Step = cmp.Or(t.calendarStep(variable.DateLayout), t.step())
	}
	if points == nil {
		if spline.Points = t.points(spline.Step); variable.MissingState {
			spline.Points = slices.Insert(spline.Points, 0, variable.MissingCell())
		}
	}
	t = t.withoutOutliers(spline.Points, math.IsInf(givenLow, 0), math.IsInf(givenHigh, 0))
	low, high := t.interval(spline.Points)
	low, high = basischoice.Settle(variable, low, high)
	if size == 0 && len(t.values) > 0 && !slices.ContainsFunc(t.values, func(value float64) bool { return !spline.IsPoint(value) }) {
		size = 1 // all that is left to it is to keep other values possible
	}
	spline.Smooth = t.without(spline.Points).splines(size, low, high)
	return spline
}

// dropOutliers makes missing cells of the values that a spline does not hold, and returns
// a warning if the samples have any.
func (p *Pool) dropOutliers(column int, spline coded.Spline, census *Census) (warning string) {
	cells, variable := p.Values[column], p.Variables[column]
	for _, value := range slices.Concat(cells, []float64{census.Low[column], census.High[column]}) {
		if isOutlier(spline, value) {
			warning = fmt.Sprintf("column %q: values far from the rest, such as %s, are read as missing cells, and the model covers [%s, %s]; to keep them, give the column an interval that holds them",
				variable.Name, variable.Text(value), roughly(variable, spline.Smooth.Low), roughly(variable, spline.Smooth.High))
		}
	}
	for row, value := range cells {
		if isOutlier(spline, value) {
			cells[row] = math.NaN()
		}
	}
	return warning
}

func roughly(variable sampling.Variable, value float64) string {
	if variable.DateLayout != "" {
		return variable.Text(value)
	}
	return fmt.Sprintf("%.4g", value)
}

func isOutlier(spline coded.Spline, value float64) bool {
	return !spline.Holds(value) && math.Abs(value) <= math.MaxFloat64
}

// WithoutOutliers returns the samples with missing cells where [Pool.Splines] made them.
func WithoutOutliers(samples sampling.Samples, splines []coded.Spline) sampling.Samples {
	return trimmed{samples, splines}
}

type trimmed struct {
	sampling.Samples
	splines []coded.Spline
}

func (t trimmed) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	return t.Samples.Scan(ctx, func(block *sampling.Block) error {
		own := block
		for at, value := range block.Values {
			if spline := &t.splines[at%len(t.splines)]; spline.Smooth.N > 0 && isOutlier(*spline, value) {
				if own == block {
					copied := *block
					own, copied.Values = &copied, slices.Clone(block.Values)
				}
				own.Values[at] = math.NaN()
			}
		}
		return yield(own)
	})
}
