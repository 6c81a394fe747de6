package kernel

// Dot returns the sum of x[i]*y[i] over x, without conjugation.
func Dot[T Scalar](x, y []T) T {
	var sum T
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Axpy adds alpha*x to the first len(x) elements of y.
func Axpy[T Scalar](alpha T, x, y []T) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

// Scale multiplies x by alpha.
func Scale[T Scalar](alpha T, x []T) {
	for i := range x {
		x[i] *= alpha
	}
}
