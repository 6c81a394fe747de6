// Package ordering puts columns in a row, or on a tree, so that dependent ones are close.
package ordering

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/parallel"
)

// MaxColumns is the most columns whose pairs are all measured.
const MaxColumns = 2048

const (
	// mostCells bounds pairs times rows, and so the time.
	mostCells = 4e8
	mostRows  = 30_000
	// mostBins bounds the bins of a column, and is the code of a missing cell.
	mostBins = 31
)

// Dependence holds a symmetric measure for each pair of columns.
type Dependence struct {
	size   int
	values []float32
}

func (d *Dependence) at(a, b int) float64 { return float64(d.values[a*d.size+b]) }

// Strongest returns that many other columns, those on which one depends most.
func (d *Dependence) Strongest(column, count int) []int {
	others := slices.Delete(blocks.Upto(d.size), column, column+1)
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(d.at(column, b), d.at(column, a)) })
	return slices.Clone(others[:count])
}

// Measure estimates the mutual information of each pair of columns, from the
// rows where both are observed.
func Measure(ctx context.Context, rows *pool.Pool, listed []int32) (*Dependence, error) {
	size := len(rows.Variables)
	columns, weights := binColumns(rows, listed, mostCells)
	d := &Dependence{size, make([]float32, size*size)}
	return d, parallel.For(ctx, size, func(_, a int) error {
		var joint table
		for b := range a {
			value := float32(joint.information(columns[a], columns[b], weights))
			d.values[a*size+b], d.values[b*size+a] = value, value
		}
		return nil
	})
}

// binColumns bins as many of the listed rows as keep pairs times rows within cells, and
// returns their weights.
func binColumns(rows *pool.Pool, listed []int32, cells float64) ([]binned, []float64) {
	size := len(rows.Variables)
	count := min(len(listed), mostRows, max(256, int(2*cells/float64(size*size))))
	chosen, weights := make([]int32, count), make([]float64, count)
	for i := range chosen {
		chosen[i] = listed[i*len(listed)/count]
		weights[i] = rows.Weights[chosen[i]]
	}
	// A table of pairs should have several rows in a cell.
	bins := min(max(int(math.Sqrt(rows.Weight(chosen)/8)), 3), mostBins)
	columns := make([]binned, size)
	for column := range columns {
		if rows.Variables[column].IsCategorical() {
			columns[column] = binLevels(rows.Codes[column], rows.Variables[column].Size(), chosen, bins)
		} else {
			columns[column] = binValues(rows.Values[column], chosen, min(bins, 12))
		}
	}
	return columns, weights
}

// binned is a column cut into a few bins.
type binned struct {
	bins  int
	cells []uint8
	masks [][]uint64 // for each bin, or nil: see setMasks
}

// binLevels keeps the commonest levels apart, and the rest share the last bin.
func binLevels(codes []uint16, levels int, rows []int32, bins int) binned {
	counts, ranked := make([]int, levels+1), make([]int, levels)
	for _, row := range rows {
		counts[codes[row]]++
	}
	for level := range ranked {
		ranked[level] = level
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	binOf := slices.Repeat([]uint8{mostBins}, levels+1)
	for rank, level := range ranked {
		binOf[level] = uint8(min(rank, bins-1))
	}
	column := binned{bins: min(bins, levels), cells: make([]uint8, len(rows))}
	for i, row := range rows {
		column.cells[i] = binOf[codes[row]]
	}
	return column
}

// binValues cuts at quantiles.
func binValues(values []float64, rows []int32, bins int) binned {
	var sorted []float64
	for _, row := range rows {
		if !math.IsNaN(values[row]) {
			sorted = append(sorted, values[row])
		}
	}
	slices.Sort(sorted)
	column := binned{bins: bins, cells: slices.Repeat([]uint8{mostBins}, len(rows))}
	for i, row := range rows {
		if !math.IsNaN(values[row]) {
			column.cells[i] = uint8(sort.SearchFloat64s(sorted, values[row]) * bins / len(sorted))
		}
	}
	return column
}

// table is scratch space for the weights of pairs of bins.
type table [mostBins + 1][mostBins + 1]float64

// fill sums the weights of each pair of bins.
func (t *table) fill(a, b binned, weights []float64) {
	if a.masks != nil && b.masks != nil {
		for i, first := range a.masks {
			for j, second := range b.masks {
				count := 0
				for at, word := range first {
					count += bits.OnesCount64(word & second[at])
				}
				t[i][j] = float64(count)
			}
		}
		return
	}
	for i := range a.bins {
		clear(t[i][:b.bins])
	}
	for row, weight := range weights {
		t[a.cells[row]&mostBins][b.cells[row]&mostBins] += weight
	}
}

// information returns the mutual information less its bias, and at least 0.
func (t *table) information(a, b binned, weights []float64) float64 {
	t.fill(a, b, weights)
	var left, right [mostBins]float64
	var total, sum, freedom float64
	for i := range a.bins {
		for j, weight := range t[i][:b.bins] {
			left[i], right[j], total = left[i]+weight, right[j]+weight, total+weight
		}
	}
	// Each filled cell adds a degree of freedom, and each filled margin removes one.
	add := func(weights []float64, sign float64) {
		for _, weight := range weights {
			if weight > 0 {
				sum, freedom = sum+sign*weight*math.Log(weight/total), freedom+sign
			}
		}
	}
	for i := range a.bins {
		add(t[i][:b.bins], 1)
	}
	add(left[:a.bins], -1)
	add(right[:b.bins], -1)
	if total == 0 {
		return 0
	}
	return max(0, (sum-max(0, freedom+1)/2)/total)
}
