package pool

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
)

// tailValues is how many distinct values at an end tell how heavy its tail is.
const tailValues = 10

// withoutOutliers returns the tally less the values at its low and its high end that lie
// so far off that any mass between them and the rest would swamp every moment. Those that
// are points stay in the model, outside the interval.
func (t tally) withoutOutliers(points []float64, atLow, atHigh bool) tally {
	const (
		// An outlier lies further from the rest than so many times their width, and so many
		// times the width of their tail. A tail like 1/x has one in fifty samples.
		widths, tailWidths = 5, 50
		// More than a hundredth of the rows, or than mostRows, are a group of their own.
		share, mostRows = 0.01, 10
	)
	last, depth := len(t.values)-1, min(len(t.values)/tailValues, mostRows)
	if depth == 0 {
		return t
	}
	width, allowed := t.values[last-depth]-t.values[depth], min(max(1, share*floats.Sum(t.counts)), mostRows)
	// outliers counts them from one end, where at gives the index of the k-th value.
	outliers := func(at func(k int) int) (count int) {
		apart := func(j, k int) float64 { return math.Abs(t.values[at(j)] - t.values[at(k)]) }
		for k, rows := 1, 0.0; k <= depth; k++ {
			if !slices.Contains(points, t.values[at(k-1)]) {
				rows += t.counts[at(k-1)]
			}
			if rows <= allowed && apart(k-1, k) > max(widths*width, tailWidths*apart(k, k+min(tailValues, last/2))) {
				count = k
			}
		}
		return count
	}
	from, to := 0, last+1
	if atLow {
		from = outliers(func(k int) int { return k })
	}
	if atHigh {
		to -= outliers(func(k int) int { return last - k })
	}
	return t.slice(from, to)
}

// interval leaves room for values not yet seen: a quarter of the range at each end, more
// at a heavy tail, and less at the short end of a skewed column. It stops at a natural
// bound, which is zero if no value lies beyond it, or else a point mass at the very end.
func (t tally) interval(points []float64) (low, high float64) {
	// A point of so many rows is a floor or a ceiling, as the top of a scale is.
	const boundRows = 20
	// An end is short if the range is over skew times its distance from the median.
	const skew = 16
	if len(t.values) == 0 {
		return 0, 1
	}
	last := len(t.values) - 1
	least, middle, greatest := t.values[0], t.values[last/2]/2+t.values[(last+1)/2]/2, t.values[last]
	magnitude := max(math.Abs(least), math.Abs(greatest))
	narrowest := 1e-9 * magnitude // that leaves float64 room for knots
	margin := func(end, inner int) float64 {
		if last == 0 {
			return max(0.5, 1e-6*magnitude)
		}
		if greatest-least > narrowest && t.counts[end] >= boundRows && slices.Contains(points, t.values[end]) {
			return 0
		}
		reach := min(greatest-least, skew*math.Abs(t.values[end]-middle))
		return max(reach*(0.25+2/floats.Sum(t.counts)), 2*math.Abs(t.values[end]-t.values[inner]), narrowest)
	}
	depth := min(tailValues, len(t.values)/tailValues)
	return basischoice.WithinSign(least-margin(0, depth), greatest+margin(last, last-depth), least, greatest)
}
