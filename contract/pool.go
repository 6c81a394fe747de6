package contract

import (
	"math/bits"
	"sync"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// The arrays of sparse steps. Their sizes follow the entries, so a plan cannot
// lay them out ahead as it does for dense steps.
var (
	tablePool      pool[int]
	columnPool     pool[columnSum]
	float32Pool    = pool[float32]{allocate: kernel.Make[float32]}
	float64Pool    = pool[float64]{allocate: kernel.Make[float64]}
	complex64Pool  = pool[complex64]{allocate: kernel.Make[complex64]}
	complex128Pool = pool[complex128]{allocate: kernel.Make[complex128]}
)

func valuePool[T tensor.Scalar]() *pool[T] {
	for _, candidate := range [...]any{&float64Pool, &float32Pool, &complex128Pool} {
		if found, ok := candidate.(*pool[T]); ok {
			return found
		}
	}
	return any(&complex64Pool).(*pool[T])
}

const (
	// leastPooled is the length below which the allocator is quicker than a pool.
	leastPooled = 1 << 8
	// classBits gives each power of two 8 capacities, so at most an eighth is waste.
	classBits = 3
)

// A pool keeps slices for reuse, until the garbage collector finds them idle.
type pool[E any] struct {
	allocate func(length int) []E // nil for make
	classes  [bits.UintSize << classBits]sync.Pool
}

// classOf returns the least class whose slices hold length, and their capacity.
func classOf(length int) (class, capacity int) {
	shift := bits.Len(uint(length-1)) - classBits - 1
	leading := (length - 1) >> shift
	return shift<<classBits + leading, (leading + 1) << shift
}

// get returns a slice with any values in it.
func (p *pool[E]) get(length int) []E {
	if length < leastPooled {
		return make([]E, length)
	}
	class, capacity := classOf(length)
	if kept, ok := p.classes[class].Get().(*[]E); ok {
		return (*kept)[:length]
	}
	if p.allocate != nil {
		return p.allocate(capacity)[:length]
	}
	return make([]E, length, capacity)
}

func (p *pool[E]) zeros(length int) []E {
	slice := p.get(length)
	clear(slice)
	return slice
}

// put takes back a slice from get, which nothing may use afterwards.
func (p *pool[E]) put(slice []E) {
	if cap(slice) >= leastPooled {
		kept := slice // so that only a kept slice escapes
		class, _ := classOf(cap(slice))
		p.classes[class].Put(&kept)
	}
}
