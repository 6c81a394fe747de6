package kernel

// Matrix is a strided view: element (i, j) is Data[i*RowStride+j*ColStride].
type Matrix[T Scalar] struct {
	Data                             []T
	Rows, Cols, RowStride, ColStride int
}

// RowMajor views data as a matrix stored row after row.
func RowMajor[T Scalar](data []T, rows, cols int) Matrix[T] {
	return Matrix[T]{data, rows, cols, cols, 1}
}

// Row returns a view of row i of a matrix whose ColStride is 1.
func (m Matrix[T]) Row(i int) []T { return m.Data[i*m.RowStride:][:m.Cols] }

// Transpose returns a view of the transpose, without conjugation.
func (m Matrix[T]) Transpose() Matrix[T] {
	return Matrix[T]{m.Data, m.Cols, m.Rows, m.ColStride, m.RowStride}
}

// Slice returns a view of rows [row0, row1) and columns [col0, col1).
func (m Matrix[T]) Slice(row0, row1, col0, col1 int) Matrix[T] {
	if row0 < 0 || row1 < row0 || row1 > m.Rows || col0 < 0 || col1 < col0 || col1 > m.Cols {
		panic("kernel: matrix slice out of range")
	}
	start := min(row0*m.RowStride+col0*m.ColStride, len(m.Data))
	return Matrix[T]{m.Data[start:], row1 - row0, col1 - col0, m.RowStride, m.ColStride}
}

// reach is the length that Data must have.
func (m *Matrix[T]) reach() int {
	if m.Rows|m.Cols|m.RowStride|m.ColStride < 0 {
		panic("kernel: negative size or stride")
	}
	if m.Rows == 0 || m.Cols == 0 {
		return 0
	}
	return (m.Rows-1)*m.RowStride + (m.Cols-1)*m.ColStride + 1
}

// scale multiplies the matrix by factor. A factor of 0 also clears NaN.
func (m Matrix[T]) scale(factor T) {
	if m.RowStride == 1 {
		m = m.Transpose()
	}
	run := 1
	if m.ColStride == 1 {
		run = m.Cols
	}
	for i := range m.Rows {
		for j := 0; j < m.Cols; j += run {
			if elements := m.Data[i*m.RowStride+j*m.ColStride:][:run]; factor == 0 {
				clear(elements)
			} else {
				Scale(factor, elements)
			}
		}
	}
}

// Product returns left times right as a new row-major matrix, on one thread.
func Product(left, right Matrix[float64]) Matrix[float64] {
	result := RowMajor(make([]float64, left.Rows*right.Cols), left.Rows, right.Cols)
	GemmSerial(1, left, right, 0, result)
	return result
}
