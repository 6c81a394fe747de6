package engine

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Product multiplies a few tensors, matching axes by label, and sums over every
// label that is not in keep. The result has those labels of keep that some operand
// has, in that order.
func Product[T tensor.Scalar](keep []string, operands ...Tensor[T]) Tensor[T] {
	if len(operands) == 2 {
		return multiply(operands[0], operands[1], keptAxes(keep, operands[0].axes, operands[1].axes))
	}
	for _, operand := range operands {
		if operand.err != nil {
			return operand
		}
	}
	if product, done := smallProduct(keep, operands); done {
		return product
	}
	return inPairs(keep, operands, Ones[T](), denseCost[T], multiply[T])
}

type labelled interface{ Axes() []tensor.Axis }

// inPairs multiplies operands two at a time, the cheapest pair first, and sums each
// label as soon as it can. It makes up a lack of operands with one.
func inPairs[O labelled](keep []string, operands []O, one O, cost func(a, b O) float64, multiply func(a, b O, axes []tensor.Axis) O) O {
	operands = slices.Clone(operands)
	for len(operands) < 2 {
		operands = append(operands, one)
	}
	for len(operands) > 2 {
		first, second, least := 0, 1, math.Inf(1)
		for j := range operands {
			for i := range j {
				if c := cost(operands[i], operands[j]); c < least {
					first, second, least = i, j, c
				}
			}
		}
		a, b := operands[first], operands[second]
		operands = slices.Delete(slices.Delete(operands, second, second+1), first, first+1)
		axes := slices.DeleteFunc(union(a.Axes(), b.Axes()), func(axis tensor.Axis) bool {
			return !slices.Contains(keep, axis.Label) &&
				!slices.ContainsFunc(operands, func(other O) bool { return position(other.Axes(), axis.Label) >= 0 })
		})
		operands = append(operands, multiply(a, b, axes))
	}
	return multiply(operands[0], operands[1], keptAxes(keep, operands[0].Axes(), operands[1].Axes()))
}

// keptAxes returns the axes of a or b that have the labels in keep, in that order.
func keptAxes(keep []string, a, b []tensor.Axis) []tensor.Axis {
	axes := make([]tensor.Axis, 0, len(keep))
	for _, label := range keep {
		for _, own := range [...][]tensor.Axis{a, b} {
			if at := position(own, label); at >= 0 && position(axes, label) < 0 {
				axes = append(axes, own[at])
			}
		}
	}
	return axes
}

// lastResort multiplies the cost of an outer product, which looks cheap but leaves
// all the summing still to do.
const lastResort = 0x1p100

// work returns the multiply-adds of a product, and whether it is an outer one.
func work(a, b []tensor.Axis) (count float64, outer bool) {
	count, outer = Cells(a), len(a) > 0 && len(b) > 0
	for _, axis := range b {
		if position(a, axis.Label) < 0 {
			count *= float64(axis.Size)
		} else {
			outer = false
		}
	}
	return count, outer
}

func denseCost[T tensor.Scalar](a, b Tensor[T]) float64 {
	count, outer := work(a.axes, b.axes)
	if outer {
		return count * lastResort
	}
	return count
}

func multiply[T tensor.Scalar](a, b Tensor[T], axes []tensor.Axis) Tensor[T] {
	for _, operand := range [...]Tensor[T]{a, b} {
		if operand.err != nil {
			return operand
		}
	}
	if product, done := smallProduct(labelsOf(axes), []Tensor[T]{a, b}); done {
		return product
	}
	return overBands(a, b, axes, contracted[T])
}

// overBands sums the products of every band of a with every band of b. It hands them
// to product as plain tensors.
func overBands[T tensor.Scalar](a, b Tensor[T], axes []tensor.Axis, product func(a, b Tensor[T], axes []tensor.Axis) ([]T, error)) Tensor[T] {
	var sums []scale.Number[T]
	for i, ofA := range a.exponents {
		for j, ofB := range b.exponents {
			values, err := product(Tensor[T]{axes: a.axes, data: a.band(i)}, Tensor[T]{axes: b.axes, data: b.band(j)}, axes)
			if err != nil {
				return Tensor[T]{err: err}
			}
			if len(a.exponents) == 1 && len(b.exponents) == 1 {
				return settled(values, ofA+ofB, axes)
			}
			if sums == nil {
				sums = make([]scale.Number[T], len(values))
			}
			addBand(sums, values, ofA+ofB)
		}
	}
	return FromNumbers(sums, axes...)
}

func contracted[T tensor.Scalar](a, b Tensor[T], axes []tensor.Axis) ([]T, error) {
	first, err := tensor.FromSlice(a.data, a.axes...)
	if err != nil {
		return nil, err
	}
	second, err := tensor.FromSlice(b.data, b.axes...)
	if err != nil {
		return nil, err
	}
	product, err := contract.Onto(labelsOf(axes), first, second)
	if err != nil {
		return nil, err
	}
	return product.Data(), nil
}
