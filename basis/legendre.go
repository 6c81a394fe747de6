package basis

import "math"

// Legendre is the orthonormal polynomials of degree below N on [Low, High]:
// √((2j+1)/L)·P_j(2(x-Low)/L - 1), with L = High-Low. It suits a smooth density
// that need not vanish at the ends.
type Legendre struct {
	// N is the number of polynomials, at least 1.
	N int
	// Low and High are the ends of the interval.
	Low, High float64
}

// Size returns N.
func (b Legendre) Size() int { return b.N }

// Domain returns Low and High.
func (b Legendre) Domain() (low, high float64) { return b.Low, b.High }

// Eval stores the polynomial of degree j at points[i] in dst[j*len(points)+i].
func (b Legendre) Eval(dst, points []float64) {
	length, count := b.High-b.Low, len(points)
	row := func(j int) []float64 { return dst[j*count:][:count] }
	constant := math.Sqrt(1 / length)
	for i := range points {
		dst[i] = constant
	}
	// The orthonormal recurrence is t·p_j = c_{j+1}·p_{j+1} + c_j·p_{j-1}.
	coupling := 0.0
	for j := 1; j < b.N; j++ {
		next := float64(j) / math.Sqrt(float64(4*j*j-1))
		rise, fall, stretch := 1/next, coupling/next, 2/length
		current, last, earlier := row(j), row(j-1), row(max(j-2, 0))
		for i, point := range points {
			current[i] = rise*((point-b.Low)*stretch-1)*last[i] - fall*earlier[i]
		}
		coupling = next
	}
}
