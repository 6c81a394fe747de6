package contract_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// forEachType runs one instance of a test for each scalar type.
func forEachType(t *testing.T, tests ...func(*testing.T)) {
	for index, name := range []string{"float32", "float64", "complex64", "complex128"} {
		t.Run(name, tests[index])
	}
}

// checkScaled compares got with want times 2^exponent, relative to the largest entry.
func checkScaled[T tensor.Scalar](t *testing.T, name any, got contract.Scaled[T], want *tensor.Dense[complex128], exponent int, tolerance float64) {
	t.Helper()
	if !slices.Equal(got.Tensor.Shape(), want.Shape()) {
		t.Fatalf("%v: shape %v, want %v", name, got.Tensor.Shape(), want.Shape())
	}
	if _, largest := scale.Extent(got.Tensor.Data()); !(largest >= 1 && largest < 2 || largest == 0 && got.LogScale == 0) {
		t.Fatalf("%v: the largest part is %v, at the log scale %v", name, largest, got.LogScale)
	}
	// The scale is a power of two, so whole numbers come back exactly.
	power := math.Round(got.LogScale / math.Ln2)
	if math.Abs(got.LogScale-power*math.Ln2) > 1e-15*math.Abs(got.LogScale) {
		t.Fatalf("%v: log scale %v", name, got.LogScale)
	}
	tolerance *= want.MaxAbs()
	eachIndex(want.Shape(), func(index []int) {
		value := scale.NumberOf(kernel.ToComplex(got.Tensor.At(index...)), int(power)-exponent).Value()
		if !(cmplx.Abs(value-want.At(index...)) <= tolerance) {
			t.Fatalf("%v: %v at %v, want %v", name, value, index, want.At(index...))
		}
	})
}

// A trial is a random equation, with operands and plans for it.
type trial[T tensor.Scalar] struct {
	name     string
	sum      sum
	operands []tensor.Tensor[T]
	plans    []*contract.Plan[T] // whole, and then under a memory limit if one can be met
}

func randomTrials[T tensor.Scalar](t *testing.T, random *rand.Rand, count int) (trials []trial[T]) {
	if testing.Short() {
		count /= 4
	}
	sliced := 0
	for number := range count {
		s := randomSum(random, 1+random.IntN(6))
		shapes := s.shapes()
		if last := len(shapes) - 1; last > 0 && number%4 == 0 {
			for axis, letter := range []rune(s.inputs[last]) {
				if letter%2 == 0 && strings.ContainsRune(s.inputs[0], letter) {
					shapes[last][axis] = 1 // broadcast
				}
			}
		}
		network := must(contract.Parse(s.String(), shapes...))
		whole := must(contract.NewPlan[T](t.Context(), network, contract.Options{Optimiser: shuffled{random}}))
		next := trial[T]{fmt.Sprint("trial ", number, ": ", s, shapes), s, randomOperands[T](random, float64(number%3)/2, shapes), []*contract.Plan[T]{whole}}
		limit := int64(whole.PeakBytes() * (0.4 + 0.6*random.Float64()))
		if plan, err := contract.NewPlan[T](t.Context(), network, contract.Options{Optimiser: whole.Path(), MemoryLimit: limit}); !errors.Is(err, tensor.ErrTooLarge) && limit > 0 {
			next.plans = append(next.plans, must(plan, err))
			sliced++
		}
		trials = append(trials, next)
	}
	if sliced < count/5 {
		t.Errorf("only %d of %d plans were sliced", sliced, count)
	}
	return trials
}

// mapEntries applies a function to the stored entries of a tensor.
func mapEntries[T tensor.Scalar](operand tensor.Tensor[T], function func(index []int, value T) T) tensor.Tensor[T] {
	sparse, ok := operand.(*tensor.Sparse[T])
	if !ok {
		return must(tensor.FromFunc(func(index []int) T { return function(index, operand.At(index...)) }, operand.Axes()...))
	}
	indices, values := sparse.Entries()
	values = slices.Clone(values)
	for entry := range values {
		values[entry] = function(indices[entry*sparse.Order():][:sparse.Order()], values[entry])
	}
	return must(tensor.NewSparse(indices, values, sparse.Axes()...))
}

// farOut multiplies each operand by a power of two from anywhere in T's range,
// and returns their exponents.
func farOut[T tensor.Scalar](random *rand.Rand, operands []tensor.Tensor[T]) (shifted []tensor.Tensor[T], exponents []int, total int) {
	for _, operand := range operands {
		exponent := int((2*random.Float64() - 1) * 4.4 * float64(scale.Window[T]()))
		shifted = append(shifted, mapEntries(operand, func(_ []int, value T) T { return scale.NumberOf(value, exponent).Value() }))
		exponents, total = append(exponents, exponent), total+exponent
	}
	return shifted, exponents, total
}

func TestRunScaledAgreesWithNaiveLoop(t *testing.T) {
	forEachType(t, scaledEquations[float32], scaledEquations[float64], scaledEquations[complex64], scaledEquations[complex128])
}

func scaledEquations[T tensor.Scalar](t *testing.T) {
	random := rand.New(rand.NewPCG(uint64(len(t.Name())), 2))
	for _, trial := range randomTrials[T](t, random, 200) {
		want := naive(trial.sum, trial.operands)
		shifted, _, exponent := farOut(random, trial.operands)
		for _, plan := range trial.plans {
			checkScaled(t, trial.name, must(plan.RunScaled(t.Context(), trial.operands...)), want, 0, 0)
			checkScaled(t, trial.name+" far out", must(plan.RunScaled(t.Context(), shifted...)), want, exponent, 0)
		}
	}
}

// inOrder contracts that many operands from first to last.
func inOrder(operands int) contract.Path {
	path := contract.Path{make([]int, operands)}
	for position := range operands {
		path[0][position] = position
	}
	return path
}

func TestEntriesThatDriftApartMeetAgain(t *testing.T) {
	forEachType(t, drifting[float32], drifting[float64], drifting[complex64], drifting[complex128])
}

// Each of three classes is favoured by 2^30 in a third of the factors, so halfway
// they differ by far more than any float holds. At the end they weigh 1, 2 and 4.
func drifting[T tensor.Scalar](t *testing.T) {
	const factors = 300
	class := tensor.Dim("class", 3)
	weights := must(tensor.FromSlice([]T{1, 2, 4}, class))
	for _, sparse := range []bool{false, true} {
		operands, axes := []tensor.Tensor[T]{weights}, [][]tensor.Axis{{class}}
		for number := range factors {
			factor := must(tensor.FromSlice([]T{1, 1, 1}, class))
			factor.Set(1<<30, number*3/factors)
			if operands, axes = append(operands, factor), append(axes, factor.Axes()); sparse {
				operands[number+1] = must(factor.Sparse())
			}
		}
		for _, limit := range []int64{0, 4 * int64(reflect.TypeFor[T]().Size())} {
			plan := must(contract.NewPlan[T](t.Context(), must(contract.NewNetwork(nil, axes...)), contract.Options{Optimiser: inOrder(factors + 1), MemoryLimit: limit}))
			name := fmt.Sprint("sparse ", sparse, ", limit ", limit)
			checkScaled(t, name, must(plan.RunScaled(t.Context(), operands...)), must(tensor.FromSlice([]complex128{7})), 10*factors, 0)
			gradients := must(plan.Gradients(t.Context(), nil, operands...))
			checkScaled(t, name, gradients[0], must(tensor.FromSlice([]complex128{1, 1, 1}, class)), 10*factors, 0)
			checkScaled(t, name, gradients[factors/2], must(tensor.FromSlice([]complex128{1, 0x1p-29, 4}, class)), 10*factors, 0)
		}
	}
}

func TestOperandThatSpansAllFloats(t *testing.T) {
	axis := tensor.Dim("i", 3)
	rising := must(tensor.FromSlice([]float64{0x1p-1074, 1, 0x1p1023}, axis))
	falling := must(tensor.FromSlice([]float64{0x1p1023, 0x1p-50, 0x1p-1072}, axis))
	plan := planOf(t, sumOf("i,i->i", map[rune]int{'i': 3}), contract.Options{})
	want := must(tensor.FromSlice([]complex128{1, 2, 4}, axis))
	checkScaled(t, "dense", must(plan.RunScaled(t.Context(), rising, falling)), want, -51, 0)
	checkScaled(t, "sparse", must(plan.RunScaled(t.Context(), must(rising.Sparse()), falling)), want, -51, 0)
	if rising.At(0) != 0x1p-1074 || falling.At(0) != 0x1p1023 {
		t.Errorf("the operands became %v and %v", rising, falling)
	}
}

// The entries are near 1, but every product cancels 30 bits of them.
func TestCancellationDoesNotUnderflow(t *testing.T) {
	const length = 200
	operands, axes := []tensor.Tensor[float64]{must(tensor.FromSlice([]float64{1, 1}, tensor.Dim("0", 2)))}, [][]tensor.Axis{{tensor.Dim("0", 2)}}
	for site := range length {
		matrix := must(tensor.FromSlice([]float64{1, 1, 0x1p-30 - 1, 0x1p-30 - 1}, tensor.Dim(fmt.Sprint(site), 2), tensor.Dim(fmt.Sprint(site+1), 2)))
		operands, axes = append(operands, matrix), append(axes, matrix.Axes())
	}
	plan := must(contract.NewPlan[float64](t.Context(), must(contract.NewNetwork(nil, axes...)), contract.Options{Optimiser: inOrder(length + 1)}))
	checkScaled(t, "chain", must(plan.RunScaled(t.Context(), operands...)), must(tensor.FromSlice([]complex128{2})), -30*length, 0)
}

func TestOperandsMustBeFinite(t *testing.T) {
	plan := planOf(t, sumOf("ij,j->i", map[rune]int{'i': 2, 'j': 2}), contract.Options{})
	matrix := must(counting(2, 2).Relabel("i", "j"))
	for _, value := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		bad := must(tensor.FromSlice([]float64{1, value}, tensor.Dim("j", 2)))
		for _, operand := range []tensor.Tensor[float64]{bad, must(bad.Sparse())} {
			_, err := plan.RunScaled(t.Context(), matrix, operand)
			checkError(t, err, tensor.ErrNotFinite, "operand 2", "[1]")
			_, err = plan.Gradients(t.Context(), nil, matrix, operand)
			checkError(t, err, tensor.ErrNotFinite, "operand 2", "[1]")
		}
		_, err := plan.Gradients(t.Context(), bad, matrix, counting(2))
		checkError(t, err, tensor.ErrNotFinite, "seed")

		// What lies between the entries of a view is no part of it.
		column := must(must(tensor.FromSlice([]float64{1, value, 2, value}, axesOf(2, 2)...)).Index("x1", 0))
		checkScaled(t, "view", must(plan.RunScaled(t.Context(), matrix, column)), must(tensor.FromSlice([]complex128{5, 11}, axesOf(2)...)), 0, 0)
	}
	long := counting(1 << 18) // read by several threads
	long.Set(math.NaN(), 1<<18-1)
	_, err := planOf(t, sumOf("i->", map[rune]int{'i': 1 << 18}), contract.Options{}).RunScaled(t.Context(), long)
	checkError(t, err, tensor.ErrNotFinite, "operand 1")
}

// allocated returns the bytes that a call allocates.
func allocated(call func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	call()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

// The result takes nearly all of the limit, and is sliced only along its own labels.
func TestRunScaledStaysWithinItsLimit(t *testing.T) {
	s := sumOf("ia,ab,bj->ij", map[rune]int{'i': 512, 'j': 512, 'a': 8, 'b': 8})
	const limit = 8 * (512*512 + 3000)
	operands := randomOperands[float64](rand.New(rand.NewPCG(1, 1)), 0, s.shapes())
	plan := planOf(t, s, contract.Options{MemoryLimit: limit})
	want := must(tensor.Convert[complex128](must(plan.Run(t.Context(), operands...))))
	var got contract.Scaled[float64]
	if bytes := allocated(func() { got = must(plan.RunScaled(t.Context(), operands...)) }); bytes > 1.2*limit && !raceDetector {
		t.Errorf("allocated %v bytes with a limit of %v", bytes, limit)
	}
	if distance := must(must(tensor.Convert[complex128](got.Tensor.Scale(math.Exp(got.LogScale)))).Distance(want)); distance > 1e-14*want.Norm() {
		t.Errorf("off by %v", distance)
	}
}

func TestScaledRunsShareAPlanAndCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var done, total int64
	plan := planOf(t, tetrahedron, contract.Options{MemoryLimit: 1000, Progress: func(_ string, steps, of int64) {
		if done, total = steps, of; done > total/2 {
			cancel()
		}
	}})
	operands := randomOperands[float64](rand.New(rand.NewPCG(8, 8)), 0, tetrahedron.shapes())
	_, err := plan.Gradients(ctx, nil, operands...)
	checkError(t, err, context.Canceled)
	_, err = plan.RunScaled(ctx, operands...)
	checkError(t, err, context.Canceled)

	var group sync.WaitGroup
	inputs, results := make([][]tensor.Tensor[float64], 4), make([]contract.Scaled[float64], 4)
	for worker := range inputs {
		inputs[worker] = randomOperands[float64](rand.New(rand.NewPCG(uint64(worker), 0)), 0.1, tetrahedron.shapes())
		group.Go(func() {
			for range 3 {
				must(plan.Gradients(t.Context(), nil, inputs[worker]...))
				results[worker] = must(plan.RunScaled(t.Context(), inputs[worker]...))
			}
		})
	}
	group.Wait()
	for worker, result := range results {
		checkScaled(t, worker, result, naive(tetrahedron, inputs[worker]), 0, 0)
	}
	if done != total {
		t.Errorf("progress ended at %d of %d", done, total)
	}
}
