package basis

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// Fourier is the first N orthonormal trigonometric functions on [Low, High].
// With L = High-Low they are 1/√L, then √(2/L)·cos(2πk(x-Low)/L) and
// √(2/L)·sin(2πk(x-Low)/L) for k = 1, 2, ... It suits a smooth density that
// fades out towards both ends.
type Fourier struct {
	// N is the number of functions, at least 1. An odd number gives each cosine its sine.
	N int
	// Low and High are the ends of the interval, which is one period.
	Low, High float64
}

// Size returns N.
func (b Fourier) Size() int { return b.N }

// Domain returns Low and High.
func (b Fourier) Domain() (low, high float64) { return b.Low, b.High }

// Eval stores function j at points[i] in dst[j*len(points)+i].
func (b Fourier) Eval(dst, points []float64) {
	length := b.High - b.Low
	kernel.Harmonics(dst, points, b.N, b.Low, length, math.Sqrt(1/length), math.Sqrt(2/length))
}

// integrate writes each integral as the value at the midpoint times a width,
// which does not cancel on short intervals.
func (b Fourier) integrate(low, high float64) []float64 {
	length := b.High - b.Low
	integrals := values(b, []float64{low + (high-low)/2})
	integrals[0] *= high - low
	if low == b.Low && high == b.High {
		clear(integrals[1:])
		return integrals
	}
	for j := 1; j < b.N; j++ {
		rate := math.Pi * float64((j+1)/2) / length
		integrals[j] *= math.Sin(rate*(high-low)) / rate
	}
	return integrals
}
