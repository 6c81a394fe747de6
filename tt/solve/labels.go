package solve

import (
	"context"
	"strings"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

// The labels of the three layers of ⟨bra|operator|ket⟩ at a site. A plain bond lies
// behind the site and a primed one ahead, whichever way the sweep runs.
const (
	braLabels      = "bra row bra'"
	operatorLabels = "op row column op'"
	ketLabels      = "ket column ket'"
	behindLabels   = "op bra ket"
	aheadLabels    = "op' bra' ket'"
)

// failure carries an error from deep in a sweep, where the steps of a cache cannot
// return one, up to the exported function.
type failure struct{ err error }

// catch turns a failure back into an error. Every exported function defers it.
func catch(err *error) {
	switch caught := recover().(type) {
	case nil:
	case failure:
		*err = caught.err
	default:
		panic(caught)
	}
}

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[V any](value V, err error) V {
	check(err)
	return value
}

// product multiplies tensors by label, and sums over all labels but the output's.
func product[T tensor.Scalar](output string, operands ...*tensor.Dense[T]) *tensor.Dense[T] {
	general := make([]tensor.Tensor[T], len(operands))
	for i, operand := range operands {
		general[i] = operand
	}
	return must(contract.Onto(strings.Fields(output), general...))
}

// repeatedProduct multiplies pairs of tensors that all have the axes of the first
// pair. The zero value is ready.
type repeatedProduct[T tensor.Scalar] struct{ plan *contract.Plan[T] }

// into overwrites a tensor with the product that has its labels.
func (p *repeatedProduct[T]) into(result, a, b *tensor.Dense[T]) {
	if p.plan == nil {
		network := must(contract.NewNetwork(result.Labels(), a.Axes(), b.Axes()))
		p.plan = must(contract.NewPlan[T](context.Background(), network, contract.Options{}))
	}
	check(p.plan.RunInto(context.Background(), result, a, b))
}

// as returns a view with other labels, by position.
func as[T tensor.Scalar](t *tensor.Dense[T], labels string) *tensor.Dense[T] {
	return must(t.Relabel(strings.Fields(labels)...))
}

// shaped returns the tensor that shares row-major data.
func shaped[T tensor.Scalar](data []T, labels string, sizes ...int) *tensor.Dense[T] {
	axes := make([]tensor.Axis, len(sizes))
	for i, label := range strings.Fields(labels) {
		axes[i] = tensor.Dim(label, sizes[i])
	}
	return must(tensor.FromSlice(data, axes...))
}

// turned returns a core with its two bonds exchanged, and the labels where they were.
func turned[T tensor.Scalar](core *tensor.Dense[T]) *tensor.Dense[T] {
	labels, last := core.Labels(), core.Order()-1
	labels[0], labels[last] = labels[last], labels[0]
	return must(must(core.Permute(labels...)).Clone().Relabel(core.Labels()...))
}

// unfolded returns the matrix that has the last axis of a tensor as its columns.
func unfolded[T tensor.Scalar](t *tensor.Dense[T]) kernel.Matrix[T] {
	rows := 1
	for axis := range t.Order() - 1 {
		rows *= t.Axis(axis).Size
	}
	return kernel.RowMajor(t.Data(), rows, t.Axis(t.Order()-1).Size)
}

func zeros[T tensor.Scalar](rows, columns int) kernel.Matrix[T] {
	return unfolded(must(tensor.Zeros[T](tensor.Dim("row", rows), tensor.Dim("column", columns))))
}

// times returns the product of two matrices.
func times[T tensor.Scalar](a, b kernel.Matrix[T]) kernel.Matrix[T] {
	c := zeros[T](a.Rows, b.Cols)
	kernel.Gemm(1, a, b, 0, c)
	return c
}

// conjugate returns the conjugates of some values, or the same slice if they are real.
func conjugate[T tensor.Scalar](values []T) []T {
	if !linalg.IsComplex[T]() {
		return values
	}
	conjugates := make([]T, len(values))
	linalg.Conjugate(conjugates, values)
	return conjugates
}

// adjoint returns the conjugate transpose, which may share the matrix's storage.
func adjoint[T tensor.Scalar](m kernel.Matrix[T]) kernel.Matrix[T] {
	m.Data = conjugate(m.Data)
	return m.Transpose()
}

// paste copies a matrix with contiguous rows into another, from a column onwards.
func paste[T tensor.Scalar](into, from kernel.Matrix[T], column int) {
	if from.Cols == 0 {
		return
	}
	for row := range from.Rows {
		copy(into.Row(row)[column:], from.Row(row))
	}
}
