package engine

import (
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// The engine has one scaling scheme. Values are stored in bands: a band has one
// binary exponent, and entries that are zero or within 2^±reach of 1. Values are
// the sum of their bands. Nearly always there is one, but the terms of a long
// mixture can drift apart by more than the range of a float and meet again, and
// then each lies in a band of its own. A product is the sum of the products of all
// pairs of bands, none of which can overflow or underflow.

// reach leaves room to multiply two entries and to sum 2^27 such products.
func reach[T tensor.Scalar]() int {
	if scale.Epsilon[T]() > 0x1p-52 {
		return 50
	}
	return 480
}

// inReach reports whether magnitudes from low to high can be a band as they are.
func inReach[T tensor.Scalar](low, high float64) bool {
	return high == 0 || low >= scale.PowerOfTwo(-reach[T]()) && high < scale.PowerOfTwo(reach[T]())
}

// centre returns the exponent of a band for values with exponents from bottom to
// top, and whether one band can hold them.
func centre[T tensor.Scalar](bottom, top int) (exponent int, fits bool) {
	return min(top, bottom+reach[T]()), top-bottom < 2*reach[T]()
}

// rescale makes values a band in place if they fit in one, and returns the
// exponent that it took out.
func rescale[T tensor.Scalar](values []T, low, high float64) (exponent int, fits bool) {
	if high == 0 {
		return 0, true
	}
	if exponent, fits = centre[T](scale.ExponentOf(low), scale.ExponentOf(high)); fits {
		scale.Shift(values, -exponent)
	}
	return exponent, fits
}

// addBand adds values times 2^exponent to sums.
func addBand[T tensor.Scalar](sums []scale.Number[T], values []T, exponent int) {
	for at, value := range values {
		if value != 0 {
			sums[at] = sums[at].Plus(scale.NumberOf(value, exponent))
		}
	}
}

// appendBands appends the numbers, as one or more bands, to data and the bands'
// exponents to exponents. It leaves zeros in numbers.
func appendBands[T tensor.Scalar](data []T, exponents []int, numbers []scale.Number[T]) ([]T, []int) {
	for more := true; more; {
		bottom, top := scale.Exponents(numbers)
		floor := max(bottom, top-2*reach[T]()+1)
		exponent, _ := centre[T](floor, top)
		start := len(data)
		data, exponents = slices.Grow(data, len(numbers))[:start+len(numbers)], append(exponents, exponent)
		for at, number := range numbers {
			if data[start+at] = 0; number.Exponent >= floor {
				data[start+at], numbers[at] = number.Shifted(-exponent), scale.Number[T]{}
			}
		}
		more = floor > bottom
	}
	return data, exponents
}
