package tt

import (
	"math"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// limits describes a scalar type.
type limits struct {
	bytes   int
	epsilon float64
	// Magnitudes between 2^-window and 2^window are moderate: a product of four
	// of them stays in range.
	window int
}

func limitsOf[T tensor.Scalar]() limits {
	switch any(T(0)).(type) {
	case float32:
		return limits{4, 0x1p-23, 28}
	case complex64:
		return limits{8, 0x1p-23, 28}
	case float64:
		return limits{8, 0x1p-52, 200}
	default:
		return limits{16, 0x1p-52, 200}
	}
}

// holds reports whether the result of extent is moderate.
func (l limits) holds(low, high float64) bool {
	return high == 0 || low >= powerOfTwo(-l.window) && high <= powerOfTwo(l.window)
}

// powerOfTwo returns 2^exponent for exponents of normal numbers.
func powerOfTwo(exponent int) float64 { return math.Float64frombits(uint64(1023+exponent) << 52) }

// exponentOf returns the e for which magnitude·2^-e lies in [1, 2).
func exponentOf(magnitude float64) int {
	_, exponent := math.Frexp(magnitude)
	return exponent - 1
}

func isFinite(x float64) bool { return x-x == 0 }

func firstNotFinite[T tensor.Scalar](values []T) int {
	return slices.IndexFunc(values, func(value T) bool { return value-value != 0 })
}

// extent returns the least non-zero and the greatest magnitude, or zeros if all
// are zero. A complex value counts as its larger part. If a value is not
// finite, neither is high.
func extent[T tensor.Scalar](values []T) (low, high float64) {
	// The bits of magnitudes order as the magnitudes do, with NaN on top; taking
	// 1 away sends zero there too. This is several times quicker than comparing
	// floats, which must mind NaN and signed zeros.
	least, most := ^uint64(0), uint64(0)
	note := func(bits uint64) { least, most = min(least, bits-1), max(most, bits) }
	bitsOf := func(x float64) uint64 { return math.Float64bits(x) &^ (1 << 63) }
	switch values := any(values).(type) {
	case []float64:
		for _, value := range values {
			note(bitsOf(value))
		}
	case []float32:
		for _, value := range values {
			note(bitsOf(float64(value)))
		}
	case []complex128:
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

// shift multiplies values by 2^exponent, which need not itself be in range.
func shift[T tensor.Scalar](values []T, exponent int) {
	stride := 4 * limitsOf[T]().window
	// Three strides carry any finite number out of range.
	exponent = max(-3*stride, min(3*stride, exponent))
	for exponent != 0 {
		step := max(-stride, min(stride, exponent))
		scaleParts(values, powerOfTwo(step))
		exponent -= step
	}
}

// scaleParts scales real and imaginary parts on their own, since a complex
// product turns an infinite part into NaN.
func scaleParts[T tensor.Scalar](values []T, factor float64) {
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

// normalise brings the greatest magnitude into [1, 2), and returns the exponent
// it took out.
func normalise[T tensor.Scalar](values []T) int {
	_, high := extent(values)
	if high == 0 {
		return 0
	}
	exponent := exponentOf(high)
	shift(values, -exponent)
	return exponent
}

// scale is the number exp(log + fine)·2^exponent. Sweeps only add to the exponent,
// and fine keeps what adding logarithms rounds away, so a large scale costs no
// accuracy.
type scale struct {
	log, fine float64
	exponent  int
}

func (s scale) times(other scale) scale {
	// Knuth's two-sum.
	sum := s.log + other.log
	part := sum - s.log
	lost := (s.log - (sum - part)) + (other.log - part)
	return scale{sum, s.fine + other.fine + resolvable(lost), s.exponent + other.exponent}
}

// resolvable drops a rounding error that shows its logarithm to be too large to
// hold even a factor of e.
func resolvable(lost float64) float64 {
	if math.Abs(lost) < 1 {
		return lost
	}
	return 0
}

func (s scale) over(other scale) scale {
	return s.times(scale{-other.log, -other.fine, -other.exponent})
}

// logarithm returns ln s, accurate even where its parts nearly cancel.
func (s scale) logarithm() float64 {
	const high = 0x1.62e42fefa39efp-1 // ln 2, rounded to float64
	return math.FMA(float64(s.exponent), high, s.log) + (float64(s.exponent)*(math.Ln2-high) + s.fine)
}

// split returns s as mantissa·2^exponent with a mantissa near 1. An exponent far
// outside the range of any float is clamped.
func (s scale) split() (mantissa float64, exponent int) {
	const farOutside = 1 << 20
	rounded := math.Round(s.logarithm() / math.Ln2)
	if math.Abs(rounded) > farOutside {
		return 1, int(math.Copysign(farOutside, rounded))
	}
	exponent = int(rounded)
	if s.log == 0 && s.fine == 0 {
		return 1, exponent
	}
	return math.Exp(scale{s.log, s.fine, s.exponent - exponent}.logarithm()), exponent
}

// applyScale multiplies moderate values by s.
func applyScale[T tensor.Scalar](values []T, s scale) {
	mantissa, exponent := s.split()
	scaleParts(values, mantissa)
	shift(values, exponent)
}

// scaled is the number mantissa·scale, which may be outside the range of T.
type scaled[T tensor.Scalar] struct {
	mantissa T
	scale    scale
}

func (s scaled[T]) value() T {
	if s.scale == (scale{}) {
		return s.mantissa
	}
	values := []T{s.mantissa}
	applyScale(values, s.scale)
	return values[0]
}

func (s scaled[T]) logAndSign() (float64, T) {
	magnitude := kernel.Abs(s.mantissa)
	if magnitude == 0 {
		return math.Inf(-1), 0
	}
	return math.Log(magnitude) + s.scale.logarithm(), s.mantissa / kernel.FromFloat[T](magnitude)
}
