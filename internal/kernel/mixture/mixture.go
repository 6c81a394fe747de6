// Package mixture holds the inner loops over rows that have one number for each class
// of a mixture. A table is such rows, one after another. As in package kernel, each has
// assembly and a portable twin, and a slice of the wrong length panics.
package mixture

import (
	"math"
	"slices"
)

// Lanes divides the length of every row given to these kernels.
const Lanes = 4

// negligible is the least logarithm that Exponentiate does not flush to 0. It keeps
// later products clear of the slow denormal numbers.
const negligible = -100

// AddRows adds the listed rows of a table to dst, in that order.
func AddRows(dst, table []float64, rows []int32) {
	if checkLanes(len(dst)); len(rows) > 0 && !addRowsVector(dst, table, rows) {
		for _, row := range rows {
			for j, value := range table[int(row)*len(dst):][:len(dst)] {
				dst[j] += value
			}
		}
	}
}

// AddToRows adds src to each listed row of a table.
func AddToRows(table, src []float64, rows []int32) {
	if checkLanes(len(src)); len(rows) > 0 && !addToRowsVector(table, src, rows) {
		for _, row := range rows {
			dst := table[int(row)*len(src):][:len(src)]
			for j, value := range src {
				dst[j] += value
			}
		}
	}
}

// Normalise scales each class of a table, whose sum is positive, to sum to 1. It then
// raises what is below least to that.
func Normalise(table []float64, width int, least float64) {
	checkLanes(width)
	if _ = table[width-1]; normaliseVector(table, width, least) {
		return
	}
	for class := range width {
		sum := 0.0
		for at := class; at < len(table); at += width {
			sum += table[at]
		}
		for at, factor := class, 1/sum; at < len(table); at += width {
			table[at] = max(table[at]*factor, least)
		}
	}
}

func checkLanes(length int) {
	if length == 0 || length%Lanes != 0 {
		panic("mixture: a row does not fill its lanes")
	}
}

// Exponentiate replaces each x by exp(x - largest), to about 14 digits or by 0 if that
// is below 1e-43, and returns their sum too. The largest is finite, and none is NaN.
func Exponentiate(x []float64) (largest, sum float64) {
	checkLanes(len(x))
	if largest, sum, done := exponentiateVector(x); done {
		return largest, sum
	}
	largest = slices.Max(x)
	for j, value := range x {
		if x[j] = 0; value-largest >= negligible {
			x[j] = math.Exp(value - largest)
		}
		sum += x[j]
	}
	return largest, sum
}

// Log replaces each x, a positive normal number, by its logarithm, to about 13 digits.
func Log(x []float64) {
	if checkLanes(len(x)); !logVector(x) {
		for j, value := range x {
			x[j] = math.Log(value)
		}
	}
}
