//go:build !purego

package mixture

import "github.com/tensorail/tensorail/internal/kernel"

//go:generate go run -C ../../tools ./asm/mixture -out ../kernel/mixture/mixture_amd64.s -pkg mixture

//go:noescape
func addRowsAVX2(single, table *float64, rows *int32, count, width, last int) (inside bool)

//go:noescape
func addToRowsAVX2(single, table *float64, rows *int32, count, width, last int) (inside bool)

//go:noescape
func normaliseAVX2(table *float64, height, width int, least float64)

//go:noescape
func exponentiateAVX2(x *float64, count int) (largest, sum float64)

//go:noescape
func logAVX2(x *float64, count int)

// Each of these does its work on a vector unit, and reports whether there is one.

func addRowsVector(dst, table []float64, rows []int32) bool {
	if kernel.HasAVX2 && !addRowsAVX2(&dst[0], &table[0], &rows[0], len(rows), len(dst), 8*(len(table)-len(dst))) {
		panic(outside)
	}
	return kernel.HasAVX2
}

func addToRowsVector(table, src []float64, rows []int32) bool {
	if kernel.HasAVX2 && !addToRowsAVX2(&src[0], &table[0], &rows[0], len(rows), len(src), 8*(len(table)-len(src))) {
		panic(outside)
	}
	return kernel.HasAVX2
}

const outside = "mixture: a listed row is outside its table"

func normaliseVector(table []float64, width int, least float64) bool {
	if kernel.HasAVX2 {
		normaliseAVX2(&table[0], len(table)/width, width, least)
	}
	return kernel.HasAVX2
}

func exponentiateVector(x []float64) (largest, sum float64, done bool) {
	if kernel.HasAVX2 {
		largest, sum = exponentiateAVX2(&x[0], len(x))
	}
	return largest, sum, kernel.HasAVX2
}

func logVector(x []float64) bool {
	if kernel.HasAVX2 {
		logAVX2(&x[0], len(x))
	}
	return kernel.HasAVX2
}
