// Package memory refuses allocations that cannot succeed. Go ends the process
// when an allocation fails, so sizes that come from data are checked first.
package memory

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"runtime/debug"
	"sync"
)

// ErrTooLarge reports a size that overflows or does not fit in memory.
var ErrTooLarge = errors.New("too large")

// assumedLimit stands in where the system does not tell its memory.
const assumedLimit = 64 << 30

var machineLimit = sync.OnceValue(systemLimit)

// Limit returns the most bytes that one request may ask for: the least of the
// machine's memory, the limits of the process's control groups, what ulimit leaves
// for the heap, and GOMEMLIMIT.
func Limit() int64 {
	return min(machineLimit(), debug.SetMemoryLimit(-1), math.MaxInt)
}

// Product multiplies sizes, and reports false if one is negative or the
// product overflows an int.
func Product(sizes ...int) (int, bool) {
	product, empty, overflow := uint64(1), false, false
	for _, size := range sizes {
		if size < 0 {
			return 0, false
		}
		high, low := bits.Mul64(product, uint64(size))
		product = low
		empty = empty || size == 0
		overflow = overflow || high != 0 || low > math.MaxInt
	}
	if overflow {
		return 0, empty
	}
	return int(product), true
}

// Elements returns the number of elements in an array of the given shape, or an
// error wrapping ErrTooLarge if, at elementBytes each, they cannot be allocated.
func Elements(elementBytes int, shape ...int) (int, error) {
	count, ok := Product(shape...)
	if !ok {
		return 0, fmt.Errorf("%w: shape %v has more elements than an int can count", ErrTooLarge, append([]int(nil), shape...))
	}
	if err := Check(float64(count) * float64(elementBytes)); err != nil {
		return 0, fmt.Errorf("shape %v: %w", append([]int(nil), shape...), err)
	}
	return count, nil
}

// Check returns an error wrapping ErrTooLarge if bytes is above Limit.
func Check(bytes float64) error {
	// Reading GOMEMLIMIT takes a runtime lock, which small requests can spare.
	if bytes <= 1<<20 {
		return nil
	}
	if limit := float64(Limit()); !(bytes <= limit) {
		return fmt.Errorf("%w: needs %s of memory, and the limit is %s", ErrTooLarge, Format(bytes), Format(limit))
	}
	return nil
}

// Format writes a number of bytes with a decimal unit, such as "1.5 GB".
func Format(bytes float64) string {
	for _, unit := range []string{"B", "kB", "MB", "GB", "TB"} {
		if bytes < 999.5 {
			return fmt.Sprintf("%.3g %s", bytes, unit)
		}
		bytes /= 1000
	}
	return fmt.Sprintf("%.3g PB", bytes)
}
