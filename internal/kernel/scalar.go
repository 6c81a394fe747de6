package kernel

import (
	"math"
	"math/cmplx"
)

// Scalar is the set of element types.
type Scalar interface {
	float32 | float64 | complex64 | complex128
}

// Conj returns the complex conjugate of x, which is x itself for a real type.
func Conj[T Scalar](x T) T {
	switch z := any(&x).(type) {
	case *complex64:
		*z = complex(real(*z), -imag(*z))
	case *complex128:
		*z = cmplx.Conj(*z)
	}
	return x
}

// Abs returns the modulus of x.
func Abs[T Scalar](x T) float64 {
	switch v := any(x).(type) {
	case float64:
		return math.Abs(v)
	case float32:
		return math.Abs(float64(v))
	}
	return cmplx.Abs(ToComplex(x))
}

// FromFloat converts a real number to T.
func FromFloat[T Scalar](x float64) T { return FromComplex[T](complex(x, 0)) }

// ToComplex converts x to complex128.
func ToComplex[T Scalar](x T) complex128 {
	switch v := any(x).(type) {
	case float64:
		return complex(v, 0)
	case float32:
		return complex(float64(v), 0)
	case complex64:
		return complex128(v)
	}
	return any(x).(complex128)
}

// FromComplex converts z to T. A real type drops the imaginary part.
func FromComplex[T Scalar](z complex128) T {
	var x T
	switch v := any(&x).(type) {
	case *float64:
		*v = real(z)
	case *float32:
		*v = float32(real(z))
	case *complex64:
		*v = complex64(z)
	case *complex128:
		*v = z
	}
	return x
}
