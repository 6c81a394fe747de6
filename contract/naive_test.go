package contract_test

import (
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func axesOf(shape ...int) []tensor.Axis {
	axes := make([]tensor.Axis, len(shape))
	for position, size := range shape {
		axes[position] = tensor.Dim("x"+strconv.Itoa(position), size)
	}
	return axes
}

// eachIndex visits every index of a shape in row-major order.
func eachIndex(shape []int, visit func(index []int)) {
	if slices.Contains(shape, 0) {
		return
	}
	for index := make([]int, len(shape)); ; {
		visit(index)
		axis := len(shape) - 1
		for ; axis >= 0 && index[axis] == shape[axis]-1; axis-- {
			index[axis] = 0
		}
		if axis < 0 {
			return
		}
		index[axis]++
	}
}

// randomDense has small whole numbers, so that sums are exact in any order. It is
// a view with shuffled strides and gaps, with the given share of non-zero cells.
func randomDense[T tensor.Scalar](random *rand.Rand, filled float64, shape ...int) *tensor.Dense[T] {
	axes := axesOf(shape...)
	stored := slices.Clone(axes)
	random.Shuffle(len(stored), func(i, j int) { stored[i], stored[j] = stored[j], stored[i] })
	for position := range stored {
		stored[position].Size += random.IntN(3) / 2
	}
	dense := must(tensor.FromFunc(func([]int) T {
		if random.Float64() >= filled {
			return 0
		}
		return kernel.FromComplex[T](complex(float64(random.IntN(5)-2), float64(random.IntN(3)-1)))
	}, stored...))
	var labels []string
	for _, axis := range axes {
		size := dense.Shape()[slices.Index(dense.Labels(), axis.Label)]
		dense, labels = must(dense.Slice(axis.Label, size-axis.Size, size)), append(labels, axis.Label)
	}
	return must(dense.Permute(labels...))
}

// A sum is an equation with one letter for every axis, and its letters' sizes.
type sum struct {
	inputs []string
	output string
	sizes  map[rune]int
}

func sumOf(equation string, sizes map[rune]int) sum {
	inputs, output, _ := strings.Cut(equation, "->")
	return sum{strings.Split(inputs, ","), output, sizes}
}

// spelled gives each label of a network a letter.
func spelled(network contract.Network) sum {
	s, letters := sum{sizes: map[rune]int{}}, map[string]string{}
	for label, size := range network.Sizes {
		letter := 'a' + rune(len(letters))
		letters[label], s.sizes[letter] = string(letter), size
	}
	spell := func(labels []string) (term string) {
		for _, label := range labels {
			term += letters[label]
		}
		return term
	}
	for _, labels := range network.Inputs {
		s.inputs = append(s.inputs, spell(labels))
	}
	s.output = spell(network.Output)
	return s
}

func (s sum) String() string { return strings.Join(s.inputs, ",") + "->" + s.output }

func (s sum) shape(term string) []int {
	shape := []int{}
	for _, letter := range term {
		shape = append(shape, s.sizes[letter])
	}
	return shape
}

func (s sum) shapes() (shapes [][]int) {
	for _, term := range s.inputs {
		shapes = append(shapes, s.shape(term))
	}
	return shapes
}

func randomSum(random *rand.Rand, operands int) sum {
	letters := []rune("abcDEαβ")[:1+random.IntN(7)]
	s := sum{sizes: map[rune]int{}}
	for _, letter := range letters {
		s.sizes[letter] = []int{1, 2, 2, 2, 3, 3, 4}[random.IntN(7)]
		if random.IntN(60) == 0 {
			s.sizes[letter] = 0
		}
	}
	for range operands {
		var term string
		for range random.IntN(5) {
			term += string(letters[random.IntN(len(letters))])
		}
		s.inputs = append(s.inputs, term)
	}
	for _, position := range random.Perm(len(letters)) {
		if letter := string(letters[position]); strings.Contains(strings.Join(s.inputs, ""), letter) && random.IntN(3) == 0 {
			s.output += letter
		}
	}
	return s
}

// randomOperands makes each operand sparse with the given probability.
func randomOperands[T tensor.Scalar](random *rand.Rand, sparse float64, shapes [][]int) (operands []tensor.Tensor[T]) {
	for _, shape := range shapes {
		if random.Float64() < sparse {
			operands = append(operands, must(randomDense[T](random, 0.1+random.Float64(), shape...).Sparse()))
		} else {
			operands = append(operands, randomDense[T](random, 1, shape...))
		}
	}
	return operands
}

// naive loops over every value of every letter. Axes of size 1 broadcast.
func naive[T tensor.Scalar](s sum, operands []tensor.Tensor[T]) *tensor.Dense[complex128] {
	letters := []rune(strings.Join(s.inputs, ""))
	slices.Sort(letters)
	letters = slices.Compact(letters)
	result := must(tensor.Zeros[complex128](axesOf(s.shape(s.output)...)...))
	var at []int
	eachIndex(s.shape(string(letters)), func(index []int) {
		product := complex(1, 0)
		for position, operand := range operands {
			at = at[:0]
			for _, letter := range s.inputs[position] {
				at = append(at, min(index[slices.Index(letters, letter)], operand.Axis(len(at)).Size-1))
			}
			product *= kernel.ToComplex(operand.At(at...))
		}
		at = at[:0]
		for _, letter := range s.output {
			at = append(at, index[slices.Index(letters, letter)])
		}
		result.Set(result.At(at...)+product, at...)
	})
	return result
}

func checkEqual[T tensor.Scalar](t *testing.T, name any, got tensor.Tensor[T], err error, want *tensor.Dense[complex128]) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v: %v", name, err)
	}
	if !slices.Equal(got.Shape(), want.Shape()) {
		t.Fatalf("%v: shape %v, want %v", name, got.Shape(), want.Shape())
	}
	var wrong string
	eachIndex(want.Shape(), func(index []int) {
		if value := got.At(index...); cmplx.Abs(kernel.ToComplex(value)-want.At(index...)) != 0 {
			wrong = fmt.Sprintf("%v at %v, want %v", value, index, want.At(index...))
		}
	})
	if wrong != "" {
		t.Fatalf("%v: %s", name, wrong)
	}
}
