//go:build !purego

package kernel

// rowsMultiplyNEON sets one panel of RowLanes columns of four rows of dst.
//
//go:noescape
func rowsMultiplyNEON(dst, left *[4]*float32, matrix *float32, inner, width int)

// rowsOuterNEON adds to one panel of RowLanes columns of four rows of sum.
//
//go:noescape
func rowsOuterNEON(sum, left, right *float32, rows *int32, count, stride, width int)

func rowsMultiply(dst, left, matrix []float32, rows []int32, shape RowShape) {
	for ; len(rows) > 0; rows = rows[min(4, len(rows)):] {
		for column := 0; column < shape.Width; column += RowLanes {
			var to, from [4]*float32
			for i := range to {
				row := int(rows[min(i, len(rows)-1)])
				to[i], from[i] = &dst[row*shape.Width+column], &left[row*shape.Stride]
			}
			rowsMultiplyNEON(&to, &from, &matrix[column], shape.Inner, shape.Width)
		}
	}
}

func rowsOuter(sum, left, right []float32, rows []int32, shape RowShape) {
	for ; len(rows) > 0; rows = rows[min(rowsPiece, len(rows)):] {
		for k := 0; k < shape.Inner; k += RowDepth {
			for column := 0; column < shape.Width; column += RowLanes {
				rowsOuterNEON(&sum[k*shape.Width+column], &left[k], &right[column], &rows[0], min(rowsPiece, len(rows)), shape.Stride, shape.Width)
			}
		}
	}
}
