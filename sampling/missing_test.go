package sampling_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// patchy has a count of 1 or 3, and a size that is even on [0, 1] or on [1, 2]. Either may be
// missing. Its table has a row for each count, and a column for each size.
func patchy() *sampling.Density {
	count, size := sampling.Categorical("count", "1", "3", "NA"), sampling.Variable{Name: "size", MissingState: true}
	count.MissingState = true
	size.Basis = basis.Mixed{Smooth: steps{}, Points: []float64{size.MissingCell()}}
	table := ok(tensor.FromSlice([]float64{0.2, 0.1, 0.05, 0.05, 0.15, 0.3, 0.1, 0, 0.05}, tensor.Dim("count", 3), tensor.Dim("size", 3)))
	return ok(sampling.NewNetworkDensity([]sampling.Variable{count, size}, sampling.Term{Factors: []*tensor.Dense[float64]{table}}))
}

// steps are the indicators of [0, 1) and [1, 2].
type steps struct{}

func (steps) Size() int                   { return 2 }
func (steps) Domain() (low, high float64) { return 0, 2 }
func (steps) Breaks() []float64           { return []float64{0, 1, 2} }
func (steps) Eval(dst, points []float64) {
	clear(dst[:2*len(points)])
	for i, point := range points {
		dst[min(int(point), 1)*len(points)+i] = 1
	}
}

func TestQueriesLeaveOutTheMissingState(t *testing.T) {
	for _, density := range []*sampling.Density{patchy(), ok(patchy().ToTrain(0))} {
		missing, nan := density.Variables()[1].MissingCell(), math.NaN()
		var covariances, correlations mat.SymDense
		if err := errors.Join(density.CovarianceMatrix(&covariances), density.CorrelationMatrix(&correlations)); err != nil {
			t.Fatal(err)
		}
		// Over the rows that have both, with each size at the middle of its step.
		counts, sizes, weights := []float64{1, 1, 3, 3}, []float64{0.5, 1.5, 0.5, 1.5}, []float64{0.4, 0.2, 0.1, 0.3}
		product := stat.Mean([]float64{0.5, 1.5, 1.5, 4.5}, weights)
		covariance := product - stat.Mean(counts, weights)*stat.Mean(sizes, weights)
		probability := func(text string) float64 { return ok(density.Probability(ok(density.ParseEvidence(text)))) }
		for name, pair := range map[string][2]float64{
			"size=NA":     {probability("size=NA"), 0.4},
			"size=:1":     {probability("size=:1"), 0.35},
			"count=NA":    {probability("count=NA"), 0.15},
			"count=:":     {probability("count=:"), 0.85},
			"count=1|NA":  {probability("count=1|NA"), 0.5},
			"state":       {math.Exp(density.LogProb([]float64{1, missing})), 0.3},
			"unknown":     {math.Exp(density.LogProb([]float64{1, nan})), 0.5},
			"mean count":  {density.Mean(nil)[0], (0.35 + 3*0.5) / 0.85},
			"mean size":   {density.Mean(nil)[1], (0.5*0.35 + 1.5*0.25) / 0.6},
			"variance":    {covariances.At(1, 1), 0.35*0.25/0.36 + 1.0/12},
			"covariance":  {covariances.At(0, 1), covariance},
			"correlation": {correlations.At(0, 1), covariance / math.Sqrt(stat.PopVariance(counts, weights)*(stat.PopVariance(sizes, weights)+1.0/12))},
			"moment":      {ok(density.Moment(map[string]int{"count": 1, "size": 1})), product},
			"median":      {ok(ok(density.Univariate("size")).Quantile(0.5)), 0.3 / 0.35},
			"CDF":         {ok(density.Univariate("count")).CDF(2), 0.35 / 0.85},
		} {
			if !(math.Abs(pair[0]-pair[1]) < 1e-9) {
				t.Errorf("%s: got %v, want %v", name, pair[0], pair[1])
			}
		}
		rows := ok(sampling.FromValues(density.Variables(), []float64{0, missing, 1, nan, 2, 1.5}, nil))
		filled := ok(density.Impute(t.Context(), rows, sampling.ImputeOptions{})).Block().Values
		if want := []float64{0, 0.25 / 0.3, 1, missing, 1, 1.5}; !slices.EqualFunc(filled, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("imputed %v, want %v", filled, want)
		}
		absent := ok(density.Condition(sampling.IsMissing("size")))
		if _, err := absent.Univariate("size"); !errors.Is(err, sampling.ErrZeroMass) || !errors.Is(absent.CovarianceMatrix(&covariances), sampling.ErrZeroMass) || absent.Rand(nil)[1] != missing {
			t.Errorf("a size that is surely missing: %v", err)
		}
	}
}

func TestDatesAndMissingStatesAreSaved(t *testing.T) {
	day := sampling.Variable{Name: "day", DateLayout: "02/01/2006", MissingState: true}
	day.Basis = basis.Mixed{Smooth: basis.Spline{N: 1, High: 30}, Points: []float64{day.MissingCell()}}
	table := ok(tensor.FromSlice([]float64{0.1, 1}, tensor.Dim("day", 2)))
	density := ok(ok(sampling.NewNetworkDensity([]sampling.Variable{day}, sampling.Term{Factors: []*tensor.Dense[float64]{table}})).ToTrain(0))
	for given, want := range map[string]float64{"day=NA": 1, "day=:": 0, "day=11/01/1970:": 0} {
		var file bytes.Buffer
		if err := ok(density.Condition(ok(density.ParseEvidence(given)))).Write(&file); err != nil {
			t.Fatal(err)
		}
		read := ok(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len())))
		if got := ok(read.Probability(sampling.IsMissing("day"))); got != want || read.Variables()[0].Text(12) != "13/01/1970" {
			t.Errorf("%s: missing with probability %v, as %+v", given, got, read.Variables())
		}
	}
	for _, variable := range []sampling.Variable{{Name: "day", DateLayout: "2006-01"}, {Name: "kind", Levels: []string{"a", "NA"}, MissingState: true},
		{Name: "age", Step: 1}, {Name: "gain", Basis: basis.Mixed{Smooth: basis.Spline{N: 1, High: 1}, Points: []float64{0}}}} {
		if !modelfile.NeedsVersion2(ok(variable.MarshalJSON())) {
			t.Errorf("version 1 is to hold %+v", variable)
		}
	}
	for _, variable := range []sampling.Variable{{Name: "day", DateLayout: "dd/mm"}, {Name: "size", Basis: basis.Spline{N: 1, High: 1}, MissingState: true}} {
		if err := sampling.CheckVariables([]sampling.Variable{variable}); !errors.Is(err, sampling.ErrVariable) {
			t.Errorf("%+v: %v", variable, err)
		}
	}
}
