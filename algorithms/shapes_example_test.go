package algorithms_test

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
)

// Each row tosses one of two coins eight times. They show 1 with the probabilities 0.1
// and 0.9, so after three ones the next is 1 with a probability of about 0.9.
func ExampleClasses() {
	random := rand.New(rand.NewPCG(1, 2))
	cells := make([]uint8, 4000*8)
	var coin uint8
	for at := range cells {
		if at%8 == 0 {
			coin = uint8(random.IntN(2))
		}
		if cells[at] = coin; random.Float64() < 0.1 {
			cells[at] = 1 - coin
		}
	}
	samples := must(sampling.FromBytes(sampling.Indexed(8, 2), cells, nil))

	fit := must(algorithms.Classes{Classes: 2, Fits: 1}.Fit(context.Background(), samples))
	given := must(fit.Density.Condition(sampling.Is("x1", "1"), sampling.Is("x2", "1"), sampling.Is("x3", "1")))
	fmt.Printf("%.1f\n", must(given.Probability(sampling.Is("x8", "1"))))
	// Output: 0.9
}

// The grass is wet if it rained or the sprinkler ran. Rain explains wet grass away, which
// takes a column with two parents.
func ExampleGraph() {
	variables := []sampling.Variable{
		sampling.Categorical("rain", "no", "yes"),
		sampling.Categorical("sprinkler", "off", "on"),
		sampling.Categorical("grass", "dry", "wet"),
	}
	samples := must(sampling.FromBytes(variables, []uint8{
		0, 0, 0,
		0, 1, 1,
		1, 0, 1,
		1, 1, 1,
	}, []float64{5600, 1400, 2400, 600}))

	fit := must(algorithms.Graph{}.Fit(context.Background(), samples))
	wet := must(fit.Density.Condition(sampling.Is("grass", "wet")))
	rained := must(wet.Condition(sampling.Is("rain", "yes")))
	on := sampling.Is("sprinkler", "on")
	fmt.Printf("on: %.2f if wet, %.2f if it also rained\n", must(wet.Probability(on)), must(rained.Probability(on)))
	// Output: on: 0.45 if wet, 0.20 if it also rained
}
