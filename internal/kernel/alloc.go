package kernel

import "unsafe"

// hugeFrom is the size in bytes from which huge pages pay.
const hugeFrom = 4 << 20

// Make is make([]T, count), but asks the system to back a large slice with huge
// pages, which makes its first use several times quicker.
func Make[T Scalar](count int) []T {
	data := make([]T, count)
	if bytes := count * sizeOf[T](); bytes >= hugeFrom {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), bytes))
	}
	return data
}

// MakeAligned returns zeros that start on a cache line.
func MakeAligned(count int) []float64 {
	data := make([]float64, count+cacheLine/8)
	skip := -uintptr(unsafe.Pointer(&data[0])) % cacheLine / 8
	return data[skip:][:count]
}
