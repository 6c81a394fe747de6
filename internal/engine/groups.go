package engine

import (
	"iter"
	"slices"

	"golang.org/x/exp/constraints"

	"github.com/tensorail/tensorail/internal/memory"
)

// sparseLevels is how many times the levels must outnumber the rows for comparing
// rows to beat counting levels.
const sparseLevels = 8

// Groups sorts rows by level, so that the rows of each level can share a product.
// It reuses its storage; the zero value is ready.
type Groups[Row constraints.Integer] struct {
	// Rows lists the rows by level, and within a level in their own order.
	Rows []Row
	// The rows of levels[i] end at ends[i].
	levels, ends, counts []int
}

// SortByLevel groups rows 0 to len(levels)-1 by their levels, which are below size.
func SortByLevel[Row, Level constraints.Integer](g *Groups[Row], levels []Level, size int) {
	g.Rows, g.levels, g.ends = memory.Resized(g.Rows, len(levels)), g.levels[:0], g.ends[:0]
	// A third level is usually that of a missing cell, and rare.
	if size <= 3 && sortBinary(g, levels) {
		return
	}
	if size > sparseLevels*len(levels) {
		for row := range g.Rows {
			g.Rows[row] = Row(row)
		}
		slices.SortStableFunc(g.Rows, func(a, b Row) int { return int(levels[a]) - int(levels[b]) })
		for at, row := range g.Rows {
			if at+1 == len(levels) || levels[g.Rows[at+1]] != levels[row] {
				g.levels, g.ends = append(g.levels, int(levels[row])), append(g.ends, at+1)
			}
		}
		return
	}
	g.counts = memory.Resized(g.counts, size)
	clear(g.counts)
	for _, level := range levels {
		g.counts[level]++
	}
	end := 0
	for level, count := range g.counts {
		if g.counts[level], end = end, end+count; count > 0 {
			g.levels, g.ends = append(g.levels, level), append(g.ends, end)
		}
	}
	for row, level := range levels {
		g.Rows[g.counts[level]] = Row(row)
		g.counts[level]++
	}
}

// All yields each level that some row has, in order, with its stretch of Rows.
func (g *Groups[Row]) All() iter.Seq2[int, []Row] {
	return func(yield func(int, []Row) bool) {
		start := 0
		for i, end := range g.ends {
			if !yield(g.levels[i], g.Rows[start:end]) {
				return
			}
			start = end
		}
	}
}
