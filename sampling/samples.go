package sampling

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// Samples is a set of rows that can be read any number of times, in blocks, so
// that it need not fit in memory.
type Samples interface {
	// Variables describes the columns. Callers must not modify the result.
	Variables() []Variable
	// Len returns the number of rows.
	Len() int64
	// Scan calls yield with each block in turn. It gives the same rows in the
	// same order every time, and stops with the first error of yield or ctx.
	// The sets of this module may be scanned by several goroutines at once.
	Scan(ctx context.Context, yield func(*Block) error) error
}

var errNilSamples = fmt.Errorf("%w: the samples are nil", ErrEmpty)

// setBlockCells bounds the blocks of a Set: large enough to share among
// threads, small enough for progress and cancellation.
const setBlockCells = 1 << 24

// A Set is a sample set in memory.
type Set struct {
	vars []Variable
	all  Block
}

// FromValues returns the set whose rows lie one after another in values, with
// cells as in a Block. Weights may be nil. The set shares both slices. Sizes,
// variables and weights are checked here, and cells by whatever reads them.
func FromValues(vars []Variable, values, weights []float64) (*Set, error) {
	return newSet(vars, len(values), Block{Values: values, Weights: weights})
}

// FromBytes returns the set of categorical variables whose rows lie one after another,
// with one byte for each level's index. Weights may be nil. The set shares both slices. It
// is the fastest form to fit.
func FromBytes(vars []Variable, codes []uint8, weights []float64) (*Set, error) {
	for column, variable := range vars {
		if !variable.IsCategorical() {
			return nil, fmt.Errorf("column %d (%s): %w: it is continuous, and bytes hold only levels", column+1, variable.Name, ErrVariable)
		}
	}
	return newSet(vars, len(codes), Block{Bytes: codes, Weights: weights})
}

func newSet(vars []Variable, cells int, all Block) (*Set, error) {
	if err := CheckVariables(vars); err != nil {
		return nil, err
	}
	all.Rows, all.Cols = cells/len(vars), len(vars)
	if left := cells % len(vars); left != 0 {
		return nil, fmt.Errorf("row %d: %w: it has %d cells, and there are %d variables", all.Rows+1, tensor.ErrShape, left, len(vars))
	}
	if err := all.checkLayout(len(vars)); err != nil {
		return nil, err
	}
	if err := checkRowWeights(all.Weights, 0); err != nil {
		return nil, err
	}
	return &Set{vars: slices.Clone(vars), all: all}, nil
}

// Variables describes the columns.
func (s *Set) Variables() []Variable { return slices.Clone(s.vars) }

// Len returns the number of rows.
func (s *Set) Len() int64 { return int64(s.all.Rows) }

// Block returns a view of all the rows.
func (s *Set) Block() *Block { return s.all.Slice(0, s.all.Rows) }

// Scan yields views of the rows, and copies nothing.
func (s *Set) Scan(ctx context.Context, yield func(*Block) error) error {
	return inPieces(ctx, &s.all, setBlockCells, yield)
}

// inPieces yields views of a block, each of one row or at most that many cells.
func inPieces(ctx context.Context, block *Block, cells int, yield func(*Block) error) error {
	step := max(1, cells/max(1, block.Cols))
	for from := 0; from < block.Rows; from += step {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := yield(block.Slice(from, min(from+step, block.Rows))); err != nil {
			return err
		}
	}
	return nil
}

// Collect reads samples into memory, or returns them if they are a *Set. The
// result holds bytes if every block does.
func Collect(ctx context.Context, samples Samples) (*Set, error) {
	if samples == nil {
		return nil, errNilSamples
	}
	if set, ok := samples.(*Set); ok {
		return set, nil
	}
	vars := samples.Variables()
	all := Block{Cols: len(vars)}
	expected := int(max(samples.Len(), 0))
	err := samples.Scan(ctx, func(block *Block) error {
		if err := block.checkLayout(len(vars)); err != nil {
			return err
		}
		return all.gather(block, expected)
	})
	if err != nil {
		return nil, err
	}
	return newSet(vars, all.Rows*all.Cols, all)
}

// gather appends a block, with room for the expected number of rows in all.
func (b *Block) gather(block *Block, expected int) (err error) {
	if block.Rows == 0 {
		return nil
	}
	if block.Bytes != nil && b.Values == nil {
		if b.Bytes, err = roomFor(b.Bytes, 1, expected, b.Cols); err != nil {
			return err
		}
		b.Bytes = append(b.Bytes, block.Bytes...)
	} else {
		if b.Values, err = roomFor(b.Values, 8, expected, b.Cols); err != nil {
			return err
		}
		for _, codes := range [][]uint8{b.Bytes, block.Bytes} {
			for _, code := range codes {
				b.Values = append(b.Values, float64(code))
			}
		}
		b.Bytes = nil
		if block.Bytes == nil {
			b.Values = append(b.Values, block.Values...)
		}
	}
	b.Rows += block.Rows
	if block.Weights == nil && b.Weights == nil {
		return nil
	}
	if b.Weights, err = roomFor(b.Weights, 8, expected); err != nil {
		return err
	}
	for len(b.Weights) < b.Rows-len(block.Weights) {
		b.Weights = append(b.Weights, 1)
	}
	b.Weights = append(b.Weights, block.Weights...)
	return nil
}

// roomFor returns cells, or if that is nil, an empty slice that can hold shape.
func roomFor[T any](cells []T, cellBytes int, shape ...int) ([]T, error) {
	if cells != nil {
		return cells, nil
	}
	count, err := memory.Elements(cellBytes, shape...)
	if err != nil {
		return nil, fmt.Errorf("holding the rows in memory: %w", err)
	}
	return make([]T, 0, count), nil
}
