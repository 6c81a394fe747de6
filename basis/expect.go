package basis

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// smoothDegree is the degree of polynomial that Quadrature has room for.
const smoothDegree = 16

// Expect returns the integral of f times each function of b, over the part of its domain
// within [low, high]. It halves intervals until f is smooth on each, so f may have jumps
// and kinks; a spike that falls between all nodes is missed.
func Expect(b Basis, f func(float64) float64, low, high float64) []float64 {
	if mixed, ok := b.(Mixed); ok {
		total, smooth := make([]float64, b.Size()), mixed.Smooth.Size()
		mixed.between(low, high,
			func(from, to float64) { floats.Add(total[:smooth], Expect(mixed.Smooth, f, from, to)) },
			func(index int) { total[smooth+index] = f(mixed.Points[index]) })
		return total
	}
	low, high = withinDomain(b, low, high)
	pieces := [][2]float64{{low, high}}
	if _, discrete := b.(Indicator); !discrete && low < high {
		pieces = smoothPieces(f, low, high)
	}
	total := make([]float64, b.Size())
	for _, piece := range pieces {
		nodes, weights := Quadrature(b, piece[0], piece[1])
		for i, node := range nodes {
			weights[i] *= f(node)
		}
		floats.Add(total, weightedSums(b, nodes, weights))
	}
	return total
}

// smoothPieces cuts [low, high] into intervals on which f is a polynomial to
// rounding error, or which are too short to matter.
func smoothPieces(f func(float64) float64, low, high float64) (pieces [][2]float64) {
	const (
		// minSplits makes f be seen at a few hundred points however smooth it looks.
		minSplits = 15
		// maxSplits ends the work on a function that is rough everywhere.
		maxSplits = 4000
		tolerance = 1e-14
	)
	pending, height := [][2]float64{{low, high}}, 0.0
	for splits := 0; len(pending) > 0; pending = pending[1:] {
		from, to := pending[0][0], pending[0][1]
		tail, peak := roughness(f, from, to)
		share, middle := (to-from)/(high-low), from+(to-from)/2
		if isFinite(peak) {
			height = max(height, peak*share)
		}
		settled := splits >= minSplits && tail*share <= tolerance*height
		if settled || splits == maxSplits || share < tolerance/8 || middle == from || middle == to {
			pieces = append(pieces, pending[0])
			continue
		}
		pending = append(pending, [2]float64{from, middle}, [2]float64{middle, to})
		splits++
	}
	return pieces
}

// roughness returns the size of the last two Chebyshev coefficients of f on
// [low, high], and the largest value seen. The points include both ends, so that
// a jump cannot hide beside one.
func roughness(f func(float64) float64, low, high float64) (tail, peak float64) {
	var last, beforeLast float64
	for i := range smoothDegree + 1 {
		cos := math.Cos(math.Pi * float64(i) / smoothDegree)
		value := f(min(high, low+(high-low)*(1+cos)/2))
		peak = max(peak, math.Abs(value))
		if i == 0 || i == smoothDegree {
			value /= 2
		}
		if i%2 == 1 {
			value = -value
		}
		last, beforeLast = last+value, beforeLast+value*cos
	}
	return (math.Abs(last) + math.Abs(beforeLast)) / smoothDegree, peak
}
