package contract_test

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// constantOperands are all ones, but for the first. The leading ones are sparse.
func constantOperands[T tensor.Scalar](s sum, first T, sparse int) (operands []tensor.Tensor[T]) {
	for position, shape := range s.shapes() {
		dense := must(tensor.FromFunc(func([]int) T { return first }, axesOf(shape...)...))
		if operands, first = append(operands, dense), 1; position < sparse {
			operands[position] = must(dense.Sparse())
		}
	}
	return operands
}

// checkConstant wants the accuracy of a pairwise sum in single precision.
func checkConstant[T tensor.Scalar](t *testing.T, name string, values []T, want complex128) {
	t.Helper()
	wrong := slices.IndexFunc(values, func(got T) bool { return !(cmplx.Abs(kernel.ToComplex(got)/want-1) < 1e-6) })
	if len(values) == 0 || wrong >= 0 {
		t.Errorf("%s: got %v, want %v", name, values[max(wrong, 0):min(max(wrong, 0)+1, len(values))], want)
	}
}

func TestLongSparseSumsKeepSinglePrecision(t *testing.T) {
	longSparseSums[float32](t, 280.1)
	longSparseSums[complex64](t, 280.1-0.7i)
}

// Added one by one, these sums are wrong in the fourth or fifth digit.
func longSparseSums[T tensor.Scalar](t *testing.T, value T) {
	const terms = 10_000
	sizes := map[rune]int{'i': terms, 'j': 2, 'k': 3, 'r': 9}
	for _, equation := range []string{"ij->j", "ji->j", "i,i->", "ij,i->j", "ij,ir->jr", "ij,ik->kj", "ij,ik,ir->jkr", "ji,ik,i->jk"} {
		s := sumOf(equation, sizes)
		for sparse := 1; sparse <= len(s.inputs); sparse++ {
			operands := constantOperands(s, value, sparse)
			checkConstant(t, equation, must(contract.Einsum(equation, operands...)).Data(), terms*kernel.ToComplex(value))
			_, values := must(contract.SparseEinsum(equation, operands...)).Entries()
			checkConstant(t, equation+", sparse result", values, terms*kernel.ToComplex(value))
		}
	}

	// A result too large to be dense.
	indices := make([]int, 2*terms)
	for entry := range terms {
		indices[2*entry] = entry
	}
	column := must(tensor.NewSparse(indices, slices.Repeat([]T{value}, terms), axesOf(terms, 1<<30)...))
	_, values := must(contract.SparseEinsum("ij,ik->jk", column, tensor.MapSparse(column, func(T) T { return 1 }))).Entries()
	checkConstant(t, "a wide result", values, terms*kernel.ToComplex(value))
}

// Each term of the later slices is below the rounding unit of the first one's sum.
func TestSlicesOfASparseRunLoseNoSmallTerms(t *testing.T) {
	const size, large = 64, 1 << 24
	s := sumOf("ij,ij,ij->", map[rune]int{'i': size, 'j': size})
	first := must(tensor.FromFunc(func([]int) float32 { return 1 }, axesOf(size, size)...))
	first.Set(large, 0, 0)
	operands := constantOperands[float32](s, 1, 3)
	operands[0] = must(first.Sparse())
	plan := must(contract.NewPlan[float32](t.Context(), must(contract.Parse(s.String(), s.shapes()...)), contract.Options{MemoryLimit: 1100}))
	if len(plan.Slices()) == 0 {
		t.Fatal("the plan is not sliced")
	}
	// Only the 31 terms that are added plainly to the large one may be lost.
	if got := float64(must(plan.Run(t.Context(), operands...)).At()); math.Abs(got-(large+size*size-1)) > 32 {
		t.Errorf("got %.0f, want %d", got, large+size*size-1)
	}
}

func TestLongSparseSumKeepsAnInfinity(t *testing.T) {
	values := slices.Repeat([]float64{1}, 200)
	values[40] = math.Inf(-1)
	if got := must(contract.Einsum("i->", must(must(tensor.FromSlice(values, axesOf(200)...)).Sparse()))).At(); !math.IsInf(got, -1) {
		t.Errorf("got %v", got)
	}
}

// The sizes give each step several tasks. The dense kernels are the reference.
func TestSparseStepsAreTheSameOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	random := rand.New(rand.NewPCG(7, 7))
	sizes := map[rune]int{'i': 300, 'j': 40, 'k': 30, 'l': 200, 'r': 16}
	for _, test := range []struct {
		equation string
		filled   []float64 // 1 for a dense operand
	}{
		{"ijk,kr->ijr", []float64{0.1, 1}},        // rows as they are stored
		{"ijk,jr,kr->ir", []float64{0.1, 1, 1}},   // rows grouped within spans
		{"ijk,ir->jkr", []float64{0.1, 1}},        // rows grouped at once
		{"ijk,ijr->r", []float64{0.1, 1}},         // one row, summed in copies
		{"ijk,i->k", []float64{0.3, 1}},           // scattered into copies
		{"ijk,jkl->il", []float64{0.05, 0.03}},    // both sides sparse
		{"ijk,kl->lji", []float64{0.02, 0.05}},    // and a sparse result
		{"ijk,kl,lr->r", []float64{0.1, 0.05, 1}}, // with labels summed first
	} {
		var operands, dense []tensor.Tensor[float64]
		for position, shape := range sumOf(test.equation, sizes).shapes() {
			operand := must(tensor.FromFunc(func([]int) float64 {
				if random.Float64() < test.filled[position] {
					return random.Float64()
				}
				return 0
			}, axesOf(shape...)...))
			if operands, dense = append(operands, operand), append(dense, operand); test.filled[position] < 1 {
				operands[position] = must(operand.Sparse())
			}
		}
		want := must(contract.Einsum(test.equation, dense...))
		var alone [2]*tensor.Dense[float64]
		for _, threads := range []int{1, 5} {
			runtime.GOMAXPROCS(threads)
			results := [2]*tensor.Dense[float64]{must(contract.Einsum(test.equation, operands...)), must(must(contract.SparseEinsum(test.equation, operands...)).Dense())}
			if threads == 1 {
				alone = results
			}
			for form, got := range results {
				if off := must(got.Distance(want)) / want.Norm(); !(off < 1e-14) || !slices.Equal(got.Data(), alone[form].Data()) {
					t.Errorf("%s on %d threads: off by %g, or not as on one thread", test.equation, threads, off)
				}
			}
		}
	}
}

// countdown is a context that ends after so many looks at it.
type countdown struct {
	context.Context
	looks atomic.Int64
}

func (c *countdown) Err() error {
	if c.looks.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestSparseRunCancelledAnywhereSpoilsNoLaterRun(t *testing.T) {
	const size, rank = 500, 64
	cube, factor := scattered(rand.New(rand.NewPCG(8, 8)), 10_000, 1, size, size, size), counting(size, rank)
	plan := must(contract.NewPlan[float64](t.Context(), must(contract.Parse("ijk,jr,kr->ir", cube.Shape(), factor.Shape(), factor.Shape())), contract.Options{}))
	want := must(plan.Run(t.Context(), cube, factor, factor))
	for looks := int64(0); ; looks++ {
		ctx := &countdown{Context: t.Context()}
		ctx.looks.Store(looks)
		got, err := plan.Run(ctx, cube, factor, factor)
		if err != nil {
			checkError(t, err, context.Canceled)
			continue
		}
		if looks < 5 || !slices.Equal(got.Data(), want.Data()) {
			t.Errorf("after %d cancelled runs, the result is not as before them", looks)
		}
		return
	}
}

func TestSparseStepsReuseTheirBuffers(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector makes pools drop buffers")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const size, entries, rank = 2000, 50_000, 16 // the intermediate takes 7 MB
	cube, factor := scattered(rand.New(rand.NewPCG(8, 8)), entries, 1, size, size, size), counting(size, rank)
	plan := must(contract.NewPlan[float64](t.Context(), must(contract.Parse("ijk,jr,kr->ir", cube.Shape(), factor.Shape(), factor.Shape())), contract.Options{}))
	want := must(plan.Run(t.Context(), cube, factor, factor))
	got := counting(size, rank)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := plan.RunInto(t.Context(), got, cube, factor, factor)
	runtime.ReadMemStats(&after)
	if bytes := after.TotalAlloc - before.TotalAlloc; err != nil || bytes > entries || !slices.Equal(got.Data(), want.Data()) {
		t.Errorf("the second run allocated %d bytes, or gave another result (%v)", bytes, err)
	}
}
