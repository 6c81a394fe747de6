package contract

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A band is an array times 2^exponent.
type band[T tensor.Scalar] struct {
	data     []T
	exponent int
}

// A banded array is the sum of bands with one layout, largest first, whose entries
// are zero or within 2^±reach. Nearly always there is one. But entries can drift
// apart by more than the range of T and meet again, as the terms of a mixture do,
// and one exponent would lose the smaller.
type banded[T tensor.Scalar] struct {
	band[T]
	lower []band[T]
	// The binary exponents of a lone band's entries lie between these bounds. They
	// are carried through products, so that most results need not be read.
	low, high int
}

// reach leaves room to multiply two entries, to sum 2^39 such products, and for
// the sum to cancel down to its last bit.
func reach[T tensor.Scalar]() int {
	if scale.Epsilon[T]() > 0x1p-52 {
		return 43
	}
	return 480
}

func (b *banded[T]) bands() []band[T] { return append([]band[T]{b.band}, b.lower...) }

func (b *banded[T]) inReach() bool { return b.low >= -reach[T]() && b.high <= reach[T]() }

// from returns the array without its first cells.
func (b banded[T]) from(offset int) banded[T] {
	b.data, b.lower = b.data[offset:], slices.Clone(b.lower)
	for index := range b.lower {
		b.lower[index].data = b.lower[index].data[offset:]
	}
	return b
}

// measure makes the bounds those of some values, and reports whether all are finite.
func (b *banded[T]) measure(values []T) bool {
	low, high := extent(values)
	if b.low, b.high = 0, 0; high != 0 {
		b.low, b.high = scale.ExponentOf(low), scale.ExponentOf(high)
	}
	return high <= math.MaxFloat64
}

// longScan is how many values repay reading them on another thread.
const longScan = 1 << 16

// extent is [scale.Extent] on all cores.
func extent[T tensor.Scalar](values []T) (low, high float64) {
	tasks := parallel.Workers(len(values) / longScan)
	if tasks == 1 {
		return scale.Extent(values)
	}
	ends := make([]float64, 2*tasks)
	_ = parallel.For(context.Background(), tasks, func(_, task int) error { // no task fails
		ends[2*task], ends[2*task+1] = scale.Extent(values[task*len(values)/tasks : (task+1)*len(values)/tasks])
		return nil
	})
	return scale.Extent(ends)
}

// settle brings a lone band within reach, in place, and splits it if it must.
func (b *banded[T]) settle() error {
	if b.inReach() {
		return nil
	}
	b.measure(b.data)
	switch middle := (b.low + b.high) / 2; {
	case b.high-b.low >= 2*reach[T]():
		numbers, err := addNumbers(nil, b.band)
		if err != nil {
			return err
		}
		return b.split(numbers)
	case !b.inReach() || max(middle, -middle) > reach[T]()/2:
		scale.Shift(b.data, -middle)
		b.exponent, b.low, b.high = b.exponent+middle, b.low-middle, b.high-middle
	}
	return nil
}

// addNumbers adds a band to sums, which it makes if they are nil.
func addNumbers[T tensor.Scalar](sums []scale.Number[T], term band[T]) ([]scale.Number[T], error) {
	if sums == nil {
		if err := memory.Check(float64(len(term.data)) * (elementBytes[T]() + indexBytes)); err != nil {
			return nil, placed("intermediate", err)
		}
		sums = make([]scale.Number[T], len(term.data))
	}
	for at, value := range term.data {
		if value != 0 {
			sums[at] = sums[at].Plus(scale.NumberOf(value, term.exponent))
		}
	}
	return sums, nil
}

// split makes b hold the numbers, which it uses up. The first band keeps its storage.
func (b *banded[T]) split(numbers []scale.Number[T]) error {
	b.lower, b.low, b.high = nil, -reach[T](), reach[T]()
	for next := &b.band; ; next = &b.lower[len(b.lower)-1] {
		bottom, top := scale.Exponents(numbers)
		floor := max(bottom, top-2*reach[T]()+1)
		next.exponent = floor + (top-floor)/2
		for at, number := range numbers {
			if next.data[at] = 0; number.Exponent >= floor {
				next.data[at], numbers[at] = number.Shifted(-next.exponent), scale.Number[T]{}
			}
		}
		if floor == bottom {
			return nil
		}
		if err := memory.Check(float64(len(b.lower)+2) * float64(len(numbers)) * elementBytes[T]()); err != nil {
			return placed("intermediate", err)
		}
		b.lower = append(b.lower, band[T]{data: make([]T, len(numbers))})
	}
}

// times returns the product of two arrays, not yet settled. product makes that of
// two bands, in at most 2^logCost multiply-adds, and may reuse its last result.
func (b *banded[T]) times(other *banded[T], logCost float64, product func(left, right []T) ([]T, error)) (result banded[T], err error) {
	if len(b.lower)+len(other.lower) == 0 {
		result.data, err = product(b.data, other.data)
		result.exponent = b.exponent + other.exponent
		// Each factor is below twice its power of two, and a complex product has two terms.
		const carry = 3
		logTerms := max(int(math.Ceil(logCost))-bits.Len(uint(len(result.data)))+1, 0)
		result.low, result.high = b.low+other.low+scale.ExponentOf(scale.Epsilon[T]()), b.high+other.high+logTerms+carry
		return result, err
	}
	var sums []scale.Number[T]
	for _, left := range b.bands() {
		for _, right := range other.bands() {
			if result.data, err = product(left.data, right.data); err == nil {
				sums, err = addNumbers(sums, band[T]{result.data, left.exponent + right.exponent})
			}
			if err != nil {
				return result, err
			}
		}
	}
	err = result.split(sums)
	return result, err
}

// flatten returns the array as one band, in place, whose greatest magnitude is in
// [1, 2). Entries too far below that for T are lost. If all are zero, so is the
// exponent, and the second result is false.
func (b *banded[T]) flatten() (band[T], bool) {
	_, high := extent(b.data)
	if high == 0 {
		return band[T]{data: b.data}, false
	}
	top := scale.ExponentOf(high)
	scale.Shift(b.data, -top)
	for _, next := range b.lower {
		scale.Shift(next.data, next.exponent-b.exponent-top)
		for at, value := range next.data {
			b.data[at] += value
		}
	}
	return band[T]{b.data, b.exponent + top}, true
}

// A total adds up slices that each have an exponent of their own.
type total[T tensor.Scalar] struct {
	band[T]
	layout
	started bool // some slice was not zero
}

// admit returns the factor by which to add a flat band with that exponent. It
// rescales the sum so far only if the band is far above it.
func (t *total[T]) admit(exponent int) T {
	switch {
	case !t.started:
		t.exponent, t.started = exponent, true
	case exponent > t.exponent+scale.Window[T]():
		scale.Shift(t.data, t.exponent-exponent)
		t.exponent = exponent
	}
	return scale.Number[T]{Mantissa: 1, Exponent: exponent - t.exponent}.Value()
}
