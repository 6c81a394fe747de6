package sketching

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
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
	// gaps (rows × sites+1) counts the missing cells before each site, if there are any.
	gaps    matrix
	hasGaps bool
	weights []float64 // of the members, or nil if all are 1
	bases   []siteBasis
	// left and right are the sketch's functions for each position, as rows × size.
	left, right []matrix
	inOrder     []int32 // 0, 1, 2, ...
}

// A siteBasis holds the basis functions of one site on a batch.
type siteBasis struct {
	// supports has one for each function that is not zero on every row.
	supports []support
	levels   engine.Groups[int32]
	// A continuous site has its values (size × rows), and storage for the supports.
	values, listedValues buffer
	listedRows           []int32
}

// A support lists the rows on which a basis function is not zero. They share a matrix
// product, so levels and splines cost only what they touch.
type support struct {
	function int
	rows     []int32
	values   []float64 // nil for a level, whose indicator is 1
}

func newBatch(l *layout, rows int) *batch {
	sites := len(l.sites)
	allocate := func(size int) matrix { return kernel.RowMajor(kernel.MakeAligned(rows*size), rows, size) }
	b := &batch{cells: allocate(sites), gaps: allocate(sites + 1), bases: make([]siteBasis, sites), inOrder: make([]int32, rows)}
	for i := range sites {
		b.left, b.right = append(b.left, allocate(l.left.sizes[i])), append(b.right, allocate(l.right.sizes[i]))
	}
	for row := range b.inOrder {
		b.inOrder[row] = int32(row)
	}
	floats.AddConst(1, b.left[0].Data)
	floats.AddConst(1, b.right[0].Data)
	return b
}

func (b *batch) len() int { return len(b.members) }

// basisAt returns, in scratch, the basis functions of a site in one row.
func (b *batch) basisAt(row, site, size int, scratch *buffer) []float64 {
	functions, values := scratch.matrix(1, size).Data, b.bases[site].values
	if values == nil {
		clear(functions)
		functions[int(b.cells.Row(row)[site])] = 1
		return functions
	}
	for function := range functions {
		functions[function] = values[function*b.len()+row]
	}
	return functions
}

// number returns a row's number as messages give it.
func (b *batch) number(row int) int64 { return b.block.First + int64(b.members[row].row) + 1 }

// fill reads the members' cells and evaluates every function on them.
func (b *batch) fill(l *layout, block *sampling.Block, members []member, work *workspace) error {
	b.block, b.members = block, members
	b.readCells(l)
	for site := range l.sites {
		if l.sites[site].categorical() {
			b.groupLevels(site, l.sites[site].Size, work)
		} else {
			b.evalBasis(site, l.sites[site].Basis, work)
		}
	}
	return work.share(2, func(side int, work *workspace) error {
		if side == 0 {
			return l.left.eval(b.left, b, work)
		}
		return l.right.eval(b.right, b, work)
	})
}

func (b *batch) readCells(l *layout) {
	b.hasGaps, b.weights = false, nil
	for row, member := range b.members {
		cells, first := b.cells.Row(row), member.row*b.block.Cols
		if b.block.Bytes != nil {
			for site, column := range l.order {
				cells[site] = float64(b.block.Bytes[first+column])
			}
			continue
		}
		for site, column := range l.order {
			if cells[site] = b.block.Values[first+column]; math.IsNaN(cells[site]) {
				b.hasGaps = true
			}
		}
	}
	if slices.ContainsFunc(b.members, func(m member) bool { return m.weight != 1 }) {
		b.weights = make([]float64, b.len())
		for row, member := range b.members {
			b.weights[row] = member.weight
		}
	}
	for row := 0; b.hasGaps && row < b.len(); row++ {
		cells, gaps := b.cells.Row(row), b.gaps.Row(row)
		for site, cell := range cells {
			if gaps[site+1] = gaps[site]; math.IsNaN(cell) {
				cells[site], _ = l.sites[site].Basis.Domain()
				gaps[site+1]++
			}
		}
	}
}

func (b *batch) groupLevels(site, size int, work *workspace) {
	work.levels = memory.Resized(work.levels, b.len())
	levels, cells, stride := work.levels, b.cells.Data[site:], b.cells.RowStride
	for row := range levels {
		levels[row] = int32(cells[row*stride])
	}
	basis := &b.bases[site]
	engine.SortByLevel(&basis.levels, levels, size)
	basis.supports = basis.supports[:0]
	for level, rows := range basis.levels.All() {
		basis.supports = append(basis.supports, support{function: level, rows: rows})
	}
}

func (b *batch) evalBasis(site int, functions basis.Basis, work *workspace) {
	own, points := &b.bases[site], work.left.matrix(1, b.len()).Data
	for row := range points {
		points[row] = b.cells.Row(row)[site]
	}
	values := own.values.matrix(functions.Size(), b.len())
	functions.Eval(values.Data, points)
	own.supports, own.listedRows, own.listedValues = own.supports[:0], own.listedRows[:0], own.listedValues[:0]
	for function := range values.Rows {
		all, first := values.Row(function), len(own.listedRows)
		if !slices.Contains(all, 0) {
			own.supports = append(own.supports, support{function, b.inOrder[:len(all)], all})
			continue
		}
		for row, value := range all {
			if value != 0 {
				own.listedRows, own.listedValues = append(own.listedRows, int32(row)), append(own.listedValues, value)
			}
		}
		if len(own.listedRows) > first {
			own.supports = append(own.supports, support{function, own.listedRows[first:], own.listedValues[first:]})
		}
	}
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
	return nil
}

// checkFinite names a row on which a function is not finite.
func (b *batch) checkFinite(l *layout) error {
	return cmp.Or(l.left.checkFinite(b.left, b), l.right.checkFinite(b.right, b))
}

func (s *stack) checkFinite(dst []matrix, rows *batch) error {
	for position, functions := range dst {
		for row := range rows.len() {
			if !allFinite(functions.Row(row)) {
				return fmt.Errorf("%s: %w: it gives NaN or an infinity for row %d", s.place(position-1), tensor.ErrNotFinite, rows.number(row))
			}
		}
	}
	return nil
}
