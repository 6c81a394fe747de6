package pool

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

func drawn(t *testing.T, variables []sampling.Variable, values, weights []float64, limit int) (*Pool, *Census) {
	t.Helper()
	set, err := sampling.FromValues(variables, values, weights)
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(variables)
	if err != nil {
		t.Fatal(err)
	}
	census, err := p.Draw(t.Context(), set, limit, rand.New(rand.NewPCG(1, 2)), func(int64) {})
	if err != nil {
		t.Fatal(err)
	}
	return p, census
}

var reals = []sampling.Variable{sampling.Continuous("x", nil), sampling.Continuous("y", nil)}

func TestDrawIsUniformOnSortedRows(t *testing.T) {
	values := make([]float64, 50_000)
	for i := range values {
		values[i] = float64(i)
	}
	p, census := drawn(t, reals[:1], values, nil, 2000)
	if mean := stat.Mean(p.Values[0], nil); p.Len() != 2000 || math.Abs(mean-25_000) > 1000 {
		t.Errorf("%d rows of mean %v, want 2000 of about 25000", p.Len(), mean)
	}
	if census.Rows != 50_000 || census.Low[0] != 0 || census.High[0] != 49_999 {
		t.Errorf("census %+v does not cover all rows", census)
	}
}

func TestMeaningOfWeights(t *testing.T) {
	for _, c := range []struct {
		variables []sampling.Variable
		weights   []float64
		unit      float64
	}{
		{reals[:1], []float64{1, 7, 0}, 1},
		{reals[:1], []float64{1000, 3000, 0}, 2000},
		{sampling.Indexed(1, 3), []float64{1000, 3000, 0}, 1},
		{sampling.Indexed(1, 3), []float64{0.25, 0.75, 0}, 0.5},
	} {
		if p, census := drawn(t, c.variables, []float64{0, 1, 2}, c.weights, 10); census.Unit != c.unit || p.Len() != 2 {
			t.Errorf("weights %v: unit %v and %d rows, want %v and 2", c.weights, census.Unit, p.Len(), c.unit)
		}
	}
}

func TestHoldDividesCountsAndMergeKeepsThem(t *testing.T) {
	p, _ := drawn(t, sampling.Indexed(1, 2), []float64{0, 1, 0}, []float64{4000, 5000, 1000}, 10)
	rest, held := p.Hold(0.2, true, rand.New(rand.NewPCG(3, 4)))
	if len(held) != 3 || math.Abs(p.Weight(held)-2000) > 150 || p.Weight(rest)+p.Weight(held) != 10_000 {
		t.Fatalf("held %v of weight %v, and kept %v", held, p.Weight(held), p.Weight(rest))
	}
	weights := p.Table(nil).Weights
	merged := p.Merge(rest, weights)
	if len(merged) != 2 || float64(weights[merged[0]]+weights[merged[1]]) != p.Weight(rest) {
		t.Errorf("merged rows %v have weights %v", merged, weights)
	}
}

func TestSplinesAreValidOnAwkwardValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for name, next := range map[string]func() float64{
		"constant":    func() float64 { return 1e9 },
		"missing":     math.NaN,
		"mostly zero": func() float64 { return max(0, rng.NormFloat64()-2) },
		"heavy tail":  func() float64 { return math.Exp(10 * rng.NormFloat64()) },
		"last bits":   func() float64 { return 1 + float64(rng.IntN(3))*0x1p-52 },
	} {
		values := make([]float64, 500)
		for i := range values {
			values[i] = next()
		}
		p, census := drawn(t, reals[:1], values, nil, 500)
		for _, size := range []int{0, 1, 4, 5, 60} {
			splines, _, err := p.Splines(p.Variables, census, size)
			if err != nil || size > 0 && splines[0].Smooth.N != size {
				t.Errorf("%s, size %d: %+v, error %v", name, size, splines, err)
			}
		}
	}
}

func TestJitterKeepsALine(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	var values []float64
	for range 100 {
		x := rng.Float64()
		values = append(values, x, 1-2*x)
	}
	p, _ := drawn(t, reals, values, nil, 100)
	wide := coded.Spline{Smooth: basis.Spline{N: 4, Low: -9, High: 9}}
	extended, rows, err := p.Jittered(t.Context(), p.All(), []coded.Spline{wide, wide}, rng)
	if err != nil || len(slices.Compact(slices.Sorted(slices.Values(extended.Values[0])))) != 100*(mostCopies+1) {
		t.Fatalf("the copies are not all distinct (error %v)", err)
	}
	for _, row := range rows {
		if x, y := extended.Values[0][row], extended.Values[1][row]; math.Abs(1-2*x-y) > 1e-12 {
			t.Fatalf("(%v, %v) has left the line", x, y)
		}
	}
}

func TestShiftedRows(t *testing.T) {
	p, _ := drawn(t, sampling.Indexed(4, 4), []float64{0, 1, 2, 3}, nil, 10)
	extended, rows := p.Shifted(p.All())
	// Code 4 is a missing cell.
	if want := []uint16{0, 4, 1, 4, 2, 4, 3}; len(rows) != 7 || !slices.Equal(extended.Codes[0], want) {
		t.Errorf("the first column is %v, want %v", extended.Codes[0], want)
	}
}
