package linalg

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// LeastSquares returns the x of least norm among those that minimise the norm of
// a x - b, and the singular values of a. As in numpy.linalg.lstsq, those at or
// below the largest times the rounding unit times the larger size of a count as
// zero. In single precision that size is capped at 100, or a long matrix would
// lose values far above its noise. The matrices must have the same number of rows.
func LeastSquares[T kernel.Scalar](a, b kernel.Matrix[T]) (x kernel.Matrix[T], s []float64, err error) {
	if a.Rows != b.Rows {
		panic("linalg: a and b have different numbers of rows")
	}
	if _, err := memory.Elements(2*sizeOf[T](), max(a.Rows, a.Cols), b.Cols); err != nil {
		return x, nil, err
	}
	if a.Rows == 0 || a.Cols == 0 {
		// An empty matrix may have more rows than a loop could pass.
		return newMatrix[T](a.Cols, b.Cols), nil, checkFinite(b)
	}
	roundings := max(a.Rows, a.Cols)
	if isSingle[T]() {
		roundings = min(roundings, 100)
	}
	u, s, w, err := singular(a, func(s []float64) int {
		rank := len(s)
		for rank > 0 && s[rank-1] <= s[0]*(epsilon[T]()*float64(roundings)) {
			rank--
		}
		return rank
	}, true)
	if err != nil {
		return x, nil, err
	}
	scratch := borrowArena()
	defer scratch.release()
	target := takeCopy(scratch, b)
	_, targetExponent, err := normalise(target.Data)
	if err != nil {
		return x, nil, fmt.Errorf("right-hand side: %w", explain(b, err))
	}
	x = newMatrix[T](a.Cols, b.Cols)
	if u.Cols == 0 || b.Cols == 0 {
		return x, s, nil
	}
	// x = conj(w) diag(1/s) uᴴ b, with the scales of a and b put back at the end.
	Conjugate(u.Data, u.Data)
	Conjugate(w.Data, w.Data)
	projection := takeMatrix[T](scratch, u.Cols, b.Cols)
	longProduct(scratch, projection, u.Transpose(), target)
	_, exponent := math.Frexp(s[0])
	for i := range projection.Rows {
		kernel.Scale(kernel.FromFloat[T](1/math.Ldexp(s[i], -exponent)), projection.Row(i))
	}
	kernel.Gemm(1, w, projection, 0, x)
	if err := rescale(x.Data, targetExponent-exponent); err != nil {
		return kernel.Matrix[T]{}, nil, explain(a, err)
	}
	return x, s, nil
}
