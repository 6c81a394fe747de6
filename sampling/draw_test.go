package sampling_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

var _ interface {
	distmv.RandLogProber
	distmv.Quantiler
} = (*sampling.Density)(nil)

// significance is that of each statistical test. The seeds are fixed.
const significance = 1e-3

// chiSquare tests rows of levels against the probabilities that LogProb gives.
func chiSquare(t *testing.T, d *sampling.Density, drawn [][]float64) {
	t.Helper()
	key := func(row []float64) (key int) {
		for _, cell := range row {
			key = key<<8 | int(cell)
		}
		return key
	}
	counts := map[int]float64{}
	for _, row := range drawn {
		counts[key(row)]++
	}
	var statistic, cells, rare, rareExpected float64
	for row := range grid(axesOf(d.Variables())) {
		count, expected := counts[key(row)], float64(len(drawn))*math.Exp(d.LogProb(row))
		switch {
		case expected < 1e-6 && count > 0:
			t.Fatalf("drew the row %v, which is expected %v times", row, expected)
		case expected < 5:
			rare, rareExpected = rare+count, rareExpected+expected
		default:
			statistic, cells = statistic+(count-expected)*(count-expected)/expected, cells+1
		}
	}
	statistic += (rare - rareExpected) * (rare - rareExpected) / max(rareExpected, 5)
	if p := (distuv.ChiSquared{K: cells}).Survival(statistic); p < significance {
		t.Errorf("chi-square %.1f on %v cells has p = %.2g", statistic, cells, p)
	}
}

func kolmogorovSmirnov(t *testing.T, values []float64, cdf func(float64) float64) {
	t.Helper()
	slices.Sort(values)
	count, distance := float64(len(values)), 0.0
	for i, value := range values {
		distance = max(distance, math.Abs(cdf(value)-(float64(i)+0.5)/count)+0.5/count)
	}
	if p := 2 * math.Exp(-2*count*distance*distance); p < significance {
		t.Errorf("Kolmogorov-Smirnov distance %.4f has p = %.2g", distance, p)
	}
}

func TestCategoricalDrawsPassChiSquare(t *testing.T) {
	for seed, c := range []struct {
		rank   int
		wobble float64
	}{{3, 0}, {3, 0.3}, {70, 1.5}} {
		d := randomDensity(seeded(uint64(seed)), sampling.Indexed(5, 3), []int{0, 3, 2, 1, 4}, c.rank, c.wobble)
		for i, evidence := range [][]sampling.Evidence{nil, {sampling.Is("x1", "1")}, {sampling.Is("x3", "0", "2")}, {sampling.Is("x5", "2")}} {
			t.Run(fmt.Sprint(c, evidence), func(t *testing.T) {
				given := ok(d.Condition(evidence...))
				chiSquare(t, given, rowsOf(ok(given.Sample(12000, seeded(uint64(i))))))
			})
		}
	}
}

func TestContinuousDrawsPassKolmogorovSmirnov(t *testing.T) {
	d := randomDensity(seeded(1), mixedVariables(), nil, 3, 0)
	for i, evidence := range []sampling.Evidence{sampling.Equals("wave", 0.3), sampling.Between("curve", 1, 2.5), sampling.Equals("poly", 2.9), sampling.Is("count", "7")} {
		given := ok(d.Condition(evidence))
		draws := ok(given.Sample(2000, seeded(uint64(i)))).Block()
		for column, variable := range d.Variables() {
			marginal := ok(given.Univariate(variable.Name))
			if low, high := marginal.Support(); low < high && !variable.IsCategorical() {
				kolmogorovSmirnov(t, draws.Column(nil, column), marginal.CDF)
			}
		}
	}
}

// In a signed model the second variable's distribution depends on every part of
// the clipping rule, so it is found from LogProb alone.
func TestSignedContinuousDrawsFollowLogProb(t *testing.T) {
	const cells = 100
	d := randomDensity(seeded(2), continuousVariables(2, basis.Fourier{N: 5, High: 1}), nil, 3, 0.5)
	if d.Clipped() < 0.1 {
		t.Fatalf("only %v is clipped", d.Clipped())
	}
	var rows [][]float64
	for at := range cells * cells {
		rows = append(rows, []float64{(float64(at%cells) + 0.5) / cells, (float64(at/cells) + 0.5) / cells})
	}
	sums := []float64{0}
	for _, logProb := range logProbs(t, d, setOf(d, rows...)) {
		sums = append(sums, sums[len(sums)-1]+math.Exp(logProb)/cells/cells)
	}
	agree(t, "total", sums[cells*cells], 1, 1e-3)
	kolmogorovSmirnov(t, ok(d.Sample(20000, nil)).Block().Column(nil, 1), func(x float64) float64 { return sums[int(x*cells*cells)] })
}

// kinked is a user's basis with a kink and a jump that it does not declare.
type kinked struct{}

func (kinked) Size() int                   { return 3 }
func (kinked) Domain() (low, high float64) { return 0, 1 }
func (kinked) Eval(dst, points []float64) {
	for i, x := range points {
		dst[i], dst[len(points)+i], dst[2*len(points)+i] = 1, math.Abs(x-0.3), indicator(x > 0.9)
	}
}

func TestClippedCurvesMatchClosedForms(t *testing.T) {
	// 1 + 2 cos(2π·20x) changes sign 40 times.
	waves := make([]float64, 41)
	waves[0], waves[39] = 1, math.Sqrt2
	// 1 - 1.0001 cos(2πx) barely dips below zero.
	const dip = 1.0001
	for name, c := range map[string]struct {
		functions          basis.Basis
		coefficients       []float64
		at, value          float64
		positive, negative float64
	}{
		"waves":  {basis.Fourier{N: 41, High: 1}, waves, 0.5, 3, 2.0/3 + math.Sqrt(3)/math.Pi, math.Sqrt(3)/math.Pi - 1.0/3},
		"dip":    {basis.Fourier{N: 3, High: 1}, []float64{1, -dip / math.Sqrt2, 0}, 0.25, 1, 1 + (math.Sqrt(dip*dip-1)-math.Acos(1/dip))/math.Pi, (math.Sqrt(dip*dip-1) - math.Acos(1/dip)) / math.Pi},
		"spline": {basis.Spline{N: 3, High: 2, Degree: 1}, []float64{3, -1, 1}, 0, 3, 1.375, 0.375},
		"kinked": {kinked{}, []float64{-0.1, 1, 2}, 0.95, 2.55, 0.4, 0.01},
	} {
		d := ok(sampling.NewDensity(ok(tt.RankOne(c.coefficients)), continuousVariables(1, c.functions), nil))
		low, high := c.functions.Domain()
		want := (c.value + c.negative/(high-low)) / (c.positive + c.negative)
		agree(t, name, math.Exp(d.LogProb([]float64{c.at})), want, 2e-12)
	}
}

func TestQuantileInvertsAKnownCDF(t *testing.T) {
	// The density 3x² on [0, 1].
	for _, functions := range []basis.Basis{basis.Legendre{N: 30, High: 1}, basis.Spline{N: 3, High: 1, Degree: 2}} {
		coefficients := []float64{0, 0, 3}
		if functions.Size() > 3 {
			coefficients = basis.Moments(functions, 2, 0, 1)
		}
		d := ok(sampling.NewDensity(ok(tt.RankOne(coefficients)), continuousVariables(1, functions), nil))
		for _, share := range []float64{0.1, 0.5, 0.999, 1} {
			agree(t, "exact quantile", ok(ok(d.Univariate("x1")).Quantile(share)), math.Cbrt(share), 1e-14)
			agree(t, "clipped quantile", d.Quantile(nil, []float64{share})[0], math.Cbrt(share), 1e-12)
		}
	}
}

func TestRosenblattMapHasAnInverse(t *testing.T) {
	random := seeded(3)
	mixed := randomDensity(random, mixedVariables(), random.Perm(5), 3, 0.15)
	for _, d := range []*sampling.Density{gaussianChain(3, 5, basis.Legendre{N: 40, Low: -4, High: 4}), ok(mixed.Condition(sampling.Equals("poly", 2)))} {
		points := make([]float64, 300*d.Dim())
		for i := range points {
			points[i] = random.Float64()
		}
		rows := ok(d.FromUnitCube(t.Context(), points))
		back, vars := ok(d.ToUnitCube(t.Context(), rows)), d.Variables()
		again := ok(d.FromUnitCube(t.Context(), back)).Block().Values
		for i, share := range back {
			if variable := vars[i%d.Dim()]; !variable.IsCategorical() && variable.Name != "poly" {
				agree(t, "coordinate", share, points[i], 1e-14)
			}
			agree(t, "cell", again[i], rows.Block().Values[i], 1e-11)
		}
		for _, corner := range []float64{0, 1} {
			if row := d.Quantile(nil, slices.Repeat([]float64{corner}, d.Dim())); !(math.Abs(d.LogProb(row)) < math.MaxFloat64) {
				t.Errorf("corner %v maps to %v, which is impossible", corner, row)
			}
		}
	}
}

func TestVectorDrawsAreTheQuantilesOfTheirGenerator(t *testing.T) {
	const rows = 256
	for seed := range uint64(12) {
		d := randomDensity(seeded(seed), sampling.Indexed(8, 2+int(seed)), nil, 1+2*int(seed), 0.3*float64(seed%4))
		uniform, shares, points := kernel.NewUniform(0, 0), make([]float64, rows), make([]float64, rows*d.Dim())
		for column := range d.Dim() {
			uniform.Fill(shares)
			for row, share := range shares {
				points[row*d.Dim()+column] = share
			}
		}
		if !slices.Equal(ok(d.Sample(rows, nil)).Block().Bytes, ok(d.FromUnitCube(t.Context(), points)).Block().Bytes) {
			t.Errorf("seed %d: the rows differ", seed)
		}
	}
}

func TestDrawsStreamTheSameRowsInConstantMemory(t *testing.T) {
	d := randomDensity(seeded(4), sampling.Indexed(300, 2), nil, 2, 0)
	want, stream := ok(d.Sample(4001, seeded(5))).Block().Bytes, d.Draws(4001, seeded(5))
	if got := ok(sampling.Collect(t.Context(), stream)).Block().Bytes; !slices.Equal(got, want) {
		t.Error("the stream and the sample differ")
	}
	if got := ok(d.Sample(33, seeded(5))).Block().Bytes; !slices.Equal(got, want[:len(got)]) {
		t.Error("a smaller sample is not the start of a larger one")
	}
	if got := ok(d.Sample(33, seeded(6))).Block().Bytes; slices.Equal(got, want[:len(got)]) {
		t.Error("two seeds give the same rows")
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := d.Draws(1<<50, nil).Scan(t.Context(), func(*sampling.Block) error { return sampling.ErrEmpty })
	runtime.ReadMemStats(&after)
	if grown := after.TotalAlloc - before.TotalAlloc; err != sampling.ErrEmpty || grown > 16<<20 {
		t.Errorf("an endless stream allocated %d bytes and gave %v", grown, err)
	}
}

func TestRandFollowsItsSource(t *testing.T) {
	d := randomDensity(seeded(6), sampling.Indexed(2, 3), []int{1, 0}, 2, 0.1)
	first, second := d.WithSource(seeded(7)), d.WithSource(seeded(7))
	var rows [][]float64
	for range 3000 {
		if rows = append(rows, first.Rand(nil)); !slices.Equal(rows[len(rows)-1], second.Rand(make([]float64, 2))) {
			t.Fatal("the same source gives different rows")
		}
	}
	chiSquare(t, d, rows)
}

func TestManyLevels(t *testing.T) {
	d := randomDensity(seeded(8), sampling.Indexed(1, 300), nil, 1, 0.1)
	chiSquare(t, d, rowsOf(ok(d.Sample(5000, nil))))
}

// The blocks of a sum of trains are multiplied apart. The terms' own values tell what
// the sum's must be.
func TestSumOfTrainsScoresAsItsTerms(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	vars := sampling.Indexed(5, 3)
	vars[2] = sampling.Continuous("x3", basis.Spline{N: 6, High: 1})
	var terms []*tt.Train[float64]
	for _, rank := range []int{9, 3, 16, 8} {
		var cores []*tensor.Dense[float64]
		for site, ranks := 0, []int{1, rank, rank, rank, rank, 1}; site < len(vars); site++ {
			cores = append(cores, ok(tensor.FromFunc(func([]int) float64 { return float64(random.IntN(4)) * random.Float64() / float64(rank) },
				tensor.Dim("left", ranks[site]), tensor.Dim("site", vars[site].Size()), tensor.Dim("right", ranks[site+1]))))
		}
		terms = append(terms, ok(tt.New(cores, 0)))
	}
	sum := ok(sampling.NewDensity(ok(tt.Add(terms[0], terms[1:]...)), vars, nil))
	logMass, _ := sum.LogMass()
	for trial := range 20 {
		row, want := sum.Rand(nil), 0.0
		if trial%2 == 0 {
			row[trial%5] = math.NaN()
		}
		for _, train := range terms {
			term := ok(sampling.NewDensity(train, vars, nil))
			logShare, _ := term.LogMass()
			logValue, _, err := term.LogRaw(row)
			if err != nil {
				t.Fatal(err)
			}
			want += math.Exp(logValue + logShare - logMass)
		}
		agree(t, "probability", math.Exp(sum.LogProb(row)), want, 1e-12)
	}
}
