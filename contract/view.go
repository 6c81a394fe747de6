package contract

import (
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// A layout gives the label and the stride of each axis of an array.
type layout struct{ labels, strides []int }

// rowMajor lays the labels out contiguously.
func rowMajor(labels, sizes []int) layout {
	strides, stride := make([]int, len(labels)), 1
	for axis, label := range slices.Backward(labels) {
		strides[axis] = stride
		stride *= sizes[label]
	}
	return layout{labels, strides}
}

// stride returns the distance between two values of a label: 0 if it is absent,
// and the step along the diagonal if it is repeated.
func (l layout) stride(label int) (stride int) {
	for axis, other := range l.labels {
		if other == label {
			stride += l.strides[axis]
		}
	}
	return stride
}

// A view is an array with its layout.
type view[T tensor.Scalar] struct {
	layout
	data []T
}

func denseView[T tensor.Scalar](dense *tensor.Dense[T], labels []int) view[T] {
	data, strides := dense.Strided()
	return view[T]{layout{labels, strides}, data}
}

// loopsOf returns a loop for each label of left and right with a size above 1.
func loopsOf(sizes []int, left, right, result layout) []kernel.Loop {
	loops := make([]kernel.Loop, 0, len(left.labels)+len(right.labels))
	for side, labels := range [2][]int{left.labels, right.labels} {
		for axis, label := range labels {
			seen := slices.Contains(labels[:axis], label) || side == 1 && slices.Contains(left.labels, label)
			if sizes[label] > 1 && !seen {
				loops = append(loops, kernel.Loop{Size: sizes[label], A: left.stride(label), B: right.stride(label), C: result.stride(label)})
			}
		}
	}
	return loops
}

// resultOrder arranges the sorted labels kept from left and right as a batched
// matrix product writes them: common labels, then left's, then right's.
func resultOrder(kept, left, right []int) []int {
	order := make([]int, 0, len(kept))
	add := func(label int) {
		if _, found := slices.BinarySearch(kept, label); found && !slices.Contains(order, label) {
			order = append(order, label)
		}
	}
	for _, label := range left {
		if slices.Contains(right, label) {
			add(label)
		}
	}
	for _, label := range slices.Concat(left, right) {
		add(label)
	}
	return order
}

// accumulate adds the contraction of left and right to result, with no set-up.
func accumulate[T tensor.Scalar](result, left, right []T, loops []kernel.Loop) {
	const worthVectors = 8
	if len(loops) == 0 {
		result[0] += left[0] * right[0]
		return
	}
	loop := loops[0]
	long := loop.Size >= worthVectors
	switch {
	case len(loops) > 1:
		for i := range loop.Size {
			accumulate(result[i*loop.C:], left[i*loop.A:], right[i*loop.B:], loops[1:])
		}
	case long && loop.A == 0 && loop.B == 1 && loop.C == 1:
		kernel.Axpy(left[0], right[:loop.Size], result[:loop.Size])
	case long && loop.A == 1 && loop.B == 0 && loop.C == 1:
		kernel.Axpy(right[0], left[:loop.Size], result[:loop.Size])
	case long && loop.A == 1 && loop.B == 1 && loop.C == 0:
		result[0] += kernel.Dot(left[:loop.Size], right[:loop.Size])
	default:
		for i := range loop.Size {
			result[i*loop.C] += left[i*loop.A] * right[i*loop.B]
		}
	}
}

// zero clears the cells of a view whose labels are distinct and have these sizes.
func (v view[T]) zero(sizes []int) {
	switch {
	case len(v.labels) == 0:
		v.data[0] = 0
	case len(v.labels) == 1 && v.strides[0] == 1:
		clear(v.data[:sizes[v.labels[0]]])
	default:
		for i := range sizes[v.labels[0]] {
			view[T]{layout{v.labels[1:], v.strides[1:]}, v.data[i*v.strides[0]:]}.zero(sizes)
		}
	}
}

// overlap reports whether two slices share memory.
func overlap[T tensor.Scalar](x, y []T) bool {
	address := func(element *T) uintptr { return uintptr(unsafe.Pointer(element)) }
	return len(x) > 0 && len(y) > 0 && address(&x[0]) <= address(&y[len(y)-1]) && address(&y[0]) <= address(&x[len(x)-1])
}

func elementBytes[T tensor.Scalar]() float64 {
	var element T
	return float64(unsafe.Sizeof(element))
}

// volume returns the number of cells that the labels span.
func volume(labels, sizes []int) float64 {
	cells := 1.0
	for _, label := range labels {
		if sizes[label] == 0 {
			return 0
		}
		cells *= float64(sizes[label])
	}
	return cells
}
