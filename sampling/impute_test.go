package sampling_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tt"
)

// givenRow conditions on a row's observed cells.
func givenRow(d *sampling.Density, row []float64) *sampling.Density {
	var evidence []sampling.Evidence
	for column, variable := range d.Variables() {
		switch cell := row[column]; {
		case math.IsNaN(cell):
		case variable.IsCategorical():
			evidence = append(evidence, sampling.Is(variable.Name, variable.Levels[int(cell)]))
		default:
			evidence = append(evidence, sampling.Equals(variable.Name, cell))
		}
	}
	return ok(d.Condition(evidence...))
}

func imputed(t *testing.T, d *sampling.Density, method sampling.Imputation, rows ...[]float64) [][]float64 {
	return rowsOf(ok(d.Impute(t.Context(), setOf(d, rows...), sampling.ImputeOptions{Method: method})))
}

func TestImputationEqualsConditioning(t *testing.T) {
	random := seeded(1)
	d := randomDensity(random, mixedVariables(), random.Perm(5), 3, 0)
	rows := rowsOf(ok(d.Sample(32, random)))
	for i, row := range rows {
		for column := range row {
			if i>>column&1 == 1 {
				row[column] = math.NaN()
			}
		}
	}
	means, modes := imputed(t, d, sampling.ByMean, rows...), imputed(t, d, sampling.ByMode, rows...)
	for i, row := range rows {
		given := givenRow(d, row)
		for column, variable := range d.Variables() {
			mean, mode := given.Mean(nil)[column], ok(given.Univariate(variable.Name)).Mode()
			if variable.IsCategorical() {
				mean = mode
			}
			agree(t, "mean", valueOf(variable, means[i][column]), mean, exactly)
			agree(t, "mode", valueOf(variable, modes[i][column]), mode, exactly)
		}
	}
}

func TestImputedDrawsFollowTheConditional(t *testing.T) {
	gap := math.NaN()
	d, row := randomDensity(seeded(2), sampling.Indexed(5, 3), []int{4, 2, 0, 1, 3}, 2, 0), []float64{gap, 1, gap, gap, 2}
	chiSquare(t, givenRow(d, row), imputed(t, d, sampling.ByDraw, slices.Repeat([][]float64{row}, 20000)...))

	d, row = gaussianChain(3, 4, basis.Spline{N: 12, Low: -4, High: 4}), []float64{-1, gap, 1}
	draws := setOf(d, imputed(t, d, sampling.ByDraw, slices.Repeat([][]float64{row}, 1500)...)...)
	kolmogorovSmirnov(t, draws.Block().Column(nil, 1), ok(givenRow(d, row).Univariate("x2")).CDF)
}

func TestImputedMeanIsThatOfThePositivePart(t *testing.T) {
	// 3 - 4x on [0, 1], whose positive part is a triangle on [0, 3/4].
	line := continuousVariables(1, basis.Spline{N: 2, High: 1, Degree: 1})
	d := ok(sampling.NewDensity(ok(tt.RankOne([]float64{3, -1})), line, nil))
	agree(t, "mean", imputed(t, d, sampling.ByMean, []float64{math.NaN()})[0][0], 0.25, 1e-14)
}

func TestImputeFillsRowsThatTheModelRejects(t *testing.T) {
	random, gap := seeded(3), math.NaN()
	d := randomDensity(random, mixedVariables(), random.Perm(5), 3, 1)
	rows := rowsOf(ok(randomDensity(random, mixedVariables(), nil, 1, 0).Sample(100, random)))
	for _, row := range rows {
		row[random.IntN(5)], row[random.IntN(5)] = gap, gap
	}
	for _, method := range []sampling.Imputation{sampling.ByMean, sampling.ByMode, sampling.ByDraw} {
		for _, row := range imputed(t, d, method, rows...) {
			if floats.HasNaN(row) || math.IsInf(d.LogProb(row), 0) {
				t.Fatalf("method %d gives the row %v", method, row)
			}
		}
	}
	got := imputed(t, d, sampling.ByMean, []float64{gap, -1, 99, 1, 2}, []float64{gap, gap, gap, 1, 2})
	if want := []float64{got[1][0], -1, 99, 1, 2}; !floats.EqualApprox(got[0], want, 1e-12) {
		t.Errorf("impossible cells give %v, want %v", got[0], want)
	}
}
