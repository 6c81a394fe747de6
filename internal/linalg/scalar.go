package linalg

import (
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
)

// IsComplex reports whether T is a complex type.
func IsComplex[T kernel.Scalar]() bool {
	switch any(T(0)).(type) {
	case complex64, complex128:
		return true
	}
	return false
}

func isSingle[T kernel.Scalar]() bool {
	return sizeOf[T]() == 4 || sizeOf[T]() == 8 && IsComplex[T]()
}

func sizeOf[T any]() int {
	var x T
	return int(unsafe.Sizeof(x))
}

// epsilon returns the distance from 1 to the next number of type T.
func epsilon[T kernel.Scalar]() float64 {
	if isSingle[T]() {
		return 0x1p-23
	}
	return 0x1p-52
}

func realPart[T kernel.Scalar](x T) float64 { return real(kernel.ToComplex(x)) }

// Conjugate sets dst, which may be src, to the conjugate of src.
func Conjugate[T kernel.Scalar](dst, src []T) {
	copy(dst, src)
	switch {
	case !IsComplex[T]():
	case isSingle[T]():
		negateOdd(reinterpret[float32](dst[:len(src)]))
	default:
		negateOdd(reinterpret[float64](dst[:len(src)]))
	}
}

func negateOdd[F float32 | float64](parts []F) {
	for i := 1; i < len(parts); i += 2 {
		parts[i] = -parts[i]
	}
}

// fromFloats converts real numbers into dst.
func fromFloats[T kernel.Scalar](dst []T, src []float64) {
	if same, ok := any(dst).([]float64); ok {
		copy(same, src)
		return
	}
	for i, value := range src {
		dst[i] = kernel.FromFloat[T](value)
	}
}

// reinterpret views the memory of x as another type that holds no pointers.
func reinterpret[To, From any](x []From) []To {
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*sizeOf[From]()/sizeOf[To]())
}
