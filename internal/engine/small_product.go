package engine

import (
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// smallWork is the number of terms up to which one plain loop over all the labels
	// is quicker than planning and allocating the products of pairs. A long train of
	// low rank takes such products by the hundred thousand.
	smallWork = 1024
	// smallOperands is enough for a core, its weights and a message from each side,
	// and smallLabels for smallWork in binary labels.
	smallOperands, smallLabels = 4, 10
)

// A smallLoop runs over one label, with a stride in each operand and then the result.
type smallLoop struct {
	tensor.Axis
	strides [smallOperands + 1]int
}

// smallProduct is [Product] in one loop. It declines if there is too much work, or
// if a term could leave the range of T.
func smallProduct[T tensor.Scalar](keep []string, operands []Tensor[T]) (_ Tensor[T], done bool) {
	if len(operands) > smallOperands {
		return
	}
	var all [smallLabels]smallLoop
	loops, work, exponent := all[:0], 1, 0
	for o, operand := range operands {
		if len(operand.exponents) != 1 {
			return
		}
		stride := 1
		for at := len(operand.axes) - 1; at >= 0; at-- {
			axis := operand.axes[at]
			own := loopOver(loops, axis.Label)
			if own == nil {
				if work *= axis.Size; work > smallWork || work == 0 || len(loops) == smallLabels {
					return
				}
				loops = append(loops, smallLoop{Axis: axis})
				own = &loops[len(loops)-1]
			}
			if own.Size != axis.Size {
				return
			}
			own.strides[o], stride = stride, stride*axis.Size
		}
		exponent += operand.exponents[0]
	}
	one := [...]T{1}
	data, bits := [smallOperands][]T{one[:], one[:], one[:], one[:]}, 0
	for o, operand := range operands {
		low, high := scale.Extent(operand.data)
		data[o], bits = operand.data, bits+max(scale.ExponentOf(high)+1, -scale.ExponentOf(low))
	}
	if bits > 2*reach[T]() {
		return
	}
	axes := make([]tensor.Axis, 0, len(keep))
	for _, label := range keep {
		if own := loopOver(loops, label); own != nil && position(axes, label) < 0 {
			axes = append(axes, own.Axis)
		}
	}
	length := 1
	for at := len(axes) - 1; at >= 0; at-- {
		loopOver(loops, axes[at].Label).strides[smallOperands], length = length, length*axes[at].Size
	}
	if len(loops) == 0 {
		loops = append(loops, smallLoop{Axis: tensor.Axis{Size: 1}})
	}
	for i := range loops {
		if loops[i].Size > loops[0].Size {
			loops[0], loops[i] = loops[i], loops[0]
		}
	}
	values := make([]T, length)
	runSmall(values, &data, loops)
	return settled(values, exponent, axes), true
}

func loopOver(loops []smallLoop, label string) *smallLoop {
	for i := range loops {
		if loops[i].Label == label {
			return &loops[i]
		}
	}
	return nil
}

// runSmall adds every term to the result, with the first loop innermost.
func runSmall[T tensor.Scalar](result []T, data *[smallOperands][]T, loops []smallLoop) {
	var (
		indices [smallLabels]int
		starts  [smallOperands + 1]int
	)
	size, steps := loops[0].Size, loops[0].strides
	a, b, c, d := data[0], data[1], data[2], data[3]
	for {
		inA, inB, inC, inD, into := starts[0], starts[1], starts[2], starts[3], starts[4]
		for range size {
			result[into] += a[inA] * b[inB] * (c[inC] * d[inD])
			inA, inB, inC, inD, into = inA+steps[0], inB+steps[1], inC+steps[2], inD+steps[3], into+steps[4]
		}
		for level := 1; ; level++ {
			if level == len(loops) {
				return
			}
			loop, moved := &loops[level], 1
			if indices[level]++; indices[level] == loop.Size {
				indices[level], moved = 0, 1-loop.Size
			}
			for o := range starts {
				starts[o] += moved * loop.strides[o]
			}
			if indices[level] > 0 {
				break
			}
		}
	}
}
