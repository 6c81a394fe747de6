package contract_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// naiveScaled is naive for values of any magnitude, divided by 2^exponent. If a
// position is that of an operand, it returns the derivative for its stored entries.
func naiveScaled[T tensor.Scalar](s sum, operands []tensor.Tensor[T], target int) (result *tensor.Dense[complex128], exponent int) {
	letters := []rune(strings.Join(s.inputs, ""))
	slices.Sort(letters)
	letters = slices.Compact(letters)
	term, shape := s.output, s.shape(s.output)
	if target >= 0 {
		term, shape = s.inputs[target], operands[target].Shape()
	}
	sums := map[string]scale.Number[complex128]{}
	eachIndex(s.shape(string(letters)), func(index []int) {
		cell := func(term string, shape []int) (at []int) {
			for _, letter := range term {
				at = append(at, min(index[slices.Index(letters, letter)], shape[len(at)]-1))
			}
			return at
		}
		product := scale.NumberOf[complex128](1, 0)
		for position, operand := range operands {
			value := operand.At(cell(s.inputs[position], operand.Shape())...)
			if _, sparse := operand.(*tensor.Sparse[T]); position != target || sparse && value == 0 {
				product = product.Times(scale.NumberOf(kernel.ToComplex(value), 0))
			}
		}
		key := fmt.Sprint(cell(term, shape))
		sums[key] = sums[key].Plus(product)
	})
	var all []scale.Number[complex128]
	for _, number := range sums {
		all = append(all, number)
	}
	_, exponent = scale.Exponents(all)
	return must(tensor.FromFunc(func(index []int) complex128 { return sums[fmt.Sprint(index)].Shifted(-exponent) }, axesOf(shape...)...)), exponent
}

func TestEachEntryHasItsOwnMagnitude(t *testing.T) {
	forEachType(t, wideEntries[float32], wideEntries[float64], wideEntries[complex64], wideEntries[complex128])
}

// The entries of one operand span the whole range of T, so most arrays have several bands.
func wideEntries[T tensor.Scalar](t *testing.T) {
	random := rand.New(rand.NewPCG(uint64(len(t.Name())), 8))
	for _, trial := range randomTrials[T](t, random, 40) {
		for position, operand := range trial.operands {
			trial.operands[position] = mapEntries(operand, func([]int, T) T {
				return scale.NumberOf(kernel.FromComplex[T](complex(1+random.Float64(), 0)), int((2*random.Float64()-1)*4.4*float64(scale.Window[T]()))).Value()
			})
		}
		tolerance := 100 * scale.Epsilon[T]()
		for _, plan := range trial.plans {
			want, exponent := naiveScaled(trial.sum, trial.operands, -1)
			checkScaled(t, trial.name, must(plan.RunScaled(t.Context(), trial.operands...)), want, exponent, tolerance)
			for position, got := range must(plan.Gradients(t.Context(), nil, trial.operands...)) {
				want, exponent = naiveScaled(trial.sum, trial.operands, position)
				checkScaled(t, fmt.Sprint(trial.name, " operand ", position), got, want, exponent, tolerance)
			}
		}
	}
}
