package sampling

import (
	"context"
	"errors"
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
	// Method is the way to fill a cell. The default is [ByMean].
	Method Imputation
	// Src seeds ByDraw. Nil is a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told how many rows are done.
	Progress func(stage string, done, total int64)
}

// Impute returns samples, matched to the density's columns and levels by name, with every
// missing cell filled, on all cores. Conditionals are clipped at zero, and filled cells
// are rounded to their variable's step. Other cells are kept as they are; those that the
// density cannot take, such as unknown levels, are not used as evidence.
//
// A cell in a [Variable.MissingState] is filled as one that is not known. It may get that
// state again: by chance in a draw, and otherwise if that is likelier than not.
func (d *Density) Impute(ctx context.Context, samples Samples, options ImputeOptions) (*Set, error) {
	if options.Method < ByMean || options.Method > ByDraw {
		return nil, fmt.Errorf("%w: there is no imputation method %d", tensor.ErrOption, options.Method)
	}
	key, all := drawKey(options.Src), Block{Cols: d.Dim()}
	weighted := false
	var stateful []int
	for column, variable := range d.vars {
		if variable.MissingState {
			stateful = append(stateful, column)
		}
	}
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
			cells := block.Row(all.Values[(first+row)*all.Cols:], row)
			for _, column := range stateful {
				if cells[column] == d.vars[column].MissingCell() {
					cells[column] = math.NaN()
				}
			}
			if floats.HasNaN(cells) {
				gapped = append(gapped, first+row)
			}
		}
		err = d.inBatches(ctx, len(gapped), func(from, to int) error {
			return filler{d, &all, options.Method, key}.fill(gapped[from:to])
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

// A filler imputes the rows of a block.
type filler struct {
	*Density
	all    *Block
	method Imputation
	key    uint64
}

// A gapFiller picks the cell for a gap in a batch from its raw conditional, and stores it.
type gapFiller func(w *walker, s *site, row int, coefficients []float64) float64

// fill imputes the listed rows, which are at most a batch.
func (f filler) fill(rows []int) error {
	batch := f.all.pick(rows)
	if c := f.chain(); c != nil && c.least < 1 {
		if err := c.impute(batch, f.gapFiller(rows), f.method == ByDraw); !errors.Is(err, errUnderflow) {
			return err
		}
	}
	return f.walkNetworks(len(rows), func(w *walker, from, to int) error {
		return f.imputeOnNetworks(w, batch.Slice(from, to), f.gapFiller(rows[from:to]))
	})
}

func (f filler) gapFiller(rows []int) gapFiller {
	// A generator for each row makes its draws independent of its batch.
	shares := make([]rand.PCG, len(rows))
	for i, row := range rows {
		shares[i].Seed(f.key, kernel.NewUniform(f.key, uint64(row))[0][0])
	}
	return func(w *walker, s *site, row int, coefficients []float64) float64 {
		var cell float64
		if f.method == ByDraw {
			cell = w.conditional.choose(s, coefficients, ByDraw, float64(shares[row].Uint64()>>11)*0x1p-53)
		} else {
			cell, s = w.conditional.estimate(s, coefficients, f.method)
		}
		stored := s.rounded(cell)
		if f.method == ByMean && !s.span.IsPoint(cell) {
			// A mean may well be nearest to a point mass.
			stored = newRounder(s.Step, s.low, s.high).nearest(cell)
		}
		f.all.Values[rows[row]*f.all.Cols+s.column] = stored
		return cell
	}
}

// gapsAt lists the rows of a batch that lack a site's cell.
func gapsAt(s *site, batch *Block) (rows []int) {
	for row := range batch.Rows {
		if math.IsNaN(batch.Values[row*batch.Cols+s.column]) {
			rows = append(rows, row)
		}
	}
	return rows
}

// ignore is what imputation does about a cell that its variable cannot take.
func ignore(int) {}

func (f filler) imputeOnNetworks(w *walker, batch *Block, fill gapFiller) error {
	evidence, err := f.withoutConflicts(w, batch)
	if err != nil {
		return err
	}
	n := w.startOnNetworks(f.Density)
	n.tellAll(evidence, ignore)
	for _, s := range f.sites {
		gaps := gapsAt(s, batch)
		if gaps == nil {
			continue
		}
		if err := n.condition(s, gaps); err != nil {
			return err
		}
		w.observe(s, evidence, ignore)
		for _, row := range gaps {
			w.cells[row] = fill(w, s, row, w.coefficientsOf(s, row))
		}
		if f.method != ByDraw || s.isPoint() {
			continue
		}
		w.evaluate(s)
		for _, row := range gaps {
			// A cell that was drawn from the floor would conflict with the rest.
			if !(w.raw[row] > s.noise) {
				w.cells[row] = math.NaN()
			}
		}
		n.tell(s)
	}
	return nil
}

// withoutConflicts returns a copy of a batch in which every row has some probability.
func (d *Density) withoutConflicts(w *walker, batch *Block) (*Block, error) {
	evidence := &Block{Rows: batch.Rows, Cols: batch.Cols, Values: slices.Clone(batch.Values)}
	if d.signed {
		// Where terms cancel, a total of zero comes out as rounding error of either sign.
		return evidence, d.dropConflicts(evidence)
	}
	n := w.startOnNetworks(d)
	n.tellAll(batch, ignore)
	totals, err := n.totals()
	if err != nil {
		return nil, err
	}
	var conflicting []int
	for row, total := range totals {
		if total.Mantissa == 0 {
			conflicting = append(conflicting, row)
		}
	}
	if conflicting == nil {
		return evidence, nil
	}
	mended := batch.pick(conflicting)
	err = d.dropConflicts(mended)
	evidence.place(conflicting, mended)
	return evidence, err
}

// dropConflicts removes each cell that has no raw probability after those before it.
func (d *Density) dropConflicts(block *Block) error {
	return d.walkNetworks(block.Rows, func(w *walker, from, to int) error {
		rows := block.Slice(from, to)
		for _, s := range d.sites {
			w.observe(s, rows, ignore)
			err := w.pass(s, func() {
				for row, raw := range w.raw {
					if !(raw > s.noise) {
						w.cells[row], rows.Values[row*rows.Cols+s.column] = math.NaN(), math.NaN()
					}
				}
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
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
