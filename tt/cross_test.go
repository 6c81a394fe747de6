package tt

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

func pointwise[T tensor.Scalar](entry func(index []int) T) Function[T] {
	return func(values []T, indices []int) error {
		sites := len(indices) / len(values)
		for i := range values {
			values[i] = entry(indices[i*sites:][:sites])
		}
		return nil
	}
}

func entriesOf[T tensor.Scalar](x *Train[T]) Function[T] {
	return func(values []T, indices []int) error {
		entries, err := x.Evaluate(indices)
		copy(values, entries)
		return err
	}
}

func total(index []int) (sum float64) {
	for _, level := range index {
		sum += float64(level)
	}
	return sum
}

func TestCrossRecoversTrains(t *testing.T) {
	forAllTypes(t, testCross[float32], testCross[float64], testCross[complex64], testCross[complex128])
}

func testCross[T tensor.Scalar](t *testing.T) {
	for seed, sizes := range [][]int{{7}, {1, 1}, {5, 6}, {4, 1, 1, 4}, {2, 2, 2, 2, 2, 2}, repeat(5, 10)} {
		x := must(Random[T](seeded(seed), sizes, 6))
		// The rank limit is far above what the shapes allow.
		result := must(Cross(t.Context(), entriesOf(x), sizes, CrossOptions{MaxRank: 1000}))
		wantRanks(t, result.Train, x.Ranks())
		wantNear(t, "error", must(RelativeDistance(result.Train, x)), 0, accuracy[T]())
		if !result.Converged || result.Evaluations > 20_000 {
			t.Errorf("sizes %v: %+v", sizes, result)
		}
	}
}

func TestCrossMeetsItsTolerance(t *testing.T) {
	sizes := repeat(6, 6)
	for name, entry := range map[string]func([]int) complex128{
		"reciprocal": func(index []int) complex128 { return complex(1e200/(1+total(index)), 0) },
		"wave":       func(index []int) complex128 { return cmplx.Exp(complex(-460, math.Sqrt(1+total(index)))) },
		"far ends":   func(index []int) complex128 { return complex(1/float64(1+index[0]+index[5]), 0) },
		"maximum":    func(index []int) complex128 { return complex(float64(slices.Max(index)), 0) },
	} {
		want := widen(must(tensor.FromFunc(entry, axesOf(sizes)...)).Data())
		for _, tolerance := range []float64{1e-3, 1e-8} {
			result := must(Cross(t.Context(), pointwise(entry), sizes, CrossOptions{Tol: tolerance}))
			if actual := gap(expand(result.Train), want) / length(want); !result.Converged || actual > tolerance || result.Error > tolerance {
				t.Errorf("%s to %g: error %g, %+v", name, tolerance, actual, result)
			}
		}
	}
}

func TestCrossOnManySites(t *testing.T) {
	const sites = 200
	entry := func(index []int) float64 { return math.Sin(total(index)) }
	result := must(Cross(t.Context(), pointwise(entry), repeat(3, sites), CrossOptions{}))
	wantRanks(t, result.Train, repeat(2, sites-1))
	wantNear(t, "entry", result.Train.At(repeat(2, sites)...), math.Sin(2*sites), 1e-10)
}

// Few random columns raise the rank of a step, so a sweep is often quiet too soon.
func TestCrossIsNotFooledByAQuietSweep(t *testing.T) {
	const sites = 20
	majority := pointwise(func(index []int) float64 { return min(1, max(0, total(index)-sites/2)) })
	const ones = (1<<sites - 184756) / 2 // all but the ties, 20 choose 10, split evenly
	for seed := range 4 {
		result := must(Cross(t.Context(), majority, repeat(2, sites), CrossOptions{Src: seeded(seed)}))
		wantNear(t, "norm", result.Train.Norm(), math.Sqrt(ones), 1e-9)
	}
}

func TestCrossFindsAPeakFromAHint(t *testing.T) {
	sizes, peak := repeat(10, 8), []int{3, 1, 4, 1, 5, 9, 2, 6}
	needle := pointwise(func(index []int) float64 {
		if slices.Equal(index, peak) {
			return 5
		}
		return 0
	})
	blind := must(Cross(t.Context(), needle, sizes, CrossOptions{}))
	wantNear(t, "norm without the hint", blind.Train.Norm()+blind.Error, 0, 0)
	found := must(Cross(t.Context(), needle, sizes, CrossOptions{Hints: peak})).Train
	wantNear(t, "peak", found.At(peak...), 5, 1e-14)
	wantNear(t, "norm", found.Norm(), 5, 1e-14)
}

func TestCrossEndsOnNoise(t *testing.T) {
	dense := randomDense[float64](seeded(1), repeat(3, 6)...)
	noise := pointwise(func(index []int) float64 { return dense.At(index...) })
	full := must(Cross(t.Context(), noise, dense.Shape(), CrossOptions{MaxRank: 500, Tol: 1e-300}))
	wantRanks(t, full.Train, []int{3, 9, 27, 9, 3})
	wantValues[float64](t, "full rank", expand(full.Train), widen(dense.Data()), dense.Norm())

	limited := must(Cross(t.Context(), noise, dense.Shape(), CrossOptions{MaxRank: 2}))
	if limited.Converged || limited.Train.largestRank() != 2 || limited.Error < 0.5 || limited.Sweeps > 20 {
		t.Errorf("at rank 2: %+v", limited)
	}

	var asked int64
	counted := func(values []float64, indices []int) error {
		asked += int64(len(values))
		return noise(values, indices)
	}
	poor := must(Cross(t.Context(), counted, dense.Shape(), CrossOptions{MaxEvaluations: 1000}))
	if poor.Converged || poor.Evaluations != asked || asked > 1000 {
		t.Errorf("asked for %d: %+v", asked, poor)
	}
	wantError(t, second(Cross(t.Context(), noise, dense.Shape(), CrossOptions{MaxEvaluations: 10})), ErrBudget, "of 10")
}

func TestCrossRepeatsAndReports(t *testing.T) {
	function, sizes := pointwise(func(index []int) float64 { return 1 / (1 + total(index)) }), repeat(4, 5)
	var calls int
	first := must(Cross(t.Context(), function, sizes, CrossOptions{Progress: func(_ string, done, total int64) {
		if calls++; total != 5 || done != int64((calls-1)%5+1) {
			t.Errorf("call %d: %d of %d", calls, done, total)
		}
	}}))
	again := must(Cross(t.Context(), function, sizes, CrossOptions{}))
	if calls != 5*first.Sweeps || !slices.Equal(expand(first.Train), expand(again.Train)) {
		t.Errorf("%d calls for %+v, then %+v", calls, first, again)
	}
}

func TestCrossFailures(t *testing.T) {
	sizes := []int{3, 3, 3}
	run := func(function Function[float64], options CrossOptions) error {
		return second(Cross(t.Context(), function, sizes, options))
	}
	smooth := pointwise(total)
	wantError(t, run(pointwise(func(index []int) float64 {
		if slices.Equal(index, []int{2, 0, 1}) {
			clear(index)
			return math.NaN()
		}
		return 1
	}), CrossOptions{}), tensor.ErrNotFinite, "index [2 0 1]")
	broken := errors.New("broken")
	wantError(t, run(func([]float64, []int) error { return broken }, CrossOptions{}), broken, "function")
	wantError(t, run(nil, CrossOptions{}), tensor.ErrOption, "nil")
	wantError(t, run(smooth, CrossOptions{Tol: -1}), tensor.ErrOption, "tolerance")
	wantError(t, run(smooth, CrossOptions{MaxEvaluations: -1}), tensor.ErrOption, "budget")
	wantError(t, run(smooth, CrossOptions{Hints: []int{1, 1}}), tensor.ErrShape, "hints")
	wantError(t, run(smooth, CrossOptions{Hints: []int{1, 1, 3}}), tensor.ErrShape, "hint 1, site 2")
	wantError(t, second(Cross(t.Context(), smooth, nil, CrossOptions{})), tensor.ErrShape, "at least one site")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	wantError(t, second(Cross(ctx, smooth, sizes, CrossOptions{Progress: func(string, int64, int64) { cancel() }})), context.Canceled, "")
}

func TestMaxvol(t *testing.T) {
	original := kernel.RowMajor(randomDense[complex128](seeded(1), 60, 7).Data(), 60, 7)
	coefficients := packed(original)
	var picked []complex128
	for _, i := range maxvol(coefficients) {
		picked = append(picked, original.Row(i)...)
	}
	wantValues[complex128](t, "interpolation", matrixProduct(coefficients.Data, picked, 7), original.Data, length(original.Data))
	for _, value := range coefficients.Data {
		if cmplx.Abs(value) > dominance {
			t.Errorf("coefficient %v", value)
		}
	}
}
