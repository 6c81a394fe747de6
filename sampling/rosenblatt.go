package sampling

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// Quantile maps one point of the unit cube to a row: each coordinate is the quantile of
// its column's conditional, given those before it in [Density.Order]. As in gonum's
// distmv, the row goes into dst, or a new slice if that is nil, and it panics if a length
// is not Dim or a coordinate is outside [0, 1].
func (d *Density) Quantile(dst, point []float64) []float64 {
	d.mustBeRow(point)
	dst = d.rowFor(dst)
	if err := d.checkUnitCube(point); err != nil {
		panic(err)
	}
	// A walk may begin again, and dst may be the point.
	mustFit(d.fromUnitCube(&Block{Rows: 1, Cols: d.Dim(), Values: dst}, &Block{Rows: 1, Cols: d.Dim(), Values: slices.Clone(point)}))
	return dst
}

// FromUnitCube maps points of the unit cube, Dim coordinates after Dim
// coordinates, to rows: each coordinate is the quantile of its column's
// conditional, given those before it in [Density.Order].
// Uniform points, random or quasi-random, give rows
// from the clipped distribution.
func (d *Density) FromUnitCube(ctx context.Context, points []float64) (*Set, error) {
	cube, err := FromValues(d.vars, points, nil)
	if err == nil {
		err = d.checkUnitCube(points)
	}
	if err != nil {
		return nil, err
	}
	rows, err := d.newBlock(cube.all.Rows)
	if err != nil {
		return nil, err
	}
	err = d.inBatches(ctx, rows.Rows, func(from, to int) error {
		return d.fromUnitCube(rows.Slice(from, to), cube.all.Slice(from, to))
	})
	if err != nil {
		return nil, err
	}
	return &Set{vars: d.vars, all: *rows}, nil
}

func (d *Density) checkUnitCube(points []float64) error {
	for at, share := range points {
		if !(share >= 0 && share <= 1) {
			return fmt.Errorf("point %d, coordinate %d: %w: %v is outside [0, 1]", at/d.Dim()+1, at%d.Dim()+1, ErrDomain, share)
		}
	}
	return nil
}

func (d *Density) fromUnitCube(rows, points *Block) error {
	return d.walk(rows.Rows, func(w *walker, from, to int) error {
		return d.transform(w, rows.Slice(from, to), func(s *site) []float64 {
			w.shares = points.Slice(from, to).Column(w.shares, s.column)
			return w.shares
		})
	})
}

// ToUnitCube is the Rosenblatt transform, the inverse of FromUnitCube: it maps each cell
// to the CDF of its column's conditional, given those before it in [Density.Order]. A
// level or a point mass maps to the middle of the coordinates that lead to it, and a given
// value to 1/2. Rounding to a step is not undone. Every cell must be present and possible.
func (d *Density) ToUnitCube(ctx context.Context, samples Samples) ([]float64, error) {
	var points []float64
	err := d.scanMatched(ctx, samples, func(block *Block) (err error) {
		if points, err = extended(points, block.Rows*block.Cols); err != nil {
			return err
		}
		added := points[len(points)-block.Rows*block.Cols:]
		return d.inBatches(ctx, block.Rows, func(from, to int) error {
			return d.walk(to-from, func(w *walker, first, end int) error {
				return d.toUnitCube(w, added[(from+first)*block.Cols:], block.Slice(from+first, from+end))
			})
		})
	})
	if err != nil {
		return nil, err
	}
	return points, nil
}

// extended lengthens a slice by that many cells, if memory allows.
func extended(values []float64, more int) ([]float64, error) {
	length := len(values) + more
	if length <= cap(values) {
		return values[:length], nil
	}
	room := max(length, 2*len(values))
	if _, err := memory.Elements(8, room); err != nil {
		return nil, err
	}
	grown := kernel.Make[float64](room)[:length]
	copy(grown, values)
	return grown, nil
}

func (d *Density) toUnitCube(w *walker, points []float64, batch *Block) error {
	for _, s := range d.sites {
		w.cells = batch.Column(w.cells, s.column)
		for row, cell := range w.cells {
			if !s.holds(&s.Variable, cell) {
				return fmt.Errorf("row %d, variable %q: %w", batch.First+int64(row)+1, s.Name, s.refusal(cell))
			}
			points[row*batch.Cols+s.column] = 0.5
		}
		err := w.pass(s, func() {
			w.conditionals(s, true, func(row int, conditional *conditional) {
				points[row*batch.Cols+s.column] = conditional.cumulative(w.cells[row])
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// refusal says why the support does not hold a cell.
func (s *site) refusal(cell float64) error {
	switch {
	case math.IsNaN(cell):
		return ErrMissing
	case fullSupport(s.Variable).holds(&s.Variable, cell):
		return fmt.Errorf("%w: the evidence rules out %v", ErrDomain, cell)
	}
	return s.cellError(cell)
}
