package contract

import (
	"context"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// An axisOf is one axis of a row-major tensor.
type axisOf[T tensor.Scalar] struct {
	data         []T
	size, stride int
}

// each visits the runs of cells that have each value of the axis.
func (a axisOf[T]) each(visit func(value int, run []T)) {
	for start, value := 0, 0; start < len(a.data); start, value = start+a.stride, (value+1)%a.size {
		visit(value, a.data[start:][:a.stride])
	}
}

// balance moves powers of two between the row-major tensors on each label, in place,
// until each value of the label is about as large in all of them. Their contraction
// stays the same. A truncation drops what is small on the boundary, and would
// otherwise drop a value that is small there and large in what is still to come.
func balance[T tensor.Scalar](ctx context.Context, tensors []*tensor.Dense[T]) error {
	const mostPasses = 32 // each carries an imbalance one tensor further, or more
	var labels [][]axisOf[T]
	numbers := map[string]int{}
	for _, dense := range tensors {
		data, strides := dense.Strided()
		for position, axis := range dense.Axes() {
			if _, seen := numbers[axis.Label]; !seen {
				numbers[axis.Label], labels = len(labels), append(labels, nil)
			}
			labels[numbers[axis.Label]] = append(labels[numbers[axis.Label]], axisOf[T]{data, axis.Size, strides[position]})
		}
	}
	for pass, changed := 0, true; changed && pass < mostPasses; pass++ {
		changed = false
		for _, axes := range labels {
			if err := ctx.Err(); err != nil {
				return err
			}
			changed = balanceLabel(axes) || changed
		}
	}
	return nil
}

// balanceLabel brings the greatest magnitude at each value of a label to its
// geometric mean over the tensors, and reports whether it changed any. A value at
// which one tensor is all zeros becomes so in all.
func balanceLabel[T tensor.Scalar](axes []axisOf[T]) (changed bool) {
	const slack = 2 // bits of imbalance that are left alone, so that passes end
	size := axes[0].size
	logs, means := make([]float64, len(axes)*size), make([]float64, size)
	for k, axis := range axes {
		own := logs[k*size:][:size]
		axis.each(func(value int, run []T) {
			for _, cell := range run {
				own[value] = max(own[value], kernel.Abs(cell))
			}
		})
		for value := range own {
			own[value] = math.Log2(own[value])
			means[value] += own[value] / float64(len(axes))
		}
	}
	shifts := make([]int, len(logs))
	for value, mean := range means {
		uneven := false
		for k := range axes {
			uneven = uneven || math.Abs(logs[k*size+value]-mean) > slack
		}
		if changed = changed || uneven; !uneven || math.IsInf(mean, -1) {
			continue
		}
		// Rounding the running sum makes the whole shifts add up to zero.
		exact, made := 0.0, 0
		for k := range axes {
			exact += mean - logs[k*size+value]
			shifts[k*size+value] = int(math.Round(exact)) - made
			made += shifts[k*size+value]
		}
	}
	for k := 0; changed && k < len(axes); k++ {
		axes[k].each(func(value int, run []T) {
			if scale.Shift(run, shifts[k*size+value]); math.IsInf(means[value], -1) {
				clear(run)
			}
		})
	}
	return changed
}
