package contract

import "github.com/tensorail/tensorail/tensor"

// Scaled is exp(LogScale) times Tensor. It holds values that are too large or
// too small for T, such as a partition function.
type Scaled[T tensor.Scalar] struct {
	// Tensor holds the values divided by exp(LogScale).
	Tensor *tensor.Dense[T]
	// LogScale is the natural logarithm of the factor that all values share.
	LogScale float64
}
