// Package scale keeps long products in range. Values are only ever multiplied by
// powers of two, which is exact, and the exponents are kept beside them.
package scale

import (
	"math"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
)

func isSingle[T kernel.Scalar]() bool {
	switch any(T(0)).(type) {
	case float32, complex64:
		return true
	}
	return false
}

// Epsilon returns the gap between 1 and the next number of T.
func Epsilon[T kernel.Scalar]() float64 {
	if isSingle[T]() {
		return 0x1p-23
	}
	return 0x1p-52
}

// Window returns the w for which a product of four magnitudes between 2^-w and
// 2^w stays in the range of T, with room to sum many of them.
func Window[T kernel.Scalar]() int {
	if isSingle[T]() {
		return 28
	}
	return 200
}

// InWindow reports whether the magnitudes that [Extent] returned are zero or lie
// within the [Window] of T.
func InWindow[T kernel.Scalar](low, high float64) bool {
	return high == 0 || low >= PowerOfTwo(-Window[T]()) && high <= PowerOfTwo(Window[T]())
}

// PowerOfTwo returns 2^exponent for the exponents of normal float64 numbers.
func PowerOfTwo(exponent int) float64 { return math.Float64frombits(uint64(1023+exponent) << 52) }

// ExponentOf returns the e for which magnitude·2^-e lies in [1, 2).
func ExponentOf(magnitude float64) int {
	_, exponent := math.Frexp(magnitude)
	return exponent - 1
}

// FirstNotFinite returns the place of the first NaN or infinity, or -1.
func FirstNotFinite[T kernel.Scalar](values []T) int {
	return slices.IndexFunc(values, func(value T) bool { return value-value != 0 })
}

// Extent returns the least non-zero and the greatest magnitude, or zeros if all
// are zero. A complex value counts as its larger part. If a value is not
// finite, neither is high.
func Extent[T kernel.Scalar](values []T) (low, high float64) {
	// The bits of magnitudes order as the magnitudes do, with NaN on top; taking
	// 1 away sends zero there too. This is several times quicker than comparing
	// floats, which must mind NaN and signed zeros.
	const worthVectors = 16
	least, most := ^uint64(0), uint64(0)
	note := func(bits uint64) { least, most = min(least, bits-1), max(most, bits) }
	bitsOf := func(x float64) uint64 { return math.Float64bits(x) &^ (1 << 63) }
	switch values := any(values).(type) {
	case []float64:
		if len(values) >= worthVectors {
			var scanned int
			scanned, least, most = kernel.Extent(values, false)
			values = values[scanned:]
		}
		for _, value := range values {
			note(bitsOf(value))
		}
	case []float32:
		for _, value := range values {
			note(bitsOf(float64(value)))
		}
	case []complex128:
		if len(values) >= worthVectors {
			var scanned int
			scanned, least, most = kernel.Extent(unsafe.Slice((*float64)(unsafe.Pointer(&values[0])), 2*len(values)), true)
			values = values[scanned/2:]
		}
		for _, value := range values {
			note(max(bitsOf(real(value)), bitsOf(imag(value))))
		}
	case []complex64:
		for _, value := range values {
			note(max(bitsOf(float64(real(value))), bitsOf(float64(imag(value)))))
		}
	}
	return math.Float64frombits(least + 1), math.Float64frombits(most)
}

// Shift multiplies values by 2^exponent, which need not itself be in range.
func Shift[T kernel.Scalar](values []T, exponent int) {
	stride := 4 * Window[T]()
	// Three strides carry any finite number out of range.
	exponent = max(-3*stride, min(3*stride, exponent))
	for exponent != 0 {
		step := max(-stride, min(stride, exponent))
		Multiply(values, PowerOfTwo(step))
		exponent -= step
	}
}

// Multiply scales real and imaginary parts on their own, since a complex product
// turns an infinite part into NaN.
func Multiply[T kernel.Scalar](values []T, factor float64) {
	start := unsafe.Pointer(unsafe.SliceData(values))
	switch any(T(0)).(type) {
	case complex64:
		kernel.Scale(float32(factor), unsafe.Slice((*float32)(start), 2*len(values)))
	case complex128:
		kernel.Scale(factor, unsafe.Slice((*float64)(start), 2*len(values)))
	default:
		kernel.Scale(kernel.FromFloat[T](factor), values)
	}
}

// Normalise brings the greatest magnitude into [1, 2), and returns the exponent
// that it took out.
func Normalise[T kernel.Scalar](values []T) int {
	_, high := Extent(values)
	if high == 0 {
		return 0
	}
	exponent := ExponentOf(high)
	Shift(values, -exponent)
	return exponent
}
