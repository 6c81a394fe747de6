package sampling

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/tensor"
)

// viewBlockBytes bounds the copy that a view makes of its source's rows.
const viewBlockBytes = 4 << 20

// scanToCopy scans samples in blocks that are small enough to copy.
func scanToCopy(ctx context.Context, samples Samples, yield func(*Block) error) error {
	columns := len(samples.Variables())
	return samples.Scan(ctx, func(block *Block) error {
		if err := block.checkLayout(columns); err != nil {
			return err
		}
		if block.Bytes != nil {
			return inPieces(ctx, block, viewBlockBytes, yield)
		}
		return inPieces(ctx, block, viewBlockBytes/8, yield)
	})
}

// Select returns a view of some columns, counted from 0, in the order given.
func Select(samples Samples, columns []int) (Samples, error) {
	if samples == nil {
		return nil, errNilSamples
	}
	source := samples.Variables()
	vars := make([]Variable, len(columns))
	unchanged := len(columns) == len(source)
	for place, column := range columns {
		if column < 0 || column >= len(source) {
			return nil, fmt.Errorf("%w: index %d is not that of one of the %d columns", ErrVariable, column, len(source))
		}
		vars[place] = source[column]
		unchanged = unchanged && column == place
	}
	if err := CheckVariables(vars); err != nil {
		return nil, err
	}
	if unchanged {
		return samples, nil
	}
	return &columnView{describedView{samples, vars}, slices.Clone(columns)}, nil
}

type columnView struct {
	describedView
	columns []int
}

func (v *columnView) Scan(ctx context.Context, yield func(*Block) error) error {
	var codes []uint8
	var values []float64
	return scanToCopy(ctx, v.Samples, func(block *Block) error {
		picked := Block{Rows: block.Rows, Cols: len(v.columns), First: block.First, Weights: block.Weights}
		if block.Bytes != nil {
			codes = pickColumns(codes, block.Bytes, block.Cols, v.columns)
			picked.Bytes = codes
		} else {
			values = pickColumns(values, block.Values, block.Cols, v.columns)
			picked.Values = values
		}
		return yield(&picked)
	})
}

func pickColumns[T any](dst, cells []T, width int, columns []int) []T {
	rows := len(cells) / width
	dst = slices.Grow(dst[:0], rows*len(columns))[:rows*len(columns)]
	for row := range rows {
		from, to := cells[row*width:][:width], dst[row*len(columns):][:len(columns)]
		for place, column := range columns {
			to[place] = from[column]
		}
	}
	return dst
}

// WithVariables returns the same cells under other variables: with new names,
// say, or with bases filled in. Each must keep its kind, and may gain levels
// but not lose any.
func WithVariables(samples Samples, vars []Variable) (Samples, error) {
	if samples == nil {
		return nil, errNilSamples
	}
	source := samples.Variables()
	if len(vars) != len(source) {
		return nil, fmt.Errorf("%w: %d variables for %d columns", tensor.ErrShape, len(vars), len(source))
	}
	if err := CheckVariables(vars); err != nil {
		return nil, err
	}
	for column, variable := range vars {
		switch old := source[column]; {
		case variable.IsCategorical() != old.IsCategorical():
			return nil, fmt.Errorf("column %d (%s): %w: it cannot change between categorical and continuous", column+1, old.Name, ErrVariable)
		case len(variable.Levels) < len(old.Levels):
			return nil, fmt.Errorf("column %d (%s): %w: %d levels in place of %d", column+1, old.Name, ErrVariable, len(variable.Levels), len(old.Levels))
		}
	}
	if set, ok := samples.(*Set); ok {
		return &Set{vars: slices.Clone(vars), all: set.all}, nil
	}
	return &describedView{samples, slices.Clone(vars)}, nil
}

type describedView struct {
	Samples
	vars []Variable
}

func (v *describedView) Variables() []Variable { return slices.Clone(v.vars) }

// Split divides the rows at random into two views that keep their order. Each
// row is held out with probability fraction, by a hash of its number, so nothing
// is stored, and either part of a small set can be empty. A fraction that is
// not above 0 holds out no row. Split takes one number from src; nil stands for
// a fixed seed.
func Split(samples Samples, fraction float64, src rand.Source) (rest, held Samples) {
	var lottery rowLottery
	if src != nil {
		lottery.seed = src.Uint64()
	}
	if fraction > 0 {
		lottery.threshold = uint64(min(fraction, 1) * (1 << 63))
	}
	heldRows := sync.OnceValue(func() (count int64) {
		for row := range samples.Len() {
			if lottery.holds(row) {
				count++
			}
		}
		return count
	})
	return &rowView{samples, lottery, false, heldRows}, &rowView{samples, lottery, true, heldRows}
}

// rowLottery holds out the rows whose 63-bit hash is below a threshold.
type rowLottery struct{ seed, threshold uint64 }

// holds hashes with SplitMix64, whose n-th output needs none of the others.
func (l rowLottery) holds(row int64) bool {
	hash := l.seed + uint64(row+1)*0x9e3779b97f4a7c15
	hash = (hash ^ hash>>30) * 0xbf58476d1ce4e5b9
	hash = (hash ^ hash>>27) * 0x94d049bb133111eb
	return (hash^hash>>31)>>1 < l.threshold
}

type rowView struct {
	Samples
	lottery  rowLottery
	held     bool
	heldRows func() int64
}

func (v *rowView) Len() int64 {
	if v.held {
		return v.heldRows()
	}
	return v.Samples.Len() - v.heldRows()
}

func (v *rowView) Scan(ctx context.Context, yield func(*Block) error) error {
	var (
		runs            []rowRun
		codes           []uint8
		values, weights []float64
		seen, given     int64
	)
	return scanToCopy(ctx, v.Samples, func(block *Block) error {
		kept := Block{Cols: block.Cols, First: given}
		runs, kept.Rows = v.keptRuns(runs[:0], seen, block.Rows)
		seen += int64(block.Rows)
		given += int64(kept.Rows)
		if kept.Rows == 0 {
			return nil
		}
		if block.Bytes != nil {
			codes = pickRows(codes, block.Bytes, block.Cols, runs)
			kept.Bytes = codes
		} else {
			values = pickRows(values, block.Values, block.Cols, runs)
			kept.Values = values
		}
		if block.Weights != nil {
			weights = pickRows(weights, block.Weights, 1, runs)
			kept.Weights = weights
		}
		return yield(&kept)
	})
}

// A rowRun is the rows [from, to) of a block.
type rowRun struct{ from, to int32 }

// keptRuns appends the runs of this view's rows among count rows that start at
// row first of the source, and counts the rows in them.
func (v *rowView) keptRuns(runs []rowRun, first int64, count int) (_ []rowRun, kept int) {
	for row := 0; row < count; row++ {
		from := row
		for row < count && v.lottery.holds(first+int64(row)) == v.held {
			row++
		}
		if row > from {
			runs = append(runs, rowRun{int32(from), int32(row)})
			kept += row - from
		}
	}
	return runs, kept
}

func pickRows[T any](dst, cells []T, width int, runs []rowRun) []T {
	dst = slices.Grow(dst[:0], len(cells))
	for _, run := range runs {
		dst = append(dst, cells[int(run.from)*width:int(run.to)*width]...)
	}
	return dst
}
