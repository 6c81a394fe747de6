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
	data         []scale.Number[T]
	size, stride int
}

// each visits the runs of cells that have each value of the axis.
func (a axisOf[T]) each(visit func(value int, run []scale.Number[T])) {
	for start, value := 0, 0; start < len(a.data); start, value = start+a.stride, (value+1)%a.size {
		visit(value, a.data[start:][:a.stride])
	}
}

// balance moves powers of two between the tensors on each label, in place,
// until each value of the label is about as large in all of them. Their contraction
// stays the same. A truncation drops what is small on the boundary, and would
// otherwise drop a value that is small there and large in what is still to come.
func balance[T tensor.Scalar](ctx context.Context, tensors []wideTensor[T]) error {
	// Each pass carries an imbalance one tensor further, or more. A gross one, in
	// bits, would be lost to rounding, so the usual passes count from the last of those.
	const usualPasses, mostPasses, gross = 32, 1024, 8
	var labels [][]axisOf[T]
	numbers := map[string]int{}
	for _, wide := range tensors {
		_, strides := wide.rounded.Strided()
		for position, axis := range wide.rounded.Axes() {
			if _, seen := numbers[axis.Label]; !seen {
				numbers[axis.Label], labels = len(labels), append(labels, nil)
			}
			labels[numbers[axis.Label]] = append(labels[numbers[axis.Label]], axisOf[T]{wide.cells, axis.Size, strides[position]})
		}
	}
	for pass, end := 0, usualPasses; pass < min(end, mostPasses); pass++ {
		worst := 0.0
		for _, axes := range labels {
			if err := ctx.Err(); err != nil {
				return err
			}
			worst = max(worst, balanceLabel(axes))
		}
		if worst == 0 {
			break
		}
		if worst > gross {
			end = pass + usualPasses
		}
	}
	return nil
}

// exceeds compares magnitudes, by their exponents first.
func exceeds[T tensor.Scalar](x, y scale.Number[T]) bool {
	if x.Exponent != y.Exponent && x.Mantissa != 0 && y.Mantissa != 0 {
		return x.Exponent > y.Exponent
	}
	return kernel.Abs(x.Mantissa) > kernel.Abs(y.Mantissa)
}

// balanceLabel brings the greatest magnitude at each value of a label to its
// geometric mean over the tensors, and returns the worst imbalance that it mended,
// in bits. A value at which one tensor is all zeros becomes so in all.
func balanceLabel[T tensor.Scalar](axes []axisOf[T]) (worst float64) {
	const slack = 2 // bits of imbalance that are left alone, so that passes end
	size := axes[0].size
	logs, means := make([]float64, len(axes)*size), make([]float64, size)
	for k, axis := range axes {
		own, greatest := logs[k*size:][:size], make([]scale.Number[T], size)
		axis.each(func(value int, run []scale.Number[T]) {
			for _, cell := range run {
				if exceeds(cell, greatest[value]) {
					greatest[value] = cell
				}
			}
		})
		for value, cell := range greatest {
			own[value] = math.Log2(kernel.Abs(cell.Mantissa)) + float64(cell.Exponent)
			means[value] += own[value] / float64(len(axes))
		}
	}
	shifts := make([]int, len(logs))
	for value, mean := range means {
		uneven := false
		for k := range axes {
			if imbalance := math.Abs(logs[k*size+value] - mean); imbalance > slack {
				uneven, worst = true, max(worst, imbalance)
			}
		}
		if !uneven || math.IsInf(mean, -1) {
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
	for k := 0; worst > 0 && k < len(axes); k++ {
		axes[k].each(func(value int, run []scale.Number[T]) {
			for at := range run {
				run[at].Exponent += shifts[k*size+value]
			}
			if math.IsInf(means[value], -1) {
				clear(run)
			}
		})
	}
	return worst
}
