package tensor

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/linalg"
)

// Diagonal returns the tensor that has the values where all its indices are equal,
// and zeros elsewhere. It has an axis of size len(values) for each label.
func Diagonal[T Scalar](values []T, labels ...string) (*Dense[T], error) {
	if len(labels) == 0 {
		return nil, fmt.Errorf("%w: a diagonal needs at least one label", ErrLabel)
	}
	axes := make([]Axis, len(labels))
	for i, label := range labels {
		axes[i] = Dim(label, len(values))
	}
	diagonal, err := Zeros[T](axes...)
	if err != nil {
		return nil, err
	}
	index := make([]int, len(labels))
	for level, value := range values {
		for i := range index {
			index[i] = level
		}
		diagonal.Set(value, index...)
	}
	return diagonal, nil
}

// Identity returns the tensor that is 1 where all its indices are equal and 0 elsewhere,
// with an axis of that size for each label. With two labels it is the identity matrix.
func Identity[T Scalar](size int, labels ...string) (*Dense[T], error) {
	ones, err := FromFunc(func([]int) T { return 1 }, Dim("size", size))
	if err != nil {
		return nil, err
	}
	return Diagonal(ones.Data(), labels...)
}

// Exp returns the matrix exponential of t, seen as a matrix with the axes rowLabels
// as its rows and the others, in their order, as its columns. The two lists must have
// the same sizes, and the result has the axes of t. An entry that is zero in every
// power of the matrix is exactly zero. A result that overflows T is an error.
func Exp[T Scalar](t *Dense[T], rowLabels []string) (*Dense[T], error) {
	view, err := t.unfoldSquare(rowLabels)
	if err != nil {
		return nil, err
	}
	exponential, err := linalg.Exp(view.matrix)
	if err != nil {
		return nil, t.locate(err)
	}
	ordered, err := fold(exponential, view.rows, view.cols).Permute(t.Labels()...)
	if err != nil {
		return nil, err
	}
	return ordered.Clone(), nil
}

// Ascending returns a copy of the factors with Values, and the columns of U with them, in
// ascending order: the lowest level of a Hamiltonian comes first. Nil or zero factors are
// returned as they are.
func (f *EighFactors[T]) Ascending() *EighFactors[T] {
	if f == nil || f.U == nil {
		return f
	}
	order := make([]int, len(f.Values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(f.Values[i], f.Values[j]) })
	sorted := *f
	sorted.U, sorted.Values, sorted.Dropped = f.U.Clone(), make([]float64, len(order)), slices.Clone(f.Dropped)
	from, to := f.U.Data(), sorted.U.Data()
	for column, old := range order {
		sorted.Values[column] = f.Values[old]
		for row := 0; row < len(to); row += len(order) {
			to[row+column] = from[row+old]
		}
	}
	return &sorted
}
