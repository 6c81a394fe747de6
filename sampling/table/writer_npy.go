package table

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

// NewNPYWriter writes the header of a .npy array with that many rows, and returns
// a Writer for them.
//
// A level is written as the number it names if all its variable's levels name
// distinct numbers, and otherwise as its index; [Open] reads both back when it
// is given the variables. If every variable is categorical and these numbers are
// whole, the array has the first of uint8, int8, int16, int32 and int64 that
// holds them, and cannot have missing cells. Otherwise, or if a variable has a
// missing state, it is float64. Dates are written as their cells.
func NewNPYWriter(w io.Writer, vars []sampling.Variable, rows int64) (*Writer, error) {
	if err := sampling.CheckVariables(vars); err != nil {
		return nil, err
	}
	if rows < 0 || rows > math.MaxInt {
		return nil, fmt.Errorf("%w: an array cannot have %d rows", tensor.ErrShape, rows)
	}
	values := make([][]float64, len(vars))
	low, high, whole := 0.0, 0.0, true
	for column, variable := range vars {
		numeric := false
		if whole = whole && variable.IsCategorical() && !variable.MissingState; variable.IsCategorical() {
			values[column], numeric = levelValues(presentLevels(variable))
		}
		for index := range values[column] {
			if !numeric {
				values[column][index] = float64(index)
			}
			value := values[column][index]
			low, high, whole = min(low, value), max(high, value), whole && isWhole(value)
		}
	}
	create := newArrayFormat[int64]
	switch {
	case !whole:
		create = newArrayFormat[float64]
	case low >= 0 && high <= math.MaxUint8:
		create = newArrayFormat[uint8]
	case low >= math.MinInt8 && high <= math.MaxInt8:
		create = newArrayFormat[int8]
	case low >= math.MinInt16 && high <= math.MaxInt16:
		create = newArrayFormat[int16]
	case low >= math.MinInt32 && high <= math.MaxInt32:
		create = newArrayFormat[int32]
	}
	format, err := create(w, int(rows), values)
	if err != nil {
		return nil, err
	}
	return newWriter(vars, format), nil
}

type element interface {
	uint8 | int8 | int16 | int32 | int64 | float64
}

type arrayFormat[E element] struct {
	*npy.Writer[E]
	// levels is nil for a continuous column.
	levels   [][]E
	elements []E
}

func newArrayFormat[E element](w io.Writer, rows int, values [][]float64) (format, error) {
	array, err := npy.NewWriter[E](w, rows, len(values))
	if err != nil {
		return nil, err
	}
	made := &arrayFormat[E]{Writer: array, levels: make([][]E, len(values))}
	for column := range values {
		for _, value := range values[column] {
			made.levels[column] = append(made.levels[column], E(value))
		}
	}
	return made, nil
}

func (f *arrayFormat[E]) write(block *sampling.Block) error {
	step := max(1, pieceBytes/(4*block.Cols))
	for first := 0; first < block.Rows; first += step {
		piece := block.Slice(first, min(first+step, block.Rows))
		cells := piece.Rows * piece.Cols
		f.elements = slices.Grow(f.elements[:0], cells)[:cells]
		var bad int
		if piece.Bytes != nil {
			bad = convertRows(f.elements, piece.Bytes, f.levels)
		} else {
			bad = convertRows(f.elements, piece.Values, f.levels)
		}
		if bad >= 0 && piece.Bytes == nil && math.IsNaN(piece.Values[bad]) {
			return fmt.Errorf("row %d, column %d: %w: an array of integers cannot have one", piece.First+int64(bad/piece.Cols)+1, bad%piece.Cols+1, sampling.ErrMissing)
		} else if bad >= 0 {
			return errBadCell
		}
		if err := f.Write(f.elements); err != nil {
			return err
		}
	}
	return nil
}

// convertRows returns the index of the first cell that it cannot convert, or -1.
func convertRows[E element, T uint8 | float64](dst []E, cells []T, levels [][]E) int {
	_, floats := any(dst).([]float64)
	for start := 0; start < len(cells); start += len(levels) {
		to := dst[start:][:len(levels)]
		for column, cell := range cells[start:][:len(levels)] {
			values, index := levels[column], int(cell)
			switch {
			case uint(index) < uint(len(values)) && T(index) == cell:
				to[column] = values[index]
			case floats && (math.IsNaN(float64(cell)) || values == nil && !math.IsInf(float64(cell), 0)):
				to[column] = E(cell)
			default:
				return start + column
			}
		}
	}
	return -1
}
