package sampling

import (
	"math"
	"slices"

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

func toScaled(values []float64) []scaled {
	vector := make([]scaled, len(values))
	for a, value := range values {
		vector[a].mantissa, vector[a].exponent = math.Frexp(value)
	}
	return vector
}

// pull returns the product of a matrix and a vector.
func pull(matrix kernel.Matrix[float64], vector []scaled) []scaled {
	product := make([]scaled, matrix.Rows)
	for a := range product {
		row, top := matrix.Data[a*matrix.RowStride:], math.MinInt
		for b, factor := range vector {
			if entry := row[b*matrix.ColStride]; entry != 0 && factor.mantissa != 0 {
				_, exponent := math.Frexp(entry)
				top = max(top, exponent+factor.exponent)
			}
		}
		if top == math.MinInt {
			continue
		}
		sum := 0.0
		for b, factor := range vector {
			if entry := row[b*matrix.ColStride]; entry != 0 && factor.mantissa != 0 {
				sum += math.Ldexp(entry, factor.exponent-top) * factor.mantissa
			}
		}
		mantissa, exponent := math.Frexp(sum)
		product[a] = scaled{mantissa, exponent + top}
	}
	return product
}

// dot returns the inner product of two vectors.
func dot(first, second []scaled) scaled {
	terms := slices.Clone(first)
	for a, factor := range second {
		terms[a].exponent += factor.exponent
	}
	return pull(rowVector(mantissas(second)), terms)[0]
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
