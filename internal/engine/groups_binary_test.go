package engine

import (
	"slices"
	"testing"
)

func TestFewLevelsAreGroupedAsManyAre(t *testing.T) {
	var few, many Groups[int32]
	for _, levels := range [][]uint16{{1, 0, 0, 1, 1}, {}, {0, 0}, {1}, {1, 2, 0, 1}, {0, 1, 1, 0, 1, 0, 0}} {
		SortByLevel(&few, levels, 3)
		SortByLevel(&many, levels, 8)
		if !slices.Equal(few.Rows, many.Rows) || !slices.Equal(few.levels, many.levels) || !slices.Equal(few.ends, many.ends) {
			t.Errorf("%v is grouped as %v, want %v", levels, few, many)
		}
	}
}
