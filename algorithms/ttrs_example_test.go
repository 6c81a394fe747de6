package algorithms_test

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

// In these examples, must ends the program on an error.
func ExampleTTRS() {
	model := must(models.Ising(8, []float64{-1, 1}, 0.4))
	samples := must(model.Sample(200_000, nil))

	fit := must(algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}.Fit(context.Background(), samples))
	fmt.Printf("ranks %v, mass %.2f\n", fit.Diagnostics.Ranks, fit.Diagnostics.Mass)
	// Output: ranks [2 4 4 4 4 4 2], mass 1.00
}

// TT-S takes a sketch that is not recursive.
func ExampleTTS() {
	model := must(models.RandomMarkov(6, 3, 1, nil))
	samples := must(model.Sample(50_000, nil))

	estimator := algorithms.TTS{Sketch: sketching.Gaussian{Size: 6, Width: 1}, Ranks: []int{3}}
	fit := must(estimator.Fit(context.Background(), samples))
	fmt.Println(fit.Diagnostics.Ranks, "error below 5%:", must(model.Distance(fit.Density)).Total < 0.05)
	// Output: [3 3 3 3 3] error below 5%: true
}

// Spins on a binary tree: the tree is found from the rows, and then sketched.
func ExampleTTNS() {
	model := must(models.TreeIsing(7, 2, 0.5))
	samples := must(model.Sample(20_000, nil))

	ctx := context.Background()
	tree := must(algorithms.ChowLiu(ctx, samples))
	fit := must(algorithms.TTNS{Tree: tree}.Fit(ctx, samples))
	correlation := must(fit.Density.Moment(map[string]int{"x1": 1, "x3": 1}))
	fmt.Printf("%d edges; a parent and child correlate by %.1f, and tanh 0.5 is %.1f\n", len(tree.Edges), correlation, math.Tanh(0.5))
	// Output: 6 edges; a parent and child correlate by 0.5, and tanh 0.5 is 0.5
}

// A wide sketch of few rows inverts its noise, unless it is shrunk.
func ExampleShrunk() {
	model := must(models.Ising(12, []float64{-1, 1}, 0.2))
	samples := must(model.Sample(500, nil))

	ctx := context.Background()
	wide := algorithms.TTRS{Sketch: sketching.Markov{Order: 3}, Ranks: []int{8}}
	plain := must(wide.Fit(ctx, samples))
	shrunk := must(algorithms.Shrunk{Estimator: wide}.Fit(ctx, samples))
	fmt.Println("under half the divergence:", must(model.KL(ctx, shrunk.Density, nil)) < must(model.KL(ctx, plain.Density, nil))/2)
	// Output: under half the divergence: true
}

// The four steps of TT-RS, here on exact moments.
func ExampleTrim() {
	truth := must(models.RandomMarkov(20, 3, 1, nil)).Density().Train()

	ctx := context.Background()
	moments := must(sketching.OfTrain(truth, sketching.Markov{}))
	trimmed := must(algorithms.Trim(ctx, moments, []int{3}))
	system := must(trimmed.FormRecursive(ctx))
	train, _, err := system.Solve(ctx)

	fmt.Println(trimmed.Cores[1].Labels(), system.Matrices[1].Labels(), err)
	fmt.Println(must(tt.RelativeDistance(train, truth)) < 1e-10)
	// Output:
	// [left site bond] [next bond] <nil>
	// true
}
