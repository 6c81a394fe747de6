package sampling_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// amounts has a flat amount on [0, 10], and point masses below that, at its end and inside:
//
//	group  share  flat  -5   0    4
//	a      0.25   0.2   0    0.7  0.1
//	b      0.75   0.6   0.1  0.1  0.2
//
// It returns the same model as a train in both orders, as a network, and with a signed basis.
func amounts(step float64) (models []*sampling.Density) {
	for _, smooth := range []basis.Basis{basis.Spline{N: 1, High: 10}, basis.Legendre{N: 1, High: 10}} {
		height := 1 / basis.Integrals(smooth, 0, 10)[0]
		joint := []float64{0.05 * height, 0, 0.175, 0.025, 0.45 * height, 0.075, 0.075, 0.15}
		vars := []sampling.Variable{sampling.Categorical("group", "a", "b"), {Name: "amount", Basis: basis.Mixed{Smooth: smooth, Points: []float64{-5, 0, 4}}, Step: step}}
		forwards := trainOf([]int{2, 4}, 2, func(site, a, j, b int) float64 { return []float64{indicator(j == b), joint[4*a+j]}[site] })
		backwards := trainOf([]int{4, 2}, 2, func(site, a, j, b int) float64 { return []float64{joint[4*b+j], indicator(j == a)}[site] })
		factor := ok(tensor.FromSlice(joint, tensor.Dim("group", 2), tensor.Dim("amount", 4)))
		models = append(models, ok(sampling.NewDensity(forwards, vars, nil)), ok(sampling.NewDensity(backwards, vars, []int{1, 0})),
			ok(sampling.NewNetworkDensity(vars, sampling.Term{Factors: []*tensor.Dense[float64]{factor}})))
	}
	return append(models, ok(models[2].ToTrain(0)))
}

func reread(d *sampling.Density) *sampling.Density {
	var file bytes.Buffer
	succeeds(d.Write(&file))
	return ok(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len())))
}

func TestPointMassesInExactQueries(t *testing.T) {
	for _, d := range amounts(0) {
		for text, want := range map[string]float64{
			"0": 0.25, "0:0": 0.25, "4": 0.175, "3": 0.05, "-2": 0, "-4:-1": 0, "0:": 0.925, "0.01:": 0.175 + 0.4995, ":0": 0.325, ":-1": 0.075, "4:6": 0.275,
		} {
			evidence := ok(d.ParseEvidence("amount=" + text))
			agree(t, text, ok(d.Probability(evidence)), want, 1e-13)
			if given, err := d.Condition(evidence); want == 0 && !errors.Is(err, sampling.ErrZeroMass) {
				t.Errorf("given %s: error %v", text, err)
			} else if want > 0 {
				joint := ok(d.Probability(evidence, sampling.Is("group", "a")))
				agree(t, "a given "+text, ok(reread(given).Probabilities("group")).Data()[0], joint/want, 1e-13)
			}
		}
		mean, square := 0.5*5-0.075*5+0.175*4, 0.5*100/3+0.075*25+0.175*16
		var covariances mat.SymDense
		succeeds(d.CovarianceMatrix(&covariances))
		agree(t, "mean", d.Mean(nil)[1], mean, 1e-13)
		agree(t, "variance", covariances.At(1, 1), square-mean*mean, 1e-13)
		agree(t, "covariance", covariances.At(0, 1), 0.45*5-0.075*5+0.15*4-0.75*mean, 1e-13)
		agree(t, "moment", ok(d.Moment(map[string]int{"amount": 2})), square, 1e-13)
		agree(t, "expectation", ok(d.Expect(map[string]func(float64) float64{"amount": func(x float64) float64 { return indicator(x >= 4) }})), 0.475, 1e-12)
		// The function that is 1 at the point 4, in the variable's own basis.
		atFour := trainOf([]int{2, 4}, 1, func(site, _, j, _ int) float64 { return indicator(site == 0 || j == 3) })
		agree(t, "expectation of a train", ok(d.ExpectTrain(atFour, nil)), 0.175, 1e-12)

		amount := ok(ok(d.Marginal("amount")).Univariate("amount"))
		for _, c := range [][3]float64{{-5, 0.075, 0.05}, {0, 0.325, 0.08}, {2, 0.425, 0.425}, {4, 0.7, 0.6}, {8, 0.9, 0.9}} {
			agree(t, "CDF", amount.CDF(c[0]), c[1], 1e-13)
			agree(t, "quantile", ok(amount.Quantile(c[2])), c[0], 1e-9)
		}
		table, cells, err := d.Tabulate(3, "amount")
		if succeeds(err); !slices.Equal(cells[0], []float64{0, 5, 10, -5, 0, 4}) || !floats.EqualApprox(table.Data(), []float64{0.05, 0.05, 0.05, 0.075, 0.25, 0.175}, 1e-13) {
			t.Errorf("the table is %v at %v", table.Data(), cells)
		}
	}
}

func TestPointMassesInRows(t *testing.T) {
	for _, d := range amounts(0) {
		for _, c := range [][3]float64{{0, 0, 0.175}, {1, 4, 0.15}, {1, -5, 0.075}, {1, 4.5, 0.045}, {math.NaN(), 0, 0.25}, {1, -2, 0}} {
			agree(t, "likelihood", math.Exp(d.LogProb(c[:2])), c[2], 1e-10)
		}
		if score := d.LogProb([]float64{0, -5}); !(score > -35 && score < -25) {
			t.Errorf("a point that only the floor allows scores %v", score)
		}
		for text, want := range map[string]map[float64]float64{":": {-5: 0.075, 0: 0.25, 4: 0.175}, ":0": {-5: 3.0 / 13, 0: 10.0 / 13}, "0.1:": {0: 0, 4: 0.175 / 0.67}} {
			given := ok(d.Condition(ok(d.ParseEvidence("amount=" + text))))
			const count = 4000
			draws, shares := ok(given.Sample(count, seeded(1))), map[float64]float64{}
			for _, row := range rowsOf(draws) {
				shares[row[1]] += 1.0 / count
			}
			for point, share := range want {
				agree(t, "the draws at a point given "+text, shares[point], share, 4*math.Sqrt(share*(1-share)/count))
			}
			few := setOf(d, rowsOf(draws)[:50]...)
			if back := ok(given.FromUnitCube(t.Context(), ok(given.ToUnitCube(t.Context(), few)))); !floats.EqualApprox(back.Block().Values, few.Block().Values, 1e-8) {
				t.Errorf("given %s, the Rosenblatt map does not come back", text)
			}
		}
		gaps := setOf(d, []float64{0, math.NaN()}, []float64{math.NaN(), 0}, []float64{math.NaN(), 0.001})
		for method, want := range map[sampling.Imputation][]float64{sampling.ByMean: {0, 1.4, 0, 0, 1, 0.001}, sampling.ByMode: {0, 0, 0, 0, 1, 0.001}} {
			if got := ok(d.Impute(t.Context(), gaps, sampling.ImputeOptions{Method: method})).Block().Values; !floats.EqualApprox(got, want, 1e-9) {
				t.Errorf("method %d fills %v, want %v", method, got, want)
			}
		}
	}
}

// The floor of a signed model is shared by points and density, whose total must stay 1.
func TestClippedPointMassesSumToOne(t *testing.T) {
	vars := []sampling.Variable{sampling.Continuous("x", basis.Mixed{Smooth: basis.Spline{N: 1, High: 100}, Points: []float64{20, 200}})}
	d := ok(sampling.NewDensity(trainOf([]int{3}, 1, func(_, _, j, _ int) float64 { return []float64{0.007, -0.3, 0.6}[j] }), vars, nil))
	for value, want := range map[float64]float64{50: 0.008 / 1.6, 20: 0.1 / 1.6, 200: 0.7 / 1.6} {
		agree(t, "likelihood", math.Exp(d.LogProb([]float64{value})), want, 1e-11)
	}
}

func TestDrawsInStepsAgreeWithRanges(t *testing.T) {
	// What would round to a point mass goes to the neighbour on its side.
	want := map[float64]float64{-5: 0.075, 0: 0.25, 1: 0.075, 2: 0.05, 3: 0.075, 4: 0.175, 5: 0.075, 6: 0.05, 7: 0.05, 8: 0.05, 9: 0.05, 10: 0.025}
	for _, d := range amounts(1)[:3] {
		const count = 8000
		shares, below := map[float64]float64{}, 0.0
		for _, row := range rowsOf(ok(reread(d).Sample(count, seeded(2)))) {
			shares[row[1]] += 1.0 / count
		}
		for value := -5.0; value <= 10; value++ {
			share := want[value]
			below += share
			agree(t, "the share of the draws", shares[value], share, 4*math.Sqrt(share/count))
			agree(t, "a range of one value", ok(d.Probability(sampling.Between("amount", value, value))), share, 1e-9)
			agree(t, "CDF", ok(d.Univariate("amount")).CDF(value), below, 1e-9)
			delete(shares, value)
		}
		if len(shares) > 0 {
			t.Errorf("draws off the steps: %v", shares)
		}
		given := reread(ok(d.Condition(sampling.Between("amount", 4.2, 7.9))))
		filled := ok(given.Impute(t.Context(), setOf(d, slices.Repeat([]float64{1, math.NaN()}, 100)), sampling.ImputeOptions{Method: sampling.ByDraw}))
		for _, row := range slices.Concat(rowsOf(filled), rowsOf(ok(given.Sample(100, nil)))) {
			if !slices.Contains([]float64{5, 6, 7}, row[1]) {
				t.Fatalf("given 4.2 to 7.9, a cell is %v", row[1])
			}
		}
		agree(t, "the rounded mean", ok(d.Impute(t.Context(), setOf(d, []float64{0, math.NaN()}), sampling.ImputeOptions{})).Block().Values[1], 1, 0)
	}
}

func TestStepsPrintCleanly(t *testing.T) {
	for step, decimals := range map[float64]int{0.01: 2, 0.1: 1, 0.005: 3, 0.25: 2, 3: 0} {
		vars := []sampling.Variable{{Name: "x", Basis: basis.Spline{N: 1, Low: -10.004, High: 7.777}, Step: step}}
		for _, value := range ok(ok(sampling.NewDensity(trainOf([]int{1}, 1, func(_, _, _, _ int) float64 { return 1 }), vars, nil)).Sample(3000, nil)).Block().Values {
			text := strconv.FormatFloat(value, 'f', -1, 64)
			if _, fraction, _ := strings.Cut(text, "."); len(fraction) > decimals || text == "-0" || value < -10.004 || value > 7.777 || math.Abs(math.Remainder(value, step)) > 1e-12 {
				t.Fatalf("in steps of %v, a draw is %s", step, text)
			}
		}
	}
}

func TestBadStepsAndIntervals(t *testing.T) {
	for _, variable := range []sampling.Variable{{Step: -1}, {Step: math.NaN()}, {Levels: []string{"a"}, Step: 1}, {Low: 2, High: 1}, {Low: math.NaN()}} {
		if variable.Name = "x"; !errors.Is(sampling.CheckVariables([]sampling.Variable{variable}), sampling.ErrVariable) {
			t.Errorf("%+v passes", variable)
		}
	}
}
