package kernel

const (
	// ByteTile is the most columns that TransposeBytes takes.
	ByteTile = 8
	// CountCells is the number of cells that 16 bits can index.
	CountCells = 1 << 16
)

// TransposeBytes stores src[row*srcStride+column] in dst[column*dstStride+row].
// Dst has room for ByteTile columns, and those beyond the columns asked for may
// be overwritten.
func TransposeBytes(dst []uint8, dstStride int, src []uint8, srcStride, rows, columns int) {
	done := transposeByteVectors(dst, dstStride, src, srcStride, rows)
	for row := done; row < rows; row++ {
		for column, value := range src[row*srcStride:][:columns] {
			dst[column*dstStride+row] = value
		}
	}
}

// MaxByte returns the largest of values, or 0.
func MaxByte(values []uint8) uint8 {
	largest, done := maxByteVectors(values)
	for _, value := range values[done:] {
		largest = max(largest, value)
	}
	return largest
}

// CellIndices stores in dst[row] the number whose digits, most significant
// first, are src[offsets[i]+row] in the bases sizes[i]. There is at least one.
func CellIndices(dst []uint16, src []uint8, offsets []int, sizes []uint16) {
	done := cellIndexVectors(dst, src, offsets, sizes)
	rest := dst[done:]
	clear(rest)
	for i, offset := range offsets {
		size := sizes[i]
		for row, digit := range src[offset+done:][:len(rest)] {
			rest[row] = rest[row]*size + uint16(digit)
		}
	}
}

// Count adds 1 to the counter of each cell. Meanwhile it may fetch into the cache
// the bytes that the caller will read next, up to four for each cell.
func Count(counters *[CountCells]uint32, cells []uint16, upcoming []uint8) {
	for _, cell := range cells[countCellVectors(counters, cells, upcoming):] {
		counters[cell]++
	}
}
