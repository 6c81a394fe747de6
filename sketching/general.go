package sketching

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"gonum.org/v1/gonum/floats"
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
	work.columns, work.used = resize(work.columns, len(dst)), resize(work.used, len(dst))
	clear(work.used)
	work.columns[0] = dst[0]
	for _, family := range s.families {
		for position := 1; position < len(dst); position++ {
			first := work.used[position]
			work.used[position] += family.size(position)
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
	*b = resize(*b, rows*cols)
	return kernel.RowMajor(*b, rows, cols)
}

// A workspace is the scratch space of one thread.
type workspace struct {
	left, right, product, partial, weights buffer
	piece                                  batch
	columns                                []matrix
	used, sorted, starts                   []int
}

// sortByLevel returns the rows in the order of their levels at a site, and where
// each level starts among them.
func (w *workspace) sortByLevel(rows *batch, site, levels int) (sorted, starts []int) {
	w.sorted, w.starts = resize(w.sorted, rows.len()), resize(w.starts, levels+2)
	clear(w.starts)
	for row := range rows.len() {
		w.starts[rows.level(row, site)+2]++
	}
	for level := range levels {
		w.starts[level+2] += w.starts[level+1]
	}
	for row := range rows.len() {
		next := &w.starts[rows.level(row, site)+1]
		w.sorted[*next] = row
		*next++
	}
	return w.sorted, w.starts
}

// A generalSummer sums any sketch. Threads share out the rows of a batch to
// evaluate the functions, and then the sites to sum them, so that no sum's order
// depends on the threads.
type generalSummer struct {
	layout               *layout
	batchRows, pieceRows int
	batch                *batch
	workspaces           []workspace
}

func newGeneralSummer(l *layout) *generalSummer {
	const batchNumbers = 1 << 19
	perRow := 0
	for site := range l.sites {
		left, size, right := l.shape(site)
		if perRow += left + right + 2; !l.sites[site].categorical() {
			perRow += size
		}
	}
	rows := min(max(batchNumbers/perRow, 32), 2048)
	return &generalSummer{layout: l, batchRows: rows, pieceRows: max(rows/16, 8)}
}

func (g *generalSummer) sum(ctx context.Context, rows *span) error {
	g.workspaces = withWorkers(g.workspaces)
	for quarter, all := range rows.members {
		for members := range slices.Chunk(all, g.batchRows) {
			if g.batch == nil || g.batch.cells.Rows < len(members) {
				g.batch = newBatch(g.layout, min(2*len(members), g.batchRows))
			}
			g.batch.block, g.batch.members = rows.block, members
			err := parallel.For(ctx, ceilDiv(len(members), g.pieceRows), func(worker, task int) error {
				work := &g.workspaces[worker]
				work.piece.view(g.batch, task*g.pieceRows, min((task+1)*g.pieceRows, len(members)))
				return work.piece.fill(g.layout, work)
			})
			if err != nil {
				return err
			}
			err = parallel.For(ctx, len(g.layout.sites), func(worker, site int) error {
				g.sumSite(rows.arrays[quarter], site, &g.workspaces[worker])
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// withWorkers returns scratch with an element for every thread.
func withWorkers[T any](scratch []T) []T {
	return append(scratch, make([]T, max(0, parallel.Workers(math.MaxInt)-len(scratch)))...)
}

func (g *generalSummer) sumSite(plane []float64, site int, work *workspace) {
	rows, count := g.batch, g.batch.len()
	core, bond, total := g.layout.sums(plane, site)
	first, end := g.layout.window(site)
	weights := work.weights.matrix(1, count).Data
	for row, member := range rows.members {
		weights[row] = 0
		if gaps := rows.gaps.Row(row); gaps[first] == gaps[end] {
			weights[row] = member.weight
		}
	}
	*total += floats.Sum(weights)

	left, right := rows.left[site], rows.right[g.layout.right.site(site)]
	right = right.Slice(0, count, 0, right.Cols)
	if len(bond) > 0 {
		next := rows.left[site+1]
		weighted := work.left.matrix(count, next.Cols)
		for row, weight := range weights {
			scaleInto(weighted.Row(row), weight, next.Row(row))
		}
		kernel.GemmSerial(1, weighted.Transpose(), right, 1, kernel.RowMajor(bond, next.Cols, right.Cols))
	}
	if features := rows.features[site]; features.Data != nil {
		sumFeatures(core, weights, left, features, right, work)
		return
	}

	// One basis function of a categorical site is 1 and the others 0, so each row
	// enters only its level's slice of the core.
	levels := g.layout.sites[site].Size
	sorted, starts := work.sortByLevel(rows, site, levels)
	lefts, rights := work.left.matrix(count, left.Cols), work.right.matrix(count, right.Cols)
	for i, row := range sorted {
		scaleInto(lefts.Row(i), weights[row], left.Row(row))
		copy(rights.Row(i), right.Row(row))
	}
	slices := kernel.RowMajor(core, left.Cols, levels*right.Cols)
	for level := range levels {
		if first, end := starts[level], starts[level+1]; first < end {
			kernel.GemmSerial(1, lefts.Slice(first, end, 0, left.Cols).Transpose(), rights.Slice(first, end, 0, right.Cols),
				1, slices.Slice(0, left.Cols, level*right.Cols, (level+1)*right.Cols))
		}
	}
}

// sumFeatures adds to core the weighted sum of left ⊗ features ⊗ right over the rows.
func sumFeatures(core, weights []float64, left, features, right matrix, work *workspace) {
	const rowsAtOnce = 128
	width := left.Cols * features.Cols
	for first := 0; first < len(weights); first += rowsAtOnce {
		end := min(first+rowsAtOnce, len(weights))
		products := work.product.matrix(end-first, width)
		for row := first; row < end; row++ {
			out, functions := products.Row(row-first), features.Row(row)
			for i, value := range left.Row(row) {
				scaleInto(out[i*len(functions):], weights[row]*value, functions)
			}
		}
		kernel.GemmSerial(1, products.Transpose(), right.Slice(first, end, 0, right.Cols), 1, kernel.RowMajor(core, width, right.Cols))
	}
}

func scaleInto(dst []float64, factor float64, src []float64) {
	dst = dst[:len(src)]
	for i, value := range src {
		dst[i] = factor * value
	}
}
