package structure

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/internal/memory"
)

// strengths are the weights, in rows, that the prior of a table may have: from that
// for a column that its parents fix, to that for one that they barely move.
var strengths = [...]float64{1.0 / 64, 0.5, 4, 32, 256}

// coarseSizes are the numbers of groups in which an ordered column may be seen. Each
// is about twice the last, so one is always near the best.
var coarseSizes = [...]int{2, 4, 9}

// A column holds the rows of a search, with one symbol for each cell.
type column struct {
	// views goes from the coarsest to the whole column.
	views []*view
	// weights are those of the rows, and weight is the sum over the observed cells.
	weights []float32
	weight  float64
	// prior is the column's marginal.
	prior []float64
}

func (c *column) whole() *view { return c.views[len(c.views)-1] }

type view struct {
	counted.View
	// label numbers the views of all columns.
	label int
	// cells holds each row's group, or Size where it is missing.
	cells []uint16
}

// hardColumns gives a continuous cell the spline with its greatest share.
func (s Search) hardColumns() []column {
	columns, weights, labels := make([]column, len(s.Table.Columns)), make([]float32, len(s.Rows)), 0
	for i, row := range s.Rows {
		weights[i] = s.Table.Weights[row]
	}
	for number := range columns {
		coded, own := &s.Table.Columns[number], &columns[number]
		whole := &view{View: counted.View{Column: number, Size: coded.Size}, cells: make([]uint16, len(s.Rows))}
		own.weights, own.prior = weights, make([]float64, coded.Size)
		for i, row := range s.Rows {
			symbol, greatest := coded.Size, float32(0)
			coded.Each(row, func(alive int, share float32) {
				if share > greatest {
					symbol, greatest = alive, share
				}
			})
			if whole.cells[i] = uint16(symbol); symbol < coded.Size {
				own.prior[symbol] += float64(weights[i])
				own.weight += float64(weights[i])
			}
		}
		for symbol, weight := range own.prior {
			own.prior[symbol] = (weight + 0.5) / (own.weight + 0.5*float64(coded.Size))
		}
		for _, size := range coarseSizes {
			if !s.Ordered[number] || 2*size > coded.Size {
				break
			}
			if coarse := whole.inGroups(own.prior, coded.Rising, size); coarse.Size > 1 && (own.views == nil || coarse.Size > own.whole().Size) {
				own.views = append(own.views, coarse)
			}
		}
		own.views = append(own.views, whole)
		for _, v := range own.views {
			v.label, labels = labels, labels+1
		}
	}
	return columns
}

// inGroups cuts a whole column into at most that many runs of about equal mass. A
// symbol with much mass takes one run, and the others share the rest. Rising, unless it
// is nil, lists the symbols by their values.
func (v *view) inGroups(masses []float64, rising []int, most int) *view {
	coarse := &view{View: counted.View{Column: v.Column, Groups: make([]int, v.Size)}, cells: make([]uint16, len(v.cells))}
	left, filled := 1.0, 0.0
	for symbol := range masses {
		if rising != nil {
			symbol = rising[symbol]
		}
		mass := masses[symbol]
		if due := left / float64(most-coarse.Size); filled > 0 && filled+mass/2 > due && coarse.Size+1 < most {
			coarse.Size, left, filled = coarse.Size+1, left-filled, 0
		}
		coarse.Groups[symbol], filled = coarse.Size, filled+mass
	}
	coarse.Size++
	for row, symbol := range v.cells {
		if coarse.cells[row] = uint16(coarse.Size); int(symbol) < v.Size {
			coarse.cells[row] = uint16(coarse.Groups[symbol])
		}
	}
	return coarse
}

// A scorer reuses its storage, in which all counts are zero between calls.
type scorer struct {
	contexts, filled, occupied []int32
	counts, totals             []float64
}

// likelihood returns the logarithm of the marginal likelihood of a column's cells
// given the parents, at the best strength. A missing parent is one more group.
func (s *scorer) likelihood(child *column, parents []*view) float64 {
	size, contexts := child.whole().Size, 1
	s.contexts = memory.Resized(s.contexts, len(child.weights))
	clear(s.contexts)
	for _, parent := range parents {
		for row, group := range parent.cells {
			s.contexts[row] += int32(contexts) * int32(group)
		}
		contexts *= parent.Size + 1
	}
	s.counts, s.totals = memory.Resized(s.counts, contexts*size), memory.Resized(s.totals, contexts)
	s.filled, s.occupied = s.filled[:0], s.occupied[:0]
	for row, symbol := range child.whole().cells {
		if int(symbol) < size {
			cell := s.contexts[row]*int32(size) + int32(symbol)
			if s.counts[cell] == 0 {
				s.filled = append(s.filled, cell)
			}
			s.counts[cell] += float64(child.weights[row])
		}
	}
	var sums [len(strengths)]float64
	for _, cell := range s.filled {
		context, count := cell/int32(size), s.counts[cell]
		if s.totals[context] == 0 {
			s.occupied = append(s.occupied, context)
		}
		s.totals[context], s.counts[cell] = s.totals[context]+count, 0
		for i, strength := range strengths {
			sums[i] += logRising(strength*child.prior[int(cell)%size], count)
		}
	}
	for _, context := range s.occupied {
		for i, strength := range strengths {
			sums[i] -= logRising(strength, s.totals[context])
		}
		s.totals[context] = 0
	}
	return slices.Max(sums[:])
}

// logRising returns the logarithm of Γ(start + steps) / Γ(start).
func logRising(start, steps float64) float64 {
	if steps == 1 {
		return math.Log(start)
	}
	end, _ := math.Lgamma(start + steps)
	from, _ := math.Lgamma(start)
	return end - from
}
