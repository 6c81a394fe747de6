package linalg

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// Norm returns the Euclidean norm of x. It overflows or underflows only if the
// norm itself does.
func Norm[T kernel.Scalar](x []T) float64 {
	if isSingle[T]() {
		return norm32(reinterpret[float32](x))
	}
	return norm64(reinterpret[float64](x))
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
	if sum := kernel.Dot(x, x); sum > safeSquare && sum <= math.MaxFloat64 {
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
