package linalg

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// A Splitter factorises the matrices of a sweep. Those of a state with a conserved
// quantity are block diagonal, but for the order of their rows and columns. It finds
// the blocks from the zeros and factorises each alone, which is quicker, and leaves the
// zeros exact for the next split.
//
// Results are column-major if the input is, and otherwise row-major. The zero value is
// ready, for one goroutine.
type Splitter[T kernel.Scalar] struct {
	spare  [][]T
	blocks []block[T]
}

// Recycle offers storage that is no longer in use, for later results.
func (p *Splitter[T]) Recycle(storage []T) {
	// A split has two results, and a sweep frees about as many as it makes.
	const mostSpare = 4
	if p.spare = append(p.spare, storage); len(p.spare) > mostSpare {
		p.spare = slices.Delete(p.spare, 0, 1)
	}
}

// Zeros returns that many, in recycled storage if some fits.
func (p *Splitter[T]) Zeros(count int) []T {
	at := slices.IndexFunc(p.spare, func(storage []T) bool { return cap(storage) >= count && cap(storage) <= 4*count })
	if at < 0 {
		// Ranks creep up, so leave room.
		return kernel.Make[T](count + count/4)[:count]
	}
	storage := p.spare[at][:count]
	p.spare = slices.Delete(p.spare, at, at+1)
	clear(storage)
	return storage
}

// QR returns a as q·rest, where q has orthonormal columns. They are no more than the
// rows or the columns of a, and none if a is zero.
func (p *Splitter[T]) QR(a kernel.Matrix[T]) (q, rest kernel.Matrix[T], err error) {
	scratch := borrowArena()
	defer scratch.release()
	blocks := p.blocksOf(scratch, a)
	for i := range blocks {
		b := &blocks[i]
		if b.q, b.rest, err = QR(b.entries); err != nil {
			return q, rest, err
		}
	}
	q, rest = p.join(a)
	return q, rest, nil
}

// SVD returns the first keep(s) left singular vectors of a as q, in any order, and
// qᴴa as rest. s decreases, and leaves out some or all of the values that are zero.
//
// resolution is the least singular value that matters, relative to the norm of a. If
// it is far above the square root of the rounding unit, the values come from a·aᴴ,
// which is quicker. a must then be small enough to square.
func (p *Splitter[T]) SVD(a kernel.Matrix[T], resolution float64, keep func(s []float64) int) (q, rest kernel.Matrix[T], err error) {
	// With this margin, the noise in a·aᴴ is about 1% of the weight that may be dropped.
	const margin = 1 << 10
	scratch := borrowArena()
	defer scratch.release()
	blocks := p.blocksOf(scratch, a)
	all, owners := take[float64](scratch, a.Rows)[:0], take[int](scratch, a.Rows)[:0]
	for i := range blocks {
		b := &blocks[i]
		var s []float64
		if resolution*resolution > margin*epsilon[T]() && b.entries.Rows <= 2*b.entries.Cols {
			b.q, s, err = leftSingularByGram(scratch, b.entries)
		} else {
			b.q, s, err = LeftSingular(b.entries, keepAll)
		}
		if err != nil {
			return q, rest, err
		}
		for _, value := range s {
			all, owners = append(all, value), append(owners, i)
		}
	}
	s, order := byMagnitude(all)
	counts := takeZeros[int](scratch, len(blocks))
	for _, from := range order[:min(max(keep(s), 0), len(s))] {
		counts[owners[from]]++
	}
	for i, count := range counts {
		if b := &blocks[i]; count > 0 {
			b.rest = takeMatrix[T](scratch, count, b.entries.Cols)
			kernel.Gemm(1, conjugateTranspose(scratch, b.q).Slice(0, count, 0, b.q.Rows), b.entries, 0, b.rest)
		}
	}
	q, rest = p.join(a)
	return q, rest, nil
}

func leftSingularByGram[T kernel.Scalar](scratch *arena, a kernel.Matrix[T]) (u kernel.Matrix[T], s []float64, err error) {
	gram, count := takeMatrix[T](scratch, a.Rows, a.Rows), min(a.Rows, a.Cols)
	kernel.Gemm(1, a, conjugateTranspose(scratch, a), 0, gram)
	if s, u, err = Eigh(gram, func([]float64) int { return count }); err != nil {
		return u, nil, err
	}
	for i, square := range s {
		s[i] = math.Sqrt(math.Abs(square))
	}
	return u, s[:count], nil
}

// conjugateTranspose returns the conjugate transpose of a row-major matrix.
func conjugateTranspose[T kernel.Scalar](scratch *arena, m kernel.Matrix[T]) kernel.Matrix[T] {
	if IsComplex[T]() {
		conjugates := take[T](scratch, len(m.Data))
		Conjugate(conjugates, m.Data)
		m.Data = conjugates
	}
	return m.Transpose()
}

// A block is some rows and columns, which are zero outside it, and its own split.
type block[T kernel.Scalar] struct {
	rows, columns    []int
	entries, q, rest kernel.Matrix[T]
}

// blocksOf returns the smallest blocks that hold all of a that is not zero.
func (p *Splitter[T]) blocksOf(scratch *arena, a kernel.Matrix[T]) []block[T] {
	p.blocks = p.blocks[:0]
	// The lists of all blocks lie one after another. Each row that is found looks
	// through the columns that are in no block yet, and each column through such rows.
	rows, columns := take[int](scratch, a.Rows), take[int](scratch, a.Cols)
	for _, list := range [...][]int{rows, columns} {
		for i := range list {
			list[i] = i
		}
	}
	for len(rows) > 0 && len(columns) > 0 {
		height, width := 1, 0
		for row, column := 0, 0; row < height; {
			for ; row < height; row++ {
				width = claim(columns, width, a.Data[rows[row]*a.RowStride:], a.ColStride)
			}
			for ; column < width; column++ {
				height = claim(rows, height, a.Data[columns[column]*a.ColStride:], a.RowStride)
			}
		}
		b := block[T]{rows: rows[:height], columns: columns[:width], entries: kernel.RowMajor(take[T](scratch, height*width), height, width)}
		if rows, columns = rows[height:], columns[width:]; width == 0 {
			continue
		}
		for i, row := range b.rows {
			from, to := a.Data[row*a.RowStride:], b.entries.Data[i*width:][:width]
			for j, column := range b.columns {
				to[j] = from[column*a.ColStride]
			}
		}
		p.blocks = append(p.blocks, b)
	}
	return p.blocks
}

// claim moves the indices at which a line is not zero to follow the count that are
// claimed already, and returns the new count.
func claim[T kernel.Scalar](indices []int, count int, line []T, stride int) int {
	for at := count; at < len(indices); at++ {
		if line[indices[at]*stride] != 0 {
			indices[count], indices[at] = indices[at], indices[count]
			count++
		}
	}
	return count
}

// join puts the splits of the blocks of a together.
func (p *Splitter[T]) join(a kernel.Matrix[T]) (q, rest kernel.Matrix[T]) {
	rank, first := 0, 0
	for i := range p.blocks {
		rank += p.blocks[i].rest.Rows
	}
	zeros := func(rows, cols int) kernel.Matrix[T] {
		if a.ColStride != 1 {
			return kernel.RowMajor(p.Zeros(rows*cols), cols, rows).Transpose()
		}
		return kernel.RowMajor(p.Zeros(rows*cols), rows, cols)
	}
	q, rest = zeros(a.Rows, rank), zeros(rank, a.Cols)
	for _, b := range p.blocks {
		for own := range b.rest.Rows {
			to := q.Data[(first+own)*q.ColStride:]
			for i, row := range b.rows {
				to[row*q.RowStride] = b.q.Data[i*b.q.RowStride+own]
			}
			to = rest.Data[(first+own)*rest.RowStride:]
			for j, value := range b.rest.Row(own) {
				to[b.columns[j]*rest.ColStride] = value
			}
		}
		first += b.rest.Rows
	}
	return q, rest
}
