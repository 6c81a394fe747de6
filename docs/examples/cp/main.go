// Cp fits a sum of three outer products to a tensor, by L-BFGS.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/optimize"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

const size, rank = 12, 3

// factors views the parameters as three matrices.
func factors(x []float64) (matrices []tensor.Tensor[float64]) {
	for k, label := range []string{"i", "j", "k"} {
		part := x[k*size*rank:][:size*rank]
		matrices = append(matrices, must(tensor.FromSlice(part, tensor.Dim(label, size), tensor.Dim("r", rank))))
	}
	return matrices
}

func main() {
	ctx, src := context.Background(), rand.NewPCG(1, 1)
	shape := []int{size, rank}
	network := must(contract.Parse("ir,jr,kr->ijk", shape, shape, shape))
	plan := must(contract.NewPlan[float64](ctx, network, contract.Options{}))
	random := func() []float64 { return must(tensor.Random[float64](src, tensor.Dim("x", 3*size*rank))).Data() }
	target := must(plan.Run(ctx, factors(random())...))
	residual := func(x []float64) *tensor.Dense[float64] {
		return must(must(plan.Run(ctx, factors(x)...)).Sub(target))
	}

	problem := optimize.Problem{
		Func: func(x []float64) float64 { return math.Pow(residual(x).Norm(), 2) / 2 },
		Grad: func(gradient, x []float64) {
			// The seed is the derivative of the loss by the plan's result.
			for k, part := range must(plan.Gradients(ctx, residual(x), factors(x)...)) {
				copy(gradient[k*size*rank:], part.Tensor.Scale(math.Exp(part.LogScale)).Data())
			}
		},
	}
	settings := &optimize.Settings{GradientThreshold: 1e-7}
	fit := must(optimize.Minimize(problem, random(), settings, &optimize.LBFGS{}))
	fmt.Printf("relative error %.6f\n", residual(fit.X).Norm()/target.Norm())
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
