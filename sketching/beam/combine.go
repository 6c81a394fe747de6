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
	beam.RegisterCoder(reflect.TypeFor[sum](), encodeSum, decodeSum)
	register.Combiner3[sum, Batch, []byte](&combineFn{})
}

// Batch is some rows of a data set. A few thousand to a batch keep Beam's cost
// for each element small.
type Batch struct {
	// Values holds the rows one after another, as a [sampling.Block] does.
	Values []float64
	// Weights holds one for each row, or none.
	Weights []float64
	// Source and First, the number of rows before these in it, place an error.
	Source string
	First  int64
}

// Combine sketches a globally windowed PCollection<Batch>. It returns a
// PCollection<[]byte> with one element, the content of a part file, which
// [sketching.Accumulator.UnmarshalBinary] and "tensorail solve" read.
//
// The part has the variables, order and sketch of like, but none of its rows.
func Combine(scope beam.Scope, like *sketching.Accumulator, batches beam.PCollection) (beam.PCollection, error) {
	if like == nil || !scope.IsValid() || !batches.IsValid() || batches.Type().Type() != reflect.TypeFor[Batch]() {
		return beam.PCollection{}, fmt.Errorf("%w: Combine needs a scope, an accumulator and a PCollection<Batch>", sketching.ErrUnusable)
	}
	empty, err := sketching.NewAccumulator(like.Variables(), like.Sketch(), like.Order()...)
	if err != nil {
		return beam.PCollection{}, err
	}
	fn := &combineFn{}
	if fn.Empty, err = empty.MarshalBinary(); err != nil {
		return beam.PCollection{}, err
	}
	if rebuilt, err := fn.CreateAccumulator(); err != nil || rebuilt.Sketch() == nil {
		return beam.PCollection{}, fmt.Errorf("%w: workers can rebuild only built-in sketches and bases", sketching.ErrUnusable)
	}
	scope = scope.Scope("tensorail.Combine")
	// Beam combines no elements to no result, where an empty part is wanted.
	return beam.TryCombine(scope, fn, beam.Flatten(scope, batches, beam.Create(scope, Batch{})))
}

// sum is the accumulator as a type that can have a Beam coder.
type sum struct{ *sketching.Accumulator }

func encodeSum(s sum) ([]byte, error) { return s.MarshalBinary() }

func decodeSum(part []byte) (sum, error) {
	s := sum{new(sketching.Accumulator)}
	return s, s.UnmarshalBinary(part)
}

type combineFn struct {
	// Empty is a part without rows. Beam ships exported fields to the workers.
	Empty []byte
}

func (fn *combineFn) CreateAccumulator() (sum, error) { return decodeSum(fn.Empty) }

func (fn *combineFn) AddInput(s sum, batch Batch) (sum, error) {
	columns := len(s.Order())
	block := &sampling.Block{Rows: len(batch.Values) / columns, Cols: columns, First: batch.First, Values: batch.Values}
	if len(batch.Weights) > 0 {
		block.Weights = batch.Weights
	}
	if err := s.Add(block); err != nil {
		return s, fmt.Errorf("%s: %w", cmp.Or(batch.Source, "a batch"), err)
	}
	return s, nil
}

func (fn *combineFn) MergeAccumulators(into, other sum) (sum, error) {
	return into, into.Merge(other.Accumulator)
}

func (fn *combineFn) ExtractOutput(s sum) ([]byte, error) { return encodeSum(s) }
