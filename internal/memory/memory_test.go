package memory

import (
	"errors"
	"math"
	"runtime/debug"
	"testing"
)

func TestProduct(t *testing.T) {
	for _, c := range []struct {
		sizes []int
		want  int
		ok    bool
	}{
		{nil, 1, true},
		{[]int{2, 3, 4}, 24, true},
		{[]int{math.MaxInt, 2}, 0, false},
		{[]int{1 << 16, 1 << 16, 1 << 16, 1 << 16}, 0, false},
		{[]int{math.MaxInt, math.MaxInt, 0}, 0, true},
		{[]int{3, -1}, 0, false},
	} {
		if got, ok := Product(c.sizes...); got != c.want || ok != c.ok {
			t.Errorf("Product(%v) = %d, %v; want %d, %v", c.sizes, got, ok, c.want, c.ok)
		}
	}
}

func TestElementsHonoursTheRuntimeLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(100e6))
	if count, err := Elements(8, 1000, 1000); count != 1e6 || err != nil {
		t.Errorf("8 MB: got %d, %v", count, err)
	}
	_, err := Elements(8, 10000, 10000)
	want := "shape [10000 10000]: too large: needs 800 MB of memory, and the limit is 100 MB"
	if !errors.Is(err, ErrTooLarge) || err.Error() != want {
		t.Errorf("800 MB: got %v", err)
	}
}
