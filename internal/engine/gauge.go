package engine

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A Gauge has a binary exponent for each index of one label. Gauges carry a
// [Tensor] into plain floats and back, for factorisations and for the kernels.
type Gauge struct {
	Label     string
	Exponents []int
}

// Dead is the exponent of an index at which all entries are zero. Applying it, or
// its inverse, gives zeros there.
const Dead = math.MinInt / 4

// Inverse returns the gauge that undoes g.
func (g Gauge) Inverse() Gauge {
	inverse := Gauge{g.Label, slices.Clone(g.Exponents)}
	for index, exponent := range g.Exponents {
		if exponent != Dead {
			inverse.Exponents[index] = -exponent
		}
	}
	return inverse
}

// runs visits the stretches of the row-major entries over which a label has one index.
func runs(axes []tensor.Axis, label string, visit func(index, from, to int)) {
	at := position(axes, label)
	length, size := volume(axes[at+1:]), axes[at].Size
	for run := range volume(axes[:at+1]) {
		visit(run%size, run*length, (run+1)*length)
	}
}

// Largest returns the exponent of the largest entry at each index of a label.
func (t Tensor[T]) Largest(label string) Gauge {
	size := t.axes[position(t.axes, label)].Size
	g, highs := Gauge{label, slices.Repeat([]int{Dead}, size)}, make([]float64, size)
	for band, exponent := range t.exponents {
		clear(highs)
		values := t.band(band)
		runs(t.axes, label, func(index, from, to int) {
			_, high := scale.Extent(values[from:to])
			highs[index] = max(highs[index], high)
		})
		for index, high := range highs {
			if high > 0 {
				g.Exponents[index] = max(g.Exponents[index], exponent+scale.ExponentOf(high))
			}
		}
	}
	return g
}

// Gauged returns the tensor with the entries at each index of the gauge's label
// multiplied by 2 to that index's exponent.
func (t Tensor[T]) Gauged(g Gauge) Tensor[T] {
	if t.err != nil {
		return t
	}
	top, bottom := slices.Max(g.Exponents), math.MaxInt
	for _, exponent := range g.Exponents {
		if exponent != Dead {
			bottom = min(bottom, exponent)
		}
	}
	if top == bottom && !slices.Contains(g.Exponents, Dead) {
		return t.Shifted(top)
	}
	if len(t.exponents) == 1 && top != Dead && top-bottom <= reach[T]() {
		values, at := slices.Clone(t.data), position(t.axes, g.Label)
		factors := make([]T, len(g.Exponents))
		for index, exponent := range g.Exponents {
			factors[index] = scale.Number[T]{Mantissa: 1, Exponent: max(exponent-top, -1<<20)}.Value()
		}
		length := volume(t.axes[at+1:])
		for start := 0; start < len(values); {
			for _, factor := range factors {
				for end := start + length; start < end; start++ {
					values[start] *= factor
				}
			}
		}
		return settled(values, t.exponents[0]+top, t.axes)
	}
	numbers := t.Numbers()
	runs(t.axes, g.Label, func(index, from, to int) {
		for at := from; at < to; at++ {
			if numbers[at].Exponent += g.Exponents[index]; g.Exponents[index] == Dead || numbers[at].Mantissa == 0 {
				numbers[at] = scale.Number[T]{}
			}
		}
	})
	return FromNumbers(numbers, t.axes...)
}

// Values returns the entries rounded to T, in which they may underflow or be
// infinite. The result may share the tensor's storage, and must not be modified.
func (t Tensor[T]) Values() []T {
	if len(t.exponents) == 1 && t.exponents[0] == 0 {
		return t.data
	}
	return t.Over(scale.Number[T]{Mantissa: 1})
}

// Span returns the exponents of the least and the greatest entry that is not
// zero, or zeros if there is none.
func (t Tensor[T]) Span() (bottom, top int) {
	bottom, top = math.MaxInt, math.MinInt
	for band, exponent := range t.exponents {
		if low, high := scale.Extent(t.band(band)); high > 0 {
			bottom, top = min(bottom, exponent+scale.ExponentOf(low)), max(top, exponent+scale.ExponentOf(high))
		}
	}
	if bottom > top {
		return 0, 0
	}
	return bottom, top
}
