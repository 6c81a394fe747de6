package pool

import (
	"math"
	"slices"
	"sort"

	"github.com/tensorail/tensorail/basis"
)

// quantileShare is the pull of the knots towards the quantiles, from even spacing.
const quantileShare = 0.6

// Margins returns an interval that leaves room for values not yet seen beyond
// the range [low, high] of so many rows. Splines spend little mass on it.
func Margins(low, high float64, rows int) (float64, float64) {
	if low > high {
		return 0, 1
	}
	margin := (high - low) * (0.25 + 2/float64(rows))
	if least := max(math.Abs(low), math.Abs(high)) * 1e-6; low == high {
		margin = max(0.5, least)
	} else {
		margin = max(margin, least*1e-3)
	}
	return low - margin, high + margin
}

// Spline returns cubic splines on [low, high] whose knots are close where the
// column's values are. A size of 0 is chosen from the number of values.
func (p *Pool) Spline(column, size int, low, high float64) basis.Spline {
	values := slices.DeleteFunc(slices.Clone(p.Values[column]), math.IsNaN)
	slices.Sort(values)
	distinct, ranks := midRanks(values)
	if size == 0 {
		size = min(max(int(3.3*math.Cbrt(float64(len(values)))), 6), 40, 2*len(distinct)+4)
	}
	spline := basis.Spline{N: size, Low: low, High: high}
	if size <= 4 || len(distinct) < 2 {
		return spline
	}
	first, last := distinct[0], distinct[len(distinct)-1]
	for i, value := range distinct {
		ranks[i] = quantileShare*ranks[i] + (1-quantileShare)*(value-first)/(last-first)
	}
	// The outer knots lie just inside the values, so each margin is one piece.
	knots, previous := make([]float64, size-4), low
	for k := range knots {
		target := (float64(k) + 0.25) / (float64(len(knots)) - 0.5)
		i := min(max(sort.SearchFloat64s(ranks, target), 1), len(ranks)-1)
		knots[k] = distinct[i-1] + (distinct[i]-distinct[i-1])*(target-ranks[i-1])/(ranks[i]-ranks[i-1])
		if !(knots[k] > previous && knots[k] < high) {
			return spline // the values are too close for float64 to part them
		}
		previous = knots[k]
	}
	spline.Knots = knots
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
	for i := len(ranks) - 1; i >= 0 && len(ranks) > 1; i-- {
		ranks[i] -= ranks[0]
	}
	for i := 0; i < len(ranks) && len(ranks) > 1; i++ {
		ranks[i] /= ranks[len(ranks)-1]
	}
	return distinct, ranks
}
