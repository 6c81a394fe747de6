package tensor

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
)

// Dense is a tensor that stores every element. Make one with [Zeros],
// [FromSlice], [FromFunc] or [Random]. A nil or zero Dense is no tensor: a
// function that can return an error returns one that wraps [ErrShape].
type Dense[T Scalar] struct {
	axes    axisList
	strides []int // never negative
	data    []T   // starts at the element whose indices are all 0
}

// Zeros returns a tensor of zeros. With no axes it is a scalar.
func Zeros[T Scalar](axes ...Axis) (*Dense[T], error) {
	list, err := newAxisList(axes)
	if err != nil {
		return nil, err
	}
	return allocate[T](list)
}

// allocate returns zeros on valid axes whose size may not fit in memory.
func allocate[T Scalar](axes axisList) (*Dense[T], error) {
	var element T
	count, err := memory.Elements(int(unsafe.Sizeof(element)), axes.shape()...)
	if err != nil {
		return nil, err
	}
	return rowMajor(kernel.Make[T](count), axes), nil
}

func rowMajor[T Scalar](data []T, axes axisList) *Dense[T] {
	return &Dense[T]{axes, axes.rowMajorStrides(), data}
}

// FromSlice returns a tensor that shares data, which is in row-major order.
func FromSlice[T Scalar](data []T, axes ...Axis) (*Dense[T], error) {
	list, err := newAxisList(axes)
	if err != nil {
		return nil, err
	}
	count, ok := memory.Product(list.shape()...)
	if !ok {
		return nil, fmt.Errorf("%w: axes %v have more elements than an int can count", ErrTooLarge, list)
	}
	if count != len(data) {
		return nil, fmt.Errorf("%w: axes %v have %d elements, but the data has %d", ErrShape, list, count, len(data))
	}
	return rowMajor(data, list), nil
}

// FromFunc returns the tensor whose element at each index is value(index). The
// calls come in row-major order, and must not keep or change index.
func FromFunc[T Scalar](value func(index []int) T, axes ...Axis) (*Dense[T], error) {
	t, err := Zeros[T](axes...)
	if err != nil {
		return nil, err
	}
	index := make([]int, len(axes))
	for i := range t.data {
		t.data[i] = value(index)
		t.axes.advance(index)
	}
	return t, nil
}

// Random returns a tensor of independent standard normal numbers. The two parts
// of a complex one have variance 1/2 each. A nil src stands for a fixed seed.
func Random[T Scalar](src rand.Source, axes ...Axis) (*Dense[T], error) {
	if src == nil {
		src = rand.NewPCG(0, 0)
	}
	normal := rand.New(src).NormFloat64
	if linalg.IsComplex[T]() {
		return FromFunc(func([]int) T { return kernel.FromComplex[T](complex(normal()/math.Sqrt2, normal()/math.Sqrt2)) }, axes...)
	}
	return FromFunc(func([]int) T { return kernel.FromFloat[T](normal()) }, axes...)
}

// advance steps index to the next in row-major order, wrapping round at the end.
func (l axisList) advance(index []int) {
	for position := len(l) - 1; position >= 0; position-- {
		if index[position]++; index[position] < l[position].Size {
			return
		}
		index[position] = 0
	}
}

func (t *Dense[T]) isMade() bool { return t != nil && (len(t.axes) > 0 || len(t.data) > 0) }

// Axes returns a copy of the axes, in order.
func (t *Dense[T]) Axes() []Axis { return slices.Clone(t.axes) }

// Order returns the number of axes.
func (t *Dense[T]) Order() int { return len(t.axes) }

// Axis returns the axis at a position, counted from 0.
func (t *Dense[T]) Axis(position int) Axis { return t.axes[position] }

// Labels returns the label of each axis.
func (t *Dense[T]) Labels() []string { return t.axes.labels() }

// Shape returns the size of each axis.
func (t *Dense[T]) Shape() []int { return t.axes.shape() }

// Len returns the number of elements.
func (t *Dense[T]) Len() int { return t.axes.cells() }

// At returns the element with one index for each axis. It panics if they are
// out of range.
func (t *Dense[T]) At(index ...int) T { return t.data[t.offset(index)] }

// Set stores value at index, for this tensor and all that share its storage. It
// panics if the index is out of range.
func (t *Dense[T]) Set(value T, index ...int) { t.data[t.offset(index)] = value }

func (t *Dense[T]) offset(index []int) int {
	t.axes.mustContain(index)
	offset := 0
	for position, i := range index {
		offset += i * t.strides[position]
	}
	return offset
}

// Data returns the elements in row-major order: the storage itself if it is
// laid out so, as that of a new tensor is, and otherwise a copy.
func (t *Dense[T]) Data() []T {
	if count := t.Len(); count == 0 || t.isRowMajor() {
		return t.data[:count:count]
	}
	return t.Clone().data
}

// Strided returns the storage, and for each axis the distance in it between
// neighbouring elements. The element whose indices are all 0 comes first. The
// strides are the tensor's own, and must not be changed.
func (t *Dense[T]) Strided() (data []T, strides []int) { return t.data, slices.Clip(t.strides) }

// Clone returns a row-major copy with storage of its own.
func (t *Dense[T]) Clone() *Dense[T] {
	count := t.Len()
	clone := rowMajor(kernel.Make[T](count), t.axes)
	if count == 0 || t.isRowMajor() {
		copy(clone.data, t.data)
	} else {
		kernel.Copy(clone.data, t.data, t.Shape(), clone.strides, t.strides)
	}
	return clone
}

func (t *Dense[T]) isRowMajor() bool {
	stride, ok := mergedStride(t.axes, t.strides)
	return ok && stride == 1
}

// mergedStride returns the one stride that walks the axes in row-major order,
// if there is one.
func mergedStride(axes axisList, strides []int) (stride int, ok bool) {
	stride, span := 1, 1
	for position, axis := range slices.Backward(axes) {
		switch {
		case axis.Size == 1:
		case span == 1:
			stride = strides[position]
		case strides[position] != stride*span:
			return 0, false
		}
		span *= axis.Size
	}
	return stride, true
}
