package sampling

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/tensor"
)

// A Block holds consecutive rows of a sample set, row-major. A cell is a level's
// index or a real value. NaN is a missing cell, and index -1 is a level that
// the variable does not have, which only scoring accepts.
//
// A block that Scan yields is read-only, and valid until the yield returns.
type Block struct {
	// Rows and Cols are the numbers of rows and of columns.
	Rows, Cols int
	// First is the number of rows of the set that come before this block.
	First int64
	// Values holds the Rows × Cols cells, unless Bytes does.
	Values []float64
	// Bytes, if not nil, holds the cells in place of Values. It suits complete
	// rows of categorical variables with at most 256 levels.
	Bytes []uint8
	// Weights holds one weight a row. Nil gives every row the weight 1.
	Weights []float64
}

// Row copies a row into dst, which is grown if it is too short, and returns it.
func (b *Block) Row(dst []float64, row int) []float64 {
	dst = slices.Grow(dst[:0], b.Cols)[:b.Cols]
	if b.Bytes == nil {
		copy(dst, b.Values[row*b.Cols:(row+1)*b.Cols])
		return dst
	}
	for column, code := range b.Bytes[row*b.Cols : (row+1)*b.Cols] {
		dst[column] = float64(code)
	}
	return dst
}

// Column copies a column into dst, which is grown if it is too short, and
// returns it.
func (b *Block) Column(dst []float64, column int) []float64 {
	if column < 0 || column >= b.Cols {
		panic(fmt.Sprintf("column index %d out of range with %d columns", column, b.Cols))
	}
	dst = slices.Grow(dst[:0], b.Rows)[:b.Rows]
	if b.Bytes == nil {
		for row := range dst {
			dst[row] = b.Values[row*b.Cols+column]
		}
		return dst
	}
	for row := range dst {
		dst[row] = float64(b.Bytes[row*b.Cols+column])
	}
	return dst
}

// Slice returns a view of the rows in [from, to).
func (b *Block) Slice(from, to int) *Block {
	if from < 0 || to < from || to > b.Rows {
		panic(fmt.Sprintf("rows [%d:%d] out of range with %d rows", from, to, b.Rows))
	}
	view := &Block{Rows: to - from, Cols: b.Cols, First: b.First + int64(from)}
	if b.Bytes != nil {
		view.Bytes = b.Bytes[from*b.Cols : to*b.Cols]
	} else {
		view.Values = b.Values[from*b.Cols : to*b.Cols]
	}
	if b.Weights != nil {
		view.Weights = b.Weights[from:to]
	}
	return view
}

// Check returns an error for the first thing that an estimator cannot use: a
// slice of the wrong length, a bad weight, an index that is not a level's, an
// infinite value, or one outside its variable's interval. Missing cells pass.
func (b *Block) Check(vars []Variable) error {
	if err := b.checkLayout(len(vars)); err != nil {
		return err
	}
	if err := checkRowWeights(b.Weights, b.First); err != nil {
		return err
	}
	lows, highs := make([]float64, b.Cols), make([]float64, b.Cols)
	for column, variable := range vars {
		lows[column], highs[column] = variable.cellBounds()
	}
	var cells []float64
	for row := range b.Rows {
		cells = b.Row(cells, row)
		for column, cell := range cells {
			inside := cell >= lows[column] && cell <= highs[column]
			if inside && vars[column].takes(cell) || math.IsNaN(cell) || cell == vars[column].MissingCell() {
				continue
			}
			return fmt.Errorf("row %d, column %d (%s): %w", b.First+int64(row)+1, column+1, vars[column].Name, vars[column].cellError(cell))
		}
	}
	return nil
}

// checkLayout compares the block's sizes with its slices and with the number of
// variables.
func (b *Block) checkLayout(columns int) error {
	held := len(b.Values)
	if b.Bytes != nil {
		held = len(b.Bytes)
	}
	cells, ok := memory.Product(b.Rows, b.Cols)
	switch {
	case b.Cols != columns:
		return fmt.Errorf("%w: rows have %d columns, and there are %d variables", tensor.ErrShape, b.Cols, columns)
	case !ok || cells != held:
		return fmt.Errorf("%w: a block of %d rows and %d columns holds %d cells", tensor.ErrShape, b.Rows, b.Cols, held)
	case b.Weights != nil && len(b.Weights) != b.Rows:
		return fmt.Errorf("%w: %d weights for %d rows", tensor.ErrShape, len(b.Weights), b.Rows)
	}
	return nil
}

func checkRowWeights(weights []float64, first int64) error {
	for row, weight := range weights {
		if !(weight >= 0 && weight <= math.MaxFloat64) {
			return fmt.Errorf("row %d: %w: %v is not a finite number of at least 0", first+int64(row)+1, ErrWeight, weight)
		}
	}
	return nil
}

// cellBounds returns the least and the greatest cell that the variable takes.
func (v Variable) cellBounds() (low, high float64) {
	switch {
	case v.IsCategorical():
		return 0, float64(len(v.Levels) - 1)
	case v.Basis != nil:
		return v.Basis.Domain()
	case v.hasInterval():
		return max(v.Low, -math.MaxFloat64), min(v.High, math.MaxFloat64)
	}
	return -math.MaxFloat64, math.MaxFloat64
}

// takes reports whether a cell within the bounds is a value of the variable.
func (v *Variable) takes(cell float64) bool {
	if v.Levels != nil {
		return cell == float64(int(cell))
	}
	mixed, ok := v.Basis.(basis.Mixed)
	return !ok || mixed.Holds(cell)
}

// cellError says why the variable does not take a cell.
func (v Variable) cellError(cell float64) error {
	var low, high float64
	switch {
	case math.IsInf(cell, 0):
		return fmt.Errorf("%w: %v", tensor.ErrNotFinite, cell)
	case v.IsCategorical():
		return fmt.Errorf("%w: index %v is not a whole number from 0 to %v", ErrLevel, cell, len(v.Levels)-1)
	case v.Basis == nil:
		low, high = v.Low, v.High
	default:
		smooth, _ := piecewise.Parts(v.Basis)
		low, high = smooth.Domain()
	}
	return fmt.Errorf("%w: %s is outside the interval [%s, %s]", ErrDomain, v.Text(cell), v.Text(low), v.Text(high))
}

// pick returns a copy of the listed rows, as values and without weights.
func (b *Block) pick(rows []int) *Block {
	picked := &Block{Rows: len(rows), Cols: b.Cols, Values: make([]float64, len(rows)*b.Cols)}
	for i, row := range rows {
		b.Row(picked.Values[i*b.Cols:], row)
	}
	return picked
}

// place overwrites the listed rows with those of a block that is stored in the same way.
func (b *Block) place(rows []int, from *Block) {
	for i, row := range rows {
		if b.Bytes != nil {
			copy(b.Bytes[row*b.Cols:][:b.Cols], from.Bytes[i*b.Cols:])
		} else {
			copy(b.Values[row*b.Cols:][:b.Cols], from.Values[i*b.Cols:])
		}
	}
}
