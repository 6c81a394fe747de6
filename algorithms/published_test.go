package algorithms_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor/npy"
)

// The order-1 errors are the authors' stored results. The order-2 ones come from
// an independent NumPy implementation.
func TestErrorsOnTheAuthorsSamples(t *testing.T) {
	field, ising2 := must(models.GinzburgLandau(8, 9)), must(models.Ising(8, []float64{-1, 1}, 0.4))
	ising5 := must(models.Ising(8, []float64{-2, -1, 0, 1, 2}, 0.2))
	for _, c := range []struct {
		file  string
		model *models.Model
		order int
		ranks []int
		want  float64
	}{
		{"gl", field, 1, []int{3}, 0.01936062157},
		{"ising2", ising2, 1, []int{2}, 0.09954868},
		{"ising5", ising5, 1, []int{2, 3, 3, 3, 3, 3, 2}, 0.08139496},
		{"ising2", ising2, 2, []int{4}, 0.010422},
		{"ising5", ising5, 2, []int{3}, 0.025166},
	} {
		rows := must(npy.Load[float64](shareddata.Path(t, "data/authors_"+c.file+".npy")))
		samples := must(sampling.FromValues(c.model.Density().Variables(), rows.Data(), nil))
		fit := must(algorithms.TTRS{Sketch: sketching.Markov{Order: c.order}, Ranks: c.ranks}.Fit(t.Context(), samples))
		if got := must(c.model.Distance(fit.Density)).Total; !(math.Abs(got-c.want) < 1e-6) {
			t.Errorf("%s, order %d: error %.9f, want %.9f", c.file, c.order, got, c.want)
		}
	}
}

func meanError(t *testing.T, model *models.Model, estimator algorithms.Estimator, rows, seeds int) (mean float64) {
	for seed := range seeds {
		fit := must(estimator.Fit(t.Context(), must(model.Sample(rows, seeded(uint64(seed))))))
		mean += must(model.Distance(fit.Density)).Total / float64(seeds)
	}
	return mean
}

func TestDiscreteErrorsFollowTheAuthors(t *testing.T) {
	if testing.Short() {
		t.Skip("many fits")
	}
	model := must(models.GinzburgLandau(8, 9))
	var logRows, logErrors []float64
	for step, published := range []float64{0.195, 0.140, 0.102, 0.068, 0.049, 0.035, 0.024} {
		rows := 1 << (11 + step)
		got := meanError(t, model, algorithms.TTRS{Ranks: []int{3}}, rows, 20)
		if !(math.Abs(got/published-1) <= 0.15) {
			t.Errorf("N = %d: mean error %.4f, the authors have %.3f", rows, got, published)
		}
		logRows, logErrors = append(logRows, math.Log(float64(rows))), append(logErrors, math.Log(got))
	}
	if _, slope := stat.LinearRegression(logRows, logErrors, nil, false); !(math.Abs(slope+0.5) < 0.05) {
		t.Errorf("the error falls as N^%.3f", slope)
	}
}

func TestChosenRanksRescueFewRows(t *testing.T) {
	if got := meanError(t, must(models.GinzburgLandau(8, 9)), algorithms.TTRS{}, 256, 40); !(got <= 0.6) {
		t.Errorf("mean error %.3f", got)
	}
}

func TestContinuousErrorsBeatThePaper(t *testing.T) {
	if testing.Short() {
		t.Skip("a million rows")
	}
	model := must(models.ContinuousGinzburgLandau(15))
	samples := must(model.Sample(1e6, seeded(1)))
	paper := algorithms.TTRS{Ranks: []int{3}, Bases: algorithms.Bases{Family: basis.FourierFamily, Size: 15, Low: -4, High: 4}}
	if got := must(model.Distance(must(paper.Fit(t.Context(), samples)).Density)); !(got.Estimation <= 0.1246) {
		t.Errorf("the paper's settings: %+v", got)
	}
	chosen := must(algorithms.TTRS{}.Fit(t.Context(), samples))
	if got := must(model.Distance(chosen.Density)); !(got.Total <= 0.04) {
		t.Errorf("chosen settings: %+v with ranks %v", got, chosen.Diagnostics.Ranks)
	}
}
