package linalg

import (
	"sync"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
)

// An arena lends scratch memory. Sweeps over a train factorise one shape many
// times, and fresh memory would cost them as much as the arithmetic.
type arena struct {
	words []float64
	// used may pass len(words), and then release grows them for the next user.
	used, peak int
}

var arenas = sync.Pool{New: func() any { return new(arena) }}

const (
	cacheLineWords = 8
	// maxArenaWords bounds what an idle arena holds.
	maxArenaWords = 4 << 20
)

func borrowArena() *arena { return arenas.Get().(*arena) }

// rewind takes back what the arena lent since used was at mark.
func (a *arena) rewind(mark int) { a.used, a.peak = mark, max(a.peak, a.used) }

// release takes back everything that the arena lent.
func (a *arena) release() {
	a.rewind(0)
	if want := min(a.peak, maxArenaWords); want > len(a.words) {
		words := kernel.Make[float64](want + cacheLineWords)
		a.words = words[int(-uintptr(unsafe.Pointer(&words[0]))/8%cacheLineWords):]
	}
	arenas.Put(a)
}

// take returns count elements, of a type with no pointers, that hold anything.
// A nil arena takes them from the heap, to be kept.
func take[E any](a *arena, count int) []E {
	words := (count*sizeOf[E]() + 7) / 8
	if a != nil {
		start := a.used
		if a.used += roundUp(words, cacheLineWords); a.used <= len(a.words) {
			return reinterpret[E](a.words[start:a.used])[:count:count]
		}
	}
	return reinterpret[E](kernel.Make[float64](words))[:count:count]
}

func takeZeros[E any](a *arena, count int) []E {
	values := take[E](a, count)
	clear(values)
	return values
}

// takeMatrix returns a matrix that holds anything, with padded rows.
func takeMatrix[T kernel.Scalar](a *arena, rows, cols int) kernel.Matrix[T] {
	stride := cols
	if cols > lanes {
		// An odd number of cache lines keeps a column from crowding into a few
		// cache sets.
		stride = roundUp(cols, lanes) | lanes
	}
	return kernel.Matrix[T]{Data: take[T](a, rows*stride), Rows: rows, Cols: cols, RowStride: stride, ColStride: 1}
}

// takeCopy returns a copy of src whose padding is zero.
func takeCopy[T kernel.Scalar](a *arena, src kernel.Matrix[T]) kernel.Matrix[T] {
	return fillPadded(takeMatrix[T](a, src.Rows, src.Cols), src)
}

// takePadded is takeCopy with rows of zeros after the last, to fill a [kernel.Pass].
func takePadded[T kernel.Scalar](a *arena, src kernel.Matrix[T]) kernel.Matrix[T] {
	m := takeMatrix[T](a, roundUp(src.Rows, kernel.PassRows), src.Cols)
	m.Rows = src.Rows
	clear(m.Data[m.Rows*m.RowStride:])
	return fillPadded(m, src)
}

func fillPadded[T kernel.Scalar](m, src kernel.Matrix[T]) kernel.Matrix[T] {
	assign(m, src)
	if m.RowStride > m.Cols {
		for i := range m.Rows {
			clear(paddedRow(m, i)[m.Cols:])
		}
	}
	return m
}
