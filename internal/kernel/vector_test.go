package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func testVectorOperations[T Scalar](t *testing.T) {
	rng, alpha := rand.New(rand.NewPCG(1, 2)), FromComplex[T](3-2i)
	for length := range 150 {
		// What follows the vectors must be neither used nor changed.
		x := append(smallIntegers[T](rng, length), filledWith(notANumber[T](), 16)...)[:length]
		y := smallIntegers[T](rng, length+16)
		var dot T
		added, scaled := slices.Clone(y), slices.Clone(y)
		for i := range x {
			dot += x[i] * y[i]
			added[i] += alpha * x[i]
			scaled[i] *= alpha
		}
		if got := Dot(x, y); got != dot {
			t.Fatalf("length %d: Dot = %v, want %v", length, got, dot)
		}
		got := slices.Clone(y)
		if Axpy(alpha, x, got); !slices.Equal(got, added) {
			t.Fatalf("length %d: Axpy = %v, want %v", length, got, added)
		}
		if Scale(alpha, y[:length]); !slices.Equal(y, scaled) {
			t.Fatalf("length %d: Scale = %v, want %v", length, y, scaled)
		}
	}
	mustPanic(t, "short y", func() { Axpy(alpha, make([]T, 4), make([]T, 3, 4)) })
}

func TestVectorOperationsMatchNaiveLoops(t *testing.T) {
	onEveryVariant(t, testVectorOperations[float32], testVectorOperations[float64], testVectorOperations[complex64], testVectorOperations[complex128])
}

func TestScalarHelpers(t *testing.T) {
	if Conj(complex64(1+2i)) != 1-2i || Conj(1+2i) != 1-2i || Conj(-3.0) != -3 {
		t.Error("Conj is wrong")
	}
	if Abs(complex64(3-4i)) != 5 || Abs(float32(-2)) != 2 || Abs(-2.0) != 2 || Abs(complex(0, -1e300)) != 1e300 {
		t.Error("Abs is wrong")
	}
	if FromFloat[complex64](2) != 2 || FromComplex[float32](2+1i) != 2 || ToComplex(complex64(1+2i)) != 1+2i {
		t.Error("a conversion is wrong")
	}
}

func TestSpinCountsItsOperations(t *testing.T) {
	perRound := map[string]float64{"portable": 16, "NEON": 64, "AVX2": 96, "AVX-512": 192}
	onEveryUnit(t, func(t *testing.T) {
		if got := Spin(1000); got != 1000*perRound[Unit()] || Spin(0) != 0 {
			t.Errorf("got %v operations", got)
		}
	})
}

func TestMakeReturnsZeros(t *testing.T) {
	for _, count := range []int{0, 3, hugeFrom/8 + 1} {
		if data := Make[float64](count); len(data) != count || slices.ContainsFunc(data, func(x float64) bool { return x != 0 }) {
			t.Errorf("count %d: wrong length or contents", count)
		}
	}
}
