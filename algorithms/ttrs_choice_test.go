package algorithms_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// altered returns a copy of continuous rows with each cell passed through change.
func altered(samples *sampling.Set, change func(row, column int, value float64) float64) *sampling.Set {
	block := samples.Block()
	values := slices.Clone(block.Values)
	for at, value := range values {
		values[at] = change(at/block.Cols, at%block.Cols, value)
	}
	return must(sampling.FromValues(samples.Variables(), values, nil))
}

func TestChosenBasesIgnoreRepeatsAndTheScaleOfWeights(t *testing.T) {
	const rows = 2000
	plain := autoregressive(rows, 3)
	variables, values := plain.Variables(), plain.Block().Values
	estimator := algorithms.TTRS{Bases: algorithms.Bases{Low: -6, High: 6}}
	want := must(estimator.Fit(t.Context(), plain)).Density.Variables()
	for name, samples := range map[string]*sampling.Set{
		"20 copies":    must(sampling.FromValues(variables, slices.Repeat(values, 20), nil)),
		"tiny weights": must(sampling.FromValues(variables, values, slices.Repeat([]float64{1e-300}, rows))),
		"huge weights": must(sampling.FromValues(variables, values, slices.Repeat([]float64{1e200}, rows))),
	} {
		if got := must(estimator.Fit(t.Context(), samples)).Density.Variables(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestWideWindowsGetSmallBasesInsideOtherSketches(t *testing.T) {
	peaked := altered(autoregressive(2000, 3), func(_, _ int, value float64) float64 { return value * value * value })
	fit := must(algorithms.TTS{Sketch: sketching.Concat(sketching.Markov{Order: 2}, sketching.Gaussian{})}.Fit(t.Context(), peaked))
	if size := fit.Density.Variables()[1].Size(); size != 9 {
		t.Errorf("%d functions, and order 2 allows 9", size)
	}
}

func TestAnOutlierIsWarnedOf(t *testing.T) {
	plain := autoregressive(2000, 3)
	if fit := must(algorithms.TTRS{}.Fit(t.Context(), plain)); len(fit.Diagnostics.Warnings) > 0 {
		t.Errorf("Gaussian rows: %q", fit.Diagnostics.Warnings)
	}
	spoilt := altered(plain, func(row, column int, value float64) float64 {
		if row == 7 && column == 1 {
			return 1e6
		}
		return value
	})
	if fit := must(algorithms.TTRS{}.Fit(t.Context(), spoilt)); !warns(fit, `too coarse for 1 of 3 continuous columns, first "x2"`) {
		t.Errorf("an outlier: %q", fit.Diagnostics.Warnings)
	}
}

func TestNoRankIsChosenAcrossAConstantColumn(t *testing.T) {
	// The core of the constant column sees its neighbours' dependence, which an
	// order-1 sketch cannot carry on.
	fit := must(algorithms.TTRS{}.Fit(t.Context(), altered(autoregressive(20_000, 3), func(_, column int, value float64) float64 {
		return value * float64(column-1)
	})))
	if found := fit.Diagnostics; found.Bonds[1].Supported < 2 || found.Ranks[1] != 1 || warns(fit, "too coarse") {
		t.Errorf("ranks %v, of which bond 1 supports %d, with %q", found.Ranks, found.Bonds[1].Supported, found.Warnings)
	}
}

func TestAGivenRankIsClampedToTheLeftFunctions(t *testing.T) {
	model := must(models.Ising(8, []float64{-1, 1}, 0.4))
	fit := must(algorithms.TTRS{Sketch: sketching.Markov{Left: 1, Right: 2}, Ranks: []int{3}}.Fit(t.Context(), must(model.Sample(50_000, seeded(1)))))
	if distance := must(model.Distance(fit.Density)).Total; slices.Max(fit.Diagnostics.Ranks) != 2 || !warns(fit, "from 3 to 2") || !(distance < 0.08) {
		t.Errorf("ranks %v and an error of %.3f, with %q", fit.Diagnostics.Ranks, distance, fit.Diagnostics.Warnings)
	}
}

func TestTooNarrowASketchIsWarnedOf(t *testing.T) {
	samples := must(must(models.RandomMarkov(8, 4, 2, nil)).Sample(40_000, seeded(1)))
	if fit := must(algorithms.TTRS{}.Fit(t.Context(), samples)); !warns(fit, "does not suit the data") {
		t.Errorf("order 1: mass %g, with %q", fit.Diagnostics.Mass, fit.Diagnostics.Warnings)
	}
	samples = must(must(models.RandomMarkov(8, 4, 1, nil)).Sample(40_000, seeded(1)))
	if fit := must(algorithms.TTRS{}.Fit(t.Context(), samples)); len(fit.Diagnostics.Warnings) > 0 {
		t.Errorf("the right order: %q", fit.Diagnostics.Warnings)
	}
}

func TestManyLevelsKeepTheirRank(t *testing.T) {
	const levels, rows = 40, 40_000
	random, codes := rand.New(seeded(2)), make([]uint8, 0, 3*rows)
	for range rows {
		level := uint8(random.IntN(levels))
		codes = append(codes, level, level, level)
	}
	fit := must(algorithms.TTRS{}.Fit(t.Context(), must(sampling.FromBytes(sampling.Indexed(3, levels), codes, nil))))
	if !slices.Equal(fit.Diagnostics.Ranks, []int{levels, levels}) {
		t.Errorf("ranks %v", fit.Diagnostics.Ranks)
	}
}

func TestUnitsBeyondRangeAreNamed(t *testing.T) {
	for _, unit := range []float64{1e-300, 1e300} {
		samples := altered(autoregressive(100, 3), func(_, _ int, value float64) float64 { return unit * value })
		if _, err := (algorithms.TTRS{}).Fit(t.Context(), samples); !errors.Is(err, sampling.ErrVariable) || !strings.Contains(err.Error(), "change the units") {
			t.Errorf("%g: got %v", unit, err)
		}
		fit := must(algorithms.TTRS{Bases: algorithms.Bases{Family: basis.SplineFamily}}.Fit(t.Context(), samples))
		if !(math.Abs(fit.Diagnostics.Mass-1) < 0.2) {
			t.Errorf("%g, splines: mass %g", unit, fit.Diagnostics.Mass)
		}
	}
}

func TestEveryStageCanBeCancelled(t *testing.T) {
	for _, last := range []string{"finding intervals", "choosing bases", "sketching"} {
		ctx, cancel := context.WithCancel(t.Context())
		progress := func(stage string, _, _ int64) {
			if ctx.Err() != nil {
				t.Errorf("%q went on after %q", stage, last)
			}
			if stage == last {
				cancel()
			}
		}
		if _, err := (algorithms.TTRS{Progress: progress}).Fit(ctx, autoregressive(100, 3)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", last, err)
		}
		cancel()
	}
}

func TestStepsRefuseWhatTheyWereNotGiven(t *testing.T) {
	ctx, failure := t.Context(), func(_ any, err error) error { return err }
	truth := must(models.RandomMarkov(4, 2, 1, nil)).Density().Train()
	system := must(must(algorithms.Trim(ctx, must(sketching.OfTrain(truth, nil)), nil)).FormRecursive(ctx))
	system.Matrices = system.Matrices[:1]
	_, _, short := system.Solve(ctx)
	_, _, zero := new(algorithms.System).Solve(ctx)
	for name, c := range map[string]struct{ got, want error }{
		"zero moments": {failure(algorithms.TTRS{}.Solve(ctx, new(sketching.Moments))), sampling.ErrEmpty},
		"zero cores":   {failure(new(algorithms.Trimmed).FormGeneral(ctx)), tensor.ErrShape},
		"short system": {short, tensor.ErrShape},
		"zero system":  {zero, tensor.ErrShape},
		"nil density":  {failure(algorithms.AccumulatorLike(nil)), sampling.ErrEmpty},
		"nil samples":  {failure(algorithms.TTSVD{}.Fit(ctx, nil)), sampling.ErrEmpty},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}
