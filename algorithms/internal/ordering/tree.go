package ordering

import (
	"context"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/algorithms/internal/spanning"
)

// Tree returns each column's neighbour toward the last column, whose own is -1, in the
// spanning tree of greatest mutual information. It takes any number of columns.
func Tree(ctx context.Context, rows *pool.Pool) ([]int, error) {
	// One wrong edge costs a tree more than a path, so it may take longer.
	const patience = 8
	columns, weights := binColumns(rows, rows.All(), patience*mostCells)
	for i := range columns {
		columns[i].setMasks(weights)
	}
	tree, err := spanning.Greatest(ctx, len(columns), func(column int, strengths []float32) {
		var joint table
		for earlier := range strengths {
			strengths[earlier] = float32(joint.information(columns[column], columns[earlier], weights))
		}
	})
	if err != nil {
		return nil, err
	}
	return tree.Parents(len(columns) - 1), nil
}

// setMasks marks the rows of each bin, if all weights are 1 and the bins are so few that
// counting the common bits of every two beats going through the rows.
func (c *binned) setMasks(weights []float64) {
	const mostMasks = 6
	if c.bins > mostMasks {
		return
	}
	masks := make([][]uint64, c.bins)
	for bin := range masks {
		masks[bin] = make([]uint64, (len(weights)+63)/64)
	}
	for row, bin := range c.cells {
		if weights[row] != 1 {
			return
		}
		if bin != mostBins {
			masks[bin][row/64] |= 1 << (row % 64)
		}
	}
	c.masks = masks
}
