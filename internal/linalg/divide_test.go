package linalg

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// hardBands make divide and conquer deflate in each of its ways. Each gives an
// element of the diagonal, and the one beside it.
var hardBands = map[string]func(i int, random *rand.Rand) (float64, float64){
	"random":   func(_ int, r *rand.Rand) (float64, float64) { return r.NormFloat64(), r.NormFloat64() },
	"zero":     func(int, *rand.Rand) (float64, float64) { return 0, 0 },
	"identity": func(int, *rand.Rand) (float64, float64) { return 1, 0 },
	"shift":    func(int, *rand.Rand) (float64, float64) { return 0, 1 },
	"Laplace":  func(int, *rand.Rand) (float64, float64) { return 2, -1 },
	"singular": func(int, *rand.Rand) (float64, float64) { return 1e-3, 1 },
	"clustered": func(_ int, r *rand.Rand) (float64, float64) {
		return 1 + 0x1p-51*float64(r.IntN(9)), 0x1p-50 * r.NormFloat64()
	},
	"glued Wilkinson": func(i int, _ *rand.Rand) (float64, float64) {
		return math.Abs(float64(i%21 - 10)), math.Pow(1e-9, float64(i%21/20))
	},
	"graded": func(i int, r *rand.Rand) (float64, float64) {
		return math.Ldexp(r.NormFloat64(), -i), math.Ldexp(r.NormFloat64(), -i)
	},
	"underflowing": func(i int, r *rand.Rand) (float64, float64) {
		return math.Ldexp(r.NormFloat64(), -11*i), math.Ldexp(r.NormFloat64(), -11*i)
	},
	"any magnitude": func(_ int, r *rand.Rand) (float64, float64) {
		return math.Ldexp(r.NormFloat64(), -r.IntN(60)), math.Ldexp(r.NormFloat64(), -r.IntN(60))
	},
	"small integers": func(_ int, r *rand.Rand) (float64, float64) { return float64(r.IntN(3) - 1), float64(r.IntN(3) - 1) },
}

func TestDividedBands(t *testing.T) {
	for name, element := range hardBands {
		t.Run(name, func(t *testing.T) {
			for _, size := range []int{longestUndivided + 1, 2*longestUndivided + 3} {
				a, seeded := newMatrix[float64](size, size), rand.New(rand.NewPCG(uint64(size), 11))
				for i := range size {
					diagonal, beside := element(i, seeded)
					copy(a.Row(i)[i:], []float64{diagonal, beside})
				}
				checkSVD(t, a)
				checkEigh(t, a)
			}
		})
	}
}

// The second difference has the eigenvalues 4 sin²(πk/2(n+1)).
func TestLaplaceEigenvalues(t *testing.T) {
	const size = 300
	values, _, err := Eigh(fill[float64](size, size, func(i, j int) complex128 { return 2*when(i == j) - when((i-j)*(i-j) == 1) }), keepAll)
	must(t, err)
	slices.Reverse(values)
	near[float64](t, "the values", widen(kernel.RowMajor(values, 1, size)), fill[complex128](1, size, func(_, k int) complex128 {
		return complex(4*math.Pow(math.Sin(math.Pi*float64(k+1)/(2*size+2)), 2), 0)
	}))
}

// On 16 threads either factorisation of this matrix holds over 18 times its bytes at once.
func TestRoomCountsTheStripsOfEveryThread(t *testing.T) {
	const size = 2500
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(16))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(18 * 4 * size * size))
	ones := kernel.Matrix[float32]{Data: []float32{1}, Rows: size, Cols: size}
	if _, _, err := Eigh(ones, keepAll); !errors.Is(err, memory.ErrTooLarge) {
		t.Errorf("Eigh: %v", err)
	}
	if _, _, _, err := SVD(ones); !errors.Is(err, memory.ErrTooLarge) {
		t.Errorf("SVD: %v", err)
	}
}
