package engine

import (
	"golang.org/x/exp/constraints"

	"github.com/tensorail/tensorail/internal/memory"
)

// sortBinary is SortByLevel for levels that are all 0 or 1, and reports whether they
// are. It keeps its counters in registers, where the general sort waits on memory
// for every repeated level.
func sortBinary[Row, Level constraints.Integer](g *Groups[Row], levels []Level) bool {
	rows := memory.Resized(g.Rows, 2*len(levels))
	zeros, ones := rows[:len(levels)], rows[len(levels):]
	count, all := 0, Level(0)
	for row, level := range levels {
		zeros[row-count], ones[count] = Row(row), Row(row)
		count, all = count+int(level&1), all|level
	}
	if g.Rows = zeros; all > 1 {
		return false
	}
	split := len(levels) - count
	copy(zeros[split:], ones)
	if split > 0 {
		g.levels, g.ends = append(g.levels, 0), append(g.ends, split)
	}
	if count > 0 {
		g.levels, g.ends = append(g.levels, 1), append(g.ends, len(levels))
	}
	return true
}
