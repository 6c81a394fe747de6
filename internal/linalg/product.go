package linalg

import "github.com/tensorail/tensorail/internal/kernel"

// gemm is kernel.Gemm or kernel.GemmSerial.
type gemm[T kernel.Scalar] func(alpha T, a, b kernel.Matrix[T], beta T, c kernel.Matrix[T])

// productOn returns the product to use when m is the largest operand, and the
// fewest terms that one call can sum at full speed.
func productOn[T kernel.Scalar](m kernel.Matrix[T]) (multiply gemm[T], terms int) {
	// Below this size, threads do not repay their waking.
	if m.Rows*m.Cols > 1<<18 {
		return kernel.Gemm[T], 256
	}
	return kernel.GemmSerial[T], 64
}

// longProduct sets dst to a b, where b has many rows. It sums in short runs and
// adds those pairwise, since the rounding errors of equal terms, as in a
// constant column, do not cancel.
func longProduct[T kernel.Scalar](scratch *arena, dst, a, b kernel.Matrix[T]) {
	multiply, terms := productOn(b)
	if b.Rows <= 16*terms {
		for from, carry := 0, T(0); from < b.Rows; from, carry = from+terms, 1 {
			to := min(from+terms, b.Rows)
			multiply(1, a.Slice(0, a.Rows, from, to), b.Slice(from, to, 0, b.Cols), carry, dst)
		}
		return
	}
	half := b.Rows / 2
	defer scratch.rewind(scratch.used)
	longProduct(scratch, dst, a.Slice(0, a.Rows, 0, half), b.Slice(0, half, 0, b.Cols))
	rest := takeMatrix[T](scratch, dst.Rows, dst.Cols)
	longProduct(scratch, rest, a.Slice(0, a.Rows, half, a.Cols), b.Slice(half, b.Rows, 0, b.Cols))
	for i := range dst.Rows {
		kernel.Axpy(1, rest.Row(i), dst.Row(i))
	}
}
