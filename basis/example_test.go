package basis_test

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
)

// The first three functions on [0, 2] are 1/√2, cos(πx) and sin(πx).
func ExampleFourier() {
	waves := basis.Fourier{N: 3, Low: 0, High: 2}
	values := make([]float64, waves.Size())
	waves.Eval(values, []float64{1.0 / 3})
	fmt.Printf("%.3f\n", values)
	// Output: [0.707 0.500 0.866]
}

// The basis is orthonormal, so the integrals of a function against it are that
// function's coefficients.
func ExampleLegendre() {
	polynomials := basis.Legendre{N: 3, Low: -1, High: 1}
	coefficients := basis.Moments(polynomials, 2, -1, 1) // of x²
	values := make([]float64, polynomials.Size())
	polynomials.Eval(values, []float64{0.5})
	fmt.Printf("%.3f\n", floats.Dot(coefficients, values))
	// Output: 0.250
}

// Integrals over a categorical variable are sums over its levels.
func ExampleIndicator() {
	fmt.Println(basis.Integrals(basis.Indicator{N: 4}, 1, 2))
	// Output: [0 1 1 0]
}

// An amount that is often exactly zero has a function for that value alone.
func ExampleMixed() {
	amount := basis.Mixed{Smooth: basis.Spline{N: 2, Low: 0, High: 10}, Points: []float64{0}}
	values := make([]float64, amount.Size())
	for _, x := range []float64{0, 1} {
		amount.Eval(values, []float64{x})
		fmt.Printf("at %g: %.1f\n", x, values)
	}
	// Output:
	// at 0: [0.0 0.0 1.0]
	// at 1: [0.9 0.1 0.0]
}

func ExampleSpline() {
	hats := basis.Spline{N: 3, Low: 0, High: 2, Degree: 1}
	values := make([]float64, hats.Size())
	hats.Eval(values, []float64{0.25})
	fmt.Printf("values %.2f, integrals %.2f\n", values, basis.Integrals(hats, 0, 2))
	// Output: values [0.75 0.25 0.00], integrals [0.50 1.00 0.50]
}

// bins is a histogram basis on [0, 1].
type bins int

func (b bins) Size() int                   { return int(b) }
func (b bins) Domain() (low, high float64) { return 0, 1 }

func (b bins) Eval(dst, points []float64) {
	clear(dst[:int(b)*len(points)])
	for i, x := range points {
		dst[min(int(x*float64(b)), int(b)-1)*len(points)+i] = 1
	}
}

func (b bins) Breaks() (edges []float64) {
	for i := range b + 1 {
		edges = append(edges, float64(i)/float64(b))
	}
	return edges
}

// A basis of one's own gets its integrals from the package.
func ExamplePiecewise() {
	fmt.Printf("%.3f\n", basis.Moments(bins(2), 1, 0, 1))
	// Output: [0.125 0.375]
}
