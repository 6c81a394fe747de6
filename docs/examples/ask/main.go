// Ask fits a density to a table, and asks it how often the bus is late.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

func main() {
	rows := must(table.Open("docs/examples/commutes.csv"))
	defer rows.Close()
	fit := must(algorithms.TTRS{}.Fit(context.Background(), rows))
	byBus := must(fit.Density.Condition(sampling.Is("mode", "bus")))
	fmt.Printf("late by bus: %.2f\n", must(byBus.Probability(sampling.Is("late", "yes"))))
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
