package sampling

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// byteLevels is the most levels that a block of bytes can hold.
const byteLevels = 256

// Sample draws rows from the clipped distribution, on all cores. They are the
// rows of Draws with the same source.
func (d *Density) Sample(rows int, src rand.Source) (*Set, error) {
	if rows < 0 {
		return nil, fmt.Errorf("%w: cannot draw %d rows", tensor.ErrShape, rows)
	}
	block, err := d.newBlock(rows)
	if err != nil {
		return nil, fmt.Errorf("drawing %d rows: %w", rows, err)
	}
	if err := d.draw(context.Background(), block, drawKey(src)); err != nil {
		return nil, err
	}
	return &Set{vars: d.vars, all: *block}, nil
}

// Draws returns rows from the clipped distribution as a sample set that makes
// them afresh, in constant memory, each time it is scanned. It takes one number
// from src, or a fixed one if that is nil. The rows depend on that number alone,
// and asking for more only adds to them.
func (d *Density) Draws(rows int64, src rand.Source) Samples {
	return &draws{d, rows, drawKey(src)}
}

func drawKey(src rand.Source) uint64 {
	if src == nil {
		return 0
	}
	return src.Uint64()
}

type draws struct {
	*Density
	rows int64
	key  uint64
}

func (s *draws) Len() int64 { return max(s.rows, 0) }

func (s *draws) Scan(ctx context.Context, yield func(*Block) error) error {
	if s.rows < 0 {
		return fmt.Errorf("%w: cannot draw %d rows", tensor.ErrShape, s.rows)
	}
	buffer, err := s.newBlock(int(min(s.rows, int64(s.blockRows()))))
	if err != nil {
		return err
	}
	for buffer.First < s.rows {
		block := buffer.Slice(0, int(min(s.rows-buffer.First, int64(buffer.Rows))))
		if err := s.draw(ctx, block, s.key); err != nil {
			return err
		}
		buffer.First += int64(block.Rows)
		if err := yield(block); err != nil {
			return err
		}
	}
	return nil
}

// inBytes reports whether every cell fits in a byte.
func (d *Density) inBytes() bool {
	for _, s := range d.sites {
		if !s.IsCategorical() || s.size > byteLevels {
			return false
		}
	}
	return true
}

func (d *Density) newBlock(rows int) (*Block, error) {
	block, cellBytes := &Block{Rows: rows, Cols: d.Dim()}, 8
	if d.inBytes() {
		cellBytes = 1
	}
	cells, err := memory.Elements(cellBytes, block.Rows, block.Cols)
	switch {
	case err != nil:
		return nil, err
	case cellBytes == 1:
		block.Bytes = kernel.MakeBytes(cells)
	default:
		block.Values = kernel.Make[float64](cells)
	}
	return block, nil
}

// draw fills a block that starts at a whole number of batches. Each batch has a
// generator of its own, seeded by the key and its first row.
func (d *Density) draw(ctx context.Context, block *Block, key uint64) error {
	return d.inBatches(ctx, block.Rows, func(from, to int) error { return d.drawBatch(block.Slice(from, to), key) })
}

func (d *Density) drawBatch(batch *Block, key uint64) error {
	if c := d.chain(); c != nil {
		w := newWalker(batch.Rows)
		defer w.release()
		if lanes := c.lanes(); lanes != nil {
			d.drawLanes(w, batch, lanes, key)
			return nil
		}
		// A state too small for a float64 is too improbable to come back in a draw.
		w.startOnChain(c.links, 0)
		return d.drawWalking(w, batch, key)
	}
	if components, err := d.components(); err != nil {
		return err
	} else if components != nil {
		return d.drawMixture(components, batch, key)
	}
	return d.walkNetworks(batch.Rows, func(w *walker, from, to int) error { return d.drawWalking(w, batch.Slice(from, to), key) })
}

func (d *Density) drawWalking(w *walker, batch *Block, key uint64) error {
	uniform := kernel.NewUniform(key, uint64(batch.First))
	return d.transform(w, batch, func(*site) []float64 { return d.nextShares(w, &uniform) })
}

// nextShares returns uniform numbers for a whole batch, so that those of a row do
// not depend on how many rows follow it.
func (d *Density) nextShares(w *walker, uniform *kernel.Uniform) []float64 {
	w.shares = memory.Resized(w.shares, (d.batch+kernel.DrawTile-1)/kernel.DrawTile*kernel.DrawTile)
	uniform.Fill(w.shares)
	return w.shares
}

// transform fills a batch with the quantiles of each site's conditionals at the
// shares, one a row, that sharesOf returns.
func (d *Density) transform(w *walker, batch *Block, sharesOf func(*site) []float64) error {
	for _, s := range d.sites {
		shares := sharesOf(s)
		for row := range w.cells {
			w.cells[row] = s.low
		}
		advance := w.skip
		if !s.isPoint() {
			if err := w.expand(s); err != nil {
				return err
			}
			w.conditionals(s, true, func(row int, conditional *conditional) {
				if s.IsCategorical() {
					w.cells[row] = conditional.quantile(shares[row])
				} else {
					w.quantiles.Add(&w.cells[row], conditional.curve, conditional.floor, shares[row]*conditional.total)
				}
			})
			w.quantiles.Flush()
			w.evaluate(s)
			advance = w.advance
		}
		for row, cell := range w.cells {
			if at := row*batch.Cols + s.column; batch.Bytes != nil {
				batch.Bytes[at] = uint8(cell)
			} else {
				batch.Values[at] = s.rounded(cell)
			}
		}
		if err := advance(s); err != nil {
			return err
		}
	}
	return nil
}

// Rand draws one row from the clipped distribution into dst, or into a new slice
// if that is nil, and as in gonum's distmv it panics if dst has another length
// than Dim. Its source is the one given to WithSource, or else one with a fixed
// seed. Sample is much faster for many rows.
func (d *Density) Rand(dst []float64) []float64 {
	dst = d.rowFor(dst)
	d.source.fill(dst)
	return d.Quantile(dst, dst)
}

// lockedSource lets goroutines share a density's generator.
type lockedSource struct {
	mu     sync.Mutex
	random *rand.Rand
}

func lock(src rand.Source) *lockedSource {
	if src == nil {
		src = rand.NewPCG(0, 0)
	}
	return &lockedSource{random: rand.New(src)}
}

func (s *lockedSource) fill(shares []float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range shares {
		shares[i] = s.random.Float64()
	}
}
