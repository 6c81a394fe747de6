package quantics_test

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/quantics"
)

func ExampleIntegral() {
	grid, err := quantics.NewGrid(quantics.Sequential, quantics.Axis{Low: 0, High: math.Pi, Bits: 30})
	if err != nil {
		panic(err)
	}
	result, err := quantics.Cross(context.Background(), grid, func(x []float64) float64 { return math.Sin(x[0]) }, tt.CrossOptions{})
	if err != nil {
		panic(err)
	}
	integral, err := quantics.Integral(grid, result.Train)
	fmt.Printf("%.9f %v %v\n", integral, result.Converged, err)
	// Output: 2.000000000 true <nil>
}

// The second derivative of sin is -sin.
func ExampleLaplacian() {
	grid := must(quantics.NewGrid(quantics.Sequential, quantics.Axis{Low: 0, High: 2 * math.Pi, Bits: 10, Boundary: quantics.Periodic}))
	sine := must(quantics.Cross(context.Background(), grid, func(x []float64) float64 { return math.Sin(x[0]) }, tt.CrossOptions{}))
	curvature := must(must(quantics.Laplacian[float64](grid)).Apply(sine.Train))
	fmt.Printf("%.4f\n", curvature.At(must(grid.Nearest(math.Pi/4))...))
	// Output: -0.7071
}

// A plane wave on n = 2^16 points has one Fourier coefficient, of size √n.
func ExampleFourier() {
	grid := must(quantics.NewGrid(quantics.Sequential, quantics.Axis{Low: 0, High: 2 * math.Pi, Bits: 16, Boundary: quantics.Periodic}))
	wave := must(quantics.Cross(context.Background(), grid, func(x []float64) complex128 { return cmplx.Rect(1, 5*x[0]) }, tt.CrossOptions{}))
	transform := must(must(quantics.Fourier[complex128](grid, tensor.Truncation{})).Apply(wave.Train))
	wavenumbers := must(grid.Spectrum())
	for _, k := range []float64{4, 5} {
		fmt.Printf("%g: %.3f\n", k, cmplx.Abs(transform.At(must(wavenumbers.Nearest(k))...)))
	}
	// Output:
	// 4: 0.000
	// 5: 256.000
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
