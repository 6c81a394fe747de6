package pool

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
)

func TestColumnsAreReadFromTheirValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	in := func(perUnit, value float64) float64 { return math.Round(value*perUnit) / perUnit }
	either := func(chance, first, second float64) float64 {
		if rng.Float64() < chance {
			return first
		}
		return second
	}
	nan := math.NaN()
	for name, c := range map[string]struct {
		next   func() float64
		step   float64
		points []float64
		// low and high are natural bounds, or NaN where there must be room beyond the values.
		low, high float64
	}{
		"normal":            {rng.NormFloat64, 0, nil, nan, nan},
		"eight decimals":    {func() float64 { return in(1e8, rng.NormFloat64()) }, 0, nil, nan, nan},
		"whole":             {func() float64 { return in(1, 100+4*rng.NormFloat64()) }, 1, nil, nan, nan},
		"a narrow peak":     {func() float64 { return in(1, 50+either(0.9, 2, 9)*rng.NormFloat64()) }, 1, nil, nan, nan},
		"float32":           {func() float64 { return float64(float32(in(10, rng.NormFloat64()))) }, 0.1, nil, nan, nan},
		"two values":        {func() float64 { return either(0.5, 1, 2) }, 1, []float64{1, 2}, 1, 2},
		"a few finer":       {func() float64 { return in(either(0.02, 100, 1), 100+9*rng.NormFloat64()) }, 1, nil, nan, nan},
		"hundreds":          {func() float64 { return 100 * in(1, 30*rng.NormFloat64()) }, 100, nil, nan, nan},
		"sums of tenths":    {func() float64 { return in(10, 50+rng.NormFloat64()) + 0.2 }, 0.1, nil, nan, nan},
		"prices":            {func() float64 { return in(100, 0.5+20*rng.ExpFloat64()) }, 0.01, nil, 0, nan},
		"losses":            {func() float64 { return -rng.ExpFloat64() }, 0, nil, nan, 0},
		"nearly all zero":   {func() float64 { return either(0.97, 0, in(100, 20*rng.ExpFloat64())) }, 0.01, []float64{0}, 0, nan},
		"heaped":            {func() float64 { return either(0.3, 40, in(200, 40+rng.NormFloat64())) }, 0.005, []float64{40}, nan, nan},
		"capped":            {func() float64 { return min(100, 95+4*rng.NormFloat64()) }, 0, []float64{100}, nan, 100},
		"a code far below":  {func() float64 { return either(0.05, -999, rng.Float64()) }, 0, []float64{-999}, 0, nan},
		"a very heavy tail": {func() float64 { return math.Exp(2 * rng.NormFloat64()) }, 0, nil, 0, nan},
	} {
		values := make([]float64, 2000)
		for i := range values {
			values[i] = c.next()
		}
		got, warnings := splineOf(t, values, nil, len(values))
		low, high := got.Smooth.Low, got.Smooth.High
		if got.Step != c.step || !slices.Equal(got.Points, c.points) || warnings != nil ||
			low != c.low && !(math.IsNaN(c.low) && low < slices.Min(values)) || high != c.high && !(math.IsNaN(c.high) && high > slices.Max(values)) {
			t.Errorf("%s: steps of %v and points %v on [%v, %v], with warnings %q", name, got.Step, got.Points, low, high, warnings)
		}
	}
}

func splineOf(t *testing.T, values, weights []float64, limit int) (coded.Spline, []string) {
	p, census := drawn(t, reals[:1], values, weights, limit)
	splines, warnings, err := p.Splines(p.Variables, census, 0)
	if err != nil {
		t.Fatal(err)
	}
	return splines[0], warnings
}

func TestACountedRowCanBeAPointMass(t *testing.T) {
	values, weights := make([]float64, 50), slices.Repeat([]float64{1}, 50)
	for i := range values {
		values[i] = math.Sqrt(float64(i))
	}
	weights[9] = 30
	if got, _ := splineOf(t, values, weights, 50); !slices.Equal(got.Points, []float64{3}) {
		t.Errorf("the points are %v", got.Points)
	}
}

func TestOutliersAreFoundEvenIfThePoolLacksThem(t *testing.T) {
	rng, values := rand.New(rand.NewPCG(3, 4)), make([]float64, 5000)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	values[7], values[8], values[9] = 1e9, 1e4, -1e5
	for _, limit := range []int{5000, 200} {
		if got, warnings := splineOf(t, values, nil, limit); got.Smooth.Low < -9 || got.Smooth.High > 9 || len(warnings) != 1 {
			t.Errorf("from %d rows: [%v, %v], with warnings %q", limit, got.Smooth.Low, got.Smooth.High, warnings)
		}
	}
}
