package sketching

import (
	"context"
	"math"
	"sync/atomic"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// inspect checks a block's cells on all cores, and counts its incomplete rows.
func inspect(ctx context.Context, block *sampling.Block, layout *layout) (int64, error) {
	type bounds struct {
		low, high float64
		whole     bool
	}
	columns, fewestLevels := make([]bounds, block.Cols), math.MaxInt
	for site, column := range layout.order {
		low, high := layout.sites[site].Basis.Domain()
		columns[column] = bounds{low, high, layout.sites[site].categorical()}
		fewestLevels = min(fewestLevels, len(layout.vars[column].Levels))
	}
	var incomplete atomic.Int64
	err := inPieces(ctx, block, func(_ int, piece *sampling.Block) error {
		if piece.Bytes != nil && int(kernel.MaxByte(piece.Bytes[:piece.Rows*piece.Cols])) < fewestLevels {
			return nil
		}
		var spare []float64
		count := int64(0)
		for row := range piece.Rows {
			missing := int64(0)
			for column, cell := range cellsOf(piece, row, &spare) {
				b := &columns[column]
				if cell >= b.low && cell <= b.high && (!b.whole || cell == float64(int(cell))) {
					continue
				}
				if !math.IsNaN(cell) {
					return piece.Slice(row, row+1).Check(layout.vars)
				}
				missing = 1
			}
			count += missing
		}
		incomplete.Add(count)
		return nil
	})
	return incomplete.Load(), err
}

// inPieces visits a block in pieces on all cores, telling each piece's first row.
func inPieces(ctx context.Context, block *sampling.Block, visit func(first int, piece *sampling.Block) error) error {
	const pieceCells = 1 << 16 // fit the second-level cache
	step := max(1, pieceCells/block.Cols)
	return parallel.For(ctx, ceilDiv(block.Rows, step), func(_, task int) error {
		return visit(task*step, block.Slice(task*step, min((task+1)*step, block.Rows)))
	})
}

// cellsOf returns a row to read, using spare if it has to convert bytes.
func cellsOf(block *sampling.Block, row int, spare *[]float64) []float64 {
	if block.Bytes == nil {
		return block.Values[row*block.Cols:][:block.Cols]
	}
	*spare = block.Row(*spare, row)
	return *spare
}

func cellAt(block *sampling.Block, row, column int) float64 {
	if block.Bytes == nil {
		return block.Values[row*block.Cols+column]
	}
	return float64(block.Bytes[row*block.Cols+column])
}

func ceilDiv(count, size int) int { return (count + size - 1) / size }
