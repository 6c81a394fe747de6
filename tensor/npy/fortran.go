package npy

import (
	"encoding/binary"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// band is how many rows are filled at a time, so that they stay in cache.
const band = 256

// fromFortran copies an array, which is not empty, from column-major to
// row-major order.
func fromFortran[E Element](dst, src []E, shape []int) {
	shape = slices.DeleteFunc(slices.Clone(shape), func(size int) bool { return size == 1 })
	dstStrides, srcStrides := make([]int, len(shape)), make([]int, len(shape))
	before, after := 1, len(dst)
	for axis, size := range shape {
		after /= size
		dstStrides[axis], srcStrides[axis] = after, before
		before *= size
	}
	// The kernel moves bits unchanged, whatever they stand for.
	switch size := sizeOf[E](); {
	case len(shape) < 2:
		copy(dst, src)
	case size == 4:
		kernel.Copy(viewAs[float32](dst), viewAs[float32](src), shape, dstStrides, srcStrides)
	case size == 8:
		kernel.Copy(viewAs[float64](dst), viewAs[float64](src), shape, dstStrides, srcStrides)
	case size == 16:
		kernel.Copy(viewAs[complex128](dst), viewAs[complex128](src), shape, dstStrides, srcStrides)
	case size == 1 && len(shape) == 2 && min(shape[0], shape[1]) >= 8:
		transposeBytes(viewAs[byte](dst), viewAs[byte](src), shape[0], shape[1])
	default:
		for first := 0; first < shape[0]; first += band {
			scatter(dst[first*dstStrides[0]:], src[first:], min(band, shape[0]-first), dstStrides[0], shape[1:], dstStrides[1:], srcStrides[1:])
		}
	}
}

// scatter spreads runs of src over dst, one for each index of shape.
func scatter[E Element](dst, src []E, run, step int, shape, dstStrides, srcStrides []int) {
	if len(shape) == 0 {
		for i, value := range src[:run] {
			dst[i*step] = value
		}
		return
	}
	for i := range shape[0] {
		scatter(dst[i*dstStrides[0]:], src[i*srcStrides[0]:], run, step, shape[1:], dstStrides[1:], srcStrides[1:])
	}
}

// transposeBytes is fromFortran for a matrix of at least 8 by 8 bytes. It works
// on squares of that size, held in words; those at the edges overlap others.
func transposeBytes(dst, src []byte, rows, cols int) {
	for first := 0; first < rows; first += band {
		for left := 0; left < cols; left += 8 {
			for top := first; top < min(first+band, rows); top += 8 {
				row, col := min(top, rows-8), min(left, cols-8)
				from, to := src[col*rows+row:], dst[row*cols+col:]
				a, b := interleave(load(from), load(from[rows:]), 8, 0x00ff00ff00ff00ff)
				c, d := interleave(load(from[2*rows:]), load(from[3*rows:]), 8, 0x00ff00ff00ff00ff)
				e, f := interleave(load(from[4*rows:]), load(from[5*rows:]), 8, 0x00ff00ff00ff00ff)
				g, h := interleave(load(from[6*rows:]), load(from[7*rows:]), 8, 0x00ff00ff00ff00ff)
				a, c = interleave(a, c, 16, 0x0000ffff0000ffff)
				b, d = interleave(b, d, 16, 0x0000ffff0000ffff)
				e, g = interleave(e, g, 16, 0x0000ffff0000ffff)
				f, h = interleave(f, h, 16, 0x0000ffff0000ffff)
				for i, pair := range [4][2]uint64{{a, e}, {b, f}, {c, g}, {d, h}} {
					upper, lower := interleave(pair[0], pair[1], 32, 0x00000000ffffffff)
					binary.LittleEndian.PutUint64(to[i*cols:], upper)
					binary.LittleEndian.PutUint64(to[(i+4)*cols:], lower)
				}
			}
		}
	}
}

func load(bytes []byte) uint64 { return binary.LittleEndian.Uint64(bytes) }

// interleave swaps the odd fields of x, of that many bits, with the even ones of y.
func interleave(x, y uint64, bits uint, even uint64) (uint64, uint64) {
	change := (x>>bits ^ y) & even
	return x ^ change<<bits, y ^ change
}
