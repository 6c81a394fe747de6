// Ground finds the two lowest levels of a Heisenberg chain.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tensorail/tensorail/tt/ops"
	"github.com/tensorail/tensorail/tt/solve"
)

func main() {
	const sites = 20
	spin := ops.Spin(2)
	h := ops.NewSum[float64](spin.Repeat(sites))
	for i := range sites - 1 {
		h.Add(1, spin.X.On(i), spin.X.On(i+1))
		h.Add(1, spin.Y.On(i), spin.Y.On(i+1))
		h.Add(1, spin.Z.On(i), spin.Z.On(i+1))
	}
	spectrum := must(solve.Lowest(context.Background(), must(h.Operator()), 2, solve.Options{Tol: 1e-8}))
	fmt.Printf("%.6f %v\n", spectrum.Values, spectrum.Converged) // [-8.682473 -8.502379] true
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
