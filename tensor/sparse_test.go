package tensor

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

func TestLongSparseSumsKeepSinglePrecision(t *testing.T) {
	longSparseSums[float32](t, 280.1)
	longSparseSums[complex64](t, 280.1-0.7i)
}

// Added one by one, these sums are wrong in the fourth digit.
func longSparseSums[T Scalar](t *testing.T, value T) {
	const count = 100_000
	values := slices.Repeat([]T{value}, 2*count)
	sparse := must(must(FromSlice(values, Dim("i", count), Dim("j", 2))).Sparse())
	ones := MapSparse(sparse, func(T) T { return 1 })
	for name, got := range map[string]T{
		"repeated entries": must(NewSparse(make([]int, count), values[:count], Dim("i", 2))).At(0),
		"SumOver":          must(sparse.SumOver("i")).At(1),
		"Sum":              sparse.Sum() / 2,
		"Inner":            must(ones.Inner(sparse)) / 2,
	} {
		if want := count * kernel.ToComplex(value); !(cmplx.Abs(kernel.ToComplex(got)/want-1) < 1e-6) {
			t.Errorf("%T, %s: got %v, want %v", value, name, got, want)
		}
	}
}
