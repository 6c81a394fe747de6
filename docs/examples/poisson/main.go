// Poisson solves Δu = f on the unit square, with u = 0 at its edge, on 1024 × 1024
// points. This f has the solution x(1-x) y(1-y), whose integral is 1/36.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/quantics"
	"github.com/tensorail/tensorail/tt/solve"
)

func main() {
	ctx := context.Background()
	axis := quantics.Axis{Low: 0, High: 1, Bits: 10, Boundary: quantics.Dirichlet}
	grid := must(quantics.NewGrid(quantics.Sequential, axis, axis))
	source := must(quantics.Cross(ctx, grid, func(x []float64) float64 { return -2 * (x[0]*(1-x[0]) + x[1]*(1-x[1])) }, tt.CrossOptions{}))
	u := must(solve.Linear(ctx, must(quantics.Laplacian[float64](grid)), source.Train, solve.Options{Tol: 1e-7}))
	fmt.Printf("%.5f %v\n", must(quantics.Integral(grid, u.Train)), u.Converged) // 0.02778 true
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
