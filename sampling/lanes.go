package sampling

import (
	"math/bits"

	"github.com/tensorail/tensorail/internal/kernel"
)

// maxLaneRank is the rank above which grouping rows by level, as a walker does,
// beats giving each row a lane of a vector.
const maxLaneRank = 48

// A laneSite is a categorical site laid out for the drawing kernels.
type laneSite struct {
	*link
	kernel.DrawSite
}

func (d *Density) layOutLanes(c *chain) []laneSite {
	if !d.inBytes() || d.floor > 0 {
		return nil
	}
	lanes := make([]laneSite, len(c.links))
	for k, s := range c.links {
		if s.right > maxLaneRank {
			return nil
		}
		tables := kernel.DrawSite{Table: make([]float64, s.size*s.left), Spread: s.spread, Least: s.least, Noise: s.noise}
		kernel.Copy(tables.Table, s.table.Data, []int{s.left, s.size}, []int{1, s.left}, []int{s.size, 1})
		tables.SetCore(s.core, s.left, s.right)
		lanes[k] = laneSite{s, tables}
	}
	return lanes
}

// laneBuffers holds a batch's states, tile by tile.
type laneBuffers struct {
	tiles          [maxBatch / kernel.DrawTile][]float64
	spare, scratch []float64
	picks          [kernel.DrawTile]int64
}

func newLaneBuffers() *laneBuffers {
	buffers := &laneBuffers{spare: kernel.NewDrawStates(maxLaneRank), scratch: kernel.NewDrawScratch(byteLevels)}
	for tile := range buffers.tiles {
		buffers.tiles[tile] = kernel.NewDrawStates(maxLaneRank)
	}
	return buffers
}

// drawLanes draws the same rows as drawWalking, but for rounding.
func (d *Density) drawLanes(w *walker, batch *Block, lanes []laneSite, key uint64) {
	uniform := kernel.NewUniform(key, uint64(batch.First))
	if w.lanes == nil {
		w.lanes = newLaneBuffers()
	}
	buffers := w.lanes
	tiles := buffers.tiles[:(batch.Rows+kernel.DrawTile-1)/kernel.DrawTile]
	for _, states := range tiles {
		for row := range kernel.DrawTile {
			states[row] = lanes[0].before[0]
		}
	}
	for k := range lanes {
		s := &lanes[k]
		all := d.nextShares(w, &uniform)
		for tile, states := range tiles {
			first := tile * kernel.DrawTile
			shares := (*[kernel.DrawTile]float64)(all[first:])
			floored, lost := s.Pick(&buffers.picks, states, shares, buffers.scratch)
			for rows := lost; rows != 0; rows &= rows - 1 {
				row := bits.TrailingZeros32(rows)
				w.conditional.clipLevels(s.site, s.marginal)
				buffers.picks[row] = int64(w.conditional.quantile(shares[row]))
			}
			scatter(batch.Bytes[first*batch.Cols+s.column:], batch.Cols, buffers.picks[:min(kernel.DrawTile, batch.Rows-first)])
			for rows := floored | lost; rows != 0; rows &= rows - 1 {
				s.restart(states, &buffers.picks, bits.TrailingZeros32(rows))
			}
			s.Advance(buffers.spare, states, &buffers.picks)
			tiles[tile], buffers.spare = buffers.spare, states
		}
	}
}

func scatter(codes []uint8, stride int, picks []int64) {
	at := 0
	for _, pick := range picks {
		codes[at] = uint8(pick)
		at += stride
	}
}

// restart makes a row go on from the marginal state, as [link.restart] prescribes for a
// cell with no raw probability.
func (s *laneSite) restart(states []float64, picks *[kernel.DrawTile]int64, row int) {
	state, scale := s.link.restart(s.marginal[picks[row]])
	if scale == 0 {
		scale, picks[row] = 1, int64(s.size)
	}
	for a, entry := range state {
		states[a*kernel.DrawTile+row] = scale * entry
	}
}
