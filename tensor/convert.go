package tensor

import (
	"fmt"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
)

// Convert returns t with another element type, rounded if that is narrower. An
// overflow, or an imaginary part that would be lost, is an error that wraps
// [ErrConversion]. To drop imaginary parts on purpose, use [Map].
func Convert[To, From Scalar](t *Dense[From]) (*Dense[To], error) {
	if err := checkMade[From](t); err != nil {
		return nil, err
	}
	result, err := allocate[To](t.axes)
	if err != nil {
		return nil, err
	}
	for i, value := range t.Data() {
		var ok bool
		if result.data[i], ok = convertValue[To](value); !ok {
			index := make([]int, len(t.axes))
			t.axes.unflatten(index, i)
			return nil, lossyConversion[To](t.axes, index, value)
		}
	}
	return result, nil
}

// ConvertSparse returns a sparse tensor with another element type, rounded if that is
// narrower. An overflow, or an imaginary part that would be lost, is an error that wraps
// [ErrConversion].
func ConvertSparse[To, From Scalar](t *Sparse[From]) (*Sparse[To], error) {
	if err := checkMade[From](t); err != nil {
		return nil, err
	}
	result := &Sparse[To]{axes: t.axes}
	for entry, value := range t.values {
		converted, ok := convertValue[To](value)
		if !ok {
			return nil, lossyConversion[To](t.axes, t.index(entry), value)
		}
		result.push(t.index(entry), converted)
	}
	return result, nil
}

func convertValue[To, From Scalar](value From) (converted To, ok bool) {
	wide := kernel.ToComplex(value)
	converted = kernel.FromComplex[To](wide)
	return converted, (imag(wide) == 0 || linalg.IsComplex[To]()) && isNotFinite(converted) == isNotFinite(value)
}

func lossyConversion[To, From Scalar](axes axisList, index []int, value From) error {
	return fmt.Errorf("%w: element %v of the tensor on %v is %v, which %T cannot hold", ErrConversion, index, axes, value, To(0))
}

// FromMatrix copies a gonum matrix into a tensor with two axes.
func FromMatrix(m mat.Matrix, rowLabel, colLabel string) (*Dense[float64], error) {
	if err := checkGonum(m); err != nil {
		return nil, err
	}
	rows, cols := m.Dims()
	t, err := Zeros[float64](Dim(rowLabel, rows), Dim(colLabel, cols))
	if err == nil && len(t.data) > 0 {
		mat.NewDense(rows, cols, t.data).Copy(m)
	}
	return t, err
}

// FromVector copies a gonum vector into a tensor with one axis.
func FromVector(v mat.Vector, label string) (*Dense[float64], error) {
	if err := checkGonum(v); err != nil {
		return nil, err
	}
	return FromFunc(func(index []int) float64 { return v.AtVec(index[0]) }, Dim(label, v.Len()))
}

// FromCMatrix copies a complex gonum matrix into a tensor with two axes.
func FromCMatrix(m mat.CMatrix, rowLabel, colLabel string) (*Dense[complex128], error) {
	if err := checkGonum(m); err != nil {
		return nil, err
	}
	rows, cols := m.Dims()
	return FromFunc(func(index []int) complex128 { return m.At(index[0], index[1]) }, Dim(rowLabel, rows), Dim(colLabel, cols))
}

// ToMatrix copies t into a gonum matrix with the axes rowLabels as its rows and
// the others, in their order, as its columns. Since gonum has no matrices with
// a size of 0, t must not be empty.
func ToMatrix(t *Dense[float64], rowLabels []string) (*mat.Dense, error) {
	return toGonum(t, rowLabels, mat.NewDense)
}

// ToCMatrix copies t into a complex gonum matrix with the axes rowLabels as its rows and
// the others, in their order, as its columns. t must not be empty.
func ToCMatrix(t *Dense[complex128], rowLabels []string) (*mat.CDense, error) {
	return toGonum(t, rowLabels, mat.NewCDense)
}

func toGonum[T Scalar, M any](t *Dense[T], rowLabels []string, newMatrix func(rows, cols int, data []T) *M) (*M, error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	rows, cols, err := t.axes.partition(rowLabels)
	if err != nil {
		return nil, err
	}
	if t.Len() == 0 {
		return nil, fmt.Errorf("%w: the tensor on %v is empty, and a gonum matrix cannot be", ErrShape, t.axes)
	}
	return newMatrix(pick(t.axes, rows).cells(), pick(t.axes, cols).cells(), t.permuted(append(rows, cols...)).Clone().data), nil
}

// checkGonum refuses a gonum matrix or vector that is nil, or a nil pointer.
func checkGonum(matrix any) error {
	if value := reflect.ValueOf(matrix); !value.IsValid() || value.Kind() == reflect.Pointer && value.IsNil() {
		return fmt.Errorf("%w: the gonum matrix or vector is nil", ErrShape)
	}
	return nil
}
