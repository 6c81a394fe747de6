package algorithms_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func chosenTrial(t *testing.T, result *algorithms.Result) algorithms.Trial {
	t.Helper()
	chosen := slices.DeleteFunc(slices.Clone(result.Diagnostics.Trials), func(trial algorithms.Trial) bool { return !trial.Chosen })
	if len(chosen) != 1 {
		t.Fatalf("%d trials are chosen in %+v", len(chosen), result.Diagnostics.Trials)
	}
	return chosen[0]
}

func TestAutoFindsHiddenStatesAndReportsItsTrials(t *testing.T) {
	model := stickyModel(8)
	train, valid := must(model.Sample(1000, seeded(1))), must(model.Sample(1000, seeded(2)))
	stages := map[string]bool{}
	result := must(algorithms.Auto{Ranks: []int{4}, Valid: valid, Progress: func(stage string, _, _ int64) { stages[stage] = true }}.Fit(t.Context(), train))
	chosen := chosenTrial(t, result)
	if got := scoreOf(t, result.Density, valid); result.Diagnostics.Method != "em" || math.Abs(got-chosen.Score) > 1e-4 || got < scoreOf(t, model.Density(), valid)-0.1 {
		t.Errorf("%+v was chosen, and scores %v", chosen, got)
	}
	for _, name := range []string{"independent", "chain order 1", "ttrs order 1", "ttrs order 2", "em rank 4"} {
		if !slices.ContainsFunc(result.Diagnostics.Trials, func(trial algorithms.Trial) bool { return strings.HasPrefix(trial.Name, name) }) {
			t.Errorf("%s was not tried", name)
		}
	}
	if slices.Max(result.Diagnostics.Ranks) > 4 || len(stages) < 3 {
		t.Errorf("ranks %v, stages %v", result.Diagnostics.Ranks, stages)
	}
}

func TestAutoEndsWithTheSketchOnALargeChain(t *testing.T) {
	model := stickyChain(6)
	result := must(algorithms.Auto{}.Fit(t.Context(), must(model.Sample(100_000, seeded(3)))))
	if distance := must(model.Distance(result.Density)).Total; result.Diagnostics.Method != "ttrs" || distance > 0.02 || len(result.Diagnostics.Bonds) != 5 {
		t.Errorf("%+v was chosen, with error %v", chosenTrial(t, result), distance)
	}
	for _, trial := range result.Diagnostics.Trials {
		if strings.HasPrefix(trial.Name, "em rank 32") || strings.HasPrefix(trial.Name, "em mean") {
			t.Errorf("the search went on to %s", trial.Name)
		}
	}
}

func TestAutoIsNoWorseThanIndependentColumns(t *testing.T) {
	noise := func(rows int, seed uint64) *sampling.Set {
		rng, codes := rand.New(seeded(seed)), make([]uint8, 6*rows)
		for i := range codes {
			codes[i] = uint8(rng.IntN(3))
		}
		return must(sampling.FromBytes(sampling.Indexed(6, 3), codes, nil))
	}
	test := noise(2000, 0)
	for _, rows := range []int{5, 30, 150} {
		train := noise(rows, uint64(rows))
		if got, want := meanScore(t, algorithms.Auto{}, train, test), meanScore(t, algorithms.Independent{}, train, test); got < want-1e-9 {
			t.Errorf("%d rows: score %v, and independent columns have %v", rows, got, want)
		}
	}
}

func TestAutoDoesNotChooseAClippedSketchByChance(t *testing.T) {
	variables := []sampling.Variable{sampling.Continuous("a", nil), sampling.Continuous("b", nil), sampling.Continuous("c", nil)}
	for seed := range uint64(4) {
		rng, values := rand.New(seeded(seed)), []float64(nil)
		for range 300 {
			values = append(values, rng.NormFloat64(), rng.Float64(), rng.ExpFloat64())
		}
		result := must(algorithms.Auto{Ranks: []int{1}}.Fit(t.Context(), must(sampling.FromValues(variables, values, nil))))
		if clipped := result.Density.Clipped(); clipped > 0.01 {
			t.Errorf("seed %d: %+v was chosen, and %v of it is clipped", seed, chosenTrial(t, result), clipped)
		}
	}
}

func TestSearchGivesTheSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, rows := range []sampling.Samples{must(stickyModel(5).Sample(1500, seeded(4))), gaussianPairs(30, 0.9, 1, seeded(5))} {
		file := func(threads int, seed uint64) []byte {
			runtime.GOMAXPROCS(threads)
			var buffer bytes.Buffer
			if err := must(algorithms.Auto{Ranks: []int{4}, Src: seeded(seed)}.Fit(t.Context(), rows)).Density.Write(&buffer); err != nil {
				t.Fatal(err)
			}
			return buffer.Bytes()
		}
		if single := file(1, 1); !bytes.Equal(single, file(3, 1)) || bytes.Equal(single, file(1, 2)) {
			t.Error("the model does not depend on the seed alone")
		}
	}
}

func TestTimeLimitGivesTheBestSoFar(t *testing.T) {
	rows := must(stickyModel(6).Sample(500, seeded(6)))
	want := meanScore(t, algorithms.Independent{}, rows, rows)
	for _, estimator := range []algorithms.Estimator{algorithms.Auto{Time: time.Nanosecond}, algorithms.EM{Time: time.Nanosecond}} {
		result := must(estimator.Fit(t.Context(), rows))
		if got := scoreOf(t, result.Density, rows); !warns(result, "time limit") || math.Abs(got-want) > 0.02 {
			t.Errorf("%T scores %v, want %v; warnings %q", estimator, got, want, result.Diagnostics.Warnings)
		}
	}
}

func TestAShortTimeIsNotSpentOnHigherOrders(t *testing.T) {
	rows := must(stickyModel(8).Sample(1000, seeded(1)))
	synctest.Test(t, func(t *testing.T) {
		// On the bubble's clock each chain or sketch takes a second, and nothing else any time.
		result := must(algorithms.Auto{Ranks: []int{4}, KeepOrder: true, Time: 5 * time.Second, Progress: func(stage string, _, _ int64) {
			if stage == "trying chains and sketches" {
				time.Sleep(time.Second)
			}
		}}.Fit(t.Context(), rows))
		if result.Diagnostics.Method != "em" || !slices.IsSorted(result.Density.Order()) {
			t.Errorf("the order is %v, and the trials %+v", result.Density.Order(), result.Diagnostics.Trials)
		}
	})
}

func TestCancellationIsAnErrorAtEveryStage(t *testing.T) {
	rows := must(stickyModel(4).Sample(100, seeded(7)))
	for _, stage := range []string{"reading", "trying chains and sketches", "choosing parents", "trying classes", "searching by EM"} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := algorithms.Auto{Time: time.Hour, Progress: func(now string, _, _ int64) {
			if now == stage {
				cancel()
			}
		}}.Fit(ctx, rows)
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled while %s: error %v", stage, err)
		}
	}
}

var searchers = []algorithms.Estimator{algorithms.Auto{}, algorithms.Auto{AnyShape: true}, algorithms.EM{}, algorithms.Chain{}, algorithms.Graph{}, algorithms.Independent{}, algorithms.Reordered{Estimator: algorithms.Chain{}}}

func TestAwkwardTablesGiveProperDensities(t *testing.T) {
	nan := math.NaN()
	mixed := []sampling.Variable{sampling.Categorical("a", "u", "v", "w"), sampling.Continuous("b", nil), sampling.Categorical("c", "only")}
	for name, rows := range map[string]*sampling.Set{
		"one row":            must(sampling.FromValues(mixed, []float64{1, 2.5, 0}, nil)),
		"one level column":   must(sampling.FromValues(mixed[:1], []float64{0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 2}, nil)),
		"one real column":    must(sampling.FromValues(mixed[1:2], []float64{3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8}, nil)),
		"constant columns":   must(sampling.FromValues(mixed, slices.Repeat([]float64{2, -7, 0}, 12), nil)),
		"missing columns":    must(sampling.FromValues(mixed, slices.Repeat([]float64{nan, nan, 0}, 12), nil)),
		"a level seen once":  must(sampling.FromValues(mixed, append(slices.Repeat([]float64{0, 1, 0, 1, 2, 0}, 7), 2, 30, 0), nil)),
		"one row has weight": must(sampling.FromValues(mixed[:1], []float64{0, 1, 2}, []float64{0, 1e6, 0})),
	} {
		for _, estimator := range searchers {
			result, err := estimator.Fit(t.Context(), rows)
			if err != nil {
				t.Errorf("%s, %T: %v", name, estimator, err)
				continue
			}
			score := scoreOf(t, result.Density, rows) + scoreOf(t, result.Density, must(result.Density.Sample(10, seeded(8))))
			if math.IsNaN(score) || math.IsInf(score, 0) || result.Diagnostics.Method != "ttrs" && math.Abs(result.Diagnostics.Mass-1) > 1e-9 {
				t.Errorf("%s, %T: score %v, mass %v", name, estimator, score, result.Diagnostics.Mass)
			}
		}
	}
}

func TestManyColumnsAndManyLevels(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow under the race detector")
	}
	rng := rand.New(seeded(9))
	repeating := func(rows, columns, levels int) *sampling.Set {
		values, half := make([]float64, rows*columns), levels/2
		for i := range values {
			if values[i] = float64(rng.IntN(levels)); i%columns > 0 && rng.IntN(10) > 0 {
				// The cell falls in the same half of the levels as the one before.
				values[i] = float64(int(values[i-1])/half*half + rng.IntN(half))
			}
		}
		// A spare level keeps the columns from passing for a sequence, which costs more.
		variables := sampling.Indexed(columns, levels)
		variables[0] = sampling.Indexed(1, levels+1)[0]
		return must(sampling.FromValues(variables, values, nil))
	}
	for _, rows := range []*sampling.Set{repeating(20, 2100, 2), repeating(5000, 5, 300)} {
		independent := meanScore(t, algorithms.Independent{}, rows, rows)
		if got := meanScore(t, algorithms.Auto{Ranks: []int{2}, MaxOrder: 1}, rows, rows); !(got > independent+0.2) {
			t.Errorf("%d columns: score %v, and independent columns have %v", len(rows.Variables()), got, independent)
		}
	}
}

func TestUnusableValidationRowsAreReported(t *testing.T) {
	rows := must(stickyModel(2).Sample(50, seeded(10)))
	valid := must(sampling.FromValues(rows.Variables(), []float64{0, -1, 1, 1, 2, 0}, nil))
	if result := must(algorithms.Auto{Valid: valid}.Fit(t.Context(), rows)); !warns(result, "1 validation rows") || !warns(result, "too few (2)") {
		t.Errorf("warnings %q", result.Diagnostics.Warnings)
	}
}

func TestAutoWithAFourierBasisTriesOnlySketches(t *testing.T) {
	result := must(algorithms.Auto{Bases: algorithms.Bases{Family: basis.FourierFamily}}.Fit(t.Context(), gaussianPairs(2000, 0.8, 1, seeded(11))))
	if _, fourier := result.Density.Variables()[0].Basis.(basis.Fourier); !fourier || result.Diagnostics.Method != "ttrs" {
		t.Errorf("%+v was chosen", chosenTrial(t, result))
	}
}

func TestSearchersRefuseBadInput(t *testing.T) {
	levels, reals := sampling.Indexed(2, 2), gaussianPairs(20, 0, 1, seeded(12))
	good := must(sampling.FromBytes(levels, []uint8{0, 1, 1, 0}, nil))
	check := func(estimator algorithms.Estimator, rows sampling.Samples, want error, place string) {
		t.Helper()
		if _, err := estimator.Fit(t.Context(), rows); !errors.Is(err, want) || !strings.Contains(err.Error(), place) {
			t.Errorf("%T: error %v, want %v at %q", estimator, err, want, place)
		}
	}
	for _, estimator := range searchers {
		check(estimator, nil, sampling.ErrEmpty, "")
		check(estimator, must(sampling.FromBytes(levels, nil, nil)), sampling.ErrEmpty, "no rows")
		check(estimator, must(sampling.FromBytes(levels, []uint8{0, 1}, []float64{0})), sampling.ErrEmpty, "weight 0")
		check(estimator, must(sampling.FromBytes(levels, []uint8{0, 1, 1, 2}, nil)), sampling.ErrLevel, "row 2, column 2")
		check(estimator, must(sampling.FromValues(reals.Variables(), []float64{0, math.Inf(1)}, nil)), tensor.ErrNotFinite, "row 1, column 2")
	}
	fourier := algorithms.Bases{Family: basis.FourierFamily}
	for _, estimator := range []algorithms.Estimator{
		algorithms.Auto{MaxOrder: -1}, algorithms.Auto{Time: -1}, algorithms.Auto{Ranks: []int{0}}, algorithms.EM{Ranks: []int{2, 2}},
		algorithms.Chain{Order: -1}, algorithms.Chain{Smoothing: math.NaN()}, algorithms.EM{Bases: fourier}, algorithms.Chain{Bases: fourier},
		algorithms.Graph{Parents: -1}, algorithms.Graph{MaxCost: math.NaN()}, algorithms.Graph{MaxCost: 1e12}, algorithms.Graph{Bases: fourier},
	} {
		check(estimator, reals, algorithms.ErrOption, "")
	}
	check(algorithms.EM{Bases: algorithms.Bases{Low: 50, High: 60}}, reals, sampling.ErrDomain, "row 1, column 1")
	check(algorithms.Auto{Valid: reals}, good, sampling.ErrVariable, "validation rows: column 1")
	wide := must(sampling.FromBytes(sampling.Indexed(40, 50), make([]uint8, 40), nil))
	check(algorithms.Chain{Order: 9}, wide, tensor.ErrTooLarge, "order 9")
	check(algorithms.EM{Ranks: []int{1 << 30}}, wide, tensor.ErrTooLarge, "rank")
}
