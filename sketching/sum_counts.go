package sketching

import (
	"context"
	"math"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// The Markov sketch of categorical variables counts the rows in each cell of each
// window, in these arrays.
const (
	wholeSums    = iota // weights that are whole numbers
	fractionSums        // the other weights
	squareSums          // their squares
	countedArrays
)

// A countSummer sums the Markov sketch of categorical variables.
type countSummer struct {
	layout  *layout
	bytes   byteSummer
	indices []buffer // for each thread
}

// add counts any rows. Each site belongs to one task, which goes through the rows
// in order.
func (c *countSummer) add(ctx context.Context, a *Accumulator, block *sampling.Block) error {
	const cellsAtOnce = 1 << 17    // of the block, so that they stay in cache from site to site
	const leastTaskCells = 1 << 12 // fewer are not worth waking a thread for
	a.array(wholeSums)
	var spare []float64
	for row, weight := range block.Weights {
		if !blocks.IsWhole(weight) {
			a.array(fractionSums)
			a.array(squareSums)
			a.tally.noteTie(hashRow(cellsOf(block, row, &spare)), weight)
		}
	}
	c.indices = withWorkers(c.indices)
	sites := c.layout.cores()
	bands := min(sites, len(c.indices), ceilDiv(block.Rows*sites, leastTaskCells))
	step := max(256, cellsAtOnce/block.Cols)
	return parallel.For(ctx, bands, func(worker, band int) error {
		for first := 0; first < block.Rows; first += step {
			if err := ctx.Err(); err != nil {
				return err
			}
			piece := block.Slice(first, min(first+step, block.Rows))
			for site := band * sites / bands; site < (band+1)*sites/bands; site++ {
				c.countSite(a.arrays, piece, site, &c.indices[worker])
			}
		}
		return nil
	})
}

func (c *countSummer) countSite(arrays [][]float64, block *sampling.Block, site int, scratch *buffer) {
	// Indices are float64, so that a missing cell makes its window's NaN.
	indices := scratch.matrix(1, block.Rows).Data
	clear(indices)
	for _, other := range c.layout.reads(site) {
		size, column := float64(c.layout.sites[other].Size), c.layout.order[other]
		for row := range indices {
			indices[row] = indices[row]*size + cellAt(block, row, column)
		}
	}
	counts, _, total := c.layout.sums(arrays[wholeSums], site)
	var fractions, squares []float64
	var fractionTotal *float64
	if arrays[fractionSums] != nil {
		fractions, _, fractionTotal = c.layout.sums(arrays[fractionSums], site)
		squares, _, _ = c.layout.sums(arrays[squareSums], site)
	}
	whole, fraction := 0.0, 0.0
	for row, index := range indices {
		switch weight := blocks.Weight(block, row); {
		case math.IsNaN(index):
		case weight == 1 || blocks.IsWhole(weight):
			counts[int(index)] += weight
			whole += weight
		default:
			fractions[int(index)] += weight
			squares[int(index)] += squareOf(weight)
			fraction += weight
		}
	}
	if *total += whole; fractionTotal != nil {
		*fractionTotal += fraction
	}
}
