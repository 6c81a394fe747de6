package sketchbeam

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/sketching"
)

// Batch is some rows of a data set. A few thousand to a batch keep Beam's cost
// for each element small.
//
// It has a coder of its own, which runners treat as plain bytes. Beam's row coder
// would send nil Weights under a schema that forbids a null, and a Java runner
// would then misread the other fields.
type Batch struct {
	// Values holds the rows one after another, as a [sampling.Block] does.
	Values []float64
	// Weights holds one for each row, or none.
	Weights []float64
	// Source names where the rows came from, such as a file, for error messages.
	Source string
	// First is the number of rows that come before these in Source.
	First int64
}

// batchHeader starts an encoded batch. The values, weights and source follow.
type batchHeader struct {
	Values, Weights, Source uint64 // their lengths
	First                   int64
}

const floatBytes = 8

func encodeBatch(batch Batch) ([]byte, error) {
	header := batchHeader{uint64(len(batch.Values)), uint64(len(batch.Weights)), uint64(len(batch.Source)), batch.First}
	data := make([]byte, 0, binary.Size(header)+floatBytes*(len(batch.Values)+len(batch.Weights))+len(batch.Source))
	data, err := binary.Append(data, binary.LittleEndian, header)
	for _, numbers := range [][]float64{batch.Values, batch.Weights} {
		for _, number := range numbers {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(number))
		}
	}
	return append(data, batch.Source...), err
}

func decodeBatch(data []byte) (Batch, error) {
	var header batchHeader
	read, err := binary.Decode(data, binary.LittleEndian, &header)
	rest := data[read:]
	if size := uint64(len(rest)); err != nil || max(header.Values, header.Weights, header.Source) > size ||
		floatBytes*(header.Values+header.Weights)+header.Source != size {
		return Batch{}, fmt.Errorf("%w: an encoded batch of %d bytes does not have the length that it states", sketching.ErrFormat, len(data))
	}
	take := func(count uint64) (numbers []float64) {
		if count > 0 {
			numbers = make([]float64, count)
		}
		for i := range numbers {
			numbers[i], rest = math.Float64frombits(binary.LittleEndian.Uint64(rest)), rest[floatBytes:]
		}
		return numbers
	}
	batch := Batch{Values: take(header.Values), Weights: take(header.Weights), First: header.First}
	batch.Source = string(rest)
	return batch, nil
}
