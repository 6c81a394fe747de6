// A program outside the module that fits a model and checks the result.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
)

func main() {
	model := must(models.GinzburgLandau(8, 9))
	samples := must(model.Sample(100_000, rand.NewPCG(1, 2)))
	fit := must(algorithms.TTRS{}.Fit(context.Background(), samples))
	distance := must(model.Distance(fit.Density))
	if !(distance.Total < 0.05) {
		log.Fatalf("relative error %g", distance.Total)
	}
	fmt.Printf("relative error %.3f\n", distance.Total)
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
