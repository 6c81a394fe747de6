//go:build !purego

package kernel

import "slices"

//go:generate go -C ../tools run ./asm/sketch -out ../kernel/sketch_amd64.s -stubs ../kernel/sketch_stubs_amd64.go -pkg kernel

// The functions here do as much of their callers' work as fills whole vectors,
// and say how much that was.

func transposeByteVectors(dst []uint8, dstStride int, src []uint8, srcStride, rows int) (done int) {
	const loaded = 16 // bytes from each row, which must all lie within src
	if !HasAVX2 || len(src) < loaded {
		return 0
	}
	if done = min(rows, (len(src)-loaded)/srcStride+1) &^ 31; done > 0 {
		_ = dst[(ByteTile-1)*dstStride+done-1]
		transposeBytesAVX2(&dst[0], dstStride, &src[0], srcStride, done)
	}
	return done
}

func maxByteVectors(values []uint8) (largest uint8, done int) {
	if done = len(values) &^ 127; !HasAVX2 || done == 0 {
		return 0, 0
	}
	var lanes [32]uint8
	maxByteAVX2(&lanes, &values[0], done)
	return slices.Max(lanes[:]), done
}

func cellIndexVectors(dst []uint16, src []uint8, offsets []int, sizes []uint16) (done int) {
	if done = len(dst) &^ 127; !HasAVX2 || done == 0 {
		return 0
	}
	for i, offset := range offsets {
		_, _ = src[offset:][done-1], sizes[i]
	}
	cellIndicesAVX2(&dst[0], &src[0], &offsets[0], &sizes[0], len(offsets), done)
	return done
}

func countCellVectors(counters *[CountCells]uint32, cells []uint16, upcoming []uint8) (done int) {
	if done = len(cells) &^ 15; !HasAVX2 || done == 0 {
		return 0
	}
	if len(upcoming) == 0 {
		upcoming = nothingUpcoming[:]
	}
	countCellsAMD64(counters, &cells[0], done, &upcoming[0], min(64, len(upcoming)/(done/16)))
	return done
}

// nothingUpcoming gives the prefetch an address when there is no need for one.
var nothingUpcoming [1]uint8

func multiplyVectors(dst, x, y []float64) (done int) {
	switch done = len(dst) &^ 7; {
	case !HasAVX2 || done == 0:
		return 0
	case HasAVX512:
		multiplyAVX512(&dst[0], &x[0], &y[0], done)
	default:
		multiplyAVX2(&dst[0], &x[0], &y[0], done)
	}
	return done
}

func harmonicVectors(dst, points []float64, size int, settings *[4]float64) (done int) {
	switch done = len(points) &^ 7; {
	case !HasAVX2 || done == 0:
		return 0
	case HasAVX512:
		harmonicsAVX512(&dst[0], &points[0], done, len(points), size, settings, &harmonicSeries)
	default:
		harmonicsAVX2(&dst[0], &points[0], done, len(points), size, settings, &harmonicSeries)
	}
	return done
}

type tripleTile func(dst0, dst1, a0, b0, a1, b1, c *float64, rows int)

// The tiles, by their width less one.
var (
	tripleTilesAVX2   = []tripleTile{tripleTileAVX2x1, tripleTileAVX2x2, tripleTileAVX2x3, tripleTileAVX2x4, tripleTileAVX2x5, tripleTileAVX2x6}
	tripleTilesAVX512 = []tripleTile{
		tripleTileAVX512x1, tripleTileAVX512x2, tripleTileAVX512x3, tripleTileAVX512x4, tripleTileAVX512x5,
		tripleTileAVX512x6, tripleTileAVX512x7, tripleTileAVX512x8, tripleTileAVX512x9, tripleTileAVX512x10,
		tripleTileAVX512x11, tripleTileAVX512x12, tripleTileAVX512x13, tripleTileAVX512x14, tripleTileAVX512x15,
	}
)

func addTripleVectors(dst []float64, stride int, a, b, c []float64, rows int) bool {
	tiles := tripleTilesAVX2
	if HasAVX512 {
		tiles = tripleTilesAVX512
	}
	if !HasAVX2 || rows%TripleRows != 0 {
		return false
	}
	aCount, bCount, width := len(a)/rows, len(b)/rows, len(c)/rows
	if aCount*bCount*width == 0 {
		return true
	}
	dst = dst[:(aCount*bCount-1)*stride+width]
	pieces := (width + len(tiles) - 1) / len(tiles)
	for piece := range pieces {
		first, end := piece*width/pieces, (piece+1)*width/pieces
		tile, out, columns := tiles[end-first-1], dst[first:], &c[first*rows]
		// Tiles take two of a at a time, and then two of b with the last of a.
		i := 0
		for ; i+1 < aCount; i += 2 {
			for j := range bCount {
				tile(&out[(i*bCount+j)*stride], &out[((i+1)*bCount+j)*stride], &a[i*rows], &b[j*rows], &a[(i+1)*rows], &b[j*rows], columns, rows)
			}
		}
		if i == aCount {
			continue
		}
		j := 0
		for ; j+1 < bCount; j += 2 {
			tile(&out[(i*bCount+j)*stride], &out[(i*bCount+j+1)*stride], &a[i*rows], &b[j*rows], &a[i*rows], &b[(j+1)*rows], columns, rows)
		}
		if j < bCount {
			addLastTriples(out[(i*bCount+j)*stride:][:end-first], a[i*rows:][:rows], b[j*rows:], c[first*rows:])
		}
	}
	return true
}

// addLastTriples adds the sums of a pair that has no other to share a tile with.
func addLastTriples(dst, a, b, c []float64) {
	const blockRows = 256
	var products [blockRows]float64
	for first := 0; first < len(a); first += blockRows {
		pairs := products[:min(blockRows, len(a)-first)]
		Multiply(pairs, a[first:], b[first:])
		for k := range dst {
			dst[k] += Dot(pairs, c[k*len(a)+first:][:len(pairs)])
		}
	}
}
