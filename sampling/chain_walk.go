package sampling

import (
	"errors"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
)

const (
	// gatherCells bounds the left operand of a product with a core.
	gatherCells = 1 << 15
	// A table of at most narrowTable columns is applied by dot products, to states of at least longState.
	narrowTable, longState = 3, 32
	// smallSlice is the most entries for which a plain loop beats gathering the states.
	smallSlice = 36
	// runaway is the size at which a state is about to overflow.
	runaway = 1e290
)

// errUnderflow ends a walk on a chain, which the networks must then take over.
var errUnderflow = errors.New("a state is about to underflow")

// inOrder lists the rows of a batch.
var inOrder = func() (rows [max(maxBatch, maxNetworkBatch)]int32) {
	for row := range rows {
		rows[row] = int32(row)
	}
	return rows
}()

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
	least               float64
	groups              engine.Groups[int32]
	in, factors, result []float64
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
	l, states := c.links[0], c.states()
	// A product with so few columns would leave its vectors mostly empty.
	if s.size > narrowTable || l.left < longState {
		kernel.GemmSerial(1, states, l.table, 0, kernel.RowMajor(w.coefficients, w.rows, s.size))
		return nil
	}
	for row := range w.rows {
		for j := range s.size {
			w.coefficients[row*s.size+j] = kernel.Dot(states.Row(row), l.byFunction.Row(j))
		}
	}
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
	w, l, states := c.w, c.links[0], c.states()
	c.factors = memory.Resized(c.factors, w.rows)
	for row, first := range w.first {
		if c.factors[row] = 1; first == l.size {
			continue
		}
		if raw := w.raw[row]; raw > l.noise {
			c.factors[row] = 1 / raw
			continue
		}
		var state []float64
		if state, c.factors[row] = l.restart(w.marginal[row]); c.factors[row] == 0 {
			w.first[row], c.factors[row] = l.size, 1
		}
		copy(states.Row(row), state)
	}
	kernel.GatherRows(states, states, inOrder[:w.rows], c.factors)

	engine.SortByLevel(&c.groups, w.first, s.size+1)
	c.next = memory.Resized(c.next, w.rows*l.right)
	next := kernel.RowMajor(c.next, w.rows, l.right)
	for first, rows := range c.groups.All() {
		if l.Levels != nil || first == l.size {
			for _, b := range l.blocks {
				kernel.MultiplyListed(next.Slice(0, w.rows, b.right, b.rightEnd), rows, states.Slice(0, w.rows, b.left, b.leftEnd), rows, b.of(l.slice(first)), false)
			}
			continue
		}
		if l.left*l.right <= smallSlice {
			c.advanceBySlices(l, next, rows, first)
			continue
		}
		for some := range slices.Chunk(rows, max(minBatch, gatherCells/(w.width*l.left))) {
			c.advanceOnBasis(l, next, some, first)
		}
	}
	return c.step()
}

// advanceBySlices evaluates the core at each row's cell, and multiplies its state by that.
func (c *chainWalk) advanceBySlices(l *link, next kernel.Matrix[float64], rows []int32, first int) {
	w, area := c.w, l.left*l.right
	c.in = memory.Resized(c.in, len(rows)*area)
	functions := kernel.RowMajor(w.functions, w.rows, l.size).Slice(0, w.rows, first, first+w.width)
	kernel.MultiplyListed(kernel.RowMajor(c.in, len(rows), area), inOrder[:len(rows)], functions, rows, kernel.RowMajor(l.core[first*area:], w.width, area), false)
	for i, row := range rows {
		slice, state, out := c.in[i*area:][:area], c.state[int(row)*l.left:][:l.left], next.Row(int(row))
		for b := range out {
			sum := 0.0
			for a, entry := range state {
				sum += entry * slice[a*len(out)+b]
			}
			out[b] = sum
		}
	}
}

// advanceOnBasis takes each row's state once for each basis function that is not zero
// at its cell, times that function.
func (c *chainWalk) advanceOnBasis(l *link, next kernel.Matrix[float64], rows []int32, first int) {
	w, count := c.w, len(rows)
	c.in = memory.Resized(c.in, count*w.width*l.left)
	in := kernel.RowMajor(c.in, count, w.width*l.left)
	for j := range w.width {
		factors := w.values[(first+j)*w.rows:][:w.rows]
		// The rows increase, so unless they are the first ones their values lie apart.
		if int(rows[count-1]) != count-1 {
			for i, row := range rows {
				c.factors[i] = factors[row]
			}
			factors = c.factors
		}
		kernel.GatherRows(in.Slice(0, count, j*l.left, (j+1)*l.left), c.states(), rows, factors)
	}
	if len(l.blocks) == 1 {
		kernel.MultiplyListed(next, rows, in, inOrder[:count], kernel.RowMajor(l.core[first*l.left*l.right:], in.Cols, l.right), false)
		return
	}
	for _, b := range l.blocks {
		for j := range w.width {
			kernel.MultiplyListed(next.Slice(0, w.rows, b.right, b.rightEnd), rows, in.Slice(0, count, j*l.left+b.left, j*l.left+b.leftEnd), inOrder[:count], b.of(l.slice(first+j)), j > 0)
		}
	}
}

// step makes the next states the current ones. One that has run away starts afresh.
func (c *chainWalk) step() error {
	l := c.links[0]
	c.state, c.next, c.links = c.next, c.state, c.links[1:]
	least, most := scale.Extent(c.state)
	if !(most < runaway) {
		for state := range slices.Chunk(c.state, l.right) {
			if _, most := scale.Extent(state); !(most < runaway) {
				copy(state, l.through)
			}
		}
		least, _ = scale.Extent(c.state)
	}
	if least > 0 && least < c.least {
		return errUnderflow
	}
	return nil
}

// scaleTo is floats.ScaleTo without the call, which short states cannot afford.
func scaleTo(dst []float64, factor float64, src []float64) {
	dst = dst[:len(src)]
	for i, entry := range src {
		dst[i] = factor * entry
	}
}
