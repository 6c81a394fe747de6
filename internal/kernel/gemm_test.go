package kernel

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

func shuffledMatrix[T Scalar](rng *rand.Rand, rows, cols int) Matrix[T] {
	strides, length := shuffledStrides(rng, []int{rows, cols}, func(int) bool { return true })
	return Matrix[T]{smallIntegers[T](rng, length+8), rows, cols, strides[0], strides[1]}
}

//go:norace
func gemmNaively[T Scalar](alpha T, a, b Matrix[T], beta T, c Matrix[T]) {
	for i := range c.Rows {
		for j := range c.Cols {
			var sum T
			for k := range a.Cols {
				sum += a.Data[i*a.RowStride+k*a.ColStride] * b.Data[k*b.RowStride+j*b.ColStride]
			}
			at := &c.Data[i*c.RowStride+j*c.ColStride]
			if beta == 0 {
				*at = 0
			}
			*at = alpha*sum + beta**at
		}
	}
}

func checkGemm[T Scalar](t *testing.T, rng *rand.Rand, a, b, c Matrix[T]) {
	t.Helper()
	alpha := FromComplex[T](oneOf[complex128](rng, 1, 1, 1, -1, 2-1i, 2-1i, 0))
	beta := FromComplex[T](oneOf[complex128](rng, 0, 0, 1, -2+1i))
	if beta == 0 {
		c.Data = filledWith(notANumber[T](), len(c.Data))
	}
	want := c
	want.Data = slices.Clone(c.Data)
	gemmNaively(alpha, a, b, beta, want)
	oneOf(rng, Gemm[T], GemmSerial[T])(alpha, a, b, beta, c)
	if at := firstDifference(c.Data, want.Data); at >= 0 {
		t.Fatalf("%d x %d x %d, strides %v, alpha %v, beta %v: c[%d] = %v, want %v", c.Rows, a.Cols, c.Cols,
			[]int{a.RowStride, a.ColStride, b.RowStride, b.ColStride, c.RowStride, c.ColStride}, alpha, beta, at, c.Data[at], want.Data[at])
	}
}

func testEveryTileShape[T Scalar](t *testing.T) {
	rng, g := rand.New(rand.NewPCG(5, 6)), geometryOf[T]()
	dense := func(rows, cols int) Matrix[T] { return RowMajor(smallIntegers[T](rng, rows*cols+8), rows, cols) }
	for rows := 1; rows <= g.rows+1; rows++ {
		for cols := 1; cols <= g.cols+1; cols++ {
			for _, depth := range []int{1, 4, 17} {
				checkGemm(t, rng, dense(rows, depth), dense(depth, cols), dense(rows, cols))
			}
		}
	}
}

func TestEveryTileShapeMatchesNaiveProduct(t *testing.T) {
	onEveryVariant(t, testEveryTileShape[float32], testEveryTileShape[float64], testEveryTileShape[complex64], testEveryTileShape[complex128])
}

func testRaggedProducts[T Scalar](t *testing.T) {
	withLevel2(t, 32<<10)
	rng := rand.New(rand.NewPCG(uint64(activeUnit), uint64(kindOf[T]())))
	for range fewerIfShort(120) {
		size := func() int { return oneOf(rng, 1, 1, 2, rng.IntN(10), rng.IntN(40), 40+rng.IntN(90), 128, 601) }
		if rows, cols, depth := size(), size(), size(); rows*cols*depth < 1<<20 {
			checkGemm(t, rng, shuffledMatrix[T](rng, rows, depth), shuffledMatrix[T](rng, depth, cols), shuffledMatrix[T](rng, rows, cols))
		}
	}
}

func TestRaggedStridedProductsMatchNaiveProduct(t *testing.T) {
	onEveryVariant(t, testRaggedProducts[float32], testRaggedProducts[float64], testRaggedProducts[complex64], testRaggedProducts[complex128])
}

func TestLongSumIsSplitAndMatchesNaiveProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	a, b := shuffledMatrix[float64](rng, 5, 130_003), shuffledMatrix[float64](rng, 130_003, 6)
	c := shuffledMatrix[float64](rng, 5, 6)
	want := c
	want.Data = slices.Clone(c.Data)
	gemmNaively(-2, a, b, 3, want)
	if Gemm(-2, a, b, 3, c); !slices.Equal(c.Data, want.Data) {
		t.Errorf("got %v, want %v", c.Data, want.Data)
	}
}

func TestGemmIsAccurateWithTheSameBitsOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const rows, cols, depth = 203, 61, 701
	rng := rand.New(rand.NewPCG(9, 10))
	a, b := RowMajor(uniformValues(rng, rows*depth), rows, depth), RowMajor(uniformValues(rng, depth*cols), depth, cols)
	want := make([]float64, rows*cols)
	gemmNaively(1, a, b, 0, RowMajor(want, rows, cols))
	onEveryUnit(t, func(t *testing.T) {
		var first []float64
		for _, threads := range []int{1, 3, 64} {
			runtime.GOMAXPROCS(threads)
			got := make([]float64, rows*cols)
			if Gemm(1, a, b, 0, RowMajor(got, rows, cols)); first == nil {
				first = got
			} else if !slices.Equal(got, first) {
				t.Errorf("differs on %d threads", threads)
			}
		}
		for i := range want {
			if !(math.Abs(first[i]-want[i]) < 1e-13) {
				t.Fatalf("c[%d] = %v, want %v", i, first[i], want[i])
			}
		}
	})
}

func TestGemmSerialDoesNotAllocate(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector empties pools at random")
	}
	for _, size := range []int{3, 40, 150} {
		a, c := RowMajor(make([]float64, size*size), size, size), RowMajor(make([]float64, size*size), size, size)
		if allocations := testing.AllocsPerRun(3, func() { GemmSerial(1, a, a.Transpose(), 0, c) }); allocations > 0 {
			t.Errorf("size %d: %v allocations", size, allocations)
		}
	}
}

func TestGemmRefusesWhatWouldLeaveItsSlices(t *testing.T) {
	square := RowMajor(make([]float64, 16), 4, 4)
	mustPanic(t, "mismatched sizes", func() { Gemm(1, square, square.Slice(0, 3, 0, 4), 0, square) })
	mustPanic(t, "short data", func() { Gemm(1, square, RowMajor(square.Data[:15], 4, 4), 0, square) })
	mustPanic(t, "negative stride", func() { Gemm(1, square, Matrix[float64]{square.Data, 4, 4, 4, -1}, 0, square) })
	mustPanic(t, "slice out of range", func() { square.Slice(0, 5, 0, 4) })
}

func TestMatrixViews(t *testing.T) {
	view := RowMajor([]float64{0, 1, 2, 3, 4, 5}, 2, 3).Transpose().Slice(1, 3, 1, 2)
	if view.Rows != 2 || view.Cols != 1 || view.Data[0] != 4 || view.Data[view.RowStride] != 5 {
		t.Errorf("got %+v", view)
	}
	if empty := view.Slice(2, 2, 1, 1); empty.reach() != 0 {
		t.Errorf("got %+v", empty)
	}
}
