package engine

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A Workspace holds one product at a time, so that a sweep does not allocate and
// clear a large tensor at every site. The zero value is ready.
type Workspace[T tensor.Scalar] struct{ data []T }

// Product is [Product] for two tensors. The result, and all that shares its storage,
// lasts until the next call, and must not be an operand of that. It is quickest for a
// product of matrices: the summed axes begin or end each operand, and keep lists the
// others of a and then those of b.
func (w *Workspace[T]) Product(keep []string, a, b Tensor[T]) Tensor[T] {
	axes := keptAxes(keep, a.axes, b.axes)
	// Growth beyond the operands is for contract to check against the memory.
	if a.err != nil || b.err != nil || Cells(axes) > float64(max(cap(w.data), len(a.data), len(b.data), surelyFits)) {
		return multiply(a, b, axes)
	}
	return overBands(a, b, axes, w.product)
}

func (w *Workspace[T]) product(a, b Tensor[T], axes []tensor.Axis) ([]T, error) {
	w.data = memory.Resized(w.data, volume(axes))
	left, right, ok := asMatrices(a, b, axes)
	if !ok {
		kernel.NewContraction[T](nest(a.axes, packed(a.axes), b.axes, packed(b.axes), axes)[1:]).Run(w.data, a.data, b.data)
		return w.data, nil
	}
	product := kernel.RowMajor(w.data, left.Rows, right.Cols)
	if split := zeroCorner(right); split > 0 {
		kernel.Gemm(1, left, right.Slice(0, right.Rows, 0, split), 0, product.Slice(0, left.Rows, 0, split))
		left, right = left.Slice(0, left.Rows, split, left.Cols), right.Slice(split, right.Rows, split, right.Cols)
		product = product.Slice(0, left.Rows, split, product.Cols)
	}
	kernel.Gemm(1, left, right, 0, product)
	return w.data, nil
}

// WorkspaceIn returns a workspace that starts with the given storage.
func WorkspaceIn[T tensor.Scalar](storage []T) *Workspace[T] { return &Workspace[T]{storage} }

// surelyFits is a number of entries that needs no check against the memory.
const surelyFits = 1 << 16

// asMatrices returns the matrices whose product is that of a and b onto axes, if
// there are such.
func asMatrices[T tensor.Scalar](a, b Tensor[T], axes []tensor.Axis) (left, right kernel.Matrix[T], ok bool) {
	count := (len(a.axes) + len(b.axes) - len(axes)) / 2
	if count > min(len(a.axes), len(b.axes)) {
		return left, right, false
	}
	rows, columns := axes[:len(a.axes)-count], axes[len(a.axes)-count:]
	left, summed, ok := a.matrixWithRows(rows)
	right, other, alsoOK := b.matrixWithRows(columns)
	return left, right.Transpose(), ok && alsoOK && slices.Equal(summed, other)
}

// matrixWithRows views a tensor of one band as a matrix with the given axes as its
// rows, if they are its first or its last. It returns the other axes too.
func (t Tensor[T]) matrixWithRows(rows []tensor.Axis) (m kernel.Matrix[T], columns []tensor.Axis, ok bool) {
	rest, height := len(t.axes)-len(rows), volume(rows)
	switch {
	case rest < 0:
	case slices.Equal(t.axes[:len(rows)], rows):
		return kernel.RowMajor(t.data, height, len(t.data)/height), t.axes[len(rows):], true
	case slices.Equal(t.axes[rest:], rows):
		return kernel.RowMajor(t.data, len(t.data)/height, height).Transpose(), t.axes[:rest], true
	}
	return m, nil, false
}

// zeroCorner returns about half the size of a large lower triangular matrix: its
// rows before that place are zero from that column on, which spares a quarter of a
// product. For other matrices it returns 0.
func zeroCorner[T tensor.Scalar](m kernel.Matrix[T]) int {
	const vector = 16
	split := min(m.Rows, m.Cols) / (2 * vector) * vector
	if split < 2*vector || m.ColStride != 1 {
		return 0
	}
	for i := range split {
		if _, high := scale.Extent(m.Row(i)[split:]); high != 0 {
			return 0
		}
	}
	return split
}
