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
// evaluate the functions, and then the cores to sum them, so that no sum's order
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
	perRow, widest := 0, 0
	for site := range l.sites {
		if perRow += l.left.sizes[site] + l.right.sizes[site] + 2; !l.sites[site].categorical() {
			perRow += l.sites[site].Size
		}
	}
	// The functions of a tree are held for one core at a time.
	for k := 0; l.tree != nil && k < l.cores(); k++ {
		left, _, right := l.shape(k)
		widest = max(widest, left+l.passed(k)+right)
	}
	perRow += widest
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
			err = parallel.For(ctx, g.layout.cores(), func(worker, k int) error {
				return g.sumCore(rows.arrays[quarter], k, &g.workspaces[worker])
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

// coreSides holds the functions that meet at a core, as rows × size: its left ones, and
// the left (next) and the right ones of the bond after it.
type coreSides struct {
	left, next, right matrix
	site              int // or -1 for a node without a variable
}

// sidesAt returns the functions that meet at core k, on a filled batch.
func (l *layout) sidesAt(k int, rows *batch, work *workspace) (coreSides, error) {
	if l.tree != nil {
		return l.tree.functions(k, rows, work)
	}
	right := rows.right[l.right.site(k)]
	sides := coreSides{left: rows.left[k], right: right.Slice(0, rows.len(), 0, right.Cols), site: k}
	if l.passed(k) > 0 {
		sides.next = rows.left[k+1]
	}
	return sides, nil
}

// complete reports whether a row of a batch has all the cells that core k reads.
func (l *layout) complete(k int, rows *batch, row int) bool {
	gaps := rows.gaps.Row(row)
	if l.tree == nil {
		first, end := l.window(k)
		return gaps[first] == gaps[end]
	}
	return gaps[len(l.sites)] == 0 || !slices.ContainsFunc(l.reads(k), func(site int) bool { return gaps[site] != gaps[site+1] })
}

func (g *generalSummer) sumCore(array []float64, k int, work *workspace) error {
	rows := g.batch
	core, bond, total := g.layout.sums(array, k)
	weights := work.weights.matrix(1, rows.len()).Data
	for row, member := range rows.members {
		if weights[row] = 0; g.layout.complete(k, rows, row) {
			weights[row] = member.weight
		}
	}
	*total += floats.Sum(weights)

	sides, err := g.layout.sidesAt(k, rows, work)
	if err != nil {
		return err
	}
	leftGram, rightGram := g.layout.gramSums(array, k)
	sumPairs(bond, weights, sides.next, sides.right, work)
	sumPairs(leftGram, weights, sides.next, sides.next, work)
	sumPairs(rightGram, weights, sides.right, sides.right, work)
	switch {
	case sides.site < 0:
		sumPairs(core, weights, sides.left, sides.right, work)
	case rows.features[sides.site].Data != nil:
		sumFeatures(core, weights, sides.left, rows.features[sides.site], sides.right, work)
	default:
		g.sumLevels(core, weights, sides, work)
	}
	return nil
}

// sumPairs adds to sums, unless it is empty, the weighted sum of left ⊗ right over the rows.
func sumPairs(sums, weights []float64, left, right matrix, work *workspace) {
	if len(sums) == 0 {
		return
	}
	weighted := work.left.matrix(len(weights), left.Cols)
	for row, weight := range weights {
		floats.ScaleTo(weighted.Row(row), weight, left.Row(row))
	}
	kernel.GemmSerial(1, weighted.Transpose(), right.Slice(0, len(weights), 0, right.Cols), 1, kernel.RowMajor(sums, left.Cols, right.Cols))
}

// sumLevels adds to the core of a categorical site. One of its basis functions is 1 and
// the others 0, so each row enters only its level's slice.
func (g *generalSummer) sumLevels(core, weights []float64, sides coreSides, work *workspace) {
	rows, left, site, right := g.batch, sides.left, sides.site, sides.right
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
