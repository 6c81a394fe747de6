package sketchbeam

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path"
	"reflect"
	"slices"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/passert"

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

func TestMain(m *testing.M) {
	beam.Init()
	os.Exit(m.Run())
}

// bundle returns the parts that fn emits for one bundle.
func bundle(fn *bundleFn, batches ...Batch) (parts [][]byte, err error) {
	emit := func(part []byte) { parts = append(parts, part) }
	fn.StartBundle(emit)
	for _, batch := range batches {
		if err := fn.ProcessElement(batch, emit); err != nil {
			return nil, err
		}
	}
	err = fn.FinishBundle(emit)
	return parts, err
}

func TestCombinerSumsWeightedBatches(t *testing.T) {
	empty := must(must(sketching.NewAccumulator(sampling.Indexed(2, 2), nil)).MarshalBinary())
	bundles, fn := &bundleFn{Empty: empty}, &mergeFn{Empty: empty}
	// The rows of a bundle that fails must not reach the next one.
	if _, err := bundle(bundles, Batch{Values: []float64{1, 0}}, Batch{Values: []float64{0, 1, 0}}); !errors.Is(err, tensor.ErrShape) {
		t.Errorf("a ragged batch: got %v", err)
	}
	parts := slices.Concat(
		must(bundle(bundles, Batch{Values: []float64{0, 0}}, Batch{Values: []float64{0, 1}})),
		must(bundle(bundles)),
		must(bundle(bundles, Batch{Values: []float64{1, 1}, Weights: []float64{6}})))
	if len(parts) != 2 {
		t.Fatalf("%d parts from two bundles with rows", len(parts))
	}
	first := must(fn.AddInput(must(fn.CreateAccumulator()), parts[0]))
	second := must(fn.AddInput(must(fn.CreateAccumulator()), parts[1]))
	merged := must(fn.MergeAccumulators(first, must(decodeSum(must(encodeSum(second))))))
	joint := must(must(decodeSum(must(fn.ExtractOutput(merged)))).Moments()).Core(0).Data()
	for cell, want := range []float64{0.125, 0.125, 0, 0.75} {
		if math.Abs(joint[cell]-want) > 1e-15 {
			t.Errorf("cell %d: got %g, want %g", cell, joint[cell], want)
		}
	}
}

// This holds on every runner, whether or not it combines before a shuffle.
func TestOnlyPartsCrossTheShuffle(t *testing.T) {
	pipeline, scope := beam.NewPipelineWithRoot()
	must(Combine(scope, must(sketching.NewAccumulator(sampling.Indexed(2, 2), nil)), beam.Create(scope, Batch{})))
	edges, _, err := pipeline.Build()
	if err != nil {
		t.Fatal(err)
	}
	var shuffled, readers []string
	for _, edge := range edges {
		for _, input := range edge.Input {
			if edge.Op == graph.CoGBK || edge.Op == graph.Reshuffle {
				shuffled = append(shuffled, fmt.Sprint(input.From.Type()))
			}
			if input.From.Type().Type() == reflect.TypeFor[Batch]() {
				readers = append(readers, path.Ext(edge.Name()))
			}
		}
	}
	if !slices.Equal(shuffled, []string{"KV<int,[]uint8>"}) || !slices.Equal(readers, []string{".bundleFn"}) {
		t.Errorf("the shuffles take %v, and batches go to %v", shuffled, readers)
	}
}

func init() { register.Function1x1(rowsOf) }

func rowsOf(part []byte) int { return int(must(decodeSum(part)).Rows()) }

func TestPrismSumsShuffledBatchesAndNone(t *testing.T) {
	if os.Getenv("TENSORAIL_PRISM") == "" {
		t.Skip("Prism listens on every network interface; set TENSORAIL_PRISM=1, or run .ci/run beam, which isolates it")
	}
	like := must(sketching.NewAccumulator(sampling.Indexed(2, 2), nil))
	pipeline, scope := beam.NewPipelineWithRoot()
	for rows, batches := range map[int][]Batch{0: {}, 3: {{Values: []float64{0, 0, 0, 1}}, {}, {Values: []float64{1, 1}, Weights: []float64{0.5}}}} {
		part := must(Combine(scope, like, beam.Reshuffle(scope, beam.CreateList(scope, batches))))
		passert.Equals(scope, beam.ParDo(scope, rowsOf, part), rows)
	}
	if _, err := prism.Execute(t.Context(), pipeline); err != nil {
		t.Error(err)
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
