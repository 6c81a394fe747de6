package algorithms_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

func TestShrinkageOfTwoSpinsHasAClosedForm(t *testing.T) {
	// Balanced spins with the correlation 0.6, which the ridge lowers to σ.
	rows := must(sampling.FromValues(sampling.Indexed(2, 2), []float64{0, 0, 0, 1, 1, 0, 1, 1}, []float64{400, 100, 100, 400}))
	const sigma = 0.6 * 0.5 / 0.501
	for _, sketch := range []sketching.Sketch{sketching.Markov{}, sketching.Cluster{}} {
		for _, tau := range []float64{0, 0.3, 100} {
			fit := must(algorithms.Shrunk{Estimator: algorithms.TTS{Sketch: sketch}, Fixed: &sketching.Shrinkage{Tau: tau}}.Fit(t.Context(), rows))
			want := (1 + 0.6*sigma*sigma/(sigma*sigma+tau*tau)) / 4
			if tau == 100 {
				want = 0.25 // what is left of the direction is dropped
			}
			if got := math.Exp(fit.Density.LogProb([]float64{1, 1})); math.Abs(got-want) > 1e-10 {
				t.Errorf("%T, tau %v: the probability is %v, want %v", sketch, tau, got, want)
			}
		}
	}
}

// scanCounter counts the passes over its samples.
type scanCounter struct {
	sampling.Samples
	scans int
}

func (s *scanCounter) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	s.scans++
	return s.Samples.Scan(ctx, yield)
}

func TestShrinkageMendsARuinedFitInOnePass(t *testing.T) {
	model := must(models.RandomMarkov(20, 4, 2, nil))
	train, test := &scanCounter{Samples: must(model.Sample(20_000, seeded(1)))}, must(model.Sample(1000, seeded(2)))
	shrunk := must(algorithms.Shrunk{}.Fit(t.Context(), train))
	if train.scans != 1 || shrunk.Diagnostics.Rows != 20_000 {
		t.Errorf("%d passes over %d rows", train.scans, shrunk.Diagnostics.Rows)
	}
	chosenTrial(t, shrunk)
	plain := must(algorithms.TTRS{}.Fit(t.Context(), train))
	if !warns(plain, "--shrink auto") {
		t.Errorf("the ruined fit warns only of %q", plain.Diagnostics.Warnings)
	}
	got, ruined, independent := scoreOf(t, shrunk.Density, test), scoreOf(t, plain.Density, test), meanScore(t, algorithms.Independent{}, train, test)
	if !(got > independent && independent > ruined) {
		t.Errorf("shrunk %v, independent %v, plain %v", got, independent, ruined)
	}
}

func TestChosenShrinkageSparesThePapersModels(t *testing.T) {
	for order, model := range map[int]*models.Model{1: must(models.GinzburgLandau(8, 9)), 2: must(models.Ising(8, []float64{-2, -1, 0, 1, 2}, 0.2))} {
		plain := algorithms.TTRS{Sketch: sketching.Markov{Order: order}}
		// On few rows, a large tau wins the validation rows by chance.
		for rows, seeds := range map[int]int{1 << 8: 3 * order, 1 << 12: 2} {
			if got, want := meanError(t, model, algorithms.Shrunk{Estimator: plain}, rows, seeds), meanError(t, model, plain, rows, seeds); got > 1.1*want {
				t.Errorf("order %d, %d rows: the error is %v, and %v without", order, rows, got, want)
			}
		}
	}
}

func TestChosenShrinkageIsNeverBelowIndependentColumns(t *testing.T) {
	// The plain estimate rules out the last validation row. Five rows are no clear evidence.
	train := must(sampling.FromValues(sampling.Indexed(2, 2), []float64{0, 0, 1, 1}, []float64{50, 50}))
	valid := must(sampling.FromValues(sampling.Indexed(2, 2), []float64{0, 0, 0, 0, 1, 1, 1, 1, 0, 1}, nil))
	if got := meanScore(t, algorithms.Shrunk{Valid: valid}, train, valid); !(got > math.Log(0.25)) {
		t.Errorf("the score is %v, and that of independent columns %v", got, math.Log(0.25))
	}
}

func TestShrinkageDoesNotDependOnUnits(t *testing.T) {
	const unit = 1e6
	rows := autoregressive(500, 3)
	scaled := altered(rows, func(_, _ int, value float64) float64 { return unit * value })
	for _, sketch := range []sketching.Sketch{sketching.Markov{}, sketching.Cluster{Width: 1}, sketching.Gaussian{}, sketching.Concat(sketching.Markov{})} {
		shrunk := algorithms.Shrunk{Estimator: algorithms.TTS{Sketch: sketch}, Fixed: &sketching.Shrinkage{Tau: 0.1}}
		want, got := meanScore(t, shrunk, rows, rows), meanScore(t, shrunk, scaled, scaled)+3*math.Log(unit)
		if !(math.Abs(got-want) < 1e-6) {
			t.Errorf("%T: the score is %v, and %v in other units", sketch, want, got)
		}
	}
}

func TestShrinkageRefusesWhatItCannotDo(t *testing.T) {
	rows := autoregressive(200, 3)
	plain := must(sketchedLike(t, must(algorithms.TTRS{}.Fit(t.Context(), rows)).Density, rows.Block()).Moments())
	for name, c := range map[string]struct {
		shrunk algorithms.Shrunk
		want   error
	}{
		"no Gram matrices":   {algorithms.Shrunk{Fixed: &sketching.Shrinkage{}}, sketching.ErrSketch},
		"no validation rows": {algorithms.Shrunk{}, algorithms.ErrOption},
		"no sketch":          {algorithms.Shrunk{Estimator: algorithms.EM{}, Valid: rows}, algorithms.ErrOption},
		"a bad tau":          {algorithms.Shrunk{Fixed: &sketching.Shrinkage{Tau: math.NaN()}}, sketching.ErrSketch},
	} {
		if _, err := c.shrunk.Solve(t.Context(), plain); !errors.Is(err, c.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
