package sampling_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func forSeeds(t *testing.T, seeds uint64, check func(t *testing.T, seed uint64, random *rand.Rand)) {
	if testing.Short() {
		seeds = (seeds + 3) / 4
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { check(t, seed, seeded(seed)) })
	}
}

func withGaps(random *rand.Rand, rows [][]float64) (gapped [][]float64) {
	for _, row := range rows {
		row = slices.Clone(row)
		row[random.IntN(len(row))], row[random.IntN(len(row))] = math.NaN(), math.NaN()
		gapped = append(gapped, row)
	}
	return gapped
}

func TestNetworkScoresEqualEnumeration(t *testing.T) {
	forSeeds(t, 24, func(t *testing.T, seed uint64, random *rand.Rand) {
		// Without the bases that change sign, a score takes one pass.
		vars := [][]sampling.Variable{mixedVariables()[1:4], mixedVariables()[:4], sampling.Indexed(5, 3)}[seed%3]
		d := randomNetwork(random, vars, 0)
		mass, rows := enumerate(d, axesOf(vars)).mass, rowsOf(ok(d.Sample(12, random)))
		rows = append(rows, withGaps(random, rows)...)
		for i, got := range logProbs(t, d, setOf(d, rows...)) {
			axes := axesOf(vars)
			for column, cell := range rows[i] {
				if !math.IsNaN(cell) {
					axes[column] = atCells(cell)
				}
			}
			want := math.Log(enumerate(d, axes).mass / mass)
			logRaw, _ := logRawOf(d, rows[i])
			agree(t, "batched LogProb", got, want, exactly)
			agree(t, "LogProb", d.LogProb(rows[i]), want, exactly)
			agree(t, "LogRaw", logRaw, want, exactly)
		}
	})
}

// The vector paths of the equal train are held against the general path here.
func TestSignedNetworksAreClippedAsTrainsAre(t *testing.T) {
	floored := int64(0)
	forSeeds(t, 32, func(t *testing.T, seed uint64, random *rand.Rand) {
		vars := [][]sampling.Variable{mixedVariables(), sampling.Indexed(6, 3)}[seed%2]
		d := randomNetwork(random, vars, 0.25)
		train := ok(d.ToTrain(0))
		if got, want := d.TrainRanks(), train.Train().Ranks(); !slices.EqualFunc(got, want, func(a float64, b int) bool { return a == float64(b) }) {
			t.Errorf("the ranks %v were foretold, and are %v", got, want)
		}
		rows := rowsOf(ok(randomDensity(random, vars, nil, 1, 0).Sample(60, random)))
		points := ok(d.ToUnitCube(t.Context(), setOf(d, rows...)))
		for i, want := range ok(train.ToUnitCube(t.Context(), setOf(d, rows...))) {
			agree(t, "coordinate", points[i], want, 1e-9)
		}
		for i := range points {
			points[i] = random.Float64()
		}
		got := slices.Concat(rowsOf(ok(d.FromUnitCube(t.Context(), points)))...)
		for i, want := range slices.Concat(rowsOf(ok(train.FromUnitCube(t.Context(), points)))...) {
			agree(t, "cell", got[i], want, 1e-8)
		}
		set := setOf(d, append(rows, withGaps(random, rows)...)...)
		got = logProbs(t, d, set)
		for i, want := range logProbs(t, train, set) {
			agree(t, "LogProb", got[i], want, 1e-9)
		}
		floored += ok(d.Score(t.Context(), set)).FlooredRows
	})
	if floored < 100 {
		t.Errorf("only %d rows needed the floor", floored)
	}
}

func TestNetworkDrawsPassChiSquare(t *testing.T) {
	forSeeds(t, 12, func(t *testing.T, seed uint64, random *rand.Rand) {
		d := randomNetwork(random, sampling.Indexed(5, 3), 0.15*float64(seed%2))
		if seed%3 == 0 {
			d = ok(d.Condition(sampling.Is("x3", "0", "2")))
		}
		drawn := rowsOf(ok(d.Sample(8000, seeded(seed))))
		chiSquare(t, d, drawn)
		if fewer := rowsOf(ok(d.Sample(700, seeded(seed)))); !slices.EqualFunc(fewer, drawn[:700], slices.Equal) {
			t.Error("asking for more rows changed the first")
		}
	})
}

func TestContinuousNetworkDrawsPassKolmogorovSmirnov(t *testing.T) {
	forSeeds(t, 6, func(t *testing.T, seed uint64, random *rand.Rand) {
		vars := [][]sampling.Variable{mixedVariables(), mixedVariables()[1:4]}[seed%2]
		d := ok(randomNetwork(random, vars, 0).Condition(sampling.Is("count", "7"), sampling.Between("curve", 1, 3.5)))
		draws := ok(d.Sample(2000, random)).Block()
		for column, variable := range vars {
			if !variable.IsCategorical() {
				kolmogorovSmirnov(t, draws.Column(nil, column), ok(d.Univariate(variable.Name)).CDF)
			}
		}
	})
}

func TestNetworkImputationEqualsConditioning(t *testing.T) {
	forSeeds(t, 9, func(t *testing.T, seed uint64, random *rand.Rand) {
		d := randomNetwork(random, mixedVariables(), 0)
		if seed%3 == 0 {
			d = ok(d.Condition(sampling.Equals("poly", 2)))
		}
		rows := withGaps(random, rowsOf(ok(d.Sample(10, random))))
		for i, filled := range imputed(t, d, sampling.ByMean, rows...) {
			given := givenRow(d, rows[i])
			for column, variable := range d.Variables() {
				want := given.Mean(nil)[column]
				if variable.IsCategorical() {
					want = ok(given.Univariate(variable.Name)).Mode()
				}
				agree(t, "mean", valueOf(variable, filled[column]), want, exactly)
			}
		}
		gap := math.NaN()
		d, row := randomNetwork(random, sampling.Indexed(5, 3), 0), []float64{gap, 1, gap, gap, 2}
		chiSquare(t, givenRow(d, row), imputed(t, d, sampling.ByDraw, slices.Repeat([][]float64{row}, 5000)...))
	})
}

func TestNetworkRowsWithNoProbability(t *testing.T) {
	// x2 copies x1, and x3 mostly copies x2.
	x := sampling.Indexed(3, 2)
	d := ok(sampling.NewNetworkDensity(x, sampling.Term{Factors: []*tensor.Dense[float64]{
		factorOf([]float64{0.3, 0, 0, 0.7}, axisFor(x[0]), axisFor(x[1])),
		factorOf([]float64{0.9, 0.1, 0.1, 0.9}, axisFor(x[1]), axisFor(x[2])),
	}}))
	score := ok(d.Score(t.Context(), setOf(d, []float64{0, 1, 1}, []float64{1, 1, 1})))
	agree(t, "floored rows", float64(score.FlooredRows), 1, 0)
	agree(t, "mean", 2*score.MeanLogLikelihood, math.Log(0.3*0.5e-12*0.9)+math.Log(0.7*0.9), exactly)
	// The second cell conflicts with the first, so it is no evidence.
	if got := imputed(t, d, sampling.ByMode, []float64{0, 1, math.NaN()}, []float64{math.NaN(), 1, math.NaN()}); !slices.Equal(slices.Concat(got...), []float64{0, 1, 0, 1, 1, 1}) {
		t.Errorf("imputed %v", got)
	}
}

// Where the bonds are rotated, a row's probability of zero comes out as rounding error.
func TestConflictingRowsAreImputedAlikeInAnyGauge(t *testing.T) {
	forSeeds(t, 8, func(t *testing.T, _ uint64, random *rand.Rand) {
		x, first, second := sampling.Indexed(3, 2), tensor.Dim("first", 2), tensor.Dim("second", 2)
		rotation := func(level sampling.Variable, bond tensor.Axis, angle float64) *tensor.Dense[float64] {
			sin, cos := math.Sincos(angle)
			return factorOf([]float64{cos, -sin, sin, cos}, axisFor(level), bond)
		}
		// x2 copies x1, and x3 mostly copies x2.
		a, b := random.Float64(), random.Float64()
		sin, cos := math.Sincos(b)
		d := ok(sampling.NewNetworkDensity(x, sampling.Term{Factors: []*tensor.Dense[float64]{
			rotation(x[0], first, a), rotation(x[1], first, a), rotation(x[1], second, b),
			factorOf([]float64{9*cos + sin, cos - 9*sin, cos + 9*sin, 9*cos - sin}, axisFor(x[2]), second),
		}}))
		gap := math.NaN()
		if got := imputed(t, d, sampling.ByMode, []float64{0, 1, gap}, []float64{1, 0, gap}); got[0][2] != 0 || got[1][2] != 1 {
			t.Errorf("imputed %v, want copies of the first cells", got)
		}
	})
}

func TestTermWithNoMassDoesNotSetTheScale(t *testing.T) {
	x := sampling.Indexed(2, 3)
	term := func(logScale float64, first ...float64) sampling.Term {
		return sampling.Term{LogScale: logScale, Factors: []*tensor.Dense[float64]{
			factorOf(first, axisFor(x[0])), factorOf([]float64{0.5, 0.25, 0.25}, axisFor(x[1])),
		}}
	}
	for _, huge := range []float64{1e3, 1e15, 1e308} {
		rest := []sampling.Term{term(0, 1, 0, 0), term(math.Log(3), 0, 1, 0)}
		withZero := ok(sampling.NewNetworkDensity(x, append(rest, term(huge, 0, 0, 0))...))
		ruledOut := ok(ok(sampling.NewNetworkDensity(x, append(rest, term(huge, 0, 0, 1))...)).Condition(sampling.Between("x1", 0, 1)))
		for _, d := range []*sampling.Density{withZero, ruledOut, ok(withZero.ToTrain(0)), ok(ruledOut.ToTrain(0)), ok(ruledOut.Marginal("x2", "x1"))} {
			logMass, _ := d.LogMass()
			agree(t, "log mass", logMass, math.Log(4), exactly)
			agree(t, "table", ok(d.Probabilities("x1", "x2")).At(1, 1), 0.1875, exactly)
			agree(t, "LogProb", d.LogProb([]float64{1, 1}), math.Log(0.1875), exactly)
			var covariance mat.SymDense
			succeeds(d.CovarianceMatrix(&covariance))
			agree(t, "covariance", covariance.At(0, 1), 0, exactly)
			chiSquare(t, d, rowsOf(ok(d.Sample(500, nil))))
		}
	}
}

func TestNetworkInformationEqualsEnumeration(t *testing.T) {
	forSeeds(t, 9, func(t *testing.T, _ uint64, random *rand.Rand) {
		vars := sampling.Indexed(5, 3)
		d := randomNetwork(random, vars, 0)
		axes := axesOf(vars)
		axes[1] = atCells(0, 2)
		o, got := enumerate(d, axes), ok(ok(d.Condition(sampling.Is("x2", "0", "2"))).MutualInformation())
		for i := range vars {
			for j := range i {
				var joint [3][3]float64
				var first, second [3]float64
				for at, row := range o.rows {
					a, b, p := int(row[i]), int(row[j]), o.masses[at]/o.mass
					joint[a][b], first[a], second[b] = joint[a][b]+p, first[a]+p, second[b]+p
				}
				agree(t, "information", got.At(i, j), o.expect(func(row []float64) float64 {
					return math.Log(joint[int(row[i])][int(row[j])] / first[int(row[i])] / second[int(row[j])])
				}), 1e-12)
			}
		}
	})
}

func TestEqualTrainEqualsEnumeration(t *testing.T) {
	forSeeds(t, 40, func(t *testing.T, seed uint64, random *rand.Rand) {
		vars := mixedVariables()[:1+seed%5]
		d := randomNetwork(random, vars, 0.1*float64(seed%2))
		if seed%4 == 3 && len(vars) > 2 {
			d = ok(d.Marginal(vars[2].Name, vars[0].Name))
		}
		train := ok(ok(d.WithMetadata("note", 7)).ToTrain(0))
		if d.Train() != nil || string(train.Metadata("note")) != "7" || !slices.Equal(train.Order(), d.Order()) {
			t.Fatalf("the train has the order %v and the note %s", train.Order(), train.Metadata("note"))
		}
		if slices.Max(append(train.Train().Ranks(), 0)) < 12 && len(vars) < 5 {
			got := naiveCoefficients(d.Variables(), train.Terms())
			if want := naiveCoefficients(d.Variables(), d.Terms()); !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("coefficients %v, want %v", got, want)
			}
		}
		want := naiveFunction(d)
		for _, row := range rowsOf(ok(d.Sample(5, random))) {
			agree(t, "value", naiveValue(train, row), want(row), 1e-12)
		}
		if rank := slices.Max(append(train.Train().Ranks(), 0)); rank > 1 {
			if _, err := d.ToTrain(rank - 1); !errors.Is(err, tensor.ErrTooLarge) || !strings.Contains(err.Error(), fmt.Sprint("rank ", rank)) {
				t.Errorf("a limit below the rank %d: %v", rank, err)
			}
		}
	})
}

func TestNetworkSurvivesItsFile(t *testing.T) {
	forSeeds(t, 12, func(t *testing.T, seed uint64, random *rand.Rand) {
		d := ok(randomNetwork(random, mixedVariables(), 0.03).Condition(sampling.Is("colour", "red", "blue"), sampling.Between("curve", 0.5, 3)))
		if seed%2 == 0 {
			d = ok(d.Marginal("poly", "curve", "colour"))
		}
		var first, second bytes.Buffer
		succeeds(ok(d.WithMetadata("note", "kept")).Write(&first))
		read := ok(sampling.Read(bytes.NewReader(first.Bytes()), int64(first.Len())))
		succeeds(read.Write(&second))
		if !bytes.Equal(first.Bytes(), second.Bytes()) || string(read.Metadata("note")) != `"kept"` {
			t.Error("the file changed when it was read and written")
		}
		if got, want := ok(read.Sample(50, nil)).Block().Values, ok(d.Sample(50, nil)).Block().Values; !slices.Equal(got, want) {
			t.Errorf("draws %v, want %v", got, want)
		}
	})
}

func TestNetworkGivesTheSameBitsOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, wobble := range []float64{0, 0.1} {
		var results [][]float64
		for _, threads := range []int{1, 5} {
			runtime.GOMAXPROCS(threads)
			random := seeded(2)
			d := randomNetwork(random, mixedVariables()[1:4], wobble)
			draws := ok(d.Sample(1500, random))
			filled := ok(d.Impute(t.Context(), setOf(d, withGaps(random, rowsOf(draws))...), sampling.ImputeOptions{Method: sampling.ByDraw}))
			results = append(results, slices.Concat(draws.Block().Values, filled.Block().Values, logProbs(t, d, draws)))
		}
		if !floats.Equal(results[0], results[1]) {
			t.Error("one thread and five give different results")
		}
	}
}

func TestNewNetworkDensityRefuses(t *testing.T) {
	x := sampling.Indexed(2, 2)
	a, b, h := axisFor(x[0]), axisFor(x[1]), tensor.Dim("h", 2)
	term := func(factors ...*tensor.Dense[float64]) sampling.Term { return sampling.Term{Factors: factors} }
	ones := func(axes ...tensor.Axis) *tensor.Dense[float64] {
		return ok(tensor.FromFunc(func([]int) float64 { return 1 }, axes...))
	}
	good := term(ones(a, b))
	for _, c := range []struct {
		second sampling.Term
		is     error
		says   string
	}{
		{term(ones(a), nil), tensor.ErrShape, "term 1, factor 1"},
		{term(ones(a), new(tensor.Dense[float64])), tensor.ErrShape, "term 1, factor 1"},
		{term(ones(a, h)), sampling.ErrVariable, `term 1: bad variable: "x2" is on no factor`},
		{term(), sampling.ErrVariable, `"x1" is on no factor`},
		{term(ones(a), ones(tensor.Dim("x2", 3))), tensor.ErrShape, `term 1, factor 1`},
		{term(ones(a, h), ones(b, tensor.Dim("h", 3))), tensor.ErrShape, `"h", has size 2 on factor 0`},
		{term(ones(a, b), ones(tensor.Dim("h", 0))), tensor.ErrShape, "term 1, factor 1"},
		{term(ones(a), factorOf([]float64{1, math.NaN()}, b)), tensor.ErrNotFinite, "term 1, factor 1"},
		{sampling.Term{LogScale: math.Inf(1), Factors: good.Factors}, tensor.ErrNotFinite, "term 1"},
		{term(ones(a, b), factorOf([]float64{-1})), sampling.ErrZeroMass, "sums to zero"},
		{term(ones(a, b), factorOf([]float64{-1 + 1e-15})), sampling.ErrZeroMass, "rounding"},
	} {
		if _, err := sampling.NewNetworkDensity(x, good, c.second); !errors.Is(err, c.is) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("got %v, want %v with %q", err, c.is, c.says)
		}
	}
	if _, err := sampling.NewNetworkDensity(x); !errors.Is(err, tensor.ErrShape) {
		t.Errorf("no term: %v", err)
	}
	if _, err := ok(sampling.NewNetworkDensity(x, good)).WithMetadata("terms", 1); !errors.Is(err, tensor.ErrOption) {
		t.Errorf("metadata under the key of the terms: %v", err)
	}
}

func TestCostlyNetworkIsRefusedWithItsCost(t *testing.T) {
	for _, side := range []int{30, 100} {
		vars := sampling.Indexed(side*side, 2)
		var lattice sampling.Term
		for at := range vars {
			for _, next := range []int{at + 1, at + side} {
				if next < len(vars) && (next == at+side || next%side != 0) {
					lattice.Factors = append(lattice.Factors, factorOf([]float64{2, 1, 1, 2}, axisFor(vars[at]), axisFor(vars[next])))
				}
			}
		}
		if _, err := sampling.NewNetworkDensity(vars, lattice); !errors.Is(err, tensor.ErrTooLarge) || !strings.Contains(err.Error(), "multiply-adds") {
			t.Errorf("a lattice of side %d: %v", side, err)
		}
	}
}

func TestNetworkKeepsItsOwnFactors(t *testing.T) {
	x := sampling.Indexed(1, 2)
	factor := factorOf([]float64{1, 3}, axisFor(x[0]))
	d := ok(sampling.NewNetworkDensity(x, sampling.Term{Factors: []*tensor.Dense[float64]{factor}}))
	factor.Set(9, 0)
	d.Terms()[0].Factors[0].Set(9, 0)
	agree(t, "entry", d.Terms()[0].Factors[0].At(0), 1, 0)
	agree(t, "LogProb", d.LogProb([]float64{0}), math.Log(0.25), exactly)
}
