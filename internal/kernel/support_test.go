package kernel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// onEveryUnit runs a test with each family of kernels that the processor supports.
func onEveryUnit(t *testing.T, test func(*testing.T)) {
	defer func(unit vectorUnit) { activeUnit = unit }(activeUnit)
	for _, unit := range supportedUnits() {
		activeUnit = unit
		t.Run(Unit(), test)
	}
}

// onEveryVariant runs the four instances of a test on every unit.
func onEveryVariant(t *testing.T, f32, f64, c64, c128 func(*testing.T)) {
	onEveryUnit(t, func(t *testing.T) {
		t.Run("float32", f32)
		t.Run("float64", f64)
		t.Run("complex64", c64)
		t.Run("complex128", c128)
	})
}

// smallIntegers have exact sums of products in every type, so that results can
// be compared for equality whatever the order of summation.
//
//go:norace
func smallIntegers[T Scalar](rng *rand.Rand, count int) []T {
	var choices [64]T
	for i := range choices {
		choices[i] = FromComplex[T](complex(float64(i%8-4), float64(i/8-3)))
	}
	data := make([]T, count)
	for i := range data {
		data[i] = choices[rng.Uint32()%64]
	}
	return data
}

func notANumber[T Scalar]() T { return FromComplex[T](complex(math.NaN(), math.NaN())) }

// firstDifference returns where two slices differ, or -1. NaN equals NaN.
func firstDifference[T Scalar](got, want []T) int {
	for i := range want {
		if got[i] != want[i] && !(cmplx.IsNaN(ToComplex(got[i])) && cmplx.IsNaN(ToComplex(want[i]))) {
			return i
		}
	}
	return -1
}

func filledWith[T Scalar](value T, count int) []T {
	data := make([]T, count)
	for i := range data {
		data[i] = value
	}
	return data
}

func oneOf[V any](rng *rand.Rand, choices ...V) V { return choices[rng.IntN(len(choices))] }

// shuffledStrides lays out the present axes in a random order, at times with
// gaps, and returns the strides and the length of the array.
func shuffledStrides(rng *rand.Rand, sizes []int, present func(axis int) bool) (strides []int, length int) {
	strides = make([]int, len(sizes))
	stride, length := oneOf(rng, 1, 1, 1, 1, 1, 1, 1, 2), 1
	for _, axis := range rng.Perm(len(sizes)) {
		if present(axis) {
			strides[axis] = stride
			length += max(0, sizes[axis]-1) * stride
			stride = max(1, sizes[axis])*stride + oneOf(rng, 0, 0, 0, 0, 3)
		}
	}
	return strides, length
}

// withLevel2 plans for a smaller cache, so that modest sizes span several boxes.
func withLevel2(t *testing.T, bytes int) {
	before := level2Bytes
	level2Bytes = bytes
	t.Cleanup(func() { level2Bytes = before })
}

// fewerIfShort thins out random trials under -short and the race detector.
func fewerIfShort(trials int) int {
	if testing.Short() || raceDetector {
		return trials / 8
	}
	return trials
}

func mustPanic(t *testing.T, name string, call func()) {
	t.Helper()
	defer func() {
		if recover() == nil {
			t.Errorf("%s did not panic", name)
		}
	}()
	call()
}
