package sketching

import (
	"fmt"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// A batch is some rows in chain order, with the functions of each.
type batch struct {
	block   *sampling.Block
	members []member
	cells   matrix // rows × sites, with the least value for a missing one
	gaps    matrix // rows × (sites+1): how many cells are missing before a site
	// features are the basis functions of each continuous site, and left and
	// right the sketch's functions for each position: all rows × size.
	features, left, right []matrix
}

func newBatch(l *layout, rows int) *batch {
	sites := len(l.sites)
	allocate := func(size int) matrix { return kernel.RowMajor(make([]float64, rows*size), rows, size) }
	b := &batch{cells: allocate(sites), gaps: allocate(sites + 1), features: make([]matrix, sites)}
	for i := range sites {
		if !l.sites[i].categorical() {
			b.features[i] = allocate(l.sites[i].Size)
		}
		b.left, b.right = append(b.left, allocate(l.left.sizes[i])), append(b.right, allocate(l.right.sizes[i]))
	}
	floats.AddConst(1, b.left[0].Data)
	floats.AddConst(1, b.right[0].Data)
	return b
}

func (b *batch) len() int { return len(b.members) }

func (b *batch) level(row, site int) int { return int(b.cells.Data[row*b.cells.RowStride+site]) }

// basisAt returns the basis functions of a site in one row. Indicators are made in scratch.
func (b *batch) basisAt(row, site, size int, scratch *buffer) []float64 {
	if features := b.features[site]; features.Data != nil {
		return features.Row(row)
	}
	indicators := scratch.matrix(1, size).Data
	clear(indicators)
	indicators[b.level(row, site)] = 1
	return indicators
}

// number returns a row's number as messages give it.
func (b *batch) number(row int) int64 { return b.block.First + int64(b.members[row].row) + 1 }

// view makes b the rows [first, end) of whole.
func (b *batch) view(whole *batch, first, end int) {
	cut := func(m matrix) matrix {
		if m.Data == nil {
			return m
		}
		return m.Slice(first, end, 0, m.Cols)
	}
	cutAll := func(dst, all []matrix) []matrix {
		dst = dst[:0]
		for _, m := range all {
			dst = append(dst, cut(m))
		}
		return dst
	}
	*b = batch{whole.block, whole.members[first:end], cut(whole.cells), cut(whole.gaps),
		cutAll(b.features, whole.features), cutAll(b.left, whole.left), cutAll(b.right, whole.right)}
}

// fill reads the members' cells and evaluates every function on them.
func (b *batch) fill(l *layout, work *workspace) error {
	for row, member := range b.members {
		cells, gaps := b.cells.Row(row), b.gaps.Row(row)
		for site, column := range l.order {
			cells[site], gaps[site+1] = cellAt(b.block, member.row, column), gaps[site]
			if math.IsNaN(cells[site]) {
				cells[site], _ = l.sites[site].Basis.Domain()
				gaps[site+1]++
			}
		}
	}
	for site, features := range b.features {
		if features.Data == nil {
			continue
		}
		points, values := work.left.matrix(1, b.len()).Data, work.right.matrix(features.Cols, b.len()).Data
		for row := range points {
			points[row] = b.cells.Row(row)[site]
		}
		l.sites[site].Basis.Eval(values, points)
		for row := range points {
			out := features.Row(row)
			for function := range out {
				out[function] = values[function*len(points)+row]
			}
		}
	}
	if err := l.left.eval(b.left, b, work); err != nil {
		return err
	}
	return l.right.eval(b.right, b, work)
}

// eval stores each family's functions in its columns of dst.
func (s *stack) eval(dst []matrix, rows *batch, work *workspace) error {
	work.columns, work.used = memory.Resized(work.columns, len(dst)), memory.Resized(work.used, len(dst))
	clear(work.used)
	work.columns[0] = dst[0]
	for _, family := range s.families {
		for position := 1; position < len(dst); position++ {
			first := work.used[position]
			work.used[position] += family.dimensions().sizes[position]
			work.columns[position] = dst[position].Slice(0, rows.len(), first, work.used[position])
		}
		if err := family.eval(work.columns, rows, work); err != nil {
			return err
		}
	}
	for position, functions := range dst {
		for row := range rows.len() {
			if !allFinite(functions.Row(row)) {
				return fmt.Errorf("%s: %w: it gives NaN or an infinity for row %d", s.place(position-1), tensor.ErrNotFinite, rows.number(row))
			}
		}
	}
	return nil
}

// A buffer is scratch space that grows as needed.
type buffer []float64

func (b *buffer) matrix(rows, cols int) matrix {
	*b = memory.Resized(*b, rows*cols)
	return kernel.RowMajor(*b, rows, cols)
}

// A workspace is the scratch space of one thread.
type workspace struct {
	left, right, product, partial, weights buffer
	sides                                  [3]buffer // of a tree's core
	piece                                  batch
	columns                                []matrix
	used, levels                           []int
	groups                                 engine.Groups[int]
}

// byLevel yields the rows that have each level of a site.
func (w *workspace) byLevel(rows *batch, site, levels int) iter.Seq2[int, []int] {
	w.levels = memory.Resized(w.levels, rows.len())
	for row := range w.levels {
		w.levels[row] = rows.level(row, site)
	}
	engine.SortByLevel(&w.groups, w.levels, levels)
	return w.groups.All()
}
