package sketchbeam_test

import (
	"fmt"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	sketchbeam "github.com/tensorail/tensorail/sketching/beam"
)

func ExampleCombine() {
	like, err := sketching.NewAccumulator(sampling.Indexed(3, 2), sketching.Markov{})
	if err != nil {
		log.Fatal(err)
	}
	_, scope := beam.NewPipelineWithRoot()
	batches := beam.Create(scope, sketchbeam.Batch{Values: []float64{0, 1, 1}}, sketchbeam.Batch{Values: []float64{1, 1, 0}})
	part, err := sketchbeam.Combine(scope, like, batches)
	if err != nil {
		log.Fatal(err)
	}
	// A later step saves or solves the part, and a runner executes the pipeline.
	fmt.Println(part.Type())
	// Output: []uint8
}
