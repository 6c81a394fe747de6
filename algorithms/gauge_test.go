package algorithms_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

// driftingMixture returns the sum of two product distributions. The first term's
// cores are multiplied by factors whose product rises to 10^drift at the middle
// and falls back to 1, and the second's by their inverses.
func driftingMixture(sites int, drift float64) *tt.Train[float64] {
	first, second := make([][]float64, sites), make([][]float64, sites)
	for site := range sites {
		factor := math.Pow(10, drift/float64(sites/2))
		if site >= sites/2 {
			factor = 1 / factor
		}
		first[site], second[site] = []float64{0.9 * factor, 0.1 * factor}, []float64{0.2 / factor, 0.8 / factor}
	}
	return must(tt.Add(must(tt.RankOne(first...)), must(tt.RankOne(second...))))
}

// wantMixture checks a fit against the closed form, on rows that either term explains.
func wantMixture(t *testing.T, name string, fit *tt.Train[float64]) {
	t.Helper()
	if sum := fit.Sum(); !(math.Abs(sum-2) < 1e-8) {
		t.Errorf("%s: the sum is %v, want 2", name, sum)
	}
	for _, period := range []int{1, 3, 10} {
		index, first, second := make([]int, fit.Len()), 0.0, 0.0
		for site := range index {
			if site%period == 0 {
				index[site] = 1
			}
			first, second = first+math.Log([]float64{0.9, 0.1}[index[site]]), second+math.Log([]float64{0.2, 0.8}[index[site]])
		}
		want := floats.LogSumExp([]float64{first, second})
		if got, sign := fit.LogAt(index...); sign != 1 || !(math.Abs(got-want) < 1e-7) {
			t.Errorf("%s: a 1 at every %d sites has the logarithm %v and sign %v, want %v", name, period, got, sign, want)
		}
	}
}

func TestFitTrainOfALongMixtureWhoseTermsDriftApart(t *testing.T) {
	sites := 10_000
	if testing.Short() {
		sites = 400
	}
	fit, _, err := algorithms.TTRS{Ranks: []int{2}}.FitTrain(t.Context(), driftingMixture(sites, 500))
	wantMixture(t, "TT-RS", must(fit, err))
}

// neighbourLevels is the order-1 Markov sketch of binary variables, by its functions.
type neighbourLevels struct{}

func (neighbourLevels) Left(dst []float64, _ []sketching.Site, past []float64) []float64 {
	return append(dst, 1-past[len(past)-1], past[len(past)-1])
}

func (neighbourLevels) Right(dst []float64, _ []sketching.Site, future []float64) []float64 {
	return append(dst, 1-future[0], future[0])
}

func TestFitTrainDoesNotDependOnTheGauge(t *testing.T) {
	for _, sketch := range []sketching.Sketch{
		nil, sketching.Cluster{}, sketching.RandomTrain{Size: 6}, sketching.Gaussian{Size: 6},
		sketching.Concat(sketching.Markov{}, sketching.Gaussian{Size: 2}), sketching.FromFunctions(neighbourLevels{}),
	} {
		for _, drift := range []float64{0, 150, -500} {
			fit, _, err := algorithms.TTS{Sketch: sketch, Ranks: []int{2}}.FitTrain(t.Context(), driftingMixture(12, drift))
			wantMixture(t, fmt.Sprintf("%s, drift %v", sketching.Marshal(sketch), drift), must(fit, err))
		}
	}
	fit, _, err := algorithms.TTRS{}.FitTrain(t.Context(), driftingMixture(200, 200))
	wantMixture(t, "chosen ranks", must(fit, err))
}
