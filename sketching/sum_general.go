package sketching

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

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
	// A batch stays in the outer caches, and is cut into enough pieces for all threads.
	const batchNumbers, fewestRows, mostRows, pieces = 1 << 19, 32, 2048, 16
	perRow := 0
	for site := range l.sites {
		left, size, right := l.shape(site)
		if perRow += left + right + 2; !l.sites[site].categorical() {
			perRow += size
		}
	}
	rows := min(max(batchNumbers/perRow, fewestRows), mostRows)
	return &generalSummer{layout: l, batchRows: rows, pieceRows: max(rows/pieces, 8)}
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

func (g *generalSummer) sumSite(array []float64, site int, work *workspace) {
	rows, count := g.batch, g.batch.len()
	core, bond, total := g.layout.sums(array, site)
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
			floats.ScaleTo(weighted.Row(row), weight, next.Row(row))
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
	wide := kernel.RowMajor(core, left.Cols, levels*right.Cols)
	for level, group := range work.byLevel(rows, site, levels) {
		lefts, rights := work.left.matrix(len(group), left.Cols), work.right.matrix(len(group), right.Cols)
		for i, row := range group {
			floats.ScaleTo(lefts.Row(i), weights[row], left.Row(row))
			copy(rights.Row(i), right.Row(row))
		}
		kernel.GemmSerial(1, lefts.Transpose(), rights, 1, wide.Slice(0, left.Cols, level*right.Cols, (level+1)*right.Cols))
	}
}

// sumFeatures adds to core the weighted sum of left ⊗ features ⊗ right over the rows.
func sumFeatures(core, weights []float64, left, features, right matrix, work *workspace) {
	const rowsAtOnce = 128 // their products stay in cache
	width := left.Cols * features.Cols
	for first := 0; first < len(weights); first += rowsAtOnce {
		end := min(first+rowsAtOnce, len(weights))
		products := work.product.matrix(end-first, width)
		for row := first; row < end; row++ {
			out, functions := products.Row(row-first), features.Row(row)
			for i, value := range left.Row(row) {
				floats.ScaleTo(out[i*len(functions):][:len(functions)], weights[row]*value, functions)
			}
		}
		kernel.GemmSerial(1, products.Transpose(), right.Slice(first, end, 0, right.Cols), 1, kernel.RowMajor(core, width, right.Cols))
	}
}
