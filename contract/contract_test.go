package contract_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

// counting returns the cells 1, 2, 3, ... in the given shape.
func counting(shape ...int) *tensor.Dense[float64] {
	next := 0.0
	return must(tensor.FromFunc(func([]int) float64 { next++; return next }, axesOf(shape...)...))
}

func countingAll(shapes [][]int) (operands []tensor.Tensor[float64]) {
	for _, shape := range shapes {
		operands = append(operands, counting(shape...))
	}
	return operands
}

func checkError(t *testing.T, err, sentinel error, parts ...string) {
	t.Helper()
	if !errors.Is(err, sentinel) {
		t.Fatalf("got %v, want %v", err, sentinel)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}

// The expected values are numpy.einsum's, on numpy.arange(1, n+1) operands.
func TestEinsumHasNumPysMeaning(t *testing.T) {
	for _, test := range []struct {
		equation string
		shapes   [][]int
		shape    []int
		values   []float64
	}{
		{"ij,jk", [][]int{{2, 3}, {3, 2}}, []int{2, 2}, []float64{22, 28, 49, 64}},
		{"ji", [][]int{{2, 3}}, []int{3, 2}, []float64{1, 4, 2, 5, 3, 6}},
		{"aB", [][]int{{2, 3}}, []int{3, 2}, []float64{1, 4, 2, 5, 3, 6}},
		{"ii", [][]int{{3, 3}}, []int{}, []float64{15}},
		{"ii->i", [][]int{{3, 3}}, []int{3}, []float64{1, 5, 9}},
		{"iji->j", [][]int{{2, 3, 2}}, []int{3}, []float64{9, 13, 17}},
		{" i j -> ", [][]int{{2, 3}}, []int{}, []float64{21}},
		{"", [][]int{{}}, []int{}, []float64{1}},
		{",", [][]int{{}, {}}, []int{}, []float64{1}},
		{",i->i", [][]int{{}, {2}}, []int{2}, []float64{1, 2}},
		{"i,j", [][]int{{2}, {3}}, []int{2, 3}, []float64{1, 2, 3, 2, 4, 6}},
		{"i,i,i", [][]int{{3}, {3}, {3}}, []int{}, []float64{36}},
		{"i,i,i->i", [][]int{{3}, {3}, {3}}, []int{3}, []float64{1, 8, 27}},
		{"a,bcd,efg->", [][]int{{2}, {2, 1, 3}, {2, 2, 2}}, []int{}, []float64{2268}},
		{"...", [][]int{{2, 2}}, []int{2, 2}, []float64{1, 2, 3, 4}},
		{"i...", [][]int{{2, 3}}, []int{3, 2}, []float64{1, 4, 2, 5, 3, 6}},
		{"...ii->...i", [][]int{{2, 2, 2}}, []int{2, 2}, []float64{1, 4, 5, 8}},
		{"i...i", [][]int{{2, 3, 2}}, []int{3}, []float64{9, 13, 17}},
		{"...j,...j", [][]int{{2, 1, 2}, {3, 2}}, []int{2, 3}, []float64{5, 11, 17, 11, 25, 39}},
		{"a...,...b->b...a", [][]int{{1, 2}, {2, 1, 2}}, []int{2, 2, 2, 1}, []float64{1, 2, 3, 6, 2, 4, 4, 8}},
		{"i->...i", [][]int{{2}}, []int{2}, []float64{1, 2}},
		{"i...->i", [][]int{{2}}, []int{2}, []float64{1, 2}},
		{"ij,jk->ik", [][]int{{2, 1}, {3, 2}}, []int{2, 2}, []float64{9, 12, 18, 24}},
		{"ii,i->i", [][]int{{1, 1}, {3}}, []int{3}, []float64{1, 2, 3}},
		{"ij,jk->ik", [][]int{{2, 0}, {0, 2}}, []int{2, 2}, []float64{0, 0, 0, 0}},
		{"ij,jk->ik", [][]int{{0, 2}, {2, 2}}, []int{0, 2}, []float64{}},
		{"i,i->i", [][]int{{1}, {0}}, []int{0}, []float64{}},
	} {
		got, err := contract.Einsum(test.equation, countingAll(test.shapes)...)
		if err != nil || !slices.Equal(got.Shape(), test.shape) || !slices.Equal(got.Data(), test.values) {
			t.Errorf("%q on %v: got %v, %v; want %v", test.equation, test.shapes, got, err, test.values)
		}
	}
}

func TestEinsumErrorsNameThePlace(t *testing.T) {
	for _, test := range []struct {
		equation string
		shapes   [][]int
		sentinel error
		want     string
	}{
		{"ij,jk", [][]int{{2, 3}, {4, 2}}, tensor.ErrShape, `operand 2|label "j" has size 4, but size 3 in operand 1`},
		{"j,j,j", [][]int{{1}, {3}, {4}}, tensor.ErrShape, `operand 3|size 4, but size 3 in operand 2`},
		{"ii", [][]int{{1, 3}}, tensor.ErrShape, `operand 1|label "i" has size 3, but size 1`},
		{"...,...", [][]int{{5, 2}, {3}}, tensor.ErrShape, `operand 2|"...1" has size 3, but size 2`},
		{"i,jk", [][]int{{2}, {3}}, tensor.ErrShape, `operand 2|"jk"|[3]`},
		{"i", [][]int{{2, 2}}, tensor.ErrShape, `operand 1|"i"|[2 2]`},
		{"i...j", [][]int{{2}}, tensor.ErrShape, `"i...j"`},
		{"i,j", [][]int{{2}}, contract.ErrEquation, "terms is 2|operands is 1"},
		{"", nil, contract.ErrEquation, "operands is 0"},
		{"é,j1", [][]int{{2}, {2, 2}}, contract.ErrEquation, `operand 2|character 4|"1"`},
		{"i..", [][]int{{2}}, contract.ErrEquation, "character 2"},
		{"i-i", [][]int{{2}}, contract.ErrEquation, `"-"`},
		{"\xff", [][]int{{2}}, contract.ErrEquation, `"\xff"`},
		{"...i...", [][]int{{2}}, contract.ErrEquation, "second ellipsis"},
		{"i->i->i", [][]int{{2}}, contract.ErrEquation, `output|second "->"`},
		{"i->i,i", [][]int{{2}}, contract.ErrEquation, "output|comma"},
		{"...i->i", [][]int{{2, 2}}, contract.ErrEquation, `output|"..."`},
		{"i->k", [][]int{{2}}, tensor.ErrLabel, `output|"k"`},
		{"i->ii", [][]int{{2}}, tensor.ErrLabel, `output|"i" is repeated`},
		{"a,b,c,d", [][]int{{9999}, {9999}, {9999}, {9999}}, tensor.ErrTooLarge, "result"},
		{"a,b,c,d,e", [][]int{{9999}, {9999}, {9999}, {9999}, {9999}}, tensor.ErrTooLarge, "result"},
	} {
		t.Run(test.equation, func(t *testing.T) {
			_, err := contract.Einsum(test.equation, countingAll(test.shapes)...)
			checkError(t, err, test.sentinel, strings.Split(test.want, "|")...)
		})
	}
}

func TestProductAndOntoMatchLabels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	s := sumOf("kbi,bj,bjl->", map[rune]int{'b': 2, 'i': 3, 'j': 4, 'k': 2, 'l': 3})
	var operands []tensor.Tensor[complex128]
	for _, term := range s.inputs {
		operands = append(operands, must(randomDense[complex128](random, 1, s.shape(term)...).Relabel(strings.Split(term, "")...)))
	}
	s.output = "kil"
	product, err := contract.Product(operands...)
	checkEqual(t, "Product", product, err, naive(s, operands))
	if !slices.Equal(product.Labels(), []string{"k", "i", "l"}) {
		t.Errorf("labels %v", product.Labels())
	}

	s.output = "lb"
	output, want := []string{"l", "b"}, naive(s, operands)
	dense, err := contract.Onto(output, operands...)
	checkEqual(t, "Onto", dense, err, want)
	sparse, err := contract.SparseOnto(output, operands...)
	checkEqual(t, "SparseOnto", sparse, err, want)
	network := must(contract.NewNetwork(output, operands[0].Axes(), operands[1].Axes(), operands[2].Axes()))
	dense, err = must(contract.NewPlan[complex128](t.Context(), network, contract.Options{})).Run(t.Context(), operands...)
	checkEqual(t, "NewNetwork", dense, err, want)
}

func TestLabelErrors(t *testing.T) {
	_, err := contract.Product(counting(2, 3), counting(1))
	checkError(t, err, tensor.ErrShape, "operand 2", `"x0" has size 1, but size 2 in operand 1`)
	_, err = contract.Onto([]string{"y"}, counting(2))
	checkError(t, err, tensor.ErrLabel, `"y"`)
	_, err = contract.Product[float64]()
	checkError(t, err, tensor.ErrShape, "no operands")
	_, err = contract.Product(counting(2), (*tensor.Dense[float64])(nil))
	checkError(t, err, tensor.ErrShape, "operand 2", "nil")
	_, err = contract.Product(counting(2), new(tensor.Dense[float64]))
	checkError(t, err, tensor.ErrShape, "operand 2", "no storage")
	_, err = contract.Einsum[float64]("i", nil)
	checkError(t, err, tensor.ErrShape, "operand 1", "nil")
}

func TestTranspositionCopiesExactly(t *testing.T) {
	infinite := complex(math.Inf(1), 2)
	operand := must(tensor.FromSlice([]complex128{infinite, 1}, axesOf(1, 2)...))
	result := must(contract.Einsum("ij->ji", operand))
	result.Set(5, 1, 0)
	if result.At(0, 0) != infinite || operand.At(0, 1) != 1 {
		t.Errorf("result %v, operand %v", result.Data(), operand.Data())
	}
}

// The sixth power of the matrix is the identity.
func TestRingWithHundredsOfLabels(t *testing.T) {
	const matrices = 600
	matrix := must(tensor.FromSlice([]float64{0, 1, -1, 1}, axesOf(2, 2)...))
	var terms []string
	var operands []tensor.Tensor[float64]
	for k := range matrices {
		terms, operands = append(terms, fmt.Sprintf("%c%c", '一'+k, '一'+(k+1)%matrices)), append(operands, matrix)
	}
	for _, first := range []tensor.Tensor[float64]{matrix, must(matrix.Sparse())} {
		operands[0] = first
		if got := must(contract.Einsum(strings.Join(terms, ","), operands...)).At(); got != 2 {
			t.Errorf("trace %v, want 2", got)
		}
	}
}

func BenchmarkSmallProduct(b *testing.B) {
	left, right := counting(3, 9, 3), must(counting(3, 3).Relabel("x2", "next"))
	b.ReportAllocs()
	for b.Loop() {
		must(contract.Product(left, right))
	}
}

func BenchmarkSmallEinsum(b *testing.B) {
	for _, equation := range []string{"aib,bc->aic", "aib,bc,ad->dic"} {
		operands := countingAll([][]int{{3, 9, 3}, {3, 3}, {3, 3}})[:strings.Count(equation, ",")+1]
		b.Run(equation, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(contract.Einsum(equation, operands...))
			}
		})
	}
}
