package models_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
)

// The error over 9³⁰ cells is computed exactly, from the two trains.
func ExampleModel_Distance() {
	model, err := models.GinzburgLandau(30, 9)
	if err != nil {
		log.Fatal(err)
	}
	samples, err := model.Sample(50_000, rand.NewPCG(1, 2))
	if err != nil {
		log.Fatal(err)
	}
	fit, err := algorithms.TTRS{Ranks: []int{3}}.Fit(context.Background(), samples)
	if err != nil {
		log.Fatal(err)
	}
	distance, err := model.Distance(fit.Density)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("relative error %.1f\n", distance.Total)
	// Output: relative error 0.1
}
