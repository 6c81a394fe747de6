package algorithms_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

var onSplines = []algorithms.Estimator{algorithms.Auto{}, algorithms.Chain{}, algorithms.Graph{}, algorithms.Classes{Fits: 1}}

// eachFit fits a file of testdata by each estimator, and gives check the columns of some draws.
func eachFit(t *testing.T, name string, estimators []algorithms.Estimator, check func(t *testing.T, fit *algorithms.Result, draws [][]float64)) {
	rows := must(table.Open("testdata/" + name))
	defer rows.Close()
	for _, estimator := range estimators {
		t.Run(fmt.Sprintf("%T", estimator), func(t *testing.T) {
			fit := must(estimator.Fit(t.Context(), rows))
			block, draws := must(fit.Density.Sample(4000, nil)).Block(), make([][]float64, fit.Density.Dim())
			for column := range draws {
				draws[column] = block.Column(nil, column)
			}
			check(t, fit, draws)
		})
	}
}

func momentsGiven(density *sampling.Density, name string, evidence sampling.Evidence) (mean, deviation float64) {
	given := must(density.Condition(evidence))
	mean = must(given.Moment(map[string]int{name: 1}))
	return mean, math.Sqrt(must(given.Moment(map[string]int{name: 2})) - mean*mean)
}

func mostDecimals(values []float64) (most int) {
	for _, value := range values {
		_, fraction, _ := strings.Cut(strconv.FormatFloat(value, 'f', -1, 64), ".")
		most = max(most, len(fraction))
	}
	return most
}

func TestZerosAreAPointMass(t *testing.T) {
	eachFit(t, "zero_inflated.csv", onSplines, func(t *testing.T, fit *algorithms.Result, draws [][]float64) {
		zeros := float64(floats.Count(func(amount float64) bool { return amount == 0 }, draws[1])) / float64(len(draws[1]))
		if math.Abs(zeros-0.63) > 0.04 || slices.Min(draws[1]) < 0 {
			t.Errorf("%v of the draws are zero, and the least is %v", zeros, slices.Min(draws[1]))
		}
		for low, want := range map[float64]float64{0: 0.45, 0.01: 0.09} {
			given := must(fit.Density.Condition(sampling.Between("amount", low, math.Inf(1))))
			if got := must(given.Probability(sampling.Is("group", "a"))); math.Abs(got-want) > 0.04 {
				t.Errorf("from %v on, group a has %v, want %v", low, got, want)
			}
		}
	})
}

func TestDrawsKeepPrecisionAndSign(t *testing.T) {
	eachFit(t, "day_of_month.csv", []algorithms.Estimator{algorithms.Auto{}, algorithms.Independent{}}, func(t *testing.T, _ *algorithms.Result, draws [][]float64) {
		if ages, prices := draws[2], draws[3]; mostDecimals(ages) != 0 || mostDecimals(prices) != 2 || slices.Min(prices) < 0 {
			t.Errorf("ages have %d decimals and prices %d, from %v on", mostDecimals(ages), mostDecimals(prices), slices.Min(prices))
		}
	})
}

func TestAHeavyTailStaysInItsGroup(t *testing.T) {
	eachFit(t, "heavy_groups.csv", onSplines, func(t *testing.T, fit *algorithms.Result, _ [][]float64) {
		mean, deviation := momentsGiven(fit.Density, "period", sampling.Is("kind", "short"))
		short := must(fit.Density.Probability(sampling.Is("kind", "short")))
		if math.Abs(mean-5.9) > 0.6 || math.Abs(deviation-4.9) > 1 || math.Abs(short-293.0/600) > 0.02 {
			t.Errorf("short periods are %v of all, with mean %v and deviation %v", short, mean, deviation)
		}
	})
	eachFit(t, "heavy_groups.csv", []algorithms.Estimator{algorithms.EM{Ranks: []int{2}}}, func(t *testing.T, fit *algorithms.Result, _ [][]float64) {
		if !warns(fit, `"period" given "kind" = "short"`) || fit.Diagnostics.Ranks[0] != 2 {
			t.Errorf("with no room for a fence: %+v", fit.Diagnostics)
		}
	})
}

func TestThreeScalesWithAColumnBetween(t *testing.T) {
	rng, values, sizes := rand.New(seeded(3)), []float64(nil), make([][]float64, 3)
	for row := range 900 {
		size := math.Pow(300, float64(row%3)) * (1 + rng.ExpFloat64())
		values, sizes[row%3] = append(values, float64(row%3), float64(rng.IntN(3)), size), append(sizes[row%3], size)
	}
	rows := must(sampling.FromValues(append(sampling.Indexed(2, 3), sampling.Continuous("size", nil)), values, nil))
	density := must(algorithms.EM{KeepOrder: true}.Fit(t.Context(), rows)).Density
	for level, own := range sizes {
		mean, deviation := momentsGiven(density, "size", sampling.Is("x1", strconv.Itoa(level)))
		if wantMean, wantDeviation := stat.MeanStdDev(own, nil); math.Abs(mean/wantMean-1) > 0.1 || math.Abs(deviation/wantDeviation-1) > 0.3 {
			t.Errorf("level %d has mean %v and deviation %v, want %v and %v", level, mean, deviation, wantMean, wantDeviation)
		}
	}
}

func TestAnOutlierIsLeftOutWithAWarning(t *testing.T) {
	eachFit(t, "outlier.csv", append(onSplines, algorithms.Independent{}), func(t *testing.T, fit *algorithms.Result, draws [][]float64) {
		// The other values are standard normal, from -2.8 on.
		mean, deviation := momentsGiven(fit.Density, "v", sampling.Is("g", "b"))
		if !warns(fit, "1e+09") || slices.Min(draws[1]) < -5 || math.Abs(mean) > 0.2 || math.Abs(deviation-1) > 0.25 {
			t.Errorf("draws from %v on, mean %v, deviation %v, warnings %q", slices.Min(draws[1]), mean, deviation, fit.Diagnostics.Warnings)
		}
	})
}

func TestWholeWeightsOnContinuousRowsAreNotLearntByHeart(t *testing.T) {
	rng, variables := rand.New(seeded(5)), []sampling.Variable{sampling.Continuous("x", nil), sampling.Continuous("y", nil), sampling.Continuous("z", nil)}
	var values, weights []float64
	for range 1200 {
		values, weights = append(values, rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()), append(weights, float64(1+rng.IntN(5)))
	}
	fit := must(algorithms.Classes{Fits: 1}.Fit(t.Context(), must(sampling.FromValues(variables, values[:900], weights[:300]))))
	// Three independent normals have the entropy 4.26.
	if got := scoreOf(t, fit.Density, must(sampling.FromValues(variables, values[900:], nil))); got < -4.6 || fit.Diagnostics.LostPairs != nil || !warns(fit, "taken as relative") {
		t.Errorf("fresh rows score %v, with the warnings %q", got, fit.Diagnostics.Warnings)
	}
}

func TestWholeNumbersOfSixteenDigitsStayWhole(t *testing.T) {
	var microseconds []float64
	for row := range 100 {
		microseconds = append(microseconds, 1.7e15+float64(row*row*row%9973))
	}
	rows := must(sampling.FromValues([]sampling.Variable{sampling.Continuous("at", nil)}, microseconds, nil))
	if draws := must(must(algorithms.Independent{}.Fit(t.Context(), rows)).Density.Sample(100, nil)); mostDecimals(draws.Block().Values) != 0 {
		t.Errorf("drew %v", draws.Block().Values)
	}
}
