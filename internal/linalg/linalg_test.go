package linalg

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

func TestQR(t *testing.T) {
	everyMatrix(t, testShapes, checkQR[float32])
	everyMatrix(t, testShapes, checkQR[float64])
	everyMatrix(t, testShapes, checkQR[complex64])
	everyMatrix(t, testShapes, checkQR[complex128])
}

func checkQR[T kernel.Scalar](t *testing.T, a kernel.Matrix[T]) {
	original := widen(a)
	q, r, err := QR(a)
	must(t, err)
	orthonormal(t, "q", q)
	near[T](t, "q r", times(widen(q), widen(r)), original)
	for i := range r.Rows {
		if imag(at(r, i, i)) != 0 || slices.ContainsFunc(r.Row(i)[:i], func(x T) bool { return x != 0 }) {
			t.Errorf("row %d of r is %v", i, r.Row(i))
		}
	}
	lower, err := LowerFactor(a.Transpose())
	must(t, err)
	near[T](t, "l", widen(lower), widen(r.Transpose()))
	if !slices.Equal(widen(a).Data, original.Data) {
		t.Error("the input changed")
	}
}

func TestSVD(t *testing.T) {
	everyMatrix(t, testShapes, checkSVD[float32])
	everyMatrix(t, testShapes, checkSVD[float64])
	everyMatrix(t, testShapes, checkSVD[complex64])
	everyMatrix(t, testShapes, checkSVD[complex128])
}

func checkSVD[T kernel.Scalar](t *testing.T, a kernel.Matrix[T]) {
	original := widen(a)
	u, s, vh, err := SVD(a)
	must(t, err)
	orthonormal(t, "u", u)
	orthonormal(t, "v", vh.Transpose())
	near[T](t, "u s vh", times(scaleColumns(u, s), widen(vh)), original)
	for i, value := range s {
		if value < 0 || i > 0 && value > s[i-1] {
			t.Fatalf("values %v do not decrease to 0", s)
		}
	}
	half := len(s) / 2
	leading, all, err := LeftSingular(a, func([]float64) int { return half })
	must(t, err)
	near[T](t, "leading vectors", widen(leading), widen(u.Slice(0, u.Rows, 0, half)))
	alone, err := SingularValues(a)
	must(t, err)
	if !slices.Equal(all, s) || !slices.Equal(alone, s) {
		t.Errorf("values %v and %v differ from %v", all, alone, s)
	}
}

// These sizes reach the widest panels and the threaded paths.
func TestLargeMatrices(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	everyMatrix(t, [][2]int{{270, 260}, {9000, 12}}, func(t *testing.T, a kernel.Matrix[float64]) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		u, s, vh, err := SVD(a)
		must(t, err)
		orthonormal(t, "u", u)
		near[float64](t, "u s vh", times(scaleColumns(u, s), widen(vh)), widen(a))
		runtime.GOMAXPROCS(3)
		threadedU, _, threadedVh, err := SVD(a)
		must(t, err)
		if !slices.Equal(u.Data, threadedU.Data) || !slices.Equal(vh.Data, threadedVh.Data) {
			t.Error("the result depends on the number of threads")
		}
	})
}

// This size is reduced in stripes, on several threads.
func TestLargeComplexMatrices(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	const size = leastStriped + 11
	a := gaussian[complex128](rand.New(rand.NewPCG(1, 2)), size, size)
	checkSVD(t, a)
	checkEigh(t, a)
	hermitian := fill[complex128](size, size, func(i, j int) complex128 { return at(a, i, j) + kernel.Conj(at(a, j, i)) })
	_, threaded, err := Eigh(hermitian, keepAll)
	must(t, err)
	runtime.GOMAXPROCS(1)
	if _, alone, _ := Eigh(hermitian, keepAll); !slices.Equal(alone.Data, threaded.Data) {
		t.Error("the result depends on the number of threads")
	}
}

// The rounding errors of a long constant column all have one sign. This matrix
// is also tall enough for the stack of its leaves to be cut into leaves.
func TestConstantMatrixHasRankOne(t *testing.T) {
	a := fill[float64](400_000, 3, func(_, _ int) complex128 { return 0.1 })
	u, s, err := LeftSingular(a, func([]float64) int { return 1 })
	must(t, err)
	if s[1] > 16*0x1p-52*s[0] || math.Abs(math.Abs(u.Data[399_999])*math.Sqrt(400_000)-1) > 1e-13 {
		t.Errorf("values are %v, and the vector ends in %v", s, u.Data[399_999])
	}
}

func TestSingularValuesMatchGonum(t *testing.T) {
	a := gaussian[float64](rand.New(rand.NewPCG(1, 1)), 45, 30)
	var reference mat.SVD
	if !reference.Factorize(mat.NewDense(45, 30, a.Data), mat.SVDNone) {
		t.Fatal("gonum failed")
	}
	s, err := SingularValues(a)
	must(t, err)
	near[float64](t, "s", widen(kernel.RowMajor(s, 1, 30)), widen(kernel.RowMajor(reference.Values(nil), 1, 30)))
}

// Going by the Gram matrix would lose every value below 1e-8.
func TestSmallSingularValuesSurvive(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	want := []float64{1, 1e-3, 1e-6, 1e-9, 1e-12}
	u, _, err := QR(gaussian[complex128](random, 12, 5))
	must(t, err)
	v, _, err := QR(gaussian[complex128](random, 7, 5))
	must(t, err)
	s, err := SingularValues(times(scaleColumns(u, want), adjointOf(v)))
	must(t, err)
	for i, value := range append(want, 0, 0) {
		if math.Abs(s[i]-value) > 1e-15 {
			t.Errorf("value %d is %g, want %g", i, s[i], value)
		}
	}
}

// The unfoldings of an orthogonalised train are like these, and shifts cannot
// tell their values apart.
func TestValuesEqualUpToRounding(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for range 1000 {
		checkCluster[float64](t, random)
		checkCluster[complex128](t, random)
	}
}

func checkCluster[T kernel.Scalar](t *testing.T, random *rand.Rand) {
	size := 2 + random.IntN(1+random.IntN(6))
	q, _, err := QR(gaussian[T](random, size+random.IntN(2), size))
	must(t, err)
	checkSVD(t, q)
	gram := times(widen(q), adjointOf(q))
	checkEigh(t, fill[T](q.Rows, q.Rows, func(i, j int) complex128 { return at(gram, i, j) }))
}

func TestEigh(t *testing.T) {
	shapes := [][2]int{{0, 0}, {1, 1}, {2, 2}, {3, 3}, {9, 9}, {34, 34}, {70, 70}}
	everyMatrix(t, shapes, checkEigh[float32])
	everyMatrix(t, shapes, checkEigh[float64])
	everyMatrix(t, shapes, checkEigh[complex64])
	everyMatrix(t, shapes, checkEigh[complex128])
}

func checkEigh[T kernel.Scalar](t *testing.T, seed kernel.Matrix[T]) {
	mirror := adjointOf(seed)
	a := fill[T](seed.Rows, seed.Cols, func(i, j int) complex128 { return at(seed, i, j) + at(mirror, i, j) })
	values, vectors, err := Eigh(a, keepAll)
	must(t, err)
	orthonormal(t, "the vectors", vectors)
	near[T](t, "v values vᴴ", times(scaleColumns(vectors, values), adjointOf(vectors)), widen(a))
	if !slices.IsSortedFunc(values, func(x, y float64) int { return cmp.Compare(math.Abs(y), math.Abs(x)) }) {
		t.Errorf("values %v do not decrease in magnitude", values)
	}
}

func TestLeastSquares(t *testing.T) {
	t.Run("float32", checkLeastSquares[float32])
	t.Run("float64", checkLeastSquares[float64])
	t.Run("complex64", checkLeastSquares[complex64])
	t.Run("complex128", checkLeastSquares[complex128])
}

func checkLeastSquares[T kernel.Scalar](t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	narrow := func(m exact) kernel.Matrix[T] {
		return fill[T](m.Rows, m.Cols, func(i, j int) complex128 { return at(m, i, j) })
	}
	for _, shape := range [][3]int{{20, 6, 6}, {6, 20, 6}, {20, 12, 3}, {5, 4, 0}, {0, 3, 0}, {3, 0, 0}} {
		rows, cols, rank := shape[0], shape[1], shape[2]
		u, _, err := QR(gaussian[T](random, rows, rank))
		must(t, err)
		v, _, err := QR(gaussian[T](random, cols, rank))
		must(t, err)
		values, reciprocals := make([]float64, rank), make([]float64, rank)
		for i := range values {
			values[i], reciprocals[i] = 1e9*float64(i+1), 1e-9/float64(i+1)
		}
		b := gaussian[T](random, rows, 4)
		x, s, err := LeastSquares(narrow(times(scaleColumns(u, values), adjointOf(v))), b)
		must(t, err)
		near[T](t, "x", widen(x), times(times(scaleColumns(v, reciprocals), adjointOf(u)), widen(b)))
		if len(s) != min(rows, cols) {
			t.Errorf("%d singular values for shape %v", len(s), shape)
		}
	}
}

func TestLongSinglePrecisionSystemKeepsItsRank(t *testing.T) {
	a := fill[float32](50_000, 2, func(i, j int) complex128 { return when(i%2 == j) * complex(1-0.999*float64(j), 0) })
	// The short column is the one that a careless cut-off would lose.
	x, _, err := LeastSquares(a, a.Slice(0, a.Rows, 1, 2))
	must(t, err)
	near[float32](t, "x", widen(x), kernel.RowMajor([]complex128{0, 1}, 2, 1))
}

func TestBadInput(t *testing.T) {
	good := kernel.RowMajor([]float64{1, 0, 0, 1}, 2, 2)
	calls := map[string]func(a kernel.Matrix[float64]) error{
		"QR":           func(a kernel.Matrix[float64]) error { _, _, err := QR(a); return err },
		"LowerFactor":  func(a kernel.Matrix[float64]) error { _, err := LowerFactor(a); return err },
		"SVD":          func(a kernel.Matrix[float64]) error { _, _, _, err := SVD(a); return err },
		"Eigh":         func(a kernel.Matrix[float64]) error { _, _, err := Eigh(a, keepAll); return err },
		"LeastSquares": func(a kernel.Matrix[float64]) error { _, _, err := LeastSquares(a, a); return err },
	}
	for name, call := range calls {
		for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
			if err := call(kernel.RowMajor([]float64{1, 2, bad, 4}, 2, 2)); !errors.Is(err, ErrNotFinite) || !strings.Contains(err.Error(), "row 2, column 1") {
				t.Errorf("%s of %v: %v", name, bad, err)
			}
		}
		if err := call(kernel.Matrix[float64]{Data: []float64{1.7e308}, Rows: 2, Cols: 2}); !errors.Is(err, ErrNotFinite) || !strings.Contains(err.Error(), "overflows") {
			t.Errorf("%s near overflow: %v", name, err)
		}
		if name == "LowerFactor" {
			continue // never refuses a size
		}
		if err := call(kernel.Matrix[float64]{Data: []float64{1}, Rows: 1 << 24, Cols: 1 << 24}); !errors.Is(err, memory.ErrTooLarge) {
			t.Errorf("%s of a vast matrix: %v", name, err)
		}
	}
	if _, _, err := LeastSquares(good, kernel.RowMajor([]float64{1, math.NaN()}, 2, 1)); !errors.Is(err, ErrNotFinite) {
		t.Errorf("NaN on the right: %v", err)
	}
	for _, a := range []kernel.Matrix[float64]{kernel.RowMajor([]float64{1, 2, 3, 4}, 2, 2), good.Slice(0, 1, 0, 2)} {
		if _, _, err := Eigh(a, keepAll); !errors.Is(err, ErrNotHermitian) {
			t.Errorf("Eigh of %v: %v", a, err)
		}
	}
}

func TestEndsOfTheRange(t *testing.T) {
	for _, scale := range []float64{0x1p-1074, 0x1p-1030, 0x1p-500, 1, 0x1p600, 0x1p1021} {
		if norm := Norm([]complex128{complex(3*scale, 0), complex(0, 4*scale)}); norm != 5*scale {
			t.Errorf("norm at scale %g is %g", scale, norm)
		}
		s, err := SingularValues(kernel.RowMajor([]float64{0, 6 * scale, -7 * scale, 0}, 2, 2))
		must(t, err)
		if !slices.Equal(s, []float64{7 * scale, 6 * scale}) {
			t.Errorf("singular values at scale %g are %v", scale, s)
		}
	}
	if norm := Norm([]float32{0x3p100, 0x4p100}); norm != 0x5p100 {
		t.Errorf("float32 norm is %g", norm)
	}
}
