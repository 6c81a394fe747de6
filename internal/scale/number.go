package scale

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// A Number is Mantissa·2^Exponent, which may be far outside the range of T. The
// zero value is 0. The mantissa of one that this package returns is 0, or has a
// larger part of magnitude in [1, 2).
type Number[T kernel.Scalar] struct {
	Mantissa T
	Exponent int
}

// NumberOf returns the finite value times 2^exponent.
func NumberOf[T kernel.Scalar](value T, exponent int) Number[T] {
	if value == 0 {
		return Number[T]{}
	}
	z := kernel.ToComplex(value)
	own := ExponentOf(max(math.Abs(real(z)), math.Abs(imag(z))))
	return Number[T]{shifted(value, -own), exponent + own}
}

func shifted[T kernel.Scalar](value T, exponent int) T {
	if max(exponent, -exponent) <= 4*Window[T]() {
		return value * kernel.FromFloat[T](PowerOfTwo(exponent))
	}
	z := kernel.ToComplex(value)
	return kernel.FromComplex[T](complex(math.Ldexp(real(z), exponent), math.Ldexp(imag(z), exponent)))
}

// Value rounds the number to T, in which it may be zero or infinite.
func (n Number[T]) Value() T { return n.Shifted(0) }

// Shifted rounds the number times 2^exponent to T.
func (n Number[T]) Shifted(exponent int) T { return shifted(n.Mantissa, n.Exponent+exponent) }

// Scaled rounds the number times a factor to T.
func (n Number[T]) Scaled(times Factor) T {
	if times == (Factor{}) {
		return n.Value()
	}
	mantissa, exponent := times.Split()
	return NumberOf(n.Mantissa*kernel.FromFloat[T](mantissa), n.Exponent).Shifted(exponent)
}

// Times returns the product of two numbers.
func (n Number[T]) Times(other Number[T]) Number[T] {
	return NumberOf(n.Mantissa*other.Mantissa, n.Exponent+other.Exponent)
}

// Over returns the quotient by a number that is not zero.
func (n Number[T]) Over(other Number[T]) Number[T] {
	return NumberOf(n.Mantissa/other.Mantissa, n.Exponent-other.Exponent)
}

// Plus returns the sum of two numbers.
func (n Number[T]) Plus(other Number[T]) Number[T] {
	if n.Mantissa == 0 || other.Mantissa != 0 && other.Exponent > n.Exponent {
		n, other = other, n
	}
	if other.Mantissa == 0 {
		return n
	}
	return NumberOf(n.Mantissa+other.Shifted(-n.Exponent), n.Exponent)
}

// LogAndSign returns the logarithm of the magnitude of the number times a factor,
// and its sign or phase: -Inf and 0 for zero.
func (n Number[T]) LogAndSign(times Factor) (logAbs float64, sign T) {
	magnitude := kernel.Abs(n.Mantissa)
	if magnitude == 0 {
		return math.Inf(-1), 0
	}
	times.Exponent += n.Exponent
	return math.Log(magnitude) + times.Logarithm(), n.Mantissa / kernel.FromFloat[T](magnitude)
}

// Exponents returns the least and the greatest exponent of the numbers that are
// not zero, or zeros if there are none.
func Exponents[T kernel.Scalar](numbers []Number[T]) (low, high int) {
	low, high = math.MaxInt, math.MinInt
	for _, n := range numbers {
		if n.Mantissa != 0 {
			low, high = min(low, n.Exponent), max(high, n.Exponent)
		}
	}
	if low > high {
		return 0, 0
	}
	return low, high
}
