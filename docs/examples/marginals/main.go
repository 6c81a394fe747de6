// Marginals finds what made the grass wet, in a Bayesian network of four variables.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

func main() {
	ctx := context.Background()
	cloudy, sprinkler := tensor.Dim("cloudy", 2), tensor.Dim("sprinkler", 2)
	rain, wet := tensor.Dim("rain", 2), tensor.Dim("wet", 2)
	// Each table gives its last variable, no then yes, for each value of the others.
	grass := must(tensor.FromSlice([]float64{1, 0, 0.1, 0.9, 0.1, 0.9, 0.01, 0.99}, sprinkler, rain, wet))
	factors := []tensor.Tensor[float64]{
		must(tensor.FromSlice([]float64{0.5, 0.5}, cloudy)),
		must(tensor.FromSlice([]float64{0.5, 0.5, 0.9, 0.1}, cloudy, sprinkler)),
		must(tensor.FromSlice([]float64{0.8, 0.2, 0.2, 0.8}, cloudy, rain)),
		must(grass.Index("wet", 1)), // the evidence
	}
	var axes [][]tensor.Axis
	for _, factor := range factors {
		axes = append(axes, factor.Axes())
	}
	plan := must(contract.NewPlan[float64](ctx, must(contract.NewNetwork(nil, axes...)), contract.Options{}))

	z := must(plan.RunScaled(ctx, factors...))
	logZ := z.LogScale + math.Log(z.Tensor.At())
	fmt.Printf("P(wet) = %.4f\n", math.Exp(logZ))

	// A factor times its gradient, over Z, is the marginal of the factor's variables.
	gradients := must(plan.Gradients(ctx, nil, factors...))
	for k, variable := range []string{"cloudy", "sprinkler", "rain"} {
		marginal := must(contract.Onto([]string{variable}, factors[k], gradients[k].Tensor))
		fmt.Printf("P(%s | wet) = %.4f\n", variable, marginal.At(1)*math.Exp(gradients[k].LogScale-logZ))
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
