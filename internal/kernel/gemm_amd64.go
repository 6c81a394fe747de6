//go:build !purego

package kernel

import "unsafe"

//go:generate go run -C ../tools ./asm/gemm -out ../kernel/gemm_amd64.s -pkg kernel

// tileAVX512 computes the first height rows of a tile.
//
//go:noescape
func tileAVX512(t, rows unsafe.Pointer, height int)

//go:noescape
func tileAVX2(t, rows unsafe.Pointer, height int)

//go:noescape
func dotAVX512(kind int, sum, x, y unsafe.Pointer, bytes int)

//go:noescape
func dotAVX2(kind int, sum, x, y unsafe.Pointer, bytes int)

//go:noescape
func axpyAVX512(kind int, alpha, x, y unsafe.Pointer, bytes int)

//go:noescape
func axpyAVX2(kind int, alpha, x, y unsafe.Pointer, bytes int)

//go:noescape
func scaleAVX512(kind int, alpha, x unsafe.Pointer, bytes int)

//go:noescape
func scaleAVX2(kind int, alpha, x unsafe.Pointer, bytes int)

//go:noescape
func reflectRowsAVX512(kind int, dots, weights, rows, summed, x, y, v, sums unsafe.Pointer, stride, bytes int)

//go:noescape
func reflectRowsAVX2(kind int, dots, weights, rows, summed, x, y, v, sums unsafe.Pointer, stride, bytes int)

//go:noescape
func gatherRowsAVX512(dst, src, rows, factors unsafe.Pointer, factorStep, count, dstStep, srcStep, bytes int)

//go:noescape
func gatherRowsAVX2(dst, src, rows, factors unsafe.Pointer, factorStep, count, dstStep, srcStep, bytes int)

// copyRowsAVX2 copies rows of at least 32 bytes, and prefetches ahead of them.
// Steps are in bytes.
//
//go:noescape
func copyRowsAVX2(dst, src unsafe.Pointer, dstStep, srcStep, rows, bytes, ahead int)

// transpose32AVX2 transposes eight rows of at least 16 bytes of 32-bit elements.
//
//go:noescape
func transpose32AVX2(dst, src unsafe.Pointer, dstStep, srcStep, bytes, ahead int)

//go:noescape
func transpose64AVX2(dst, src unsafe.Pointer, dstStep, srcStep, bytes, ahead int)

func spinAVX512(rounds int)
func spinAVX2(rounds int)
func level2Kilobytes() int

// level2Bytes is the size of one core's second-level cache, within reason.
var level2Bytes = min(max(level2Kilobytes(), 256), 2048) << 10

// supportedUnits lists the best first.
func supportedUnits() []vectorUnit {
	switch {
	case HasAVX512:
		return []vectorUnit{unitAVX512, unitAVX2, unitPortable}
	case HasAVX2:
		return []vectorUnit{unitAVX2, unitPortable}
	}
	return []vectorUnit{unitPortable}
}

func firstOf[E any](slice []E) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(slice)) }

func (t *tile[T]) multiply(rows []offsets) {
	switch activeUnit {
	case unitAVX512:
		tileAVX512(unsafe.Pointer(t), firstOf(rows), len(rows))
	case unitAVX2:
		tileAVX2(unsafe.Pointer(t), firstOf(rows), len(rows))
	default:
		t.multiplyPortable(rows)
	}
}

func dotVector[T Scalar](x, y []T) (sum T) {
	switch activeUnit {
	case unitAVX512:
		dotAVX512(kindOf[T](), unsafe.Pointer(&sum), firstOf(x), firstOf(y), len(x)*sizeOf[T]())
	case unitAVX2:
		dotAVX2(kindOf[T](), unsafe.Pointer(&sum), firstOf(x), firstOf(y), len(x)*sizeOf[T]())
	default:
		return dotPortable(x, y)
	}
	return sum
}

func axpyVector[T Scalar](alpha T, x, y []T) {
	switch activeUnit {
	case unitAVX512:
		axpyAVX512(kindOf[T](), unsafe.Pointer(&alpha), firstOf(x), firstOf(y), len(x)*sizeOf[T]())
	case unitAVX2:
		axpyAVX2(kindOf[T](), unsafe.Pointer(&alpha), firstOf(x), firstOf(y), len(x)*sizeOf[T]())
	default:
		axpyPortable(alpha, x, y)
	}
}

func scaleVector[T Scalar](alpha T, x []T) {
	switch activeUnit {
	case unitAVX512:
		scaleAVX512(kindOf[T](), unsafe.Pointer(&alpha), firstOf(x), len(x)*sizeOf[T]())
	case unitAVX2:
		scaleAVX2(kindOf[T](), unsafe.Pointer(&alpha), firstOf(x), len(x)*sizeOf[T]())
	default:
		scalePortable(alpha, x)
	}
}

func (p *Pass[T]) runVector(rows, summed []T, from int) {
	dots, weights, size := unsafe.Pointer(&p.Dots), unsafe.Pointer(&p.Weights), sizeOf[T]()
	x, y, v, sums := firstOf(p.X[from:]), firstOf(p.Y[from:]), firstOf(p.V[from:]), firstOf(p.Sums[from:])
	switch activeUnit {
	case unitAVX512:
		reflectRowsAVX512(kindOf[T](), dots, weights, firstOf(rows[from:]), firstOf(summed[from:]), x, y, v, sums, p.Stride*size, (len(p.V)-from)*size)
	case unitAVX2:
		reflectRowsAVX2(kindOf[T](), dots, weights, firstOf(rows[from:]), firstOf(summed[from:]), x, y, v, sums, p.Stride*size, (len(p.V)-from)*size)
	default:
		p.runPortable(rows, summed, from)
	}
}

func gatherVector(dst, src Matrix[float64], rows []int32, factors []float64, step int) {
	switch activeUnit {
	case unitAVX512:
		gatherRowsAVX512(firstOf(dst.Data), firstOf(src.Data), firstOf(rows), firstOf(factors), 8*step, len(rows), 8*dst.RowStride, 8*src.RowStride, 8*dst.Cols)
	case unitAVX2:
		gatherRowsAVX2(firstOf(dst.Data), firstOf(src.Data), firstOf(rows), firstOf(factors), 8*step, len(rows), 8*dst.RowStride, 8*src.RowStride, 8*dst.Cols)
	default:
		gatherPortable(dst, src, rows, factors, step)
	}
}

// movePlane is movePlanePortable with vectors where the plane allows. The next
// plane starts ahead elements further into src.
func movePlane[T Scalar](dst, src []T, inner, outer *loop, ahead int) {
	size := sizeOf[T]()
	switch {
	case activeUnit == unitPortable || inner.stride[inC] != 1:
		movePlanePortable(dst, src, inner, outer)
	case inner.stride[inA] == 1 && inner.size*size >= 32:
		copyRowsAVX2(firstOf(dst), firstOf(src), outer.stride[inC]*size, outer.stride[inA]*size, outer.size, inner.size*size, ahead*size)
	case outer.stride[inA] == 1 && size <= 8 && inner.size >= transposeRows && outer.size*size >= 16:
		transposePlane(dst, src, inner, outer, ahead)
	default:
		movePlanePortable(dst, src, inner, outer)
	}
}

const transposeRows = 8

func transposePlane[T Scalar](dst, src []T, inner, outer *loop, ahead int) {
	size := sizeOf[T]()
	dstStep, srcStep := outer.stride[inC]*size, inner.stride[inA]*size
	for row := 0; row < inner.size; row += transposeRows {
		// A ragged last strip overlaps the one before it.
		row := min(row, inner.size-transposeRows)
		next := transposeRows * srcStep
		if row+transposeRows == inner.size {
			next = ahead*size - row*srcStep
		}
		to, from := firstOf(dst[row:]), firstOf(src[row*inner.stride[inA]:])
		if size == 8 {
			transpose64AVX2(to, from, dstStep, srcStep, outer.size*size, next)
		} else {
			transpose32AVX2(to, from, dstStep, srcStep, outer.size*size, next)
		}
	}
}

// spinRounds returns the multiply-adds in a round.
func spinRounds(rounds int) int {
	switch activeUnit {
	case unitAVX512:
		spinAVX512(rounds)
		return 12 * 8
	case unitAVX2:
		spinAVX2(rounds)
		return 12 * 4
	}
	return spinPortable(rounds)
}
