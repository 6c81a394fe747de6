package solve

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func scattered(random *rand.Rand, sizes []int, count int) []int {
	indices := make([]int, count*len(sizes))
	for at := range indices {
		indices[at] = random.IntN(sizes[at%len(sizes)])
	}
	return indices
}

func TestCompleteRecoversATrain(t *testing.T) {
	forAllTypes(t, testComplete[float32], testComplete[float64], testComplete[complex64], testComplete[complex128])
}

func testComplete[T tensor.Scalar](t *testing.T) {
	random, sizes, tol := seeded(1), []int{7, 6, 1, 8, 7}, tolerance[T](1e-7, 1e-4)
	x, indices := must(must(tt.Random[T](random, sizes, 2)).ScaleLog(40)), scattered(random, sizes, 1500)
	solution := must(Complete(t.Context(), sizes, indices, must(x.Evaluate(indices)), Options{Tol: tol}))
	wantReason(t, solution.Converged, solution.Reason, "")
	wantWithin(t, "error on all entries", must(tt.RelativeDistance(solution.Train, x)), 0, 3*tol)
	if !slices.Equal(solution.Train.Ranks(), x.Ranks()) {
		t.Errorf("ranks %v, want %v", solution.Train.Ranks(), x.Ranks())
	}
}

func TestCompleteDoesNotFitNoise(t *testing.T) {
	skipIfShort(t)
	const deviation = 0.1
	random, sizes := seeded(2), []int{6, 6, 6, 6, 6}
	x := must(tt.Random[float64](random, sizes, 2))
	x = must(x.ScaleLog(logCells(sizes)/2 - x.LogNorm()))
	indices := scattered(random, sizes, 1500)
	values := must(x.Evaluate(indices))
	for i := range values {
		values[i] += deviation * random.NormFloat64()
	}
	solution := must(Complete(t.Context(), sizes, indices, values, Options{}))
	wantReason(t, solution.Converged, solution.Reason, "noisy")
	wantWithin(t, "held-out error", solution.Error, deviation, deviation/3)
	wantWithin(t, "error on all entries", must(tt.RelativeDistance(solution.Train, x)), 0, deviation/2)
	wantWithin(t, "rank", float64(largestRank(solution.Train)), 2, 0)

	limited := must(Complete(t.Context(), sizes, indices, values, Options{MaxRank: 1, MaxSweeps: 10}))
	wantReason(t, limited.Converged, limited.Reason, "MaxRank")
}

func TestCompleteSaysWhatItCannotKnow(t *testing.T) {
	indices, ones := scattered(seeded(3), []int{9, 9, 9}, 200), slices.Repeat([]float64{1}, 200)
	gap := must(Complete(t.Context(), []int{9, 10, 9}, indices, ones, Options{}))
	wantReason(t, gap.Converged, gap.Reason, "level 9 of site 1")
	few := must(Complete(t.Context(), []int{2}, []int{0, 1}, []float64{3, 4}, Options{}))
	wantReason(t, few.Converged, few.Reason, "too few")
	wantWithin(t, "entry", few.Train.At(1), 4, 1e-7)
	zero := must(Complete(t.Context(), []int{9, 9, 9}, indices, make([]float64, 200), Options{}))
	wantWithin(t, "norm", zero.Train.Norm()+zero.Error, 0, 0)

	run := func(sizes, indices []int, values ...float64) error {
		return second(Complete(t.Context(), sizes, indices, values, Options{}))
	}
	wantError(t, run([]int{2, 2}, []int{0, 1}, 1, 2), tensor.ErrShape, "1 indices for 2 values")
	wantError(t, run([]int{2, 2}, nil), tensor.ErrShape, "0 indices")
	wantError(t, run([]int{2, 2}, []int{0, 2}, 1), tensor.ErrShape, "site 1")
	wantError(t, run([]int{2, 2}, []int{0, 1}, math.NaN()), tensor.ErrNotFinite, "entry 1")
	wantError(t, run(nil, nil), tensor.ErrShape, "site")
}
