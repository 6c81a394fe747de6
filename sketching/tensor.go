package sketching

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// OfTensor returns the moments of any function of categorical variables, which
// may be signed and is not normalised. The variables are named by the labels, with
// the levels "0", "1", ... A sparse tensor costs only its entries.
func OfTensor(p tensor.Tensor[float64], sketch Sketch) (*Moments, error) {
	if isNil(p) {
		return nil, fmt.Errorf("%w: the tensor is nil", sampling.ErrEmpty)
	}
	vars, err := numbered(p.Labels(), p.Shape())
	if err != nil {
		return nil, err
	}
	layout, err := newExactLayout(vars, sketch, nil)
	if err != nil {
		return nil, err
	}
	values, indexOf := entriesOf(p)
	if at := scale.FirstNotFinite(values); at >= 0 {
		return nil, fmt.Errorf("%w: the tensor has %v at %v", tensor.ErrNotFinite, values[at], indexOf(at))
	}
	return ofPoints(layout, engine.New(values, tensor.Dim("point", len(values))), 0, func(row []float64, point int) {
		for column, level := range indexOf(point) {
			row[column] = float64(level)
		}
	})
}

// newExactLayout is newLayout for the moments of a function, which not every sketch has.
func newExactLayout(vars []sampling.Variable, sketch Sketch, order []int) (*layout, error) {
	if _, ok := sketch.(planner); ok {
		return nil, errNoChain(sketch)
	}
	if _, shrinkage := withoutShrinkage(sketch); shrinkage != nil {
		return nil, fmt.Errorf("%w: shrinkage is for samples, and exact moments have no noise to damp", ErrSketch)
	}
	return newLayout(vars, sketch, order)
}

// ofPoints returns the moments of points whose signed weights are exp(logScale)
// times the given ones. Place stores a point's cells in a row.
func ofPoints(layout *layout, weights scaled, logScale float64, place func(row []float64, point int)) (*Moments, error) {
	const blockCells = 1 << 18 // enough to share among threads
	if err := weights.Err(); err != nil {
		return nil, err
	}
	_, top := weights.Span()
	values, row := weights.Shifted(-top).Values(), make([]float64, len(layout.vars))
	for site, column := range layout.order {
		row[column], _ = layout.sites[site].Basis.Domain()
	}
	sums := &Accumulator{layout: layout, arrays: make([][]float64, layout.arrays())}
	summer, block := newSummer(layout), &sampling.Block{Cols: len(row)}
	for point, weight := range values {
		if weight != 0 {
			place(row, point)
			block.Rows, block.Values, block.Weights = block.Rows+1, append(block.Values, row...), append(block.Weights, weight)
		}
		if len(block.Values) >= blockCells || point == len(values)-1 {
			if err := summer.add(context.Background(), sums, block); err != nil {
				return nil, err
			}
			*block = sampling.Block{Cols: block.Cols, First: block.First + int64(block.Rows), Values: block.Values[:0], Weights: block.Weights[:0]}
		}
	}
	m := &Moments{layout: layout, means: sums.total()}
	m.logScale = applyIfSafe(m.means, scale.Factor{Log: logScale, Exponent: top})
	for k := range layout.cores() {
		if err := m.checkFinite(k); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// applyIfSafe multiplies sums near 1 by a factor, unless that would leave the
// solver too little range. Then it returns the factor's logarithm.
func applyIfSafe(sums []float64, factor scale.Factor) (logLeftOut float64) {
	const safeLog = 100
	if math.Abs(factor.Logarithm()) > safeLog {
		return factor.Logarithm()
	}
	scale.Apply(sums, factor)
	return 0
}

// numbered returns categorical variables whose levels are numbers.
func numbered(names []string, sizes []int) ([]sampling.Variable, error) {
	const maxLevels = 1 << 20
	var levels []string
	vars := make([]sampling.Variable, len(sizes))
	for i, size := range sizes {
		if size == 0 {
			return nil, fmt.Errorf("axis %s: %w: it has size 0", names[i], sampling.ErrEmpty)
		}
		if size > maxLevels {
			return nil, fmt.Errorf("axis %s: %w: %d levels, and the limit is %d", names[i], tensor.ErrTooLarge, size, maxLevels)
		}
		for len(levels) < size {
			levels = append(levels, strconv.Itoa(len(levels)))
		}
		vars[i] = sampling.Variable{Name: names[i], Levels: levels[:size:size]}
	}
	return vars, nil
}

func isNil(t tensor.Tensor[float64]) bool { return t == nil || reflect.ValueOf(t).IsNil() }

// entriesOf returns the stored values of a tensor, and the function that gives the
// index of each, which is valid until the next.
func entriesOf(t tensor.Tensor[float64]) (values []float64, indexOf func(at int) []int) {
	shape := t.Shape()
	if sparse, ok := t.(*tensor.Sparse[float64]); ok {
		indices, values := sparse.Entries()
		return values, func(at int) []int { return indices[at*len(shape):][:len(shape)] }
	}
	index := make([]int, len(shape))
	return t.(*tensor.Dense[float64]).Data(), func(at int) []int {
		for axis, size := range slices.Backward(shape) {
			index[axis], at = at%size, at/size
		}
		return index
	}
}
