package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func checkCopy[T Scalar](t *testing.T, rng *rand.Rand, shape []int) {
	t.Helper()
	dstStrides, dstLength := shuffledStrides(rng, shape, func(int) bool { return true })
	srcStrides, srcLength := shuffledStrides(rng, shape, func(int) bool { return rng.IntN(20) > 0 })
	src, got := smallIntegers[T](rng, srcLength), make([]T, dstLength+16)
	want := slices.Clone(got)
	var labels []Loop
	for axis, size := range shape {
		labels = append(labels, Loop{size, srcStrides[axis], 0, dstStrides[axis]})
	}
	contractNaively(want, src, []T{1}, labels)
	Copy(got[:dstLength], src, shape, dstStrides, srcStrides)
	if at := firstDifference(got, want); at >= 0 {
		t.Fatalf("shape %v, strides %v from %v: dst[%d] = %v, want %v", shape, dstStrides, srcStrides, at, got[at], want[at])
	}
}

func testRandomCopies[T Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(uint64(activeUnit), uint64(kindOf[T]())))
	for range fewerIfShort(120) {
		var shape []int
		largest, room := oneOf(rng, 3, 12, 40, 300), 50_000
		for range oneOf(rng, 0, 1, 2, 2, 3, 4, 10) {
			if size := 1 + rng.IntN(largest); size <= room {
				shape, room = append(shape, size), room/size
			}
		}
		checkCopy[T](t, rng, shape)
	}
	checkCopy[T](t, rng, []int{3, 0, 2})
}

func TestCopyMatchesNaiveLoops(t *testing.T) {
	onEveryVariant(t, testRandomCopies[float32], testRandomCopies[float64], testRandomCopies[complex64], testRandomCopies[complex128])
}

func TestThreadedCopyMatchesNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	checkCopy[float64](t, rng, []int{601, 533})
	checkCopy[float32](t, rng, []int{67, 71, 73})
}

func TestCopyRefusesAShortSlice(t *testing.T) {
	mustPanic(t, "short dst", func() { Copy(make([]float64, 8), make([]float64, 9), []int{9}, []int{1}, []int{1}) })
}
