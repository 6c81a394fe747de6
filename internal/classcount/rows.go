// Package classcount counts the class sketch, and smooths its counts into a mixture of
// trees. A [Plan] fixes the classes and each column's context beforehand. A row then
// adds its posterior over the classes to count[column, context, symbol, class].
//
// Every table here is a list of rows with one number for each class, so the cost is
// linear in the classes. Each column's commonest cell is left implicit, so the cost of
// a row of data follows its uncommon cells.
package classcount

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// An Alphabet turns cells into symbols. A symbol is a level, or the bin of a value, and
// a column's size stands for a missing cell.
//
// There is a bin for each B-spline, as wide as its mass. The model spreads a bin's
// probability over that spline, which keeps a flat density flat and blurs half as much
// as sharing each value among the splines that are alive at it.
type Alphabet struct {
	// Variables are in column order.
	Variables []sampling.Variable
	// Sizes counts each column's symbols.
	Sizes []int
	// Widths holds the widths of each continuous column's bins.
	Widths [][]float64
	// edges holds the points between those bins.
	edges [][]float64
	// points holds the point masses, each of which has a bin of width 1 after those.
	points [][]float64
}

// NewAlphabet returns an error unless each continuous variable has a spline basis.
func NewAlphabet(variables []sampling.Variable) (*Alphabet, error) {
	count := len(variables)
	a := &Alphabet{variables, make([]int, count), make([][]float64, count), make([][]float64, count), make([][]float64, count)}
	for column, variable := range variables {
		smooth, points := piecewise.Parts(variable.Basis)
		spline, isSpline := smooth.(basis.Spline)
		switch a.Sizes[column] = variable.Size(); {
		case a.Sizes[column] > math.MaxUint16:
			return nil, fmt.Errorf("column %d (%s): %w: it has %d levels or functions, and the class sketch takes %d",
				column+1, variable.Name, tensor.ErrTooLarge, variable.Size(), math.MaxUint16)
		case variable.IsCategorical():
		case !isSpline:
			return nil, fmt.Errorf("column %d (%s): %w: the class sketch needs a spline basis", column+1, variable.Name, sampling.ErrVariable)
		default:
			a.Widths[column] = basis.Integrals(variable.Basis, math.Inf(-1), math.Inf(1))
			a.edges[column], a.points[column] = binEdges(spline), points
		}
	}
	return a, nil
}

// binEdges returns the means of each run of degree+1 knots. They are the running sums
// of the splines' masses, without the rounding of a long sum.
func binEdges(spline basis.Spline) []float64 {
	breaks, edges := spline.Breaks(), make([]float64, spline.N-1)
	degree := spline.N + 1 - len(breaks)
	for bin := range edges {
		for knot := bin + 1 - degree; knot <= bin+1; knot++ {
			edges[bin] += breaks[min(max(knot, 0), len(breaks)-1)] / float64(degree+1)
		}
	}
	return edges
}

// Symbol returns the symbol of a checked cell.
func (a *Alphabet) Symbol(column int, cell float64) uint16 {
	switch {
	case math.IsNaN(cell):
		return uint16(a.Sizes[column])
	case a.Widths[column] == nil:
		return uint16(cell)
	}
	if point, found := slices.BinarySearch(a.points[column], cell); found {
		return uint16(len(a.edges[column]) + 1 + point)
	}
	return uint16(sort.SearchFloat64s(a.edges[column], cell))
}

// Rows holds rows of symbols, ready to be counted.
type Rows struct {
	// Weights has one for each row.
	Weights []float64
	// symbols is row-major.
	symbols []uint16
	sizes   []int
	common  []uint16
	// uncommon lists each row's uncommon cells, and complete tells whether none is missing.
	uncommon [][]int32
	complete []bool
}

// NewRows returns no rows, of columns with those sizes and commonest symbols.
func NewRows(sizes []int, common []uint16) *Rows { return &Rows{sizes: sizes, common: common} }

// Set replaces the rows by one for each weight, and takes over the weights. On all
// processors, it has fill store the row-major symbols of some rows at a time.
func (r *Rows) Set(ctx context.Context, weights []float64, fill func(symbols []uint16, from, to int)) error {
	const tile = 128 // rows whose symbols stay in cache until they are listed
	count, width := len(weights), len(r.sizes)
	r.Weights, r.symbols = weights, memory.Resized(r.symbols, count*width)
	r.uncommon, r.complete = memory.Resized(r.uncommon, count), memory.Resized(r.complete, count)
	tiles := (count + tile - 1) / tile
	scratch := make([][]int32, parallel.Workers(tiles))
	return parallel.For(ctx, tiles, func(worker, i int) error {
		from, to := i*tile, min((i+1)*tile, count)
		fill(r.symbols[from*width:to*width], from, to)
		scratch[worker] = memory.Resized(scratch[worker], (to-from)*width)
		var ends [tile + 1]int
		for row := from; row < to; row++ {
			start := ends[row-from]
			listed, complete := listUncommon(scratch[worker][start:], r.Row(row), r.common, r.sizes)
			ends[row-from+1], r.complete[row] = start+listed, complete
		}
		kept := slices.Clone(scratch[worker][:ends[to-from]])
		for row := from; row < to; row++ {
			r.uncommon[row] = kept[ends[row-from]:ends[row-from+1]]
		}
		return nil
	})
}

func listUncommon(dst []int32, symbols, common []uint16, sizes []int) (count int, complete bool) {
	first, signs := 0, -1 // negative for as long as every symbol is below its size
	common, sizes = common[:len(symbols)], sizes[:len(symbols)]
	for column, symbol := range symbols {
		dst[count] = int32(first + int(symbol))
		count += oneIf(symbol != common[column])
		first, signs = first+sizes[column]+1, signs&(int(symbol)-sizes[column])
	}
	return count, signs < 0
}

// Load replaces the rows by those of a checked block.
func (r *Rows) Load(ctx context.Context, alphabet *Alphabet, block *sampling.Block) error {
	weights := memory.Resized(r.Weights, block.Rows)
	for row := range weights {
		weights[row] = blocks.Weight(block, row)
	}
	return r.Set(ctx, weights, func(symbols []uint16, from, to int) {
		var cells []float64
		for row := from; row < to; row++ {
			cells = block.Row(cells, row)
			for column, cell := range cells {
				symbols[(row-from)*block.Cols+column] = alphabet.Symbol(column, cell)
			}
		}
	})
}

// Len returns the number of rows.
func (r *Rows) Len() int { return len(r.Weights) }

// Row returns a view of a row's symbols.
func (r *Rows) Row(row int) []uint16 { return r.symbols[row*len(r.sizes):][:len(r.sizes)] }

// Uncommon returns a view of a row's uncommon cells, in the order of the columns. The
// symbols of all columns are numbered in turn, with a missing cell after each column's.
func (r *Rows) Uncommon(row int) []int32 { return r.uncommon[row] }

// oneIf compiles to no branch, which data would often mispredict.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
