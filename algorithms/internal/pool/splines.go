package pool

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
)

// quantileShare is the pull of the knots towards the quantiles, from even spacing.
const quantileShare = 0.6

// Interval leaves room for values not yet seen beyond a column's range, from low
// to high: a quarter of that range, or more at a heavy tail. Splines spend
// little mass on it.
func (p *Pool) Interval(column int, low, high float64) (float64, float64) {
	const tail = 10 // rows
	magnitude := max(math.Abs(low), math.Abs(high))
	switch {
	case low > high:
		return 0, 1
	case low == high:
		return low - max(0.5, 1e-6*magnitude), high + max(0.5, 1e-6*magnitude)
	}
	below := max((high-low)*(0.25+2/float64(p.Len())), 1e-9*magnitude)
	above := below
	if values := p.sorted(column); len(values) > 0 {
		depth := min(tail, len(values)/tail)
		below, above = max(below, 2*(values[depth]-low)), max(above, 2*(high-values[len(values)-1-depth]))
	}
	return low - below, high + above
}

// sorted returns the observed values of a column in increasing order.
func (p *Pool) sorted(column int) []float64 {
	values := slices.DeleteFunc(slices.Clone(p.Values[column]), math.IsNaN)
	slices.Sort(values)
	return values
}

// Spline returns cubic splines on [low, high] whose knots are close where the
// column's values are. A size of 0 is chosen from the number of values.
func (p *Pool) Spline(column, size int, low, high float64) basis.Spline {
	values := p.sorted(column)
	distinct, ranks := midRanks(values)
	chosen := size == 0
	if chosen {
		size = min(max(int(3.3*math.Cbrt(float64(len(values)))), 6), 38, 2*len(distinct)+4)
	}
	spline := basis.Spline{N: size, Low: low, High: high}
	if size <= 4 || len(distinct) < 2 {
		return spline
	}
	first, last := distinct[0], distinct[len(distinct)-1]
	for i, value := range distinct {
		ranks[i] = quantileShare*ranks[i] + (1-quantileShare)*(value-first)/(last-first)
	}
	at := func(k, of int) float64 {
		target := (float64(k) + 0.5) / float64(of)
		i := min(max(sort.SearchFloat64s(ranks, target), 1), len(ranks)-1)
		return distinct[i-1] + (distinct[i]-distinct[i-1])*(target-ranks[i-1])/(ranks[i]-ranks[i-1])
	}
	// Where the values end sharply, four knots at the edge part their splines from
	// those of the margin, which are wide and would spill the edge's mass.
	const sharp, leastGiven = 12, 20
	var knots, upper []float64
	count, room := size-4, chosen || size >= leastGiven
	if step := at(0, count) - first; room && first-low > sharp*step {
		knots = []float64{first - 6*step, first - 3*step, first - 1.5*step, first - step/2}
	}
	if step := last - at(count-1, count); room && high-last > sharp*step {
		upper = []float64{last + step/2, last + 1.5*step, last + 3*step, last + 6*step}
	}
	if chosen {
		spline.N += len(knots) + len(upper)
	} else {
		count -= len(knots) + len(upper)
	}
	for k := range count {
		knots = append(knots, at(k, count))
	}
	if spline.Knots = append(knots, upper...); basis.Check(spline) != nil {
		spline.Knots = nil // the values are too close for float64 to part them
	}
	return spline
}

// midRanks returns the distinct values of a sorted list, and the middle of each
// one's ranks, scaled to run from 0 to 1.
func midRanks(sorted []float64) (distinct, ranks []float64) {
	for start, end := 0, 0; start < len(sorted); start = end {
		for end < len(sorted) && sorted[end] == sorted[start] {
			end++
		}
		distinct, ranks = append(distinct, sorted[start]), append(ranks, float64(start+end))
	}
	if len(ranks) > 1 {
		floats.AddConst(-ranks[0], ranks)
		floats.Scale(1/ranks[len(ranks)-1], ranks)
	}
	return distinct, ranks
}
