// Quench follows the first spin of an XX chain that starts in the Néel state.
package main

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
	"github.com/tensorail/tensorail/tt/solve"
)

func main() {
	const sites, time = 10, 1
	spin := ops.Spin(2)
	h := ops.NewSum[complex128](spin.Repeat(sites))
	for i := range sites - 1 {
		h.Add(1, spin.X.On(i), spin.X.On(i+1))
		h.Add(1, spin.Y.On(i), spin.Y.On(i+1))
	}
	neel := must(tt.RankOne(slices.Repeat([][]complex128{{1, 0}, {0, 1}}, sites/2)...))
	state := must(solve.Evolve(context.Background(), must(h.Operator()), neel, -1i*time, solve.Options{Tol: 1e-5}))
	z := must(ops.Values(state.Train, spin.Repeat(sites), spin.Z))
	fmt.Printf("%.5f %v\n", real(z[0]), state.Converged) // 0.28836 true
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
