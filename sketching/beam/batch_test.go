package sketchbeam

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"

	"github.com/tensorail/tensorail/sketching"
)

// A Java runner decodes a row by its schema, and passes bytes through.
func TestRunnersAreToldOfNoRowCoder(t *testing.T) {
	pipeline, scope := beam.NewPipelineWithRoot()
	beam.AddFixedKey(scope, beam.Create(scope, Batch{Values: []float64{1}}))
	edges, _, err := pipeline.Build()
	if err != nil {
		t.Fatal(err)
	}
	environment := must(graphx.CreateEnvironment(t.Context(), graphx.URNEnvDocker, func(context.Context) string { return "unused" }))
	urns := map[string]bool{}
	for _, coder := range must(graphx.Marshal(edges, &graphx.Options{Environment: environment})).GetComponents().GetCoders() {
		urns[coder.GetSpec().GetUrn()] = true
	}
	if urns["beam:coder:row:v1"] || !urns["beam:coder:length_prefix:v1"] {
		t.Errorf("the coders are %v", urns)
	}
}

func TestBatchSurvivesItsCoder(t *testing.T) {
	batchType := reflect.TypeFor[Batch]()
	for _, batch := range []Batch{
		{},
		{Values: []float64{1, math.NaN()}, Source: "größe.csv", First: 1 << 40},
		{Values: []float64{1, -2}, Weights: []float64{0.5}},
	} {
		var wire bytes.Buffer
		if err := beam.NewElementEncoder(batchType).Encode(batch, &wire); err != nil {
			t.Fatal(err)
		}
		if got := must(beam.NewElementDecoder(batchType).Decode(&wire)); fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", batch) {
			t.Errorf("got %#v, want %#v", got, batch)
		}
		data := must(encodeBatch(batch))
		for length := range data {
			if _, err := decodeBatch(data[:length]); !errors.Is(err, sketching.ErrFormat) {
				t.Errorf("%d of %d bytes: got %v", length, len(data), err)
			}
		}
	}
}
