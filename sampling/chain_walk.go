package sampling

import (
	"errors"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

const (
	// gatherCells bounds the left operand of a product with a core.
	gatherCells = 1 << 15
	// outerProductFrom is the size from which the kernel beats a plain loop.
	outerProductFrom = 128
	// runaway is the size at which a state is about to overflow.
	runaway = 1e290
)

// errUnderflow ends a walk on a chain, which the networks must then take over.
var errUnderflow = errors.New("a state is about to underflow")

// A chainWalk holds the prefixes of a walker's rows as states on a chain, so that the
// work is matrix products.
type chainWalk struct {
	w *walker
	// links holds those that are still to be passed.
	links []*link
	// state (rows, left) sums the chain over each row's prefix. It is scaled so
	// that its sum over all suffixes is 1.
	state, next []float64
	// least is the smallest entry of a state that may pass, or 0 if any may.
	least      float64
	groups     engine.Groups[int]
	in, result []float64
}

// startOnChain puts the rows, with empty prefixes, before the first of the links.
func (w *walker) startOnChain(links []*link, least float64) {
	c := &w.onChain
	c.w, c.links, c.least, c.state, w.prefixes = w, links, least, memory.Resized(c.state, w.rows), c
	for row := range c.state {
		c.state[row] = links[0].before[0]
	}
}

func (c *chainWalk) states() kernel.Matrix[float64] {
	return kernel.RowMajor(c.state, c.w.rows, c.links[0].left)
}

func (c *chainWalk) expand(s *site) error {
	w := c.w
	w.coefficients = memory.Resized(w.coefficients, w.rows*s.size)
	kernel.GemmSerial(1, c.states(), c.links[0].table, 0, kernel.RowMajor(w.coefficients, w.rows, s.size))
	return nil
}

// curveFactors picks the cheaper of two products.
func (c *chainWalk) curveFactors(s *site) (rows, table kernel.Matrix[float64]) {
	if l := c.links[0]; l.left < s.size {
		return c.states(), l.curves()
	}
	return kernel.RowMajor(c.w.coefficients, c.w.rows, s.size), s.pieces().Control
}

func (c *chainWalk) skip(*site) error {
	l := c.links[0]
	c.next = memory.Resized(c.next, c.w.rows*l.right)
	kernel.GemmSerial(1, c.states(), l.summed(), 0, kernel.RowMajor(c.next, c.w.rows, l.right))
	return c.step()
}

// advance lets the rows that use the same slices of the core share a product.
func (c *chainWalk) advance(s *site) error {
	l := c.links[0]
	engine.SortByLevel(&c.groups, c.w.first, s.size+1)
	c.next = memory.Resized(c.next, c.w.rows*l.right)
	for first, group := range c.groups.All() {
		width := c.w.width
		if first == s.size {
			width = 1
		}
		for rows := range slices.Chunk(group, max(minBatch, gatherCells/(width*l.left))) {
			c.advanceGroup(l, rows, first, width)
		}
	}
	return c.step()
}

// step makes the next states the current ones.
func (c *chainWalk) step() error {
	c.state, c.next, c.links = c.next, c.state, c.links[1:]
	if c.least == 0 {
		return nil
	}
	// Without its sign and less one, zero becomes the greatest number.
	least := uint64(math.MaxUint64)
	for _, entry := range c.state {
		least = min(least, math.Float64bits(entry)<<1-1)
	}
	if least < math.Float64bits(c.least)<<1 {
		return errUnderflow
	}
	return nil
}

func (c *chainWalk) advanceGroup(l *link, rows []int, first, width int) {
	inner := width * l.left
	c.in, c.result = memory.Resized(c.in, len(rows)*inner), memory.Resized(c.result, len(rows)*l.right)
	for i, row := range rows {
		c.gather(l, c.in[i*inner:][:inner], row)
	}
	core := kernel.RowMajor(l.core[first*l.left*l.right:], inner, l.right)
	kernel.GemmSerial(1, kernel.RowMajor(c.in, len(rows), inner), core, 0, kernel.RowMajor(c.result, len(rows), l.right))
	for i, row := range rows {
		state, size := c.next[row*l.right:][:l.right], 0.0
		for b, entry := range c.result[i*l.right:][:len(state)] {
			state[b] = entry
			size += math.Abs(entry)
		}
		if !(size > 0 && size < runaway) {
			copy(state, l.through)
		}
	}
}

// gather writes the state that goes on from a row's cell, once for each basis
// function that is not zero there and multiplied by it.
func (c *chainWalk) gather(l *link, dst []float64, row int) {
	w, state := c.w, c.state[row*l.left:][:l.left]
	if w.first[row] == l.size {
		copy(dst, state)
		return
	}
	state, factor := l.resume(state, w.raw[row], w.marginal[row])
	if l.Levels != nil {
		scaleTo(dst, factor, state)
		return
	}
	functions := w.functions[row*l.size+w.first[row]:][:w.width]
	if len(dst) >= outerProductFrom {
		kernel.GemmSerial(factor, rowVector(functions).Transpose(), rowVector(state), 0, kernel.RowMajor(dst, w.width, l.left))
		return
	}
	for j, value := range functions {
		scaleTo(dst[j*l.left:], factor*value, state)
	}
}

// scaleTo is floats.ScaleTo without the call, which short states cannot afford.
func scaleTo(dst []float64, factor float64, src []float64) {
	dst = dst[:len(src)]
	for i, entry := range src {
		dst[i] = factor * entry
	}
}
