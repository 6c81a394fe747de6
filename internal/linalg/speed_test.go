package linalg

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

func benchmark[T kernel.Scalar](b *testing.B, run func(kernel.Matrix[T]) error, shapes ...[2]int) {
	for _, shape := range shapes {
		b.Run(fmt.Sprintf("%T/%dx%d", T(0), shape[0], shape[1]), func(b *testing.B) {
			a := gaussian[T](rand.New(rand.NewPCG(1, 2)), shape[0], shape[1])
			for b.Loop() {
				must(b, run(a))
			}
		})
	}
}

func runQR[T kernel.Scalar](a kernel.Matrix[T]) error  { _, _, err := QR(a); return err }
func runSVD[T kernel.Scalar](a kernel.Matrix[T]) error { _, _, _, err := SVD(a); return err }
func runLower(a kernel.Matrix[float64]) error          { _, err := LowerFactor(a); return err }
func runLeastSquares(a kernel.Matrix[float64]) error   { _, _, err := LeastSquares(a, a); return err }

func BenchmarkQR(b *testing.B) {
	benchmark(b, runQR[float64], [2]int{1000, 100}, [2]int{500, 100}, [2]int{1000, 1000})
	benchmark(b, runQR[complex128], [2]int{1000, 100})
}

func BenchmarkLowerFactor(b *testing.B) { benchmark(b, runLower, [2]int{100, 1000}, [2]int{100, 500}) }

func BenchmarkLeastSquares(b *testing.B) { benchmark(b, runLeastSquares, [2]int{9, 3}) }

func BenchmarkSVD(b *testing.B) {
	benchmark(b, runSVD[float64], [2]int{9, 3}, [2]int{100, 100}, [2]int{100_000, 50})
	benchmark(b, runSVD[complex128], [2]int{100, 100})
}

func BenchmarkLeftSingular(b *testing.B) {
	benchmark(b, func(a kernel.Matrix[float64]) error {
		_, _, err := LeftSingular(a, func(s []float64) int { return len(s) / 2 })
		return err
	}, [2]int{500, 100}, [2]int{100, 100})
}

func BenchmarkEigh(b *testing.B) {
	for _, size := range []int{8, 100} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			seed := gaussian[float64](rand.New(rand.NewPCG(1, 2)), size, size)
			a := fill[float64](size, size, func(i, j int) complex128 { return at(seed, i, j) + at(seed, j, i) })
			for b.Loop() {
				_, _, err := Eigh(a, keepAll)
				must(b, err)
			}
		})
	}
}
