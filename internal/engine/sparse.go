package engine

import (
	"cmp"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// SparseProduct multiplies a tensor by one that is given by its entries, as for
// [tensor.NewSparse], and sums over all but the kept axes. Zeros cost nothing.
func SparseProduct[T tensor.Scalar](keep []tensor.Axis, other Tensor[T], indices []int, values []T, axes ...tensor.Axis) Tensor[T] {
	entries := New(values, tensor.Dim("entry", len(values)))
	if err := cmp.Or(entries.err, other.err); err != nil {
		return Tensor[T]{err: err}
	}
	sums := make([]scale.Number[T], volume(keep))
	for i, ofEntries := range entries.exponents {
		for j, ofOther := range other.exponents {
			first, firstErr := tensor.NewSparse(indices, entries.band(i), axes...)
			second, secondErr := tensor.FromSlice(other.band(j), other.axes...)
			product, err := contract.Onto(labelsOf(keep), first, second)
			if err = cmp.Or(firstErr, secondErr, err); err != nil {
				return Tensor[T]{err: err}
			}
			addBand(sums, product.Data(), ofEntries+ofOther)
		}
	}
	return FromNumbers(sums, keep...)
}
