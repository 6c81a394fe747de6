package pool

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
)

const (
	// quantileShare is the pull of the knots towards the quantiles, from even spacing:
	// enough to resolve the peaks, while the tails keep some knots.
	quantileShare = 0.6
	// An empty stretch of more than edgeSteps steps between knots makes an edge. That
	// is twice what the edge's own knots take.
	edgeSteps = 12
	// The splines grow as the cube root of the values, as a histogram's bins should. Fewer
	// than fewestSplines cannot show a peak; each beyond mostSplines costs more than it gains.
	splinesPerCubeRoot, fewestSplines, mostSplines = 3.3, 6, 38
)

// splines returns cubic splines on [low, high] whose knots are close where the values
// are. A size of 0 is chosen from the number of values, with more for each edge, wide gap or
// heavy tail.
func (t tally) splines(size int, low, high float64) basis.Spline {
	distinct, counts, chosen := t.values, t.counts, size == 0
	if chosen {
		size = min(max(int(min(splinesPerCubeRoot*math.Cbrt(floats.Sum(counts)), mostSplines)), fewestSplines), 2*len(distinct)+4)
	}
	var knots, features []float64
	if size > 4 && len(distinct) >= 2 {
		at, count := quantiles(distinct, counts), size-4
		first, last := distinct[0], distinct[len(distinct)-1]
		const leastGiven = 20 // functions, below which none can be spared for the edges
		if chosen || size >= leastGiven {
			knots = slices.Concat(edge(first, first-at(0, count), low), edge(last, last-at(count-1, count), high))
		}
		if chosen {
			features = append(features, gaps(distinct)...)
		} else {
			count -= len(knots)
		}
		for k := range count {
			knots = append(knots, at(k, count))
		}
		if chosen {
			features = append(features, grading(knots[len(knots)-count:])...)
		}
	}
	knots = append(knots, features...)
	slices.Sort(knots)
	if chosen {
		knots = slices.DeleteFunc(slices.Compact(knots), func(knot float64) bool { return !(knot > low && knot < high) })
	}
	spline := basis.Spline{N: len(knots) + 4, Low: low, High: high, Knots: knots}
	if len(knots) == 0 || basis.Check(spline) != nil { // or the values are too close for float64 to part them
		return basis.Spline{N: size, Low: low, High: high}
	}
	return spline
}

// edge returns four knots from value towards end, if that is many steps away.
// They part the splines of the values from those of the empty stretch, which
// are wide and would spill the edge's mass.
func edge(value, step, end float64) []float64 {
	if !((end-value)/step > edgeSteps) {
		return nil
	}
	return []float64{value + step/2, value + 1.5*step, value + 3*step, value + 6*step}
}

// grading returns knots that ease each sudden widening of the pieces between increasing
// ones. The splines of a short piece reach over the next three, and would carry its mass
// far into a heavy tail.
func grading(knots []float64) (more []float64) {
	// Three knots take the short piece's splines out of the long one.
	const sudden, growth, mostAdded = 3, 1.5, 3
	for i := 1; i+1 < len(knots); i++ {
		short, long := knots[i]-knots[i-1], knots[i+1]-knots[i]
		if short > long {
			short, long = -long, -short
		}
		for knot, added := knots[i], 0; added < mostAdded && long/short > sudden; added++ {
			short *= growth
			knot, long = knot+short, long-short
			more = append(more, knot)
		}
	}
	return more
}

// bulk returns the ends of the distinct values, less a twentieth at each end.
func bulk(distinct []float64) (from, to int) {
	return len(distinct) / 20, len(distinct) - 1 - len(distinct)/20
}

// gaps returns edges where outliers lie further off than the bulk is wide.
func gaps(distinct []float64) []float64 {
	from, to := bulk(distinct)
	step := (distinct[to] - distinct[from]) / edgeSteps
	var below, above []float64
	for i := from; i > 0 && below == nil; i-- {
		below = edge(distinct[i], -step, distinct[i-1])
	}
	for i := to; i+1 < len(distinct) && above == nil; i++ {
		above = edge(distinct[i], step, distinct[i+1])
	}
	return slices.Concat(below, above)
}

// quantiles returns a function that places the k-th of so many knots, between
// where even spacing and the quantiles would have it. To the even spacing no gap
// is wider than the bulk, so that an outlier does not draw the knots away.
func quantiles(distinct []float64, counts []float64) func(k, of int) float64 {
	from, to := bulk(distinct)
	last := len(distinct) - 1
	ranks, lengths := make([]float64, last+1), make([]float64, last+1)
	for i := range last {
		ranks[i+1] = ranks[i] + counts[i] + counts[i+1]
		lengths[i+1] = lengths[i] + min(distinct[i+1]-distinct[i], distinct[to]-distinct[from])
	}
	for i := range ranks {
		ranks[i] = quantileShare*ranks[i]/ranks[last] + (1-quantileShare)*(lengths[i]/lengths[last])
	}
	return func(k, of int) float64 {
		target := (float64(k) + 0.5) / float64(of)
		i := min(max(sort.SearchFloat64s(ranks, target), 1), last)
		return distinct[i-1] + (distinct[i]-distinct[i-1])*(target-ranks[i-1])/(ranks[i]-ranks[i-1])
	}
}
