package sketching

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// A generalSummer sums any sketch. Each quarter has an array of its own, so a thread
// can take one without waiting for another, and no sum's order depends on the threads.
type generalSummer struct {
	layout    *layout
	batchRows int
	workers   []batchWorker
}

// A batchWorker sums one quarter at a time, batch by batch.
type batchWorker struct {
	layout *layout
	rows   *batch
	work   workspace
}

func newGeneralSummer(l *layout) *generalSummer {
	// A batch stays in the outer caches, yet gives each level rows enough for a product.
	const batchNumbers, fewestRows, mostRows = 1 << 19, 32, 2048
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
	return &generalSummer{layout: l, batchRows: min(max(batchNumbers/perRow, fewestRows), mostRows)}
}

func (g *generalSummer) sum(ctx context.Context, rows *span) error {
	g.workers = withWorkers(g.workers)
	return parallel.For(ctx, quarters, func(worker, quarter int) error {
		w, array := &g.workers[worker], rows.arrays[quarter]
		inBatches := func(use func() error) error {
			for members := range slices.Chunk(rows.members[quarter], g.batchRows) {
				if w.rows == nil || w.rows.cells.Rows < len(members) {
					w.layout, w.rows = g.layout, newBatch(g.layout, min(2*len(members), g.batchRows))
				}
				if err := cmp.Or(ctx.Err(), w.rows.fill(g.layout, rows.block, members, &w.work)); err != nil {
					return err
				}
				if err := use(); err != nil {
					return err
				}
			}
			return nil
		}
		err := inBatches(func() error {
			return w.work.share(g.layout.cores(), func(k int, work *workspace) error { return w.sumCore(array, k, work) })
		})
		if err != nil || len(rows.members[quarter]) == 0 || allFinite(array) {
			return err
		}
		// A function that is not finite spoils a sum, so only then is it looked for.
		return inBatches(func() error { return w.rows.checkFinite(g.layout) })
	})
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

func (w *batchWorker) sumCore(array []float64, k int, work *workspace) error {
	l, rows := w.layout, w.rows
	core, bond, total := l.sums(array, k)
	weights := rows.weights
	if rows.hasGaps {
		weights = work.weights.matrix(1, rows.len()).Data
		for row, member := range rows.members {
			if weights[row] = 0; l.complete(k, rows, row) {
				weights[row] = member.weight
			}
		}
	}
	if weights == nil {
		*total += float64(rows.len())
	} else {
		*total += floats.Sum(weights)
	}

	sides, err := l.sidesAt(k, rows, work)
	if err != nil {
		return err
	}
	overAllRows := func(sums []float64, left, right matrix) {
		if len(sums) > 0 {
			support{rows: rows.inOrder[:rows.len()]}.sumPairs(kernel.RowMajor(sums, left.Cols, right.Cols), weights, left, right, work)
		}
	}
	leftGram, rightGram := l.gramSums(array, k)
	overAllRows(bond, sides.next, sides.right)
	overAllRows(leftGram, sides.next, sides.next)
	overAllRows(rightGram, sides.right, sides.right)
	if sides.site < 0 {
		overAllRows(core, sides.left, sides.right)
		return nil
	}
	left, right := sides.left, sides.right
	wide := kernel.RowMajor(core, left.Cols, l.sites[sides.site].Size*right.Cols)
	for _, on := range rows.bases[sides.site].supports {
		on.sumPairs(wide.Slice(0, left.Cols, on.function*right.Cols, (on.function+1)*right.Cols), weights, left, right, work)
	}
	return nil
}

// sumPairs adds to sums left ⊗ right for each row of the support, times its value and
// the row's weight. Nil weights are all 1.
func (on support) sumPairs(sums matrix, weights []float64, left, right matrix, work *workspace) {
	count, factors := len(on.rows), on.values
	if weights != nil {
		factors = work.product.matrix(1, count).Data
		for i, row := range on.rows {
			factors[i] = weights[row]
		}
		if on.values != nil {
			kernel.Multiply(factors, factors, on.values)
		}
	}
	listed := func(m matrix, factors []float64, scratch *buffer) matrix {
		// The rows increase, so these are the first ones, and need no copy.
		if factors == nil && int(on.rows[count-1]) == count-1 {
			return m.Slice(0, count, 0, m.Cols)
		}
		gathered := scratch.matrix(count, m.Cols)
		kernel.GatherRows(gathered, m, on.rows, factors)
		return gathered
	}
	kernel.GemmSerial(1, listed(left, factors, &work.left).Transpose(), listed(right, nil, &work.right), 1, sums)
}
