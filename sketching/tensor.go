package sketching

import (
	"context"
	"fmt"
	"iter"
	"math"
	"reflect"
	"strconv"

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
	layout, err := newLayout(vars, sketch, nil)
	if err != nil {
		return nil, err
	}
	largest := 0.0
	for index, value := range nonZeros(p) {
		if value-value != 0 {
			return nil, fmt.Errorf("%w: the tensor has %v at %v", tensor.ErrNotFinite, value, index)
		}
		largest = max(largest, math.Abs(value))
	}
	logScale, exponent := 0.0, 0
	if largest > 0 && math.Abs(math.Log(largest)) > safeLog {
		_, exponent = math.Frexp(largest)
		logScale = float64(exponent) * math.Ln2
	}
	return ofPoints(layout, logScale, func(yield func([]float64, float64) bool) {
		row := make([]float64, len(vars))
		for index, value := range nonZeros(p) {
			for column, level := range index {
				row[column] = float64(level)
			}
			if !yield(row, math.Ldexp(value, -exponent)) {
				return
			}
		}
	})
}

// ofPoints returns the moments of signed weights on rows, which are exp(logScale)
// too small.
func ofPoints(layout *layout, logScale float64, points iter.Seq2[[]float64, float64]) (*Moments, error) {
	const blockCells = 1 << 18
	sums := &Accumulator{layout: layout, arrays: make([][]float64, layout.arrays())}
	summer, block := newSummer(layout), &sampling.Block{Cols: len(layout.vars)}
	flush := func() error {
		err := summer.add(context.Background(), sums, block)
		*block = sampling.Block{Cols: block.Cols, First: block.First + int64(block.Rows), Values: block.Values[:0], Weights: block.Weights[:0]}
		return err
	}
	for row, weight := range points {
		block.Values, block.Weights = append(block.Values, row...), append(block.Weights, weight)
		if block.Rows++; len(block.Values) >= blockCells {
			if err := flush(); err != nil {
				return nil, err
			}
		}
	}
	if err := flush(); err != nil {
		return nil, err
	}
	m := &Moments{layout: layout, means: sums.total(), logScale: logScale}
	for site := range layout.sites {
		if err := m.checkFinite(site); err != nil {
			return nil, err
		}
	}
	return m, nil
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

// nonZeros yields the entries of a tensor, each with an index that is valid until
// the next.
func nonZeros(t tensor.Tensor[float64]) iter.Seq2[[]int, float64] {
	return func(yield func([]int, float64) bool) {
		shape := t.Shape()
		switch t := t.(type) {
		case *tensor.Sparse[float64]:
			indices, values := t.Entries()
			for i, value := range values {
				if value != 0 && !yield(indices[i*len(shape):][:len(shape)], value) {
					return
				}
			}
		case *tensor.Dense[float64]:
			index := make([]int, len(shape))
			for _, value := range t.Data() {
				if value != 0 && !yield(index, value) {
					return
				}
				for axis := len(shape) - 1; axis >= 0; axis-- {
					if index[axis]++; index[axis] < shape[axis] {
						break
					}
					index[axis] = 0
				}
			}
		}
	}
}
