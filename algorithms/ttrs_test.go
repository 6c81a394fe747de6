package algorithms_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seeded(seed uint64) rand.Source { return rand.NewPCG(seed, 0) }

func warns(result *algorithms.Result, text string) bool {
	return slices.ContainsFunc(result.Diagnostics.Warnings, func(warning string) bool { return strings.Contains(warning, text) })
}

func TestExactRecoveryOfChains(t *testing.T) {
	for order := 1; order <= 2; order++ {
		for _, sites := range []int{1, 2, 3, 7} {
			truth := must(models.RandomMarkov(sites, 3, order, seeded(uint64(sites)))).Density().Train()
			dense := must(truth.Dense())
			ttrs, tts := algorithms.TTRS{Sketch: sketching.Markov{Order: order}}, algorithms.TTS{Sketch: sketching.Markov{Order: order}}
			check := func(input string) func(*tt.Train[float64], algorithms.Diagnostics, error) {
				return func(got *tt.Train[float64], diagnostics algorithms.Diagnostics, err error) {
					if distance := must(tt.RelativeDistance(must(got, err), truth)); !(distance < 1e-10) {
						t.Errorf("%s of a %s, order %d, d = %d: off by %g", diagnostics.Method, input, order, sites, distance)
					}
				}
			}
			check("dense tensor")(ttrs.FitTensor(t.Context(), dense))
			check("sparse tensor")(ttrs.FitTensor(t.Context(), must(dense.Sparse())))
			check("train")(ttrs.FitTrain(t.Context(), truth))
			check("dense tensor")(tts.FitTensor(t.Context(), dense))
			check("sparse tensor")(tts.FitTensor(t.Context(), must(dense.Sparse())))
			check("train")(tts.FitTrain(t.Context(), truth))
		}
	}
}

func TestThePrintedWindowIsTooShort(t *testing.T) {
	truth := must(models.Ising(8, []float64{-1, 1}, 0.4)).Density().Train()
	distance := func(sketch sketching.Markov, rank int) float64 {
		got, _, err := algorithms.TTRS{Sketch: sketch, Ranks: []int{rank}}.FitTrain(t.Context(), truth)
		return must(tt.RelativeDistance(must(got, err), truth))
	}
	if got := distance(sketching.Markov{Order: 2}, 4); !(got < 1e-10) {
		t.Errorf("both sides: off by %g", got)
	}
	for rank := 1; rank <= 4; rank++ {
		if got := distance(sketching.Markov{Left: 1, Right: 2}, rank); got < 0.05 {
			t.Errorf("as printed, rank %d: off by only %g", rank, got)
		}
	}
}

func TestEachSketchRecoversWhatItAssumes(t *testing.T) {
	signed := must(tt.Random[float64](seeded(1), []int{3, 2, 4, 3, 2, 3}, 3))
	ising := must(models.Ising(7, []float64{-1, 1}, 0.4)).Density().Train()
	long := must(models.RandomMarkov(2000, 2, 1, seeded(2))).Density().Train()
	for name, c := range map[string]struct {
		sketch sketching.Sketch
		truth  *tt.Train[float64]
	}{
		"random train":  {sketching.RandomTrain{Size: 6}, signed},
		"Gaussian":      {sketching.Gaussian{Size: 6}, ising},
		"cluster":       {sketching.Cluster{}, ising},
		"concatenation": {sketching.ConcatRecursive(sketching.Markov{}, sketching.RandomTrain{Size: 4}), signed},
		"long chain":    {sketching.Markov{}, long},
	} {
		got, _, err := algorithms.TTS{Sketch: c.sketch}.FitTrain(t.Context(), c.truth)
		if distance := must(tt.RelativeDistance(must(got, err), c.truth)); !(distance < 1e-10) {
			t.Errorf("TT-S, %s: off by %g", name, distance)
		}
		if recursive, ok := c.sketch.(sketching.Recursive); ok {
			got, _, err := algorithms.TTRS{Sketch: recursive}.FitTrain(t.Context(), c.truth)
			if distance := must(tt.RelativeDistance(must(got, err), c.truth)); !(distance < 1e-10) {
				t.Errorf("TT-RS, %s: off by %g", name, distance)
			}
		}
	}
}

func TestTTSAgreesWithTTRS(t *testing.T) {
	bases := algorithms.Bases{Family: basis.SplineFamily, Size: 5}
	for _, model := range []*models.Model{must(models.Ising(6, []float64{-1, 0, 1}, 0.3)), must(models.ContinuousGinzburgLandau(4))} {
		samples := must(model.Sample(2000, seeded(4)))
		for _, sketch := range []sketching.Recursive{
			sketching.Markov{}, sketching.Markov{Order: 2}, sketching.Cluster{Width: 2}, sketching.RandomTrain{Size: 5},
			sketching.ConcatRecursive(sketching.Markov{}, sketching.RandomTrain{Size: 3}),
		} {
			recursive := must(algorithms.TTRS{Sketch: sketch, Ranks: []int{3}, Bases: bases}.Fit(t.Context(), samples))
			general := must(algorithms.TTS{Sketch: sketch, Ranks: []int{3}, Bases: bases}.Fit(t.Context(), samples))
			if distance := must(tt.RelativeDistance(general.Density.Train(), recursive.Density.Train())); !(distance < 1e-9) {
				t.Errorf("%s: they differ by %g", sketching.Marshal(sketch), distance)
			}
		}
	}
}

func TestRanksAreClampedAndDoubted(t *testing.T) {
	model := must(models.Markov(5, 4, 0, func(_ int, window []int) float64 { return float64(1 + window[0]) }))
	samples := must(model.Sample(5000, seeded(5)))
	given := must(algorithms.TTRS{Ranks: []int{9}}.Fit(t.Context(), samples))
	if !slices.Equal(given.Diagnostics.Ranks, []int{4, 4, 4, 4}) || !warns(given, "from 9 to 4") || !warns(given, "support 1 and not 4") {
		t.Errorf("rank 9 gave %v with %q", given.Diagnostics.Ranks, given.Diagnostics.Warnings)
	}
	chosen := must(algorithms.TTRS{}.Fit(t.Context(), samples)).Diagnostics
	if !slices.Equal(chosen.Ranks, []int{1, 1, 1, 1}) || len(chosen.Warnings) > 0 || math.Abs(chosen.Mass-1) > 0.01 {
		t.Errorf("independent columns gave %+v", chosen)
	}
}

// autoregressive draws rows in which each value is half the last plus Gaussian noise.
func autoregressive(rows, sites int) *sampling.Set {
	random, values, variables := rand.New(seeded(8)), make([]float64, rows*sites), make([]sampling.Variable, sites)
	for at := 1; at < len(values); at++ {
		values[at] = values[at-1]/2 + random.NormFloat64()
	}
	for site := range variables {
		variables[site].Name = fmt.Sprint("x", site+1)
	}
	return must(sampling.FromValues(variables, values, nil))
}

func TestAwkwardTablesFitScoreAndSample(t *testing.T) {
	long := must(models.RandomMarkov(10_000, 2, 1, seeded(6)))
	for name, samples := range map[string]*sampling.Set{
		"one variable":     must(sampling.FromBytes(sampling.Indexed(1, 3), []uint8{0, 1, 1, 2}, nil)),
		"two variables":    must(sampling.FromBytes(sampling.Indexed(2, 2), []uint8{0, 1, 1, 1, 0, 0}, nil)),
		"one row":          must(sampling.FromBytes(sampling.Indexed(4, 3), []uint8{0, 2, 1, 1}, nil)),
		"disjoint rows":    must(sampling.FromBytes(sampling.Indexed(4, 2), []uint8{0, 1, 0, 0, 1, 0, 1, 1}, nil)),
		"constant column":  must(sampling.FromBytes(sampling.Indexed(3, 2), slices.Repeat([]uint8{0, 1, 0, 1, 1, 1}, 50), nil)),
		"level seen once":  must(sampling.FromBytes(sampling.Indexed(3, 3), append(slices.Repeat([]uint8{0, 0, 0, 1, 1, 1}, 50), 0, 2, 1), nil)),
		"one real row":     must(sampling.FromValues([]sampling.Variable{{Name: "a"}, {Name: "b"}}, []float64{3, 1e12}, nil)),
		"10,000 variables": must(long.Sample(200, seeded(7))),
		"2,000 real ones":  autoregressive(200, 2000),
	} {
		if testing.Short() && len(samples.Variables()) > 100 {
			continue
		}
		fit, err := algorithms.TTRS{}.Fit(t.Context(), samples)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		density := fit.Density
		for _, rows := range []*sampling.Set{samples, must(density.Sample(20, seeded(9)))} {
			score := must(density.Score(t.Context(), rows))
			if perSite := score.MeanLogLikelihood / float64(density.Dim()); score.ImpossibleRows > 0 || !(math.Abs(perSite) < 10) {
				t.Errorf("%s: %+v", name, score)
			}
		}
	}
}

func TestSmallTablesAtFullRankGiveTheirFrequencies(t *testing.T) {
	for sites := 1; sites <= 2; sites++ {
		samples := must(sampling.FromBytes(sampling.Indexed(sites, 2), []uint8{0, 0, 0, 1, 1, 1}[:3*sites], []float64{1, 2, 5}))
		density := must(algorithms.TTRS{Ranks: []int{2}}.Fit(t.Context(), samples)).Density
		want := map[int]float64{1: 1, 2: 0.125}[sites]
		if got := math.Exp(density.LogProb(make([]float64, sites))); math.Abs(got-want) > 1e-9 {
			t.Errorf("d = %d: got %g, want %g", sites, got, want)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	bits := must(sampling.FromBytes(sampling.Indexed(3, 2), []uint8{0, 1, 0, 1, 0, 1}, nil))
	reals := func(values ...float64) *sampling.Set {
		return must(sampling.FromValues([]sampling.Variable{{Name: "a"}, {Name: "b"}}, values, nil))
	}
	for _, c := range []struct {
		estimator algorithms.TTRS
		samples   *sampling.Set
		sentinel  error
		text      string
	}{
		{algorithms.TTRS{Ranks: []int{0}}, bits, algorithms.ErrOption, "rank 0"},
		{algorithms.TTRS{Ranks: []int{2, 2, 2}}, bits, algorithms.ErrOption, "3 ranks for 3 variables"},
		{algorithms.TTRS{}, reals(), sampling.ErrEmpty, ""},
		{algorithms.TTRS{}, reals(0, 1, 2, math.Inf(1)), tensor.ErrNotFinite, "row 2"},
		{algorithms.TTRS{Bases: algorithms.Bases{High: 1}}, reals(0, 1, 2, 0), sampling.ErrDomain, "[0, 1]"},
		{algorithms.TTRS{Bases: algorithms.Bases{Size: -1}}, reals(0, 1), basis.ErrInvalid, "size -1"},
		{algorithms.TTRS{}, must(sampling.FromBytes(sampling.Indexed(2, 2), []uint8{0, 1, 2, 0}, nil)), sampling.ErrLevel, "row 2"},
		{algorithms.TTRS{Sketch: sketching.Markov{Order: 20}}, must(sampling.FromBytes(sampling.Indexed(50, 9), make([]uint8, 50), nil)), tensor.ErrTooLarge, ""},
	} {
		if _, err := c.estimator.Fit(t.Context(), c.samples); !errors.Is(err, c.sentinel) || !strings.Contains(fmt.Sprint(err), c.text) {
			t.Errorf("%+v: got %v, want %v with %q", c.estimator, err, c.sentinel, c.text)
		}
	}
}

func TestShardsLikeAModelGiveTheSameFit(t *testing.T) {
	samples := must(must(models.Ising(6, []float64{-1, 1}, 0.4)).Sample(20_000, seeded(10)))
	whole := must(algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}.Fit(t.Context(), samples))
	merged := must(algorithms.AccumulatorLike(whole.Density))
	for _, span := range [][2]int{{17, 20_000}, {17, 17}, {0, 17}} {
		part := must(algorithms.AccumulatorLike(whole.Density))
		if err := errors.Join(part.Add(samples.Block().Slice(span[0], span[1])), merged.Merge(part)); err != nil {
			t.Fatal(err)
		}
	}
	got := must(algorithms.TTRS{}.Solve(t.Context(), must(merged.Moments())))
	if distance := must(tt.RelativeDistance(got.Density.Train(), whole.Density.Train())); !(distance < 1e-9) {
		t.Errorf("off by %g, with ranks %v for %v", distance, got.Diagnostics.Ranks, whole.Diagnostics.Ranks)
	}
}

func TestTTSVDReproducesTheFrequencies(t *testing.T) {
	samples := must(sampling.FromBytes(sampling.Indexed(3, 2), []uint8{0, 1, 0, 1, 1, 1, 0, 1, 0}, []float64{1, 4, 3}))
	got := must(algorithms.TTSVD{Truncation: tensor.Truncation{MaxRank: 2}}.Fit(t.Context(), samples)).Density.Train()
	for cell, value := range must(got.Dense()).Data() {
		if want := map[int]float64{0b010: 0.5, 0b111: 0.5}[cell]; math.Abs(value-want) > 1e-14 {
			t.Errorf("cell %03b: got %g, want %g", cell, value, want)
		}
	}
}
func TestExactRecoveryOfMixedVariables(t *testing.T) {
	variables := []sampling.Variable{
		sampling.Continuous("a", basis.Spline{N: 6, Low: -1, High: 2}),
		sampling.Categorical("b", "x", "y", "z"),
		sampling.Continuous("c", basis.Fourier{N: 5, High: 10}),
		sampling.Continuous("d", basis.Legendre{N: 4, Low: 3, High: 3.5}),
	}
	// At rank 2 any neighbour tells the state of a bond, so order 1 suffices.
	truth := must(sampling.NewDensity(must(tt.Random[float64](seeded(3), []int{6, 3, 5, 4}, 2)), variables, nil))
	moments := must(sketching.OfDensity(truth, sketching.Markov{}))
	for _, got := range []*algorithms.Result{must(algorithms.TTRS{}.Solve(t.Context(), moments)), must(algorithms.TTS{}.Solve(t.Context(), moments))} {
		if distance := must(tt.RelativeDistance(got.Density.Train(), truth.Train())); !(distance < 1e-10) {
			t.Errorf("%s: off by %g", got.Diagnostics.Method, distance)
		}
	}
}
