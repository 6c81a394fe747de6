package sampling

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// A scaled number is mantissa · 2^exponent. Each entry of a vector that passes
// along a chain has an exponent of its own: evidence may favour one state by
// 1e1000 in one half of the chain and another state in the other half.
type scaled struct {
	mantissa float64
	exponent int
}

func (s scaled) logAndSign() (logAbs, sign float64) {
	if s.mantissa == 0 {
		return math.Inf(-1), 0
	}
	return math.Log(math.Abs(s.mantissa)) + float64(s.exponent)*math.Ln2, math.Copysign(1, s.mantissa)
}

func (s scaled) value() float64 { return math.Ldexp(s.mantissa, s.exponent) }

// pull returns the product of a row-major matrix and a vector.
func pull(matrix []float64, vector []scaled) []scaled {
	product := make([]scaled, len(matrix)/len(vector))
	for a := range product {
		row, top := matrix[a*len(vector):][:len(vector)], math.MinInt
		for b, entry := range row {
			if entry != 0 && vector[b].mantissa != 0 {
				_, exponent := math.Frexp(entry)
				top = max(top, exponent+vector[b].exponent)
			}
		}
		if top == math.MinInt {
			continue
		}
		sum := 0.0
		for b, entry := range row {
			if vector[b].mantissa != 0 {
				sum += math.Ldexp(entry, vector[b].exponent-top) * vector[b].mantissa
			}
		}
		mantissa, exponent := math.Frexp(sum)
		product[a] = scaled{mantissa, exponent + top}
	}
	return product
}

// shareExponent gives all the entries the largest of their exponents.
func shareExponent(vector []scaled) {
	top := math.MinInt
	for _, entry := range vector {
		if entry.mantissa != 0 {
			top = max(top, entry.exponent)
		}
	}
	if top == math.MinInt {
		top = 0
	}
	for a, entry := range vector {
		vector[a] = scaled{math.Ldexp(entry.mantissa, entry.exponent-top), top}
	}
}

func mantissas(vector []scaled) []float64 {
	values := make([]float64, len(vector))
	for a, entry := range vector {
		values[a] = entry.mantissa
	}
	return values
}

// product returns the matrix product in new row-major storage.
func product(left, right kernel.Matrix[float64]) kernel.Matrix[float64] {
	result := kernel.RowMajor(make([]float64, left.Rows*right.Cols), left.Rows, right.Cols)
	kernel.GemmSerial(1, left, right, 0, result)
	return result
}

func rowVector(values []float64) kernel.Matrix[float64] {
	return kernel.RowMajor(values, 1, len(values))
}

// resized returns a slice of that length, in the same storage if it fits. Its
// contents are arbitrary.
func resized[T any](buffer []T, length int) []T {
	if cap(buffer) < length {
		return make([]T, length)
	}
	return buffer[:length]
}
