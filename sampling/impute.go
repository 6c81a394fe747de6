package sampling

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// An Imputation is a way to fill a missing cell, given the rest of its row.
type Imputation int

const (
	// ByMean fills a continuous cell with its conditional mean, and a
	// categorical one with its most probable level.
	ByMean Imputation = iota
	// ByMode fills each cell with the mode of its own conditional.
	ByMode
	// ByDraw draws all of a row's missing cells together, which keeps the spread
	// of the columns and their dependence.
	ByDraw
)

// ImputeOptions configures [Density.Impute].
type ImputeOptions struct {
	Method Imputation
	// Src seeds ByDraw. Nil is a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told how many rows are done.
	Progress func(stage string, done, total int64)
}

// Impute returns samples, matched to the density's columns as Score does it, with
// every missing cell filled, on all cores. Conditionals are clipped at zero.
// Other cells are kept as they are; those that the density cannot take, such as
// unknown levels, are not used as evidence.
func (d *Density) Impute(ctx context.Context, samples Samples, options ImputeOptions) (*Set, error) {
	if options.Method < ByMean || options.Method > ByDraw {
		return nil, fmt.Errorf("%w: there is no imputation method %d", tensor.ErrOption, options.Method)
	}
	key, all := drawKey(options.Src), Block{Cols: d.Dim()}
	weighted := false
	err := d.scanMatched(ctx, samples, func(block *Block) (err error) {
		first := all.Rows
		if all.Values, err = extended(all.Values, block.Rows*all.Cols); err != nil {
			return err
		}
		if all.Rows += block.Rows; block.Weights != nil {
			weighted, all.Weights = true, append(all.Weights, block.Weights...)
		} else {
			all.Weights = append(all.Weights, slices.Repeat([]float64{1}, block.Rows)...)
		}
		var gapped []int
		for row := range block.Rows {
			if floats.HasNaN(block.Row(all.Values[(first+row)*all.Cols:], row)) {
				gapped = append(gapped, first+row)
			}
		}
		err = d.chain.inBatches(ctx, len(gapped), func(from, to int) error {
			d.chain.impute(&all, gapped[from:to], options.Method, key)
			return nil
		})
		if options.Progress != nil && err == nil {
			options.Progress("imputing", int64(all.Rows), samples.Len())
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if !weighted {
		all.Weights = nil
	}
	return &Set{vars: d.vars, all: all}, nil
}

// gaps holds the rows of a batch that lack one site's cell, and for each the sum
// of the chain over its observed cells after that site.
type gaps struct {
	rows   []int
	afters []float64
	// precise holds the sums that have faint entries again, and nil for the others.
	precise [][]scaled
}

// impute fills the listed rows of a block: a walk backwards gathers the evidence
// after each gap, and a walk forwards meets it with the evidence before.
func (c *chain) impute(all *Block, rows []int, method Imputation, key uint64) {
	batch, shares := &Block{Rows: len(rows), Cols: all.Cols}, make([]rand.PCG, len(rows))
	for i, row := range rows {
		batch.Values = append(batch.Values, all.Values[row*all.Cols:][:all.Cols]...)
		// A generator for each row makes its draws independent of its batch.
		shares[i].Seed(key, kernel.NewUniform(key, uint64(row))[0][0])
	}
	w := c.walker(batch.Rows)
	defer c.walkers.Put(w)
	siteGaps := c.gatherGaps(w, batch)
	w.start(c.sites[0], batch.Rows)
	for k, s := range c.sites {
		w.observe(s, batch, func(int) {})
		w.expand(s)
		coefficients := w.betweenEvidence(s, siteGaps[k])
		for i, row := range siteGaps[k].rows {
			share := float64(shares[row].Uint64()>>11) * 0x1p-53
			cell := w.conditional.choose(s, coefficients[i*s.size:][:s.size], method, share)
			if all.Values[rows[row]*all.Cols+s.column] = cell; method == ByDraw {
				w.cells[row] = cell
			}
		}
		w.pass(s)
	}
}

func (c *chain) gatherGaps(w *walker, batch *Block) []gaps {
	mirrored, siteGaps := c.mirrored(), make([]gaps, len(c.sites))
	w.start(mirrored[0], batch.Rows)
	for k, s := range mirrored {
		found := &siteGaps[len(mirrored)-1-k]
		for row := range batch.Rows {
			if math.IsNaN(batch.Values[row*batch.Cols+s.column]) {
				found.rows, found.afters = append(found.rows, row), append(found.afters, w.state[row*s.left:][:s.left]...)
				found.precise = append(found.precise, w.preciseState(row))
			}
		}
		w.observe(s, batch, func(int) {})
		w.expand(s)
		w.pass(s)
	}
	return siteGaps
}

// pass moves the states past the cells, where no conditional is needed.
func (w *walker) pass(s *site) {
	if s.isPoint() {
		w.skip(s)
		return
	}
	w.evaluate(s)
	w.advance(s)
}

// betweenEvidence returns the coefficients (gaps, size) of each gap's conditional
// given the cells on both sides, or only those before if the two sides together
// have no positive probability.
func (w *walker) betweenEvidence(s *site, found gaps) []float64 {
	count := len(found.rows)
	if count == 0 {
		return nil
	}
	w.in, w.result = w.in[:0], resized(w.result, count*s.right)
	for _, row := range found.rows {
		w.in = append(w.in, w.state[row*s.left:][:s.left]...)
	}
	coefficients := make([]float64, count*s.size)
	for j := range s.size {
		kernel.GemmSerial(1, kernel.RowMajor(w.in, count, s.left), s.slice(j), 0, kernel.RowMajor(w.result, count, s.right))
		for i := range count {
			coefficients[i*s.size+j] = kernel.Dot(w.result[i*s.right:][:s.right], found.afters[i*s.right:][:s.right])
		}
	}
	least := underflow
	if s.signed {
		least = leastMass
	}
	for i, row := range found.rows {
		own := coefficients[i*s.size:][:s.size]
		if before, after := w.preciseState(row), found.precise[i]; before != nil || after != nil {
			if before == nil {
				before = toScaled(w.state[row*s.left:][:s.left])
			}
			if after == nil {
				after = toScaled(found.afters[i*s.right:][:s.right])
			}
			s.between(own, before, after)
		}
		if total := kernel.Dot(own, s.weights); total > least && total < runaway {
			kernel.Scale(1/total, own)
		} else {
			copy(own, w.coefficientsOf(s, row))
		}
	}
	return coefficients
}

// between sets the coefficients of the conditional between two states, up to a
// factor.
func (s *site) between(dst []float64, before, after []scaled) {
	coefficients := make([]scaled, s.size)
	for j := range coefficients {
		coefficients[j] = dot(before, pull(s.slice(j), after))
	}
	shareExponent(coefficients)
	copy(dst, mantissas(coefficients))
	if total := kernel.Dot(dst, s.weights); total > 0 {
		kernel.Scale(1/total, dst)
	}
}

// choose returns the cell that a method picks from a raw conditional.
func (c *conditional) choose(s *site, coefficients []float64, method Imputation, share float64) float64 {
	switch {
	case s.isPoint():
		return s.low
	case s.IsCategorical():
		if c.clipLevels(s, coefficients); method == ByDraw {
			return c.quantile(share)
		}
		return float64(floats.MaxIdx(c.masses))
	}
	switch raw := s.pieces().Curve(coefficients); method {
	case ByMode:
		return raw.Mode()
	case ByMean:
		return raw.Split().PositiveMean()
	default:
		c.clipCurve(s, coefficients, raw.Split())
		return c.quantile(share)
	}
}
