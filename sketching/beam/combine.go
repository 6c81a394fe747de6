// Package sketchbeam sums a tensorail sketch over an Apache Beam collection.
//
// It is a module of its own, so that tensorail does not depend on Beam. The
// program in the folder fitshards goes from CSV shards to a model file with it.
//
// Accumulators travel between workers in the format of a part file, so the sketch
// and the bases must be built-in ones. Batches are never modified.
package sketchbeam

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// Beam's workers find types by name, and take them only before beam.Init.
func init() {
	beam.RegisterType(reflect.TypeFor[Batch]())
	beam.RegisterCoder(reflect.TypeFor[Batch](), encodeBatch, decodeBatch)
	beam.RegisterCoder(reflect.TypeFor[sum](), encodeSum, decodeSum)
	register.DoFn2x1[Batch, func([]byte), error](&bundleFn{})
	register.Emitter1[[]byte]()
	register.Combiner3[sum, []byte, []byte](&mergeFn{})
}

// Combine sketches a globally windowed PCollection<Batch>. It returns a
// PCollection<[]byte> with one element, the content of a part file, which
// [sketching.Accumulator.UnmarshalBinary] and "tensorail solve" read.
//
// The part has the variables, order and sketch of like, but none of its rows.
// Each bundle of batches is summed where it is, and only its part is shuffled.
func Combine(scope beam.Scope, like *sketching.Accumulator, batches beam.PCollection) (beam.PCollection, error) {
	if like == nil || !scope.IsValid() || !batches.IsValid() || batches.Type().Type() != reflect.TypeFor[Batch]() {
		return beam.PCollection{}, fmt.Errorf("%w: Combine needs a scope, an accumulator and a PCollection<Batch>", sketching.ErrUnusable)
	}
	empty, err := sketching.NewAccumulator(like.Variables(), like.Sketch(), like.Order()...)
	if err != nil {
		return beam.PCollection{}, err
	}
	start, err := empty.MarshalBinary()
	if err != nil {
		return beam.PCollection{}, err
	}
	if rebuilt, err := decodeSum(start); err != nil || rebuilt.Sketch() == nil {
		return beam.PCollection{}, fmt.Errorf("%w: workers can rebuild only built-in sketches and bases", sketching.ErrUnusable)
	}
	scope = scope.Scope("tensorail.Combine")
	parts, err := beam.TryParDo(scope, &bundleFn{Empty: start}, batches)
	if err != nil {
		return beam.PCollection{}, err
	}
	// Beam combines no elements to no result, where an empty part is wanted.
	return beam.TryCombine(scope, &mergeFn{Empty: start}, beam.Flatten(scope, parts[0], beam.Create(scope, start)))
}

// sum is the accumulator as a type that can have a Beam coder.
type sum struct{ *sketching.Accumulator }

func encodeSum(s sum) ([]byte, error) { return s.MarshalBinary() }

func decodeSum(part []byte) (sum, error) {
	s := sum{new(sketching.Accumulator)}
	return s, s.UnmarshalBinary(part)
}

// bundleFn turns each bundle of batches into a part. A combiner alone would not
// do: for the Go SDK, Flink and Spark send all its inputs to one worker.
type bundleFn struct {
	// Empty is a part without rows. Beam ships exported fields to the workers.
	Empty []byte
	sum   sum // of the bundle; nil before its first batch
}

// StartBundle drops what a failed bundle may have left.
func (fn *bundleFn) StartBundle(func([]byte)) { fn.sum = sum{} }

func (fn *bundleFn) ProcessElement(batch Batch, _ func([]byte)) (err error) {
	if fn.sum.Accumulator == nil {
		if fn.sum, err = decodeSum(fn.Empty); err != nil {
			return err
		}
	}
	columns := len(fn.sum.Order())
	block := &sampling.Block{Rows: len(batch.Values) / columns, Cols: columns, First: batch.First, Values: batch.Values}
	if len(batch.Weights) > 0 {
		block.Weights = batch.Weights
	}
	if err := fn.sum.Add(block); err != nil {
		return fmt.Errorf("%s: %w", cmp.Or(batch.Source, "a batch"), err)
	}
	return nil
}

func (fn *bundleFn) FinishBundle(emit func([]byte)) error {
	if fn.sum.Accumulator == nil {
		return nil
	}
	part, err := encodeSum(fn.sum)
	if fn.sum = (sum{}); err == nil {
		emit(part)
	}
	return err
}

// mergeFn adds parts.
type mergeFn struct {
	// Empty is a part without rows.
	Empty []byte
}

func (fn *mergeFn) CreateAccumulator() (sum, error) { return decodeSum(fn.Empty) }

func (fn *mergeFn) AddInput(into sum, part []byte) (sum, error) {
	other, err := decodeSum(part)
	if err != nil {
		return into, err
	}
	return fn.MergeAccumulators(into, other)
}

func (fn *mergeFn) MergeAccumulators(into, other sum) (sum, error) {
	return into, into.Merge(other.Accumulator)
}

func (fn *mergeFn) ExtractOutput(s sum) ([]byte, error) { return encodeSum(s) }
