package kernel

// Dot returns the sum of x[i]*y[i] over x, without conjugation.
func Dot[T Scalar](x, y []T) T { return dotVector(x, y[:len(x):len(y)]) }

// Axpy adds alpha*x to the first len(x) elements of y.
func Axpy[T Scalar](alpha T, x, y []T) { axpyVector(alpha, x, y[:len(x):len(y)]) }

// Scale multiplies x by alpha.
func Scale[T Scalar](alpha T, x []T) { scaleVector(alpha, x) }

func dotPortable[T Scalar](x, y []T) T {
	var s0, s1, s2, s3 T
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
	}
	for i, value := range x {
		s0 += value * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyPortable[T Scalar](alpha T, x, y []T) {
	y = y[:len(x)]
	for i, value := range x {
		y[i] += alpha * value
	}
}

func scalePortable[T Scalar](alpha T, x []T) {
	for i := range x {
		x[i] *= alpha
	}
}

func sumVector[T Scalar](x []T) T {
	var s0, s1, s2, s3 T
	for ; len(x) >= 4; x = x[4:] {
		s0, s1, s2, s3 = s0+x[0], s1+x[1], s2+x[2], s3+x[3]
	}
	for _, value := range x {
		s0 += value
	}
	return (s0 + s1) + (s2 + s3)
}

// addProducts adds x[i]*y[i] to each sums[i].
func addProducts[T Scalar](sums, x, y []T) {
	x, y = x[:len(sums)], y[:len(sums)]
	for i := range sums {
		sums[i] += x[i] * y[i]
	}
}
