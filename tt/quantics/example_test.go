package quantics_test

import (
	"context"
	"fmt"
	"math"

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
