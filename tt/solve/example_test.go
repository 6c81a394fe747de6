package solve_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
	"github.com/tensorail/tensorail/tt/quantics"
	"github.com/tensorail/tensorail/tt/solve"
)

// The Heisenberg chain of four spins has the ground energy -3/4 - √3/2, and then a
// triplet at -1/4 - 1/√2.
func ExampleLowest() {
	spin := ops.Spin(2)
	h := ops.NewSum[float64](spin.Repeat(4))
	for i := range 3 {
		h.Add(1, spin.X.On(i), spin.X.On(i+1))
		h.Add(1, spin.Y.On(i), spin.Y.On(i+1))
		h.Add(1, spin.Z.On(i), spin.Z.On(i+1))
	}
	spectrum := must(solve.Lowest(context.Background(), must(h.Operator()), 4, solve.Options{}))
	fmt.Printf("%.5f %v\n", spectrum.Values, spectrum.Converged)
	// Output: [-1.61603 -0.95711 -0.95711 -0.95711] true
}

// The solution of u″ = -2 that is zero at 0 and 1 is x(1-x).
func ExampleLinear() {
	grid := must(quantics.NewGrid(quantics.Sequential, quantics.Axis{Low: 0, High: 1, Bits: 10, Boundary: quantics.Dirichlet}))
	laplacian, source := must(quantics.Laplacian[float64](grid)), must(tt.Constant(-2.0, grid.Sizes()...))
	u := must(solve.Linear(context.Background(), laplacian, source, solve.Options{}))
	fmt.Printf("%.5f %v\n", u.Train.At(must(grid.Nearest(0.2))...), u.Converged)
	// Output: 0.16000 true
}

// Under X₀X₁ + X₁X₂, the Z of the first qubit goes as cos 2t.
func ExampleEvolve() {
	const time = 0.5
	qubit := ops.Pauli()
	chain, up := qubit.Repeat(3), []complex128{1, 0}
	h := ops.NewSum[complex128](chain)
	h.Add(1, qubit.X.On(0), qubit.X.On(1))
	h.Add(1, qubit.X.On(1), qubit.X.On(2))
	state := must(solve.Evolve(context.Background(), must(h.Operator()), must(tt.RankOne(up, up, up)), -1i*time, solve.Options{}))
	z := must(ops.Values(state.Train, chain, qubit.Z, 0))
	fmt.Printf("%.5f %.5f %v\n", real(z[0]), math.Cos(2*time), state.Converged)
	// Output: 0.54030 0.54030 true
}

// Recover sin(i + j + k + l) from 1,500 random draws among its 4,096 entries.
func ExampleComplete() {
	random := rand.New(rand.NewPCG(1, 2))
	var indices []int
	var values []float64
	for range 1500 {
		i, j, k, l := random.IntN(8), random.IntN(8), random.IntN(8), random.IntN(8)
		indices, values = append(indices, i, j, k, l), append(values, math.Sin(float64(i+j+k+l)))
	}
	sine := must(solve.Complete(context.Background(), []int{8, 8, 8, 8}, indices, values, solve.Options{}))
	fmt.Printf("%.5f %.5f %v\n", sine.Train.At(1, 2, 3, 4), math.Sin(10), sine.Converged)
	// Output: -0.54402 -0.54402 true
}

func ExampleExtremes() {
	product := must(tt.RankOne([]float64{1, -2}, []float64{3, 1}, []float64{1, 5}))
	smallest, largest, err := solve.Extremes(context.Background(), product, solve.SearchOptions{})
	fmt.Printf("%.0f at %v, %.0f at %v, %v\n", smallest.Value, smallest.Index, largest.Value, largest.Index, err)
	// Output: -30 at [1 0 1], 15 at [0 0 1], <nil>
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
