package kernel

// Copy copies an array of the given shape between two strided layouts.
func Copy[T Scalar](dst, src []T, shape, dstStrides, srcStrides []int) {
	copyFrom(dst, src, 0, 0, shape, dstStrides, srcStrides)
}

func copyFrom[T Scalar](dst, src []T, to, from int, shape, dstStrides, srcStrides []int) {
	if len(shape) == 0 {
		dst[to] = src[from]
		return
	}
	for i := range shape[0] {
		copyFrom(dst, src, to+i*dstStrides[0], from+i*srcStrides[0], shape[1:], dstStrides[1:], srcStrides[1:])
	}
}
