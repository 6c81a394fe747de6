package sampling_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func TestNonNegativeTrainIsNotDisturbed(t *testing.T) {
	for seed := range uint64(6) {
		random := seeded(seed)
		d := randomDensity(random, mixedVariables(), random.Perm(5), 1+int(seed%3), 0)
		mass := enumerate(d, axesOf(d.Variables())).mass
		logMass, sign := d.LogMass()
		agree(t, "mass", sign*math.Exp(logMass), mass, 1e-12)
		draws := ok(d.Sample(40, random))
		batched := logProbs(t, d, draws)
		for i, row := range rowsOf(draws) {
			want := math.Log(naiveValue(d, row) / mass)
			logRaw, _ := logRawOf(d, row)
			agree(t, "LogRaw", logRaw, want, 1e-12)
			agree(t, "LogProb", d.LogProb(row), want, 1e-10)
			agree(t, "batched LogProb", batched[i], want, 1e-10)
		}
		agree(t, "Clipped", d.Clipped(), 0, 0)
	}
}

func TestTinyProbabilitiesSurviveTheFloor(t *testing.T) {
	d := ok(sampling.NewDensity(ok(tt.RankOne([]float64{1, 1e-200, 0}, []float64{-1e-50, -1, 0})), sampling.Indexed(2, 3), nil))
	agree(t, "LogProb", d.LogProb([]float64{1, 0}), math.Log(1e-250), 1e-12)
	if got := d.LogProb([]float64{2, 2}); !(got > -60 && got < -50) {
		t.Errorf("a row of value zero has LogProb %v, want about twice log 1e-12", got)
	}
}

func TestClippedDistributionSumsToOne(t *testing.T) {
	for seed := range uint64(30) {
		random := seeded(seed)
		vars, wobble := sampling.Indexed(1+int(seed%5), 3), []float64{0.1, 0.5, 3}[seed%3]
		d := randomDensity(random, vars, random.Perm(len(vars)), 3, wobble)
		o, total := enumerate(d, axesOf(vars)), 0.0
		for i, logProb := range logProbs(t, d, setOf(d, o.rows...)) {
			if math.IsInf(logProb, 0) {
				t.Fatalf("seed %d: row %v is impossible", seed, o.rows[i])
			}
			total += math.Exp(logProb)
			logRaw, sign := logRawOf(d, o.rows[i])
			agree(t, "raw value", sign*math.Exp(logRaw), o.masses[i]/o.mass, 1e-10)
		}
		agree(t, "total", total, 1, 1e-13)
	}
}

// The values are worked by hand from the rule in the package comment.
func TestClippingRule(t *testing.T) {
	values := [][]float64{{0.6, -0.1}, {0.2, 0.4}, {-0.1, 0}}
	train := trainOf([]int{3, 2}, 3, func(site, a, j, b int) float64 {
		if site == 0 {
			return indicator(j == b)
		}
		return values[a][j]
	})
	d := ok(sampling.NewDensity(train, []sampling.Variable{sampling.Categorical("a", "0", "1", "2"), sampling.Categorical("b", "0", "1")}, nil))
	// The marginal of a is (0.5, 0.6, -0.1), and that of b is (0.7, 0.3).
	spread := []float64{(0.5 + 0.1/3) / 1.2, (0.6 + 0.1/3) / 1.2, 0.1 / 3 / 1.2}
	first := []float64{(0.5 + 0.1*spread[0]) / 1.2, (0.6 + 0.1*spread[1]) / 1.2, 0.1 * spread[2] / 1.2}
	for _, c := range []struct {
		row  []float64
		want float64
	}{
		{[]float64{0, 1}, first[0] * 0.2 * 0.3 / 1.4},
		{[]float64{1, 0}, first[1] / 3},
		{[]float64{2, 1}, first[2] * 0.3},
	} {
		agree(t, "probability", math.Exp(d.LogProb(c.row)), c.want, 1e-14)
	}
	score := ok(d.Score(t.Context(), setOf(d, []float64{0, 1}, []float64{1, 0})))
	agree(t, "Clipped", score.Clipped, 1-(1/1.1/1.2+1/1.1)/2, 1e-14)
	agree(t, "FlooredRows", float64(score.FlooredRows), 1, 0)
	agree(t, "Clipped of draws", d.Clipped(), 1-(first[0]/1.2+first[1]+first[2])/1.1, 0.005)
}

func TestZeroPrefixesStayProper(t *testing.T) {
	// Only the rows 000 and 111 have a value, and level 2 never occurs.
	train := trainOf([]int{3, 3, 3}, 2, func(site, a, j, b int) float64 {
		return indicator((site == 0 || a == j) && (site == 2 || b == j))
	})
	d, total := ok(sampling.NewDensity(train, sampling.Indexed(3, 3), nil)), 0.0
	for row := range grid(axesOf(d.Variables())) {
		total += math.Exp(d.LogProb(row))
	}
	agree(t, "total", total, 1, 1e-15)
	// One surprise costs one floor: the chain goes on from the level it saw.
	agree(t, "LogProb", d.LogProb([]float64{0, 1, 1}), math.Log(0.5*1e-12/3), 1e-10)
}

func TestMissingCellsAreMarginalised(t *testing.T) {
	for seed, wobble := range []float64{0, 0.15} {
		random := seeded(uint64(seed))
		d := randomDensity(random, mixedVariables(), random.Perm(5), 3, wobble)
		rows := rowsOf(ok(d.Sample(31, random)))
		var want []float64
		for i, row := range rows {
			var names []string
			var kept []float64
			for column, variable := range d.Variables() {
				if (i+1)>>column&1 == 1 {
					names, kept = append(names, variable.Name), append(kept, row[column])
				} else {
					row[column] = math.NaN()
				}
			}
			want = append(want, ok(d.Marginal(names...)).LogProb(kept))
		}
		for i, got := range logProbs(t, d, setOf(d, rows...)) {
			agree(t, "LogProb", got, want[i], 1e-10)
		}
		agree(t, "LogProb of nothing", d.LogProb(slices.Repeat([]float64{math.NaN()}, 5)), 0, 0)
	}
}

func TestScoreCountsWeighsAndMatchesByName(t *testing.T) {
	vars := []sampling.Variable{sampling.Categorical("kind", "a", "b"), sampling.Continuous("size", basis.Legendre{N: 3, High: 1})}
	d := randomDensity(seeded(1), vars, []int{1, 0}, 2, 0)
	other := []sampling.Variable{sampling.Continuous("size", nil), sampling.Continuous("extra", nil), sampling.Categorical("kind", "new", "b", "a")}
	values := []float64{0.25, 9, 1, 1, 9, 2, 0.5, 9, 0, 1.5, 9, 1, math.Inf(1), 9, 1, 0.5, 9, -1}
	score := ok(d.Score(t.Context(), ok(sampling.FromValues(other, values, []float64{5e307, 1.5e308, 1, 1, 1, 1}))))
	if score.Rows != 6 || score.ImpossibleRows != 4 {
		t.Errorf("got %+v, want 6 rows of which 4 are impossible", score)
	}
	agree(t, "mean", score.MeanLogLikelihood, (d.LogProb([]float64{1, 0.25})+3*d.LogProb([]float64{0, 1}))/4, 1e-14)
	agree(t, "mean of none", ok(d.Score(t.Context(), setOf(d, []float64{0.5, 0.5}))).MeanLogLikelihood, math.Inf(-1), 0)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, err := range map[error]error{
		sampling.ErrEmpty:    errorOf(d.Score(t.Context(), setOf(d))),
		sampling.ErrVariable: errorOf(d.Score(t.Context(), ok(sampling.FromValues(other[:2], nil, nil)))),
		context.Canceled:     errorOf(d.Score(cancelled, setOf(d, []float64{0, 0}))),
	} {
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestSameBitsOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, vars := range [][]sampling.Variable{sampling.Indexed(6, 4), mixedVariables()} {
		d := randomDensity(seeded(2), vars, nil, 3, 0.1)
		var results [][]float64
		for _, threads := range []int{1, 5} {
			runtime.GOMAXPROCS(threads)
			draws := ok(d.Sample(1500, seeded(3)))
			rows := rowsOf(draws)
			for i, row := range rows {
				row[i%len(row)] = math.NaN()
			}
			filled := ok(d.Impute(t.Context(), setOf(d, rows...), sampling.ImputeOptions{Method: sampling.ByDraw}))
			results = append(results, slices.Concat(slices.Concat(rowsOf(draws)...), filled.Block().Values,
				[]float64{ok(d.Score(t.Context(), draws)).MeanLogLikelihood}))
		}
		if !floats.Equal(results[0], results[1]) {
			t.Error("one thread and five give different results")
		}
	}
}

func TestNewDensityRefuses(t *testing.T) {
	pair := ok(tt.RankOne([]float64{1, 2}, []float64{3, 4}))
	one := sampling.Indexed(1, 3)
	for name, c := range map[string]struct {
		train *tt.Train[float64]
		vars  []sampling.Variable
		order []int
		want  error
	}{
		"no train":       {nil, one, nil, tensor.ErrShape},
		"no variables":   {pair, nil, nil, sampling.ErrEmpty},
		"too few":        {pair, one, nil, tensor.ErrShape},
		"wrong size":     {pair, sampling.Indexed(2, 3), nil, tensor.ErrShape},
		"no basis":       {pair, continuousVariables(2, nil), nil, sampling.ErrVariable},
		"indicator":      {pair, continuousVariables(2, basis.Indicator{N: 2}), nil, sampling.ErrVariable},
		"short order":    {pair, sampling.Indexed(2, 2), []int{0}, tensor.ErrShape},
		"repeated order": {pair, sampling.Indexed(2, 2), []int{1, 1}, sampling.ErrVariable},
		"zero":           {ok(tt.RankOne([]float64{0, 0, 0})), one, nil, sampling.ErrZeroMass},
		"cancelling":     {ok(tt.RankOne([]float64{0.1, 0.2, -0.3})), one, nil, sampling.ErrZeroMass},
	} {
		if _, err := sampling.NewDensity(c.train, c.vars, c.order); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
