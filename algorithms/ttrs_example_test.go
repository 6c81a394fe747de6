package algorithms_test

import (
	"context"
	"fmt"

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
