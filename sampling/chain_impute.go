package sampling

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// leastOfTwo is leastState for two states that are multiplied with each other.
const leastOfTwo = 1e-130

// gaps holds the rows of a batch that lack one site's cell, and for each the sum
// of the chain over its observed cells after that site.
type gaps struct {
	rows   []int
	afters []float64
}

// impute fills the gaps of a batch: a walk backwards gathers the evidence after each
// gap, and a walk forwards meets it with the evidence before. If drawn is set, a
// filled cell is evidence for the later ones.
func (c *chain) impute(batch *Block, fill gapFiller, drawn bool) error {
	w, least := newWalker(batch.Rows), max(c.least, leastOfTwo)
	defer w.release()
	found := make([]gaps, len(c.links))
	w.startOnChain(c.mirrored(), least)
	for _, l := range slices.Backward(c.links) {
		here := &found[l.place]
		here.rows = gapsAt(l.site, batch)
		for _, row := range here.rows {
			here.afters = append(here.afters, w.onChain.states().Row(row)...)
		}
		w.observe(l.site, batch, ignore)
		if err := w.pass(l.site, nil); err != nil {
			return err
		}
	}
	w.startOnChain(c.links, least)
	for k, l := range c.links {
		w.observe(l.site, batch, ignore)
		coefficients := w.onChain.between(found[k])
		for i, row := range found[k].rows {
			if cell := fill(w, l.site, row, coefficients[i*l.size:][:l.size]); drawn {
				w.cells[row] = cell
			}
		}
		if err := w.pass(l.site, nil); err != nil {
			return err
		}
	}
	return nil
}

// between returns the coefficients (gaps, size) of each gap's conditional given the
// cells on both sides, or only those before if the two sides together have no
// positive probability.
func (c *chainWalk) between(found gaps) []float64 {
	l, count := c.links[0], len(found.rows)
	if count == 0 {
		return nil
	}
	c.in, c.result = c.in[:0], memory.Resized(c.result, count*l.right)
	for _, row := range found.rows {
		c.in = append(c.in, c.states().Row(row)...)
	}
	befores, coefficients := kernel.RowMajor(c.in, count, l.left), make([]float64, count*l.size)
	for j := range l.size {
		kernel.GemmSerial(1, befores, l.slice(j), 0, kernel.RowMajor(c.result, count, l.right))
		for i := range count {
			coefficients[i*l.size+j] = kernel.Dot(c.result[i*l.right:][:l.right], found.afters[i*l.right:][:l.right])
		}
	}
	least := underflow
	if l.signed {
		least = leastMass
	}
	for i := range count {
		own := coefficients[i*l.size:][:l.size]
		if total := kernel.Dot(own, l.weights); total > least && total < runaway {
			kernel.Scale(1/total, own)
		} else {
			kernel.GemmSerial(1, rowVector(befores.Row(i)), l.table, 0, rowVector(own))
		}
	}
	return coefficients
}
