package contract_test

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

// scattered has random entries at multiples of spacing.
func scattered(random *rand.Rand, entries, spacing int, shape ...int) *tensor.Sparse[float64] {
	var indices []int
	var values []float64
	for range entries {
		for _, size := range shape {
			indices = append(indices, random.IntN(size/spacing)*spacing)
		}
		values = append(values, float64(1+random.IntN(3)))
	}
	return must(tensor.NewSparse(indices, values, axesOf(shape...)...))
}

func TestSparseOperandsAndResultPastInt64Cells(t *testing.T) {
	const size, spacing = math.MaxInt, math.MaxInt / 9
	random := rand.New(rand.NewPCG(3, 3))
	left, right := scattered(random, 200, spacing, size, size, size), scattered(random, 200, spacing, size, size, size)
	want := map[[3]int]float64{}
	leftIndices, leftValues := left.Entries()
	rightIndices, rightValues := right.Entries()
	for l, x := range leftValues {
		for r, y := range rightValues {
			if at, other := leftIndices[3*l:], rightIndices[3*r:]; at[1] == other[2] && at[2] == other[0] {
				want[[3]int{other[1], at[2], at[0]}] += x * y
			}
		}
	}
	const equation = "ijb,bkj->kbi"
	plan := must(contract.NewPlan[float64](t.Context(), must(contract.Parse(equation, left.Shape(), right.Shape())), contract.Options{}))
	for _, got := range []*tensor.Sparse[float64]{must(contract.SparseEinsum(equation, left, right)), must(plan.RunSparse(t.Context(), left, right))} {
		if got.NonZeros() != len(want) || len(want) < 100 {
			t.Fatalf("%d entries, want %d", got.NonZeros(), len(want))
		}
		for index, value := range want {
			if got.At(index[:]...) != value {
				t.Fatalf("%v at %v, want %v", got.At(index[:]...), index, value)
			}
		}
	}
	_, err := contract.Einsum(equation, left, right)
	checkError(t, err, tensor.ErrTooLarge, "result")
}

// A path chosen by shapes would multiply the factors together first.
func TestOrderFollowsEntries(t *testing.T) {
	const order, size, rank = 30, 1000, 3
	random := rand.New(rand.NewPCG(4, 4))
	shape := make([]int, order)
	for axis := range shape {
		shape[axis] = size
	}
	samples := scattered(random, 50, 1, shape...)
	operands, axes := []tensor.Tensor[float64]{samples}, [][]tensor.Axis{samples.Axes()}
	for _, label := range samples.Labels() {
		factor := must(tensor.FromFunc(func([]int) float64 { return float64(1 + random.IntN(2)) }, tensor.Dim(label, size), tensor.Dim("r", rank)))
		operands, axes = append(operands, factor), append(axes, factor.Axes())
	}
	want := must(tensor.Zeros[complex128](axesOf(rank)...))
	indices, values := samples.Entries()
	for r := range rank {
		for entry, product := range values {
			for axis, factor := range operands[1:] {
				product *= factor.At(indices[entry*order+axis], r)
			}
			want.Set(want.At(r)+complex(product, 0), r)
		}
	}
	got, err := contract.Onto([]string{"r"}, operands...)
	checkEqual(t, "Onto", got, err, want)
	plan := must(contract.NewPlan[float64](t.Context(), must(contract.NewNetwork([]string{"r"}, axes...)), contract.Options{Optimiser: contract.Greedy{}}))
	got, err = plan.Run(t.Context(), operands...)
	checkEqual(t, "Run", got, err, want)
}

// Each core is constant, so the train equals its rank once its two ends are summed.
func TestSparseTensorOfHighOrderAgainstATrain(t *testing.T) {
	const order, rank = 200, 4
	samples := scattered(rand.New(rand.NewPCG(9, 9)), 20, 1, slices.Repeat([]int{2}, order)...)
	operands := []tensor.Tensor[float64]{samples}
	for site, label := range samples.Labels() {
		left, right := tensor.Dim(strconv.Itoa(site), rank), tensor.Dim(strconv.Itoa(site+1), rank)
		operands = append(operands, must(tensor.FromFunc(func([]int) float64 { return 1.0 / rank }, left, tensor.Dim(label, 2), right)))
	}
	if got := must(contract.Onto(nil, operands...)).At(); got != rank*samples.Sum() {
		t.Errorf("got %v, want %v", got, rank*samples.Sum())
	}
}

func TestSparseResultTooLargeIsRefused(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(200 << 20))
	vector := scattered(rand.New(rand.NewPCG(5, 5)), 100_000, 1, 1<<30)
	_, err := contract.SparseEinsum("i,j->ij", vector, vector)
	checkError(t, err, tensor.ErrTooLarge, "result")
}

func TestSparseResultDropsCancelledEntries(t *testing.T) {
	matrix := must(must(tensor.FromSlice([]float64{1, -1, 1, 1}, axesOf(2, 2)...)).Sparse())
	if got := must(contract.SparseEinsum("ij,kj->ik", matrix, matrix)); got.NonZeros() != 2 {
		t.Errorf("%d entries, want 2", got.NonZeros())
	}
}

func TestSparseRunIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	plan := must(contract.NewPlan[float64](ctx, must(contract.Parse("i,j", []int{2}, []int{2})), contract.Options{}))
	cancel()
	_, err := plan.Run(ctx, must(counting(2).Sparse()), counting(2))
	checkError(t, err, context.Canceled)
	_, err = plan.RunSparse(ctx, must(counting(2).Sparse()), counting(2))
	checkError(t, err, context.Canceled)
}

func BenchmarkSparse(b *testing.B) {
	const size, entries = 100_000, 1_000_000
	random := rand.New(rand.NewPCG(6, 6))
	matrix, cube, factor := scattered(random, entries, 1, size, size), scattered(random, entries, 1, size, size, size), counting(size, 16)
	thin := scattered(random, entries/4, 1, size, size)
	for _, test := range []struct {
		equation string
		operands []tensor.Tensor[float64]
	}{
		{"ij,j->i", []tensor.Tensor[float64]{matrix, counting(size)}},
		{"ij,i->j", []tensor.Tensor[float64]{matrix, counting(size)}},
		{"ij,ir->jr", []tensor.Tensor[float64]{matrix, factor}},
		{"ij,jr->ir", []tensor.Tensor[float64]{matrix, factor}},
		{"ijk,jr,kr->ir", []tensor.Tensor[float64]{cube, factor, factor}},
		{"ij,jk,ki->", []tensor.Tensor[float64]{thin, thin, thin}},
	} {
		b.Run(test.equation, func(b *testing.B) {
			for b.Loop() {
				must(contract.Einsum(test.equation, test.operands...))
			}
		})
	}
}
