//go:build !purego

package kernel

import "testing"

func TestRowProductsAVX2(t *testing.T) {
	if !HasAVX2 {
		t.Skip("the processor has no AVX2")
	}
	with := func(panels []rowsPanel) func(dst, left, right []float32, rows []int32, shape RowShape) {
		return func(dst, left, right []float32, rows []int32, shape RowShape) {
			rowsByPanel(panels, dst, left, right, rows, shape)
		}
	}
	rowsCheckProducts(t, with(rowsMultiplyNarrow), with(rowsOuterNarrow))
}
