package basis

import (
	"fmt"
	"slices"
)

// Mixed is a smooth basis with point masses: values, such as the zero of an amount,
// that have a probability of their own. Its functions are those of Smooth, and then one
// for each point. At a point, its own function is 1 and all others are 0.
//
// Integrals are over length, plus a sum over the points. So that of a point's function is
// 1 if the interval holds the point, and a combination of the functions is a probability
// at each point and a density elsewhere.
type Mixed struct {
	// Smooth is any continuous basis that has no points itself. If it is nil the basis has
	// no functions, and [Check] refuses it.
	Smooth Basis
	// Points are the values that have a probability of their own, in increasing order.
	// They may lie outside the interval of Smooth.
	Points []float64
}

// Size counts the smooth functions and the points.
func (b Mixed) Size() int {
	if b.Smooth == nil {
		return 0
	}
	return b.Smooth.Size() + len(b.Points)
}

// Domain returns the least interval that holds that of Smooth and all the points.
func (b Mixed) Domain() (low, high float64) {
	if b.Smooth == nil {
		return 0, 0
	}
	if low, high = b.Smooth.Domain(); len(b.Points) > 0 {
		return min(low, b.Points[0]), max(high, b.Points[len(b.Points)-1])
	}
	return low, high
}

// Holds reports whether a value is one of the points or lies in the interval of Smooth.
// At any other, all the functions are 0.
func (b Mixed) Holds(value float64) bool {
	if b.Smooth == nil {
		return false
	}
	low, high := b.Smooth.Domain()
	return value >= low && value <= high || slices.Contains(b.Points, value)
}

// Breaks returns the ends of the smooth pieces of Smooth, and the points, in increasing
// order.
func (b Mixed) Breaks() []float64 {
	if b.Smooth == nil {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(Breaks(b.Smooth), b.Points))))
}

// Eval stores function j at points[i] in dst[j*len(points)+i]: first the functions of
// Smooth, and then one for each point mass.
func (b Mixed) Eval(dst, points []float64) {
	if b.Smooth == nil {
		return
	}
	low, high := b.Smooth.Domain()
	size, count := b.Smooth.Size(), len(points)
	inside := make([]float64, count)
	for i, value := range points {
		inside[i] = min(max(value, low), high)
	}
	b.Smooth.Eval(dst[:size*count], inside)
	clear(dst[size*count : b.Size()*count])
	for i, value := range points {
		point, isPoint := slices.BinarySearch(b.Points, value)
		if isPoint {
			dst[(size+point)*count+i] = 1
		}
		if isPoint || value != inside[i] {
			for j := range size {
				dst[j*count+i] = 0
			}
		}
	}
}

func (b Mixed) check() error {
	switch b.Smooth.(type) {
	case Mixed, Indicator:
		return fmt.Errorf("%w: the smooth part of a mixed basis cannot be a %T", ErrInvalid, b.Smooth)
	}
	if err := Check(b.Smooth); err != nil {
		return err
	}
	if b.Size() > maxSize {
		return fmt.Errorf("%w: %d functions and points are more than %d", ErrInvalid, b.Size(), maxSize)
	}
	for i, point := range b.Points {
		if i > 0 && !(b.Points[i-1] < point) {
			return fmt.Errorf("%w: the points must increase, but %g follows %g", ErrInvalid, point, b.Points[i-1])
		}
	}
	if low, high := b.Domain(); !isFinite(high - low) {
		return fmt.Errorf("%w: with its points it spans [%g, %g], which is not a finite interval", ErrInvalid, low, high)
	}
	return nil
}

// between visits the points within [low, high], and the stretches that they leave, in
// increasing order. A rule on a stretch has no node at a point.
func (b Mixed) between(low, high float64, stretch func(from, to float64), point func(index int)) {
	for index, value := range b.Points {
		if value >= low && value <= high {
			stretch(low, value)
			point(index)
			low = value
		}
	}
	stretch(low, high)
}
