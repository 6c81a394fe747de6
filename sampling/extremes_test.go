package sampling_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// answers returns the results of every kind of query on a density of mixedVariables.
func answers(t *testing.T, d *sampling.Density) []float64 {
	given := ok(d.Condition(sampling.Is("colour", "red", "blue"), sampling.Equals("poly", 2)))
	var covariance mat.SymDense
	succeeds(given.CovarianceMatrix(&covariance))
	row := []float64{0.5, 2, 1, 0, 2}
	logRaw, sign := logRawOf(d, row)
	filled := ok(d.Impute(t.Context(), setOf(d, []float64{math.NaN(), 2, 1, math.NaN(), 2}), sampling.ImputeOptions{}))
	return slices.Concat(given.Mean(nil), covariance.RawSymmetric().Data, ok(given.Sample(20, nil)).Block().Values, filled.Block().Values,
		[]float64{d.LogProb(row), logRaw, sign, ok(d.Probability(sampling.Between("count", 0, 9))), ok(given.Marginal("curve")).LogProb(row[2:3])})
}

func TestScaleChangesNoAnswer(t *testing.T) {
	d := randomDensity(seeded(5), mixedVariables(), []int{3, 0, 4, 1, 2}, 3, 0.05)
	want := answers(t, d)
	for _, factor := range []float64{1e-200, 1e200, -1} {
		var cores []*tensor.Dense[float64]
		for site := range d.Dim() {
			cores = append(cores, d.Train().Core(site).Clone())
			floats.Scale(factor, cores[site].Data())
		}
		for _, train := range []*tt.Train[float64]{ok(tt.New(cores, 0)), ok(d.Train().Scale(factor)), ok(d.Train().ScaleLog(1e4 * math.Log(math.Abs(factor))))} {
			for i, got := range answers(t, ok(sampling.NewDensity(train, d.Variables(), d.Order()))) {
				agree(t, fmt.Sprint("answer ", i, " at scale ", factor), got, want[i], exactly)
			}
		}
	}
}

func TestUnitsOfAVariableChangeNoAnswer(t *testing.T) {
	for _, width := range []float64{1e-300, 1e-200, 1, 1e200, 1e300} {
		// The density 2x on [0, 1], stretched.
		line := continuousVariables(1, basis.Legendre{N: 2, High: width})
		d := ok(sampling.NewDensity(ok(tt.RankOne([]float64{math.Sqrt(3), 1})), line, nil))
		agree(t, "mean", d.Mean(nil)[0]/width, 2.0/3, exactly)
		agree(t, "quantile", d.Quantile(nil, []float64{0.25})[0]/width, 0.5, exactly)
		agree(t, "LogProb", d.LogProb([]float64{width / 2})+math.Log(width), 0, exactly)
	}
}

func TestEvidenceOnHalfOfALongChain(t *testing.T) {
	const sites, stay = 10000, 0.9
	train := trainOf(slices.Repeat([]int{2}, sites), 2, func(site, a, j, b int) float64 {
		return indicator(site == sites-1 || b == j) * []float64{1 - stay, stay}[int(indicator(a == j))] * 1e-3
	})
	d := ok(sampling.NewDensity(train, sampling.Indexed(sites, 2), nil))
	var evidence []sampling.Evidence
	for column := 2; column <= sites; column += 2 {
		evidence = append(evidence, sampling.Is(fmt.Sprint("x", column), "0"))
	}
	given, same := ok(d.Condition(evidence...)), stay*stay+(1-stay)*(1-stay)
	after, _ := given.LogMass()
	before, _ := d.LogMass()
	agree(t, "log probability", after-before, sites/2*math.Log(same), exactly)
	agree(t, "mean", given.Mean(nil)[7776], (1-stay)*(1-stay)/same, exactly)
	agree(t, "LogProb", given.LogProb(make([]float64, sites)), sites/2*math.Log(stay*stay/same), exactly)
	var ones [2]float64
	for at, code := range ok(given.Sample(40, nil)).Block().Bytes {
		ones[at%2] += float64(code) / (20 * sites)
	}
	agree(t, "share of ones drawn", ones[0], (1-stay)*(1-stay)/same, 0.001)
	agree(t, "share of ones against the evidence", ones[1], 0, 0)
}

// twoCoins is the even mixture of tosses of two coins, biased 9 to 1 each way.
func twoCoins(sites int) *tt.Train[float64] {
	return trainOf(slices.Repeat([]int{2}, sites), 2, func(site, a, j, b int) float64 {
		return indicator(a == b || site == 0 || site == sites-1) * []float64{0.1, 0.9}[int(indicator(j == max(a, b)))]
	})
}

func TestEvidenceThatFavoursEachStateInTurn(t *testing.T) {
	// Each half of the evidence favours one coin by about 1e950.
	const sites = 2002
	var evidence []sampling.Evidence
	for column := 2; column <= sites; column++ {
		evidence = append(evidence, sampling.Is(fmt.Sprint("x", column), fmt.Sprint(indicator(column > 1001))))
	}
	given := ok(ok(sampling.NewDensity(twoCoins(sites), sampling.Indexed(sites, 2), nil)).Condition(evidence...))
	agree(t, "mean", given.Mean(nil)[0], 0.9*0.9+0.1*0.1, exactly)
}

func TestLongContinuousChain(t *testing.T) {
	const sites = 2000
	d := randomDensity(seeded(6), continuousVariables(sites, basis.Legendre{N: 3, High: 100}), nil, 2, 0)
	draws := ok(d.Sample(8, nil))
	for i, got := range logProbs(t, d, draws) {
		logRaw, sign := logRawOf(d, draws.Block().Row(nil, i))
		agree(t, "LogProb", got, sign*logRaw, exactly)
		agree(t, "LogProb a site", got/sites, -math.Log(100), 0.01)
	}
}

// A row may disfavour one component of a mixture beyond the range of a float64,
// and then favour it by more.
func TestRowsThatFavourEachStateInTurn(t *testing.T) {
	const sites, zeros = 1500, 600
	for name, c := range map[string]struct {
		vars []sampling.Variable
		// Each component gives its own cell ownValue, and the other's a ninth of it.
		ownValue float64
	}{
		"levels":  {sampling.Indexed(sites, 2), 0.9},
		"splines": {continuousVariables(sites, basis.Spline{N: 2, High: 1, Degree: 1}), 1.8},
	} {
		d := ok(sampling.NewDensity(twoCoins(sites), c.vars, nil))
		row := slices.Concat(make([]float64, zeros), slices.Repeat([]float64{1}, sites-zeros))
		want := math.Log(0.5) + sites*math.Log(c.ownValue) - zeros*math.Log(9)
		batched := logProbs(t, d, setOf(d, make([]float64, sites), row))
		agree(t, name+": LogProb of a usual row", batched[0], want+zeros*math.Log(9), exactly)
		agree(t, name+": LogProb", batched[1], want, exactly)

		row[zeros], row[sites-1] = math.NaN(), math.NaN()
		agree(t, name+": LogProb with gaps", d.LogProb(row), want-2*math.Log(c.ownValue), exactly)
		filled := imputed(t, d, sampling.ByMode, row)[0]
		agree(t, name+": the gap between the halves", filled[zeros], 1, 0)
		agree(t, name+": the gap at the end", filled[sites-1], 1, 0)
	}
}

func TestCoresAndIntervalsAtTheEndsOfTheRange(t *testing.T) {
	for _, width := range []float64{1e-300, 1, 1e300} {
		for _, scale := range []float64{1e-300, 1e308} {
			// Half the mass is on 4xy and half on 4(1-x)(1-y), stretched.
			train := trainOf([]int{2, 2}, 2, func(_, a, j, b int) float64 { return scale * indicator(j == max(a, b)) })
			d := ok(sampling.NewDensity(train, continuousVariables(2, basis.Spline{N: 2, High: width, Degree: 1}), nil))
			logMass, _ := d.LogMass()
			agree(t, "log mass", logMass, 2*math.Log(scale)+2*math.Log(width)-math.Ln2, 1e-14)
			agree(t, "LogProb", d.LogProb([]float64{width / 4, 0})+2*math.Log(width), math.Log(1.5), exactly)
			var matrix mat.SymDense
			succeeds(d.CorrelationMatrix(&matrix))
			agree(t, "correlation", matrix.At(0, 1), 1.0/3, exactly)
			if err := d.CovarianceMatrix(&matrix); errors.Is(err, tensor.ErrNotFinite) != (width > 1) {
				t.Errorf("covariances at width %v: %v", width, err)
			}
			if _, _, err := d.Tabulate(2, "x1", "x2"); errors.Is(err, tensor.ErrNotFinite) != (width < 1) {
				t.Errorf("table at width %v: %v", width, err)
			}
		}
	}
}

func TestTableOfManyLevels(t *testing.T) {
	const levels = 1 << 17
	d := ok(sampling.NewDensity(ok(tt.RankOne(slices.Repeat([]float64{1}, levels))), sampling.Indexed(1, levels), nil))
	agree(t, "probability", ok(d.Probabilities("x1")).At(levels-1)*levels, 1, exactly)
}
