package algorithms_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

// stickyModel has a memory that no short Markov chain can hold.
func stickyModel(sites int) *models.Model {
	return must(models.HiddenMarkov(sites, []float64{0.5, 0.5},
		[][]float64{{0.97, 0.03}, {0.03, 0.97}}, [][]float64{{0.6, 0.3, 0.1}, {0.1, 0.3, 0.6}}))
}

func cellsOf(set *sampling.Set) (values []float64) {
	block := set.Block()
	for row := range block.Rows {
		values = append(values, block.Row(nil, row)...)
	}
	return values
}

func TestEMRecoversAHiddenMarkovModel(t *testing.T) {
	model := stickyModel(8)
	train, test := must(model.Sample(4000, seeded(1))), must(model.Sample(4000, seeded(2)))
	truth := scoreOf(t, model.Density(), test)
	if chain := meanScore(t, algorithms.Chain{}, train, test); chain > truth-0.2 {
		t.Fatalf("the chain scores %v, too near the truth's %v for this to be a test", chain, truth)
	}
	holes := cellsOf(train)
	rng := rand.New(seeded(3))
	for i := range holes {
		if rng.IntN(4) == 0 {
			holes[i] = math.NaN()
		}
	}
	for name, rows := range map[string]sampling.Samples{"complete": train, "with holes": must(sampling.FromValues(train.Variables(), holes, nil))} {
		if testing.Short() && name == "complete" {
			continue
		}
		result := must(algorithms.EM{Ranks: []int{2}}.Fit(t.Context(), rows))
		if got := scoreOf(t, result.Density, test); got < truth-0.03 || !slices.Equal(result.Diagnostics.Ranks, slices.Repeat([]int{2}, 7)) {
			t.Errorf("%s: score %v at ranks %v, and the truth has %v", name, got, result.Diagnostics.Ranks, truth)
		}
		for site := range 8 {
			if least := slices.Min(result.Density.Train().Core(site).Data()); least < 0 || math.Abs(result.Diagnostics.Mass-1) > 1e-12 {
				t.Errorf("%s: core %d holds %v, and the mass is %v", name, site, least, result.Diagnostics.Mass)
			}
		}
	}
}

func TestEMClampsRanks(t *testing.T) {
	rows := must(stickyModel(4).Sample(200, seeded(4)))
	for _, c := range []struct{ given, want []int }{{[]int{1 << 40}, []int{3, 9, 3}}, {[]int{2, 7, 5}, []int{2, 6, 3}}, {[]int{1, 3, 2}, []int{1, 3, 2}}} {
		result := must(algorithms.EM{Ranks: c.given}.Fit(t.Context(), rows))
		if !slices.Equal(result.Diagnostics.Ranks, c.want) || warns(result, "lowered") == slices.Equal(c.given, c.want) {
			t.Errorf("ranks %v became %v, want %v; warnings %q", c.given, result.Diagnostics.Ranks, c.want, result.Diagnostics.Warnings)
		}
	}
}

func TestCountsActAsRepeatedRows(t *testing.T) {
	counts := []float64{40_000, 10_000, 5000, 45_000}
	table := must(sampling.FromValues(sampling.Indexed(2, 2), []float64{0, 0, 0, 1, 1, 0, 1, 1}, counts))
	for _, estimator := range []algorithms.Estimator{algorithms.EM{}, algorithms.Auto{}, algorithms.Chain{}} {
		density := must(estimator.Fit(t.Context(), table)).Density
		for cell, count := range counts {
			if got := math.Exp(density.LogProb(table.Block().Row(nil, cell))); math.Abs(got-count/1e5) > 2e-3 {
				t.Errorf("%T: cell %d has probability %v, want %v", estimator, cell, got, count/1e5)
			}
		}
	}
}

func TestRelativeWeightsHaveNoScale(t *testing.T) {
	values := cellsOf(must(stickyModel(3).Sample(600, seeded(5))))
	var first []float64
	for _, scale := range []float64{0.25, 0x1p-600, 0x1p600} {
		weights := slices.Repeat([]float64{scale}, 600)
		for row := range weights {
			if values[3*row] == 0 {
				weights[row] *= 9
			}
		}
		density := must(algorithms.EM{Ranks: []int{2}}.Fit(t.Context(), must(sampling.FromValues(sampling.Indexed(3, 3), values, weights)))).Density
		first = append(first, math.Exp(density.LogProb([]float64{0, math.NaN(), math.NaN()})))
	}
	if want := 9 * 0.35 / (9*0.35 + 0.65); math.Abs(first[0]-want) > 0.04 || first[1] != first[0] || first[2] != first[0] {
		t.Errorf("the first level has probabilities %v, want %v at every scale", first, want)
	}
}

// gaussianPairs draws standard normal pairs of the given correlation, times scale.
func gaussianPairs(rows int, correlation, scale float64, src rand.Source) *sampling.Set {
	rng := rand.New(src)
	var values []float64
	for range rows {
		x := rng.NormFloat64()
		values = append(values, scale*x, scale*(correlation*x+math.Sqrt(1-correlation*correlation)*rng.NormFloat64()))
	}
	return must(sampling.FromValues([]sampling.Variable{sampling.Continuous("x", nil), sampling.Continuous("y", nil)}, values, nil))
}

func TestEMNearsTheEntropyOfAGaussian(t *testing.T) {
	// The scale is far outside float32's range.
	const scale = 1e-60
	train, test := gaussianPairs(13_500, 0.8, scale, seeded(6)), gaussianPairs(5000, 0.8, scale, seeded(7))
	want := -math.Log(2*math.Pi*math.E) - math.Log(1-0.64)/2 - 2*math.Log(scale)
	if got := meanScore(t, algorithms.EM{Ranks: []int{8}, Bases: algorithms.Bases{Size: 14}}, train, test); math.Abs(got-want) > 0.05 {
		t.Errorf("score %v, want %v", got, want)
	}
}

func TestEMKeepsGivenBases(t *testing.T) {
	rows := gaussianPairs(15, 0, 1, seeded(8))
	result := must(algorithms.EM{Bases: algorithms.Bases{Family: basis.SplineFamily, Size: 9, Low: -7, High: 8}}.Fit(t.Context(), rows))
	for _, variable := range result.Density.Variables() {
		if low, high := variable.Basis.Domain(); variable.Size() != 9 || low != -7 || high != 8 {
			t.Errorf("%s has basis %+v", variable.Name, variable.Basis)
		}
	}
}

func TestEMStreamsRowsThatDoNotFit(t *testing.T) {
	// Sorted rows, more than a search holds: 1 in 3,000 is (1, 1).
	const rows, rare = 600_000, 200
	codes := slices.Concat(slices.Repeat([]uint8{0, 0}, rows/2), slices.Repeat([]uint8{0, 1}, rows/2-rare), slices.Repeat([]uint8{1, 1}, rare))
	result := must(algorithms.EM{Ranks: []int{2}}.Fit(t.Context(), must(sampling.FromBytes(sampling.Indexed(2, 2), codes, nil))))
	got := math.Exp(result.Density.LogProb([]float64{1, 1})) * rows
	if math.Abs(got-rare) > 15 || !warns(result, "of the 600000 rows") || result.Diagnostics.Rows != rows {
		t.Errorf("%v rare rows expected, want %v; diagnostics %+v", got, rare, result.Diagnostics)
	}
}

func TestSplinesSpendLittleOnTheMargins(t *testing.T) {
	rng, values := rand.New(seeded(9)), make([]float64, 13_000)
	for i := range values {
		values[i] = math.Exp(1.5 * rng.NormFloat64())
	}
	rows := must(sampling.FromValues([]sampling.Variable{sampling.Continuous("income", nil)}, values, nil))
	for _, estimator := range []algorithms.Estimator{algorithms.EM{}, algorithms.Independent{}} {
		density := must(estimator.Fit(t.Context(), rows)).Density
		if negative := must(density.Univariate("income")).CDF(0); negative > 0 {
			t.Errorf("%T: %v of the mass is negative", estimator, negative)
		}
		// Counting blurs the sparse tail; only EM claims to keep its mean.
		if _, fitted := estimator.(algorithms.EM); fitted && math.Abs(density.Mean(nil)[0]/stat.Mean(values, nil)-1) > 0.1 {
			t.Errorf("the mean is %v, want %v", density.Mean(nil), stat.Mean(values, nil))
		}
		for _, beyond := range []float64{0, 1.5 * slices.Max(values)} {
			if math.IsInf(density.LogProb([]float64{beyond}), 0) {
				t.Errorf("%T: %v is impossible", estimator, beyond)
			}
		}
	}
}

func TestAnOutlierDoesNotBlurTheRest(t *testing.T) {
	rows, test := gaussianPairs(400, 0.95, 1, seeded(10)), gaussianPairs(2000, 0.95, 1, seeded(11))
	values := cellsOf(rows)
	values[14], values[21] = 999_999, -999
	spoiled := must(sampling.FromValues(rows.Variables(), values, nil))
	for _, estimator := range []algorithms.Estimator{algorithms.EM{Ranks: []int{8}}, algorithms.Independent{}} {
		if got, want := meanScore(t, estimator, spoiled, test), meanScore(t, estimator, rows, test); got < want-0.1 {
			t.Errorf("%T scores %v with outliers, and %v without", estimator, got, want)
		}
	}
}

func TestZerosOfAnAmountStayZero(t *testing.T) {
	rng, values := rand.New(seeded(12)), make([]float64, 1000)
	for i := range 300 {
		values[i] = 50 + 100*rng.ExpFloat64()
	}
	rows := must(sampling.FromValues([]sampling.Variable{sampling.Continuous("gain", nil)}, values, nil))
	// A given interval may end at the zeros.
	for _, estimator := range []algorithms.Estimator{algorithms.Auto{}, algorithms.Independent{}, algorithms.EM{Bases: algorithms.Bases{High: 2000}}} {
		gain := must(must(estimator.Fit(t.Context(), rows)).Density.Univariate("gain"))
		if share := gain.CDF(0.2) - gain.CDF(-0.2); math.Abs(share-0.7) > 0.03 {
			t.Errorf("%T: %v of the mass is near 0, want 0.7", estimator, share)
		}
	}
}

// stalling yields half its rows in every scan after the first, and then waits.
type stalling struct {
	*sampling.Set
	scans int
}

func (s *stalling) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	if s.scans++; s.scans == 1 {
		return s.Set.Scan(ctx, yield)
	}
	if err := yield(s.Block().Slice(0, int(s.Len()/2))); err != nil {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

func TestAFinalPassThatIsCutShortDoesNotFavourTheFirstRows(t *testing.T) {
	const half = 300_000
	codes := slices.Concat(make([]uint8, half), slices.Repeat([]uint8{1}, half))
	rows := &stalling{Set: must(sampling.FromBytes(sampling.Indexed(1, 2), codes, nil))}
	// The bubble's clock stands still until the scan waits.
	synctest.Test(t, func(t *testing.T) {
		result := must(algorithms.EM{Time: time.Minute}.Fit(t.Context(), rows))
		if got := math.Exp(result.Density.LogProb([]float64{0})); math.Abs(got-0.5) > 0.01 || !warns(result, "only to the rows of the search") {
			t.Errorf("the first level has probability %v; warnings %q", got, result.Diagnostics.Warnings)
		}
	})
}
