//go:build !purego

package kernel

// rowsPanel is a product kernel for one panel of columns.
type rowsPanel func(dst, left, right *float32, rows *int32, count, stride, inner, width int)

// The kernels of each instruction set, for panels of 1, 2, ... times RowLanes.
var (
	rowsMultiplyNarrow = []rowsPanel{rowsMultiplyAVX2}
	rowsMultiplyWide   = []rowsPanel{rowsMultiplyAVX512x16, rowsMultiplyAVX512x32, rowsMultiplyAVX512x48, rowsMultiplyAVX512x64}
	rowsOuterNarrow    = []rowsPanel{rowsOuterAVX2}
	rowsOuterWide      = []rowsPanel{rowsOuterAVX512x16, rowsOuterAVX512x32, rowsOuterAVX512x48, rowsOuterAVX512x64}
)

// rowsByPanel covers the width with the widest panels that fit.
func rowsByPanel(panels []rowsPanel, dst, left, right []float32, rows []int32, shape RowShape) {
	for column := 0; column < shape.Width; {
		size := min(len(panels), (shape.Width-column)/RowLanes)
		panels[size-1](&dst[column], &left[0], &right[column], &rows[0], len(rows), shape.Stride, shape.Inner, shape.Width)
		column += size * RowLanes
	}
}

func rowsMultiply(dst, left, matrix []float32, rows []int32, shape RowShape) {
	switch {
	case HasAVX512:
		rowsByPanel(rowsMultiplyWide, dst, left, matrix, rows, shape)
	case HasAVX2:
		rowsByPanel(rowsMultiplyNarrow, dst, left, matrix, rows, shape)
	default:
		rowsMultiplyPortable(dst, left, matrix, rows, shape)
	}
}

func rowsOuter(sum, left, right []float32, rows []int32, shape RowShape) {
	for ; len(rows) > 0; rows = rows[min(rowsPiece, len(rows)):] {
		switch rows := rows[:min(rowsPiece, len(rows))]; {
		case HasAVX512:
			rowsByPanel(rowsOuterWide, sum, left, right, rows, shape)
		case HasAVX2:
			rowsByPanel(rowsOuterNarrow, sum, left, right, rows, shape)
		default:
			rowsOuterPortable(sum, left, right, rows, shape)
		}
	}
}

func rowsScale(dst []float32, stride int, src []float32, width int, factors []float32) {
	if !HasAVX2 {
		rowsScalePortable(dst, stride, src, width, factors)
		return
	}
	rowsScaleAVX2(&dst[0], &src[0], &factors[0], len(factors), stride, width)
}

func rowsNormalise(data []float32, width int, factors []float32) {
	if !HasAVX2 {
		rowsNormalisePortable(data, width, factors)
		return
	}
	rowsNormaliseAVX2(&data[0], &factors[0], len(factors), width, 1)
}

func rowsBlend(dst, src, factors []float32, blend Blend) {
	if !HasAVX2 {
		rowsBlendPortable(dst, src, factors, blend)
		return
	}
	rowsBlendAVX2(&dst[0], &src[0], &factors[0], len(dst)/len(factors), len(factors), blend.Keep, blend.Gain, blend.Floor)
}
