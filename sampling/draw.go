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
	block, err := d.chain.newBlock(rows)
	if err != nil {
		return nil, fmt.Errorf("drawing %d rows: %w", rows, err)
	}
	if err := d.chain.draw(context.Background(), block, drawKey(src)); err != nil {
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
	buffer, err := s.chain.newBlock(int(min(s.rows, int64(s.chain.blockRows()))))
	if err != nil {
		return err
	}
	for buffer.First < s.rows {
		block := buffer.Slice(0, int(min(s.rows-buffer.First, int64(buffer.Rows))))
		if err := s.chain.draw(ctx, block, s.key); err != nil {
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
func (c *chain) inBytes() bool {
	for _, s := range c.sites {
		if !s.IsCategorical() || s.size > byteLevels {
			return false
		}
	}
	return true
}

func (c *chain) newBlock(rows int) (*Block, error) {
	block, cellBytes := &Block{Rows: rows, Cols: len(c.sites)}, 8
	if c.inBytes() {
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
func (c *chain) draw(ctx context.Context, block *Block, key uint64) error {
	lanes := c.lanes()
	return c.inBatches(ctx, block.Rows, func(from, to int) error {
		batch := block.Slice(from, to)
		uniform := kernel.NewUniform(key, uint64(batch.First))
		if lanes != nil {
			c.drawLanes(batch, lanes, &uniform)
		} else {
			c.drawWalking(batch, &uniform)
		}
		return nil
	})
}

func (c *chain) drawWalking(batch *Block, uniform *kernel.Uniform) {
	var shares [maxBatch]float64
	c.transform(batch, func(*site) []float64 {
		uniform.Fill(shares[:c.batch])
		return shares[:]
	})
}

// transform fills a batch with the quantiles of each site's conditionals at the
// shares, one a row, that sharesOf returns.
func (c *chain) transform(batch *Block, sharesOf func(*site) []float64) {
	w := c.walker(batch.Rows)
	defer c.walkers.Put(w)
	for _, s := range c.sites {
		shares := sharesOf(s)
		for row := range w.cells {
			w.cells[row] = s.low
		}
		if s.isPoint() {
			w.skip(s)
		} else {
			w.expand(s)
			w.conditionals(s, true, func(row int, conditional *conditional) {
				w.cells[row] = conditional.quantile(shares[row])
			})
			w.evaluate(s)
			w.advance(s)
		}
		for row, cell := range w.cells {
			if at := row*batch.Cols + s.column; batch.Bytes != nil {
				batch.Bytes[at] = uint8(cell)
			} else {
				batch.Values[at] = cell
			}
		}
	}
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
