// Package coded holds rows and cores over symbols, as EM and the counted chain
// work on them. A symbol is a level, a B-spline scaled to unit mass, or a point mass.
package coded

import (
	"math"
)

// MaxSize is the most levels or basis functions that a column can have.
const MaxSize = math.MaxUint16

// Column holds one variable's cells. A cell is a mixture of Terms consecutive
// symbols: one level, or the splines that are alive at a value.
type Column struct {
	Size, Terms int
	// Points counts the last symbols, which are point masses. Rising lists all the symbols
	// of a continuous column by their values.
	Points int
	Rising []int
	// Codes holds each cell's first symbol, or Size where the cell is missing.
	Codes []uint16
	// Shares holds Terms numbers for each cell that sum to 1, and LogScales the
	// logarithm of what they were divided by. Both are nil for levels.
	Shares, LogScales []float32
}

// Table holds rows by column. An estimator takes the columns as its sites.
type Table struct {
	Columns []Column
	Weights []float32 // one a row, in units of an ordinary row
}

// Each calls visit with the symbols of a cell and their shares, if it is observed.
func (c *Column) Each(row int32, visit func(symbol int, share float32)) {
	switch code := int(c.Codes[row]); {
	case code == c.Size:
	case c.Shares == nil:
		visit(code, 1)
	default:
		for t, share := range c.Shares[int(row)*c.Terms:][:c.Terms] {
			visit(code+t, share)
		}
	}
}

// EffectiveRows returns how many equal rows would be as informative as rows.
func (t *Table) EffectiveRows(rows []int32) float64 {
	squares := 0.0
	for _, row := range rows {
		squares += float64(t.Weights[row]) * float64(t.Weights[row])
	}
	total := t.Weight(rows)
	return total * total / squares
}

// Permute returns a view whose site k is column order[k].
func (t *Table) Permute(order []int) *Table {
	permuted := &Table{Columns: make([]Column, len(order)), Weights: t.Weights}
	for site, column := range order {
		permuted.Columns[site] = t.Columns[column]
	}
	return permuted
}

// Weight returns the total weight of rows.
func (t *Table) Weight(rows []int32) float64 {
	total := 0.0
	for _, row := range rows {
		total += float64(t.Weights[row])
	}
	return total
}

// Mean returns the weighted mean of the scores of rows.
func (t *Table) Mean(rows []int32, scores []float64) float64 {
	sum := 0.0
	for i, row := range rows {
		sum += float64(t.Weights[row]) * scores[i]
	}
	return sum / math.Max(t.Weight(rows), math.SmallestNonzeroFloat64)
}
