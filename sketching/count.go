package sketching

import (
	"context"
	"math"

	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// The Markov sketch of categorical variables counts the rows in each cell of each
// window, in these planes.
const (
	wholePlane    = iota // weights that are whole numbers
	fractionPlane        // the other weights
	squarePlane          // their squares
	countedPlanes
)

// A counter is the engine of counted sketches.
type counter struct {
	layout *layout
	// covers are the plans of addComplete, by the most cells in a table.
	covers  map[int][]band
	pending []float64 // a plane for counts that may yet be dropped
	scratch []countScratch
}

func newCounter(layout *layout) *counter { return &counter{layout: layout, covers: map[int][]band{}} }

// add counts any rows. Each site belongs to one task, which goes through the rows
// in order.
func (c *counter) add(ctx context.Context, a *Accumulator, block *sampling.Block) error {
	const cellsAtOnce = 1 << 17 // of the block, so that they stay in cache from site to site
	a.plane(wholePlane)
	var spare []float64
	for row, weight := range block.Weights {
		if !isWhole(weight) {
			a.plane(fractionPlane)
			a.plane(squarePlane)
			a.tally.noteTie(hashRow(cellsOf(block, row, &spare)), weight)
		}
	}
	c.scratch = withWorkers(c.scratch)
	sites := len(c.layout.sites)
	bands := min(sites, len(c.scratch), ceilDiv(block.Rows*sites, 1<<12))
	step := max(256, cellsAtOnce/block.Cols)
	return parallel.For(ctx, bands, func(worker, band int) error {
		for first := 0; first < block.Rows; first += step {
			if err := ctx.Err(); err != nil {
				return err
			}
			piece := block.Slice(first, min(first+step, block.Rows))
			for site := band * sites / bands; site < (band+1)*sites/bands; site++ {
				c.countSite(a.planes, piece, site, &c.scratch[worker])
			}
		}
		return nil
	})
}

func (c *counter) countSite(planes [][]float64, block *sampling.Block, site int, scratch *countScratch) {
	// Indices are float64, so that a missing cell makes its window's NaN.
	indices := scratch.indices.matrix(1, block.Rows).Data
	clear(indices)
	first, end := c.layout.window(site)
	for other := first; other < end; other++ {
		size, column := float64(c.layout.sites[other].Size), c.layout.order[other]
		for row := range indices {
			indices[row] = indices[row]*size + cellAt(block, row, column)
		}
	}
	counts, _, total := c.layout.sums(planes[wholePlane], site)
	var fractions, squares []float64
	var fractionTotal *float64
	if planes[fractionPlane] != nil {
		fractions, _, fractionTotal = c.layout.sums(planes[fractionPlane], site)
		squares, _, _ = c.layout.sums(planes[squarePlane], site)
	}
	whole, fraction := 0.0, 0.0
	for row, index := range indices {
		weight := 1.0
		if block.Weights != nil {
			weight = block.Weights[row]
		}
		switch {
		case math.IsNaN(index):
		case weight == 1 || isWhole(weight):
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
