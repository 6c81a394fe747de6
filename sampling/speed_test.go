package sampling_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

// gaussianChain is a Markov chain of Gaussian bumps. In an oscillating basis,
// every conditional has tails that change sign dozens of times.
func gaussianChain(sites, rank int, functions basis.Basis) *sampling.Density {
	low, high := functions.Domain()
	bumps := make([][]float64, rank)
	for b := range bumps {
		centre := 4*float64(b)/float64(rank) - 2
		bumps[b] = basis.Expect(functions, func(x float64) float64 { return math.Exp(-4 * (x - centre) * (x - centre)) }, low, high)
	}
	train := trainOf(slices.Repeat([]int{functions.Size()}, sites), rank, func(site, a, j, b int) float64 {
		if site == sites-1 {
			b = a
		}
		return bumps[b][j] * math.Exp(-float64((a-b)*(a-b))/float64(rank))
	})
	return ok(sampling.NewDensity(train, continuousVariables(sites, functions), nil))
}

type speedCase struct {
	name    string
	rows    int
	density func() *sampling.Density
}

func categoricalCase(sites, levels, rank int) func() *sampling.Density {
	return func() *sampling.Density {
		return randomDensity(seeded(1), sampling.Indexed(sites, levels), nil, rank, 0)
	}
}

var speedCases = []speedCase{
	{"d=30,n=9,r=8", 1e6, categoricalCase(30, 9, 8)},
	{"d=30,n=9,r=48", 5e4, categoricalCase(30, 9, 48)},
	{"d=30,n=9,r=49", 5e4, categoricalCase(30, 9, 49)},
	{"d=100,n=2,r=128", 1e4, categoricalCase(100, 2, 128)},
	{"d=15,spline=50,r=20", 1e5, func() *sampling.Density { return gaussianChain(15, 20, basis.Spline{N: 50, Low: -4, High: 4}) }},
	{"d=15,legendre=50,r=20", 2e4, func() *sampling.Density { return gaussianChain(15, 20, basis.Legendre{N: 50, Low: -4, High: 4}) }},
	{"d=15,fourier=15,r=4", 5e4, func() *sampling.Density { return gaussianChain(15, 4, basis.Fourier{N: 15, Low: -4, High: 4}) }},
}

func benchmarkRows(b *testing.B, run func(d *sampling.Density, rows *sampling.Set)) {
	for _, c := range speedCases {
		b.Run(c.name, func(b *testing.B) {
			d := c.density()
			rows := ok(d.Sample(c.rows, nil))
			for b.Loop() {
				run(d, rows)
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/float64(c.rows)*1e6, "s/1e6rows")
		})
	}
}

func BenchmarkSample(b *testing.B) {
	benchmarkRows(b, func(d *sampling.Density, rows *sampling.Set) { ok(d.Sample(int(rows.Len()), nil)) })
}

func BenchmarkScore(b *testing.B) {
	benchmarkRows(b, func(d *sampling.Density, rows *sampling.Set) { ok(d.Score(b.Context(), rows)) })
}
