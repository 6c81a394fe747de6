package em

import (
	"iter"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// slab holds the sweeps of some rows, site by site. Workers fill disjoint
// ranges of rows, and then read disjoint sites.
type slab struct {
	rows    []int32
	codes   [][]uint16
	forward [][]float32 // d+1 of rows × width: p(state | earlier cells)
	// backward[k] is the derivative of the weighted log-likelihood with respect
	// to the unnormalised output of site k.
	backward [][]float32
	factors  [][]float32 // 1/p(cell | earlier cells)
}

// sweeper holds one worker's scratch space.
type sweeper struct {
	updater
	groups           engine.Groups[int32]
	expanded, shares []float32
	carried          [2][]float32
}

// byCode yields every code in use, with the places where it occurs.
func (w *sweeper) byCode(codes []uint16, column *coded.Column) iter.Seq2[int, []int32] {
	engine.SortByLevel(&w.groups, codes, column.Size+1)
	return w.groups.All()
}

// expand returns the rows of states, each repeated for every term of its cell
// and scaled by that term's share, and the stride of the result.
func (w *sweeper) expand(column *coded.Column, rows []int32, states []float32, width int) ([]float32, int) {
	if column.Terms == 1 {
		return states, width
	}
	stride := column.Terms * width
	w.expanded, w.shares = memory.Resized(w.expanded, len(rows)*stride), memory.Resized(w.shares, len(rows))
	for t := range column.Terms {
		for i, row := range rows {
			w.shares[i] = column.Shares[int(row)*column.Terms+t]
		}
		kernel.ScaleRows(w.expanded[t*width:], stride, states, width, w.shares)
	}
	return w.expanded, stride
}

// shape describes the product with the matrices of a code.
func (l layout) shape(column *coded.Column, code, stride int) kernel.RowShape {
	shape := kernel.RowShape{Stride: stride, Inner: l.depth, Width: l.width}
	if code < column.Size {
		shape.Inner *= column.Terms
	}
	return shape
}

// propagate multiplies each row of src by the matrix of stack for its cell.
func (w *sweeper) propagate(dst, src []float32, srcWidth int, stack []float32, l layout, column *coded.Column, rows []int32, codes []uint16) {
	src, stride := w.expand(column, rows, src, srcWidth)
	for code, group := range w.byCode(codes, column) {
		kernel.MultiplyRows(dst, src, stack[code*l.area():], group, l.shape(column, code, stride))
	}
}

// step carries rows forward through site k, and stores 1/p(cell | earlier cells).
func (w *sweeper) step(s *site, column *coded.Column, rows []int32, codes []uint16, dst, src, factors []float32) {
	w.propagate(dst, src, s.back.width, s.core, s.layout, column, rows, codes)
	kernel.NormaliseRows(dst, s.width, factors)
}

func gather(codes []uint16, column *coded.Column, rows []int32) {
	all, codes := column.Codes, codes[:len(rows)]
	for i, row := range rows {
		codes[i] = all[row]
	}
}

// startStates puts every row in state 0, with the given weight.
func startStates(states []float32, count int, weight func(i int) float32) {
	clear(states[:count*kernel.RowLanes])
	for i := range count {
		states[i*kernel.RowLanes] = weight(i)
	}
}

func one(int) float32 { return 1 }

// sweep runs forward and backward over the rows of the slab in [from, to).
func (w *sweeper) sweep(m *Model, table *coded.Table, b *slab, from, to int) {
	rows := b.rows[from:to]
	startStates(b.forward[0][from*kernel.RowLanes:], len(rows), one)
	for k := range m.sites {
		s, column, codes := &m.sites[k], &table.Columns[k], b.codes[k][from:to]
		gather(codes, column, rows)
		w.step(s, column, rows, codes, b.forward[k+1][from*s.width:], b.forward[k][from*s.back.width:], b.factors[k][from:to])
	}
	carried := zeroed(&w.carried[0], len(rows)*m.widest())
	startStates(carried, len(rows), func(i int) float32 { return table.Weights[rows[i]] })
	for k := len(m.sites) - 1; k >= 0; k-- {
		s := &m.sites[k]
		backward := b.backward[k][from*s.width:]
		kernel.ScaleRows(backward, s.width, carried, s.width, b.factors[k][from:to])
		if k > 0 {
			w.propagate(carried, backward, s.width, s.transposed, s.back, &table.Columns[k], rows, b.codes[k][from:to])
		}
	}
}

func (m *Model) widest() int {
	widest := 0
	for k := range m.sites {
		widest = max(widest, m.sites[k].width)
	}
	return widest
}

// count blends the expected counts of the slab's rows into those of site k.
func (w *sweeper) count(s *site, column *coded.Column, b *slab, k int, blend kernel.Blend) {
	sums := zeroed(&w.sums, len(s.core))
	forward, stride := w.expand(column, b.rows, b.forward[k], s.back.width)
	anyMissing := false
	for code, group := range w.byCode(b.codes[k][:len(b.rows)], column) {
		kernel.AddOuterRows(sums[code*s.area():], forward, b.backward[k], group, s.shape(column, code, stride))
		anyMissing = code == s.size
	}
	if anyMissing {
		for symbol := range s.size {
			kernel.Axpy(1, s.matrix(sums, s.size), s.matrix(sums, symbol))
		}
	}
	kernel.BlendRows(s.counts, sums, s.core[:len(s.counts)], blend)
}

// score adds the log-likelihood of each row to its score.
func (w *sweeper) score(m *Model, table *coded.Table, rows []int32, scores []float64) {
	// This many factors of at most 1/floor each cannot overflow a float64.
	const run = 16
	count, length := len(rows), len(rows)*m.widest()
	src, dst := zeroed(&w.carried[0], length), zeroed(&w.carried[1], length)
	codes, factors, products := make([]uint16, count), make([]float32, count), slices.Repeat([]float64{1}, count)
	startStates(src, count, one)
	for k := range m.sites {
		column := &table.Columns[k]
		gather(codes, column, rows)
		w.step(&m.sites[k], column, rows, codes, dst, src, factors)
		src, dst = dst, src
		for i, factor := range factors {
			products[i] *= float64(factor)
		}
		if column.LogScales != nil {
			for i, row := range rows {
				scores[i] += float64(column.LogScales[row])
			}
		}
		if k%run == run-1 || k == len(m.sites)-1 {
			for i, product := range products {
				scores[i], products[i] = scores[i]-math.Log(product), 1
			}
		}
	}
}
