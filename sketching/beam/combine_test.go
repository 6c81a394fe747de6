package sketchbeam

import (
	"errors"
	"math"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestCombinerSumsWeightedBatches(t *testing.T) {
	fn := &combineFn{Empty: must(must(sketching.NewAccumulator(sampling.Indexed(2, 2), nil)).MarshalBinary())}
	first := must(fn.AddInput(must(fn.CreateAccumulator()), Batch{Values: []float64{0, 0, 0, 1}}))
	second := must(fn.AddInput(must(fn.CreateAccumulator()), Batch{Values: []float64{1, 1}, Weights: []float64{6}}))
	merged := must(fn.MergeAccumulators(first, must(decodeSum(must(encodeSum(second))))))
	joint := must(must(decodeSum(must(fn.ExtractOutput(merged)))).Moments()).Core(0).Data()
	for cell, want := range []float64{0.125, 0.125, 0, 0.75} {
		if math.Abs(joint[cell]-want) > 1e-15 {
			t.Errorf("cell %d: got %g, want %g", cell, joint[cell], want)
		}
	}
	if _, err := fn.AddInput(merged, Batch{Values: []float64{0, 1, 0}}); !errors.Is(err, tensor.ErrShape) {
		t.Errorf("a ragged batch: got %v", err)
	}
}

// parity is a user's sketch, which a worker cannot rebuild.
type parity struct{}

func (parity) Left(dst []float64, _ []sketching.Site, past []float64) []float64 {
	return append(dst, 1, past[0])
}

func (parity) Right(dst []float64, _ []sketching.Site, future []float64) []float64 {
	return append(dst, 1, future[0])
}

func TestCombineRefusesWhatWorkersCannotUse(t *testing.T) {
	_, scope := beam.NewPipelineWithRoot()
	builtIn := must(sketching.NewAccumulator(sampling.Indexed(2, 2), nil))
	own := must(sketching.NewAccumulator(sampling.Indexed(2, 2), sketching.FromFunctions(parity{})))
	if _, err := Combine(scope, own, beam.Create(scope, Batch{})); !errors.Is(err, sketching.ErrUnusable) {
		t.Errorf("a user's sketch: got %v", err)
	}
	if _, err := Combine(scope, builtIn, beam.Create(scope, "text")); !errors.Is(err, sketching.ErrUnusable) {
		t.Errorf("a collection of strings: got %v", err)
	}
}
