package compare_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/compare"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sketching"
)

// The Ising model has order 2, so more samples do not help the order-1 sketch.
func ExampleOnModel() {
	ising := func(sites int) (*models.Model, error) { return models.Ising(sites, []float64{-1, 1}, 0.4) }
	report, err := compare.OnModel(context.Background(), ising, compare.Grid{
		Entries: []compare.Entry{
			{Name: "order 1", Estimator: algorithms.TTRS{}},
			{Name: "order 2", Estimator: algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}},
		},
		Rows: []int{100_000},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, summary := range report.Summaries() {
		fmt.Printf("%s: %.2f\n", summary.Estimator, summary.Mean)
	}
	// Output:
	// order 1: 0.10
	// order 2: 0.01
}
