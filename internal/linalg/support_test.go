package linalg

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

// exact is a matrix in double precision, on which tests compute by plain loops.
type exact = kernel.Matrix[complex128]

func at[T kernel.Scalar](m kernel.Matrix[T], i, j int) complex128 {
	return kernel.ToComplex(m.Data[i*m.RowStride+j*m.ColStride])
}

func fill[T kernel.Scalar](rows, cols int, value func(i, j int) complex128) kernel.Matrix[T] {
	m := kernel.RowMajor(make([]T, rows*cols), rows, cols)
	for i := range m.Data {
		m.Data[i] = kernel.FromComplex[T](value(i/cols, i%cols))
	}
	return m
}

func widen[T kernel.Scalar](m kernel.Matrix[T]) exact {
	return fill[complex128](m.Rows, m.Cols, func(i, j int) complex128 { return at(m, i, j) })
}

func adjointOf[T kernel.Scalar](m kernel.Matrix[T]) exact {
	return fill[complex128](m.Cols, m.Rows, func(i, j int) complex128 { return cmplx.Conj(at(m, j, i)) })
}

// times uses Kahan's summation, or its errors would hide those under test.
func times(a, b exact) exact {
	c, lost := kernel.RowMajor(make([]complex128, a.Rows*b.Cols), a.Rows, b.Cols), make([]complex128, b.Cols)
	for i := range a.Rows {
		sums := c.Row(i)
		clear(lost)
		for k, x := range a.Row(i) {
			for j, y := range b.Row(k) {
				term := x*y - lost[j]
				sum := sums[j] + term
				sums[j], lost[j] = sum, (sum-sums[j])-term
			}
		}
	}
	return c
}

func scaleColumns[T kernel.Scalar](m kernel.Matrix[T], s []float64) exact {
	return fill[complex128](m.Rows, m.Cols, func(i, j int) complex128 { return at(m, i, j) * complex(s[j], 0) })
}

func identity(size int) exact {
	return fill[complex128](size, size, func(i, j int) complex128 { return when(i == j) })
}

func when(condition bool) complex128 {
	if condition {
		return 1
	}
	return 0
}

func gaussian[T kernel.Scalar](random *rand.Rand, rows, cols int) kernel.Matrix[T] {
	return fill[T](rows, cols, func(int, int) complex128 { return complex(random.NormFloat64(), random.NormFloat64()) })
}

func frobenius(m exact) float64 {
	norm := 0.0
	for _, value := range m.Data {
		norm = math.Hypot(norm, cmplx.Abs(value))
	}
	return norm
}

// near checks that got is within a few dozen roundings of want, in norm.
func near[T kernel.Scalar](t *testing.T, what string, got, want exact) {
	t.Helper()
	if got.Rows != want.Rows || got.Cols != want.Cols {
		t.Fatalf("%s is %d by %d, want %d by %d", what, got.Rows, got.Cols, want.Rows, want.Cols)
	}
	gap := frobenius(fill[complex128](got.Rows, got.Cols, func(i, j int) complex128 { return at(got, i, j) - at(want, i, j) }))
	if norm := frobenius(want); !(gap <= 64*epsilon[T]()*norm) {
		t.Errorf("%s is off by %.3g roundings", what, gap/norm/epsilon[T]())
	}
}

func orthonormal[T kernel.Scalar](t *testing.T, what string, columns kernel.Matrix[T]) {
	t.Helper()
	near[T](t, "Gram matrix of "+what, times(adjointOf(columns), widen(columns)), identity(columns.Cols))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// everyMatrix runs check on matrices of each shape that are hard in different ways.
func everyMatrix[T kernel.Scalar](t *testing.T, shapes [][2]int, check func(*testing.T, kernel.Matrix[T])) {
	random := rand.New(rand.NewPCG(3, 4))
	draw := func() complex128 { return complex(random.NormFloat64(), random.NormFloat64()) }
	extreme := 1e290
	if isSingle[T]() {
		extreme = 1e30
	}
	kinds := []struct {
		name  string
		value func(i, j int) complex128
	}{
		{"random", func(_, _ int) complex128 { return draw() }},
		{"ones", func(_, _ int) complex128 { return 1 }},
		{"zero", func(_, _ int) complex128 { return 0 }},
		{"identity", func(i, j int) complex128 { return when(i == j) }},
		{"shift", func(i, j int) complex128 { return when(i+1 == j) }},
		{"rank two", func(i, j int) complex128 { return cmplx.Cos(complex(float64(i-j), 0.5)) }},
		{"Hilbert", func(i, j int) complex128 { return complex(1/float64(i+j+1), 0) }},
		{"sparse", func(_, _ int) complex128 { return when(random.IntN(12) == 0) * (1 + 1i) }},
		{"falling", func(i, j int) complex128 { return draw() * complex(math.Pow(1e-9, float64(i+j)), 0) }},
		{"rising band", func(i, j int) complex128 {
			return draw() * when(i == j || i+1 == j) * complex(math.Pow(3, float64(min(i, 30))), 0)
		}},
		{"huge", func(_, _ int) complex128 { return draw() * complex(extreme, 0) }},
		{"tiny", func(_, _ int) complex128 { return draw() * complex(1/extreme, 0) }},
	}
	for _, shape := range shapes {
		chosen := kinds
		if shape[0]*shape[1] > 2000 {
			chosen = kinds[:2]
		}
		for _, kind := range chosen {
			t.Run(fmt.Sprintf("%T/%dx%d/%s", T(0), shape[0], shape[1], kind.name), func(t *testing.T) {
				check(t, fill[T](shape[0], shape[1], kind.value))
			})
		}
	}
}

var testShapes = [][2]int{{0, 0}, {0, 3}, {3, 0}, {1, 1}, {1, 5}, {5, 1}, {2, 2}, {9, 3}, {8, 8}, {17, 17}, {40, 19}, {19, 33}, {70, 67}, {1700, 3}}
