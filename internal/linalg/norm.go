package linalg

import (
	"errors"
	"math"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
)

// ErrNotFinite reports NaN or an infinity.
var ErrNotFinite = errors.New("not finite")

// Norm returns the Euclidean norm of x. It overflows or underflows only if the
// norm itself does.
func Norm[T kernel.Scalar](x []T) float64 {
	switch x := any(x).(type) {
	case []float32:
		return norm32(x)
	case []complex64:
		return norm32(unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x)))
	case []complex128:
		return norm64(parts(x))
	default:
		return norm64(x.([]float64))
	}
}

// parts views complex numbers as their real and imaginary parts in turn.
func parts(x []complex128) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// norm32 needs no scaling: the square of any float32 is a normal float64.
func norm32(x []float32) float64 {
	sum := 0.0
	for _, value := range x {
		sum += float64(value) * float64(value)
	}
	return math.Sqrt(sum)
}

func norm64(x []float64) float64 {
	// In this range no square that matters has underflowed.
	if sum := kernel.Dot(x, x); sum > 0x1p-900 && sum <= math.MaxFloat64 {
		return math.Sqrt(sum)
	}
	largest := 0.0
	for _, value := range x {
		largest = max(largest, math.Abs(value))
	}
	if largest == 0 || math.IsInf(largest, 0) {
		return largest
	}
	sum := 0.0
	for _, value := range x {
		sum += (value / largest) * (value / largest)
	}
	return largest * math.Sqrt(sum)
}
