package algorithms_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
)

// A Markov chain with plenty of rows goes to the sketch.
func ExampleAuto() {
	model, err := models.GinzburgLandau(4, 9)
	if err != nil {
		log.Fatal(err)
	}
	samples, err := model.Sample(50_000, rand.NewPCG(1, 2))
	if err != nil {
		log.Fatal(err)
	}
	fit, err := algorithms.Auto{}.Fit(context.Background(), samples)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(fit.Diagnostics.Method, "was chosen; the first trial was", fit.Diagnostics.Trials[0].Name)
	// Output: ttrs was chosen; the first trial was independent
}

// Weights that are counts stand for repeated rows.
func ExampleEM() {
	variables := []sampling.Variable{sampling.Categorical("sky", "clear", "grey"), sampling.Categorical("rain", "no", "yes")}
	samples, err := sampling.FromValues(variables, []float64{0, 0, 0, 1, 1, 0, 1, 1}, []float64{5500, 500, 1000, 3000})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := algorithms.EM{Ranks: []int{2}}.Fit(context.Background(), samples)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("grey and raining: %.2f\n", math.Exp(fit.Density.LogProb([]float64{1, 1})))
	// Output: grey and raining: 0.30
}
