package piecewise

import (
	"slices"
	"sort"

	"github.com/tensorail/tensorail/basis"
)

// Parts returns the smooth part and the points of a [basis.Mixed], and any other basis as it is.
func Parts(functions basis.Basis) (smooth basis.Basis, points []float64) {
	if mixed, ok := functions.(basis.Mixed); ok {
		return mixed.Smooth, mixed.Points
	}
	return functions, nil
}

// A Span is what an interval holds of a basis.
type Span struct {
	// From and To are the ends of the smooth part, which is there if From is below To.
	From, To float64
	// Points holds the point masses, the first of which has the function First.
	Points []float64
	First  int
}

// SpanOf returns the part of a basis within [low, high].
func SpanOf(functions basis.Basis, low, high float64) Span {
	smooth, points := Parts(functions)
	from, to := smooth.Domain()
	first := sort.SearchFloat64s(points, low)
	count := sort.Search(len(points)-first, func(i int) bool { return points[first+i] > high })
	return Span{max(from, low), min(to, high), points[first:][:count], smooth.Size() + first}
}

// IsSmooth reports whether the span has a smooth part.
func (s Span) IsSmooth() bool { return s.From < s.To }

// IsPoint reports whether a value is one of the point masses.
func (s Span) IsPoint(value float64) bool {
	_, found := slices.BinarySearch(s.Points, value)
	return found
}

// Ends returns the least and the greatest value of a span that is not empty.
func (s Span) Ends() (low, high float64) {
	if len(s.Points) == 0 {
		return s.From, s.To
	}
	if low, high = s.Points[0], s.Points[len(s.Points)-1]; s.IsSmooth() {
		return min(low, s.From), max(high, s.To)
	}
	return low, high
}

// PointFloor is the probability of each point under a floor of density 1. A point gets
// as much as the whole smooth part, so that its share does not depend on the units.
func (s Span) PointFloor() float64 {
	if s.IsSmooth() {
		return s.To - s.From
	}
	return 1
}

// Extent is the mass of a floor of density 1.
func (s Span) Extent() float64 {
	return max(s.To-s.From, 0) + float64(len(s.Points))*s.PointFloor()
}
