package engine

import (
	"math"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

func TestSettledRowsStoreOnlyTheirBands(t *testing.T) {
	// Row 0 is the sum of 20 products, which lie in two bands. Row 1 is one product.
	r := &Rows[float64]{axes: []tensor.Axis{tensor.Dim("class", 2)}}
	for range 10 {
		r.parts = append(r.parts, part{0, len(r.data), 5000}, part{0, len(r.data) + 2, 0})
		r.data = append(r.data, 0.125, 0, 0, 0.125)
	}
	r.parts, r.data = append(r.parts, part{1, len(r.data), 0}), append(r.data, 1, 1.5)
	r.settle(2)
	var got []float64
	r.Each(func(_ int, values []float64, exponent int) {
		if values[1] == 0 {
			exponent -= 5000
		}
		got = append(got, math.Ldexp(values[0], exponent), math.Ldexp(values[1], exponent))
	})
	if want := []float64{1.25, 0, 0, 1.25, 1, 1.5}; !slices.Equal(got, want) || cap(r.data) > len(want) {
		t.Errorf("the rows hold %v in room for %d, want %v", got, cap(r.data), want)
	}
}
