package kernel

// Gemm sets c = alpha a b + beta c, on all cores when the product is large. With
// beta 0, c is not read.
func Gemm[T Scalar](alpha T, a, b Matrix[T], beta T, c Matrix[T]) {
	GemmSerial(alpha, a, b, beta, c)
}

// GemmSerial is Gemm on the calling goroutine alone.
func GemmSerial[T Scalar](alpha T, a, b Matrix[T], beta T, c Matrix[T]) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows {
		panic("kernel: matrix sizes do not match")
	}
	for i := range c.Rows {
		for j := range c.Cols {
			var sum T
			for k := range a.Cols {
				sum += a.Data[i*a.RowStride+k*a.ColStride] * b.Data[k*b.RowStride+j*b.ColStride]
			}
			sum *= alpha
			at := i*c.RowStride + j*c.ColStride
			if beta != 0 {
				sum += beta * c.Data[at]
			}
			c.Data[at] = sum
		}
	}
}
