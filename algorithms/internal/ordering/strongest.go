package ordering

import (
	"cmp"
	"context"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/parallel"
)

// StrongestPairs returns up to count pairs of columns, the most dependent first. It measures
// about as many pairs times rows as cells allows: all pairs if it can, and otherwise the
// columns that lie side by side, or that part a few rows alike.
func StrongestPairs(ctx context.Context, rows *pool.Pool, count int, cells float64) ([][2]int, error) {
	columns, weights := binColumns(rows, rows.All(), cells)
	for i := range columns {
		columns[i].setMasks(weights)
	}
	partners := make([][]int, len(columns)) // among the earlier columns
	if all := blocks.Upto(len(columns)); float64(len(all))*float64(len(all)-1)/2*float64(len(weights)) <= cells {
		for column := range partners {
			partners[column] = all[:column]
		}
	} else {
		partners = likelyPartners(columns)
	}
	type measured struct {
		pair        [2]int
		information float64
	}
	found := make([][]measured, len(columns))
	err := parallel.For(ctx, len(columns), func(_, column int) error {
		var joint table
		for _, partner := range partners[column] {
			if information := joint.information(columns[partner], columns[column], weights); information > 0 {
				found[column] = append(found[column], measured{[2]int{partner, column}, information})
			}
		}
		return nil
	})
	ranked := slices.Concat(found...)
	slices.SortFunc(ranked, func(a, b measured) int { return cmp.Compare(b.information, a.information) })
	pairs := make([][2]int, min(count, len(ranked)))
	for i := range pairs {
		pairs[i] = ranked[i].pair
	}
	return pairs, err
}

// likelyPartners lists, for each column, earlier ones on which it may well depend, in time
// that is nearly linear in the columns. Each round sorts the columns by which of 64 rows share
// the bin of the first, and pairs the neighbours: columns that nearly fix each other sort alike.
func likelyPartners(columns []binned) [][]int {
	// Among 10,000 binary columns, two that agree in 19 rows of 20 meet in every other round.
	const rounds = 6
	partners, order, keys := make([][]int, len(columns)), blocks.Upto(len(columns)), make([]uint64, len(columns))
	pairNeighbours := func() {
		for i := 1; i < len(order); i++ {
			if earlier, later := min(order[i-1], order[i]), max(order[i-1], order[i]); !slices.Contains(partners[later], earlier) {
				partners[later] = append(partners[later], earlier)
			}
		}
	}
	pairNeighbours()
	for round := range rounds {
		for c, column := range columns {
			first := round * len(column.cells) / rounds
			keys[c] = 0
			for _, cell := range column.cells[first:min(first+64, len(column.cells))] {
				if keys[c] <<= 1; cell != column.cells[first] {
					keys[c]++
				}
			}
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
		pairNeighbours()
	}
	return partners
}
