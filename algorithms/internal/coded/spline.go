package coded

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/blocks"
)

// A Spline is how a continuous column is modelled: by B-splines, any point masses, and
// its precision.
type Spline struct {
	Smooth basis.Spline
	Points []float64
	Step   float64
}

// Basis returns the splines and the points together.
func (s Spline) Basis() basis.Basis {
	if len(s.Points) == 0 {
		return s.Smooth
	}
	return basis.Mixed{Smooth: s.Smooth, Points: s.Points}
}

// Holds reports whether a value is a point mass or lies in the splines' interval.
func (s Spline) Holds(value float64) bool {
	return value >= s.Smooth.Low && value <= s.Smooth.High || s.IsPoint(value)
}

// IsPoint reports whether a value is a point mass.
func (s Spline) IsPoint(value float64) bool {
	_, found := slices.BinarySearch(s.Points, value)
	return found
}

// Centres returns the mean of each symbol. That of a B-spline is the mean of its knots.
func (s Spline) Centres() []float64 {
	breaks, centres := s.Smooth.Breaks(), make([]float64, s.Smooth.N)
	degree := s.Smooth.N + 1 - len(breaks)
	for j := range centres {
		for knot := j - degree; knot <= j+1; knot++ {
			centres[j] += breaks[min(max(knot, 0), len(breaks)-1)] / float64(degree+2)
		}
	}
	return append(centres, s.Points...)
}

// SplineColumn encodes values against splines that are each scaled to unit mass, and
// point masses. NaN and values that neither holds become missing cells.
func SplineColumn(spline Spline, values []float64) Column {
	const negligible = 1e-6 // smaller shares would lead to denormal products
	functions, centres := spline.Basis(), spline.Centres()
	size, terms := functions.Size(), spline.Smooth.N-len(spline.Smooth.Breaks())+2
	column := Column{
		Size: size, Terms: terms, Points: len(spline.Points), Rising: blocks.Upto(size), Codes: make([]uint16, len(values)),
		Shares: make([]float32, terms*len(values)), LogScales: make([]float32, len(values)),
	}
	slices.SortStableFunc(column.Rising, func(a, b int) int { return cmp.Compare(centres[a], centres[b]) })
	masses := basis.Integrals(functions, math.Inf(-1), math.Inf(1))
	const block = 256 // values at a time, whose heights stay in cache
	points, heights := make([]float64, block), make([]float64, block*size)
	for start := 0; start < len(values); start += block {
		points = points[:copy(points, values[start:])]
		for i, value := range points {
			if !spline.Holds(value) {
				points[i], column.Codes[start+i] = spline.Smooth.Low, uint16(size)
			}
		}
		functions.Eval(heights, points)
		for i := range points {
			row := start + i
			shares := column.Shares[row*terms:][:terms]
			if int(column.Codes[row]) == size {
				shares[0] = 1
				continue
			}
			first, total := 0, 0.0
			for first < size-terms && heights[first*len(points)+i] == 0 {
				first++
			}
			for j := first; j < first+terms; j++ {
				total += heights[j*len(points)+i] / masses[j]
			}
			for t := range shares {
				if share := heights[(first+t)*len(points)+i] / masses[first+t] / total; share > negligible {
					shares[t] = float32(share)
				}
			}
			column.Codes[row], column.LogScales[row] = uint16(first), float32(math.Log(total))
		}
	}
	return column
}
