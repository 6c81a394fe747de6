package linalg

import (
	"math"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

func testSplits[T kernel.Scalar](t *testing.T) {
	var splitter Splitter[T]
	everyMatrix(t, testShapes[:len(testShapes)-2], func(t *testing.T, a kernel.Matrix[T]) {
		// The same entries with three blocks cut out of them, and transposed in storage.
		blocked := fill[T](a.Cols, a.Rows, func(j, i int) complex128 { return at(a, i, j) * when(i%3 == j%4) }).Transpose()
		for _, a := range []kernel.Matrix[T]{a, blocked} {
			q, rest, err := splitter.QR(a)
			must(t, err)
			orthonormal(t, "q", q)
			near[T](t, "q·rest", times(widen(q), widen(rest)), widen(a))
			splitter.Recycle(q.Data)
			want, err := SingularValues(a)
			must(t, err)
			for _, resolution := range []float64{0, 0.1} {
				if norm := frobenius(widen(a)); resolution > 0 && (norm > 1e18 || norm < 1e-18) {
					continue
				}
				rank := 0
				q, rest, err = splitter.SVD(a, resolution, func(s []float64) int { rank = len(s) / 2; return rank })
				must(t, err)
				orthonormal(t, "u", q)
				near[T](t, "rest", times(adjointOf(q), widen(a)), widen(rest))
				if got, want := frobenius(widen(rest)), Norm(want[:rank]); math.Abs(got-want) > 64*epsilon[T]()*want {
					t.Errorf("resolution %g: rank %d keeps a norm of %g, want %g", resolution, rank, got, want)
				}
			}
		}
	})
}

func TestSplits(t *testing.T) {
	testSplits[float32](t)
	testSplits[float64](t)
	testSplits[complex64](t)
	testSplits[complex128](t)
}
