// Package coded holds rows and cores over symbols, as EM and the counted chain
// work on them. A symbol is a level, or a B-spline scaled to unit mass.
package coded

import (
	"math"

	"github.com/tensorail/tensorail/basis"
)

// MaxSize is the most levels or basis functions that a column can have.
const MaxSize = math.MaxUint16

// Column holds one variable's cells. A cell is a mixture of Terms consecutive
// symbols: one level, or the splines that are alive at a value.
type Column struct {
	Size, Terms int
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

// SplineColumn encodes values against splines that are each scaled to unit
// mass. NaN and values outside the interval become missing cells.
func SplineColumn(spline basis.Spline, values []float64) Column {
	const negligible = 1e-6 // smaller shares would lead to denormal products
	size := spline.Size()
	terms := size - len(spline.Breaks()) + 2
	column := Column{
		Size: size, Terms: terms, Codes: make([]uint16, len(values)),
		Shares: make([]float32, terms*len(values)), LogScales: make([]float32, len(values)),
	}
	masses := basis.Integrals(spline, spline.Low, spline.High)
	const block = 256 // values at a time, whose heights stay in cache
	points, heights := make([]float64, block), make([]float64, block*size)
	for start := 0; start < len(values); start += block {
		points = points[:copy(points, values[start:])]
		for i, value := range points {
			if !(value >= spline.Low && value <= spline.High) {
				points[i], column.Codes[start+i] = spline.Low, uint16(size)
			}
		}
		spline.Eval(heights, points)
		for i := range points {
			row := start + i
			shares := column.Shares[row*terms:][:terms]
			if int(column.Codes[row]) == size {
				shares[0] = 1
				continue
			}
			first, total := 0, 0.0
			for first < size-terms && heights[first*len(points)+i] == 0 {
				first++
			}
			for j := first; j < first+terms; j++ {
				total += heights[j*len(points)+i] / masses[j]
			}
			for t := range shares {
				if share := heights[(first+t)*len(points)+i] / masses[first+t] / total; share > negligible {
					shares[t] = float32(share)
				}
			}
			column.Codes[row], column.LogScales[row] = uint16(first), float32(math.Log(total))
		}
	}
	return column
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
