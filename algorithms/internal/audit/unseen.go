package audit

import (
	"cmp"
	"slices"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

// mostImpossible is the share of fresh rows that may be impossible without a word: beyond it
// a mean score, which leaves them out, no longer speaks for the table.
const mostImpossible = 0.05

// An Unseen is the share of fresh rows that will have a new level in a column.
type Unseen struct {
	Column string
	Share  float64
}

// Impossible estimates the share of fresh rows that have a level which no row had, and
// lists the columns to blame, the worst first. It returns none if the share is small.
//
// The estimate is Good and Turing's: the share of the rows that would be impossible had they
// been left out, being alone in some level. A column with a level that no row has does not
// count, since its levels did not come from the rows.
func (w *Witness) Impossible() (share float64, columns []Unseen) {
	r := w.record()
	if r == nil || r.positive == 0 {
		return 0, nil
	}
	counts, alone := r.counts(), map[int64]bool{}
	for _, column := range r.rare {
		if slices.ContainsFunc(column.levels, func(level sighting) bool { return level.rows == 0 }) {
			continue
		}
		own := Unseen{Column: r.variables[column.index].Name}
		for _, level := range column.levels {
			if level.rows > 1 || counts && level.weight > 1 {
				continue
			}
			if own.Share += level.weight / r.total; !alone[level.row] {
				alone[level.row], share = true, share+level.weight/r.total
			}
		}
		if own.Share > 0 {
			columns = append(columns, own)
		}
	}
	if share <= mostImpossible {
		return 0, nil
	}
	slices.SortStableFunc(columns, func(a, b Unseen) int { return cmp.Compare(b.Share, a.Share) })
	return share, columns
}

// rareLevels follows each categorical column until all its levels have been seen twice.
type rareLevels []rareColumn

type rareColumn struct {
	index  int
	levels []sighting
	// rare counts the levels with fewer than two rows.
	rare int
}

// A sighting counts a level's rows up to 2, and holds the last of those.
type sighting struct {
	rows   int8
	row    int64
	weight float64
}

// newRareLevels follows nothing if there are too few levels for so many rows to be alone in them.
func newRareLevels(variables []sampling.Variable, rows int64) (columns rareLevels) {
	levels := 0
	for _, variable := range variables {
		levels += len(variable.Levels)
	}
	if float64(levels) <= mostImpossible*float64(rows) {
		return nil
	}
	for index, variable := range variables {
		count := len(variable.Levels)
		if variable.MissingState {
			count-- // a missing cell is possible in any model
		}
		if count > 0 {
			columns = append(columns, rareColumn{index, make([]sighting, count), count})
		}
	}
	return columns
}

// add takes in a block that has so many rows before it.
func (r *rareLevels) add(block *sampling.Block, before int64) {
	const tile = 64 // rows whose cells stay in cache while each column takes its own
	var cells []float64
	for from := 0; from < block.Rows && len(*r) > 0; from += tile {
		piece := block.Slice(from, min(from+tile, block.Rows))
		for i := range *r {
			column := &(*r)[i]
			cells = piece.Column(cells, column.index)
			for row, cell := range cells {
				if !(cell >= 0 && cell < float64(len(column.levels))) {
					continue
				}
				if level, weight := &column.levels[int(cell)], blocks.Weight(piece, row); level.rows < 2 && weight > 0 {
					if *level = (sighting{level.rows + 1, before + int64(from+row), weight}); level.rows == 2 {
						column.rare--
					}
				}
			}
		}
		*r = slices.DeleteFunc(*r, func(column rareColumn) bool { return column.rare == 0 })
	}
}
