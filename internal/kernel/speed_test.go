package kernel

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func reportFlops(b *testing.B, each float64) {
	b.ReportMetric(each*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

func BenchmarkSpin(b *testing.B) {
	var operations float64
	for b.Loop() {
		operations = Spin(100_000)
	}
	reportFlops(b, operations)
}

func benchmarkSquare[T Scalar](b *testing.B) {
	const size = 2048
	rng := rand.New(rand.NewPCG(1, 2))
	square := func() Matrix[T] {
		return RowMajor(append(Make[T](size * size)[:0], smallIntegers[T](rng, size*size)...), size, size)
	}
	left, right, result := square(), square(), square()
	for b.Loop() {
		Gemm(1, left, right, 0, result)
	}
	operations := 2.0
	if kindOf[T]() >= kindComplex128 {
		operations = 8
	}
	reportFlops(b, operations*size*size*size)
}

func BenchmarkGemm(b *testing.B) {
	b.Run("float64", benchmarkSquare[float64])
	b.Run("float32", benchmarkSquare[float32])
	b.Run("complex128", benchmarkSquare[complex128])
	b.Run("complex64", benchmarkSquare[complex64])
}

// BenchmarkGemmSerial names its cases rows x depth x columns, then which of a and
// b are transposed.
func BenchmarkGemmSerial(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	operand := func(rows, cols int, form byte) Matrix[float64] {
		if form == 'T' {
			return RowMajor(uniformValues(rng, rows*cols), cols, rows).Transpose()
		}
		return RowMajor(uniformValues(rng, rows*cols), rows, cols)
	}
	for _, size := range [][3]int{{4, 4, 4}, {16, 16, 16}, {256, 32, 32}, {32, 256, 32}, {1000, 100, 100}, {100, 1000, 100}, {4096, 8, 72}, {72, 8, 4096}, {8, 4096, 8}, {225, 512, 15}, {1000, 100, 1}, {512, 512, 512}} {
		for _, form := range []string{"NN", "TN", "NT"} {
			rows, depth, cols := size[0], size[1], size[2]
			b.Run(fmt.Sprintf("%dx%dx%d%s", rows, depth, cols, form), func(b *testing.B) {
				left, right, result := operand(rows, depth, form[0]), operand(depth, cols, form[1]), operand(rows, cols, 'N')
				for b.Loop() {
					GemmSerial(1, left, right, 0, result)
				}
				reportFlops(b, float64(2*rows*depth*cols))
			})
		}
	}
}

func BenchmarkContraction(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, test := range largeContractions {
		b.Run(test.equation, func(b *testing.B) {
			labels, lengths := rowMajorLoops(test.equation, test.sizes)
			left, right, result := uniformValues(rng, lengths[inA]), uniformValues(rng, lengths[inB]), make([]float64, lengths[inC])
			plan := NewContraction[float64](labels)
			b.SetBytes(int64(8 * (len(left) + len(right) + len(result))))
			for b.Loop() {
				plan.Run(result, left, right)
			}
		})
	}
}

func BenchmarkSmallContraction(b *testing.B) {
	for _, size := range []int{2, 4, 8} {
		for _, equation := range []string{"ijk,kl->ijl", "ijk,jl->ilk"} {
			labels, lengths := rowMajorLoops(equation, map[rune]int{'i': size, 'j': size, 'k': size, 'l': size})
			left, right, result := make([]float64, lengths[inA]), make([]float64, lengths[inB]), make([]float64, lengths[inC])
			b.Run(fmt.Sprintf("%s/%d/plan", equation, size), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					NewContraction[float64](labels)
				}
			})
			b.Run(fmt.Sprintf("%s/%d/run", equation, size), func(b *testing.B) {
				plan := NewContraction[float64](labels)
				for b.Loop() {
					plan.Run(result, left, right)
				}
			})
		}
	}
}

func BenchmarkTranspose(b *testing.B) {
	for _, size := range []int{8, 100, 1000, 4096} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			dst, src := Make[float64](size*size), Make[float64](size*size)
			clear(dst)
			clear(src)
			b.SetBytes(int64(16 * size * size))
			for b.Loop() {
				Copy(dst, src, []int{size, size}, []int{size, 1}, []int{1, size})
			}
		})
	}
}
