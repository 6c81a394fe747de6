package models

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// enumerate lists weight over all rows, in row-major order and normalised.
func enumerate(sites, levels int, weight func(row []int) float64) []float64 {
	table, row := make([]float64, int(math.Pow(float64(levels), float64(sites)))), make([]int, sites)
	for cell := range table {
		for site, rest := sites-1, cell; site >= 0; site, rest = site-1, rest/levels {
			row[site] = rest % levels
		}
		table[cell] = weight(row)
	}
	floats.Scale(1/floats.Sum(table), table)
	return table
}

func requireTable(t *testing.T, model *Model, want []float64) {
	t.Helper()
	if got := must(model.Density().Train().Dense()).Data(); !(floats.Distance(got, want, 2) < 1e-13) {
		t.Errorf("%d sites: off by %g", model.Density().Dim(), floats.Distance(got, want, 2))
	}
}

// fieldWeight is the paper's Ginzburg-Landau formula, term for term.
func fieldWeight(row []float64) float64 {
	x, energy := slices.Concat([]float64{0}, row, []float64{0}), 0.0
	for k := range len(x) - 1 {
		energy += math.Pow(x[k]-x[k+1], 2)/2 + math.Pow(x[k]*x[k]-1, 2)/4
	}
	return math.Exp(-energy)
}

func TestModelsMatchTheirFormulas(t *testing.T) {
	initial, transition := []float64{0.3, 0.7}, [][]float64{{0.9, 0.1}, {0.4, 0.6}}
	emission := [][]float64{{0.5, 0.5, 0}, {0.1, 0.2, 0.7}}
	for sites := 1; sites <= 5; sites++ {
		requireTable(t, must(GinzburgLandau(sites, 9)), enumerate(sites, 9, func(row []int) float64 {
			var x []float64
			for _, level := range row {
				x = append(x, float64(level-4))
			}
			return fieldWeight(x)
		}))
		requireTable(t, must(Ising(sites, []float64{-2, -1, 0, 1, 2}, 0.2)), enumerate(sites, 5, func(row []int) float64 {
			sum := 0.0
			for i := range row {
				for j := range row {
					if gap := math.Abs(float64(i - j)); gap <= 2 {
						sum += float64((row[i]-2)*(row[j]-2)) / (1 + gap)
					}
				}
			}
			return math.Exp(0.2 * sum)
		}))
		requireTable(t, must(HiddenMarkov(sites, initial, transition, emission)), enumerate(sites, 3, func(row []int) (sum float64) {
			for path := range 1 << sites {
				law, weight := initial, 1.0
				for site, level := range row {
					state := path >> site & 1
					weight *= law[state] * emission[state][level]
					law = transition[state]
				}
				sum += weight
			}
			return sum
		}))
	}
}

func TestRandomMarkovHasTheRanksOfItsOrder(t *testing.T) {
	rounded, _, err := must(RandomMarkov(6, 3, 2, nil)).Density().Train().Round(tensor.Truncation{Tol: 1e-12})
	if err != nil {
		t.Fatal(err)
	}
	// The first two laws can be of any form, and the last two bonds are cut short.
	if want := []int{3, 9, 9, 9, 3}; !slices.Equal(rounded.Ranks(), want) {
		t.Errorf("ranks %v, want %v", rounded.Ranks(), want)
	}
}

func TestContinuousDensityIsProportionalToItsFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, sites := range []int{1, 2, 3, 6} {
		density, origin := must(ContinuousGinzburgLandau(sites)).Density(), make([]float64, sites)
		for range 5 {
			row := make([]float64, sites)
			for site := range row {
				row[site] = 3*random.Float64() - 1.5
			}
			got, want := density.LogProb(row)-density.LogProb(origin), math.Log(fieldWeight(row)/fieldWeight(origin))
			if !(math.Abs(got-want) < 1e-7) {
				t.Errorf("%v: log ratio %g, want %g", row, got, want)
			}
		}
	}
}

// The rejection sampler and the train share only the energy.
func TestContinuousDrawsFollowTheTrain(t *testing.T) {
	const sites, rows = 4, 100_000
	edges := []float64{-4, -1, -0.4, 0.4, 1, 4}
	bins := len(edges) - 1
	model := must(ContinuousGinzburgLandau(sites))
	var integrals []float64
	for bin := range bins {
		integrals = append(integrals, basis.Integrals(fieldBasis, edges[bin], edges[bin+1])...)
	}
	binning := mat.NewDense(bins, fieldBasis.N, integrals)
	expected := must(must(mapSites(model.Density(), slices.Repeat([]mat.Matrix{binning}, sites))).Dense()).Data()
	counts := make([]float64, len(expected))
	for row := range slices.Chunk(must(model.Sample(rows, nil)).Block().Values, sites) {
		cell := 0
		for _, x := range row {
			bin, _ := slices.BinarySearch(edges, x)
			cell = cell*bins + bin - 1
		}
		counts[cell]++
	}
	var statistic, cells float64
	for cell, share := range expected {
		if mean := share * rows; mean >= 5 {
			statistic, cells = statistic+math.Pow(counts[cell]-mean, 2)/mean, cells+1
		}
	}
	if p := (distuv.ChiSquared{K: cells}).Survival(statistic); p < 0.001 {
		t.Errorf("chi-square %.0f on %.0f cells, p = %g", statistic, cells, p)
	}
}

// uniformIn returns the uniform density in a basis.
func uniformIn(sites int, b basis.Basis) *sampling.Density {
	low, high := b.Domain()
	coefficients := must(basis.Constant(b))
	floats.Scale(1/(high-low), coefficients)
	core := must(newCore(1, b.Size(), 1))
	copy(core.Data(), coefficients)
	var variables []sampling.Variable
	for site := range sites {
		variables = append(variables, sampling.Continuous(fmt.Sprint("x", site+1), b))
	}
	return must(sampling.NewDensity(must(tt.New(slices.Repeat([]*tensor.Dense[float64]{core}, sites), 0)), variables, nil))
}

func TestApproximationErrorsOfThePaper(t *testing.T) {
	for sites, published := range map[int][]float64{
		5:  {0.2693, 0.1617, 0.0867, 0.0400, 0.0201},
		10: {0.4144, 0.2511, 0.1365, 0.0655, 0.0330},
		15: {0.5104, 0.3142, 0.1722, 0.0837, 0.0421},
	} {
		model := must(ContinuousGinzburgLandau(sites))
		for i, want := range published {
			size := 7 + 2*i
			got := must(model.Distance(uniformIn(sites, basis.Fourier{N: size, Low: -4, High: 4}))).Approximation
			if !(math.Abs(got-want) <= 0.00005) {
				t.Errorf("d = %d, M = %d: err_a %.6f, the paper has %.4f", sites, size, got, want)
			}
		}
	}
}

func TestDistanceAcrossBasesAndIntervals(t *testing.T) {
	// Uniform on [0, 2]² against uniform on [1, 2]²: |p|² = 1/4, |q|² = 1, <p, q> = 1/4.
	model := must(FromDensity(uniformIn(2, basis.Legendre{N: 3, High: 2})))
	got := must(model.Distance(uniformIn(2, basis.Spline{N: 7, Low: 1, High: 2})))
	if want := []float64{math.Sqrt(3), math.Sqrt(0.75), 1.5}; !floats.EqualApprox([]float64{got.Total, got.Approximation, got.Estimation}, want, 1e-12) {
		t.Errorf("got %+v, want %v", got, want)
	}
}

func TestDistanceAcrossChainOrders(t *testing.T) {
	model, other := must(RandomMarkov(4, 3, 1, rand.NewPCG(1, 1))), must(RandomMarkov(4, 3, 2, rand.NewPCG(2, 2))).Density()
	truth := must(model.Density().Train().Dense())
	for _, order := range [][]int{{0, 1, 2, 3}, {3, 2, 1, 0}, {2, 0, 3, 1}} {
		table := must(other.Train().Dense())
		guess := enumerate(4, 3, func(row []int) float64 { return table.At(row[order[0]], row[order[1]], row[order[2]], row[order[3]]) })
		want := floats.Distance(guess, truth.Data(), 2) / truth.Norm()
		got := must(model.Distance(must(sampling.NewDensity(other.Train(), other.Variables(), order))))
		if !(math.Abs(got.Total-want) < 1e-12) {
			t.Errorf("order %v: got %g, want %g", order, got.Total, want)
		}
	}
}

func TestBadParameters(t *testing.T) {
	failure := func(_ *Model, err error) error { return err }
	for name, err := range map[string]error{
		"no sites":        failure(GinzburgLandau(0, 9)),
		"one grid point":  failure(GinzburgLandau(3, 1)),
		"no spins":        failure(Ising(3, nil, 1)),
		"NaN beta":        failure(Ising(3, []float64{-1, 1}, math.NaN())),
		"negative order":  failure(RandomMarkov(3, 2, -1, nil)),
		"negative factor": failure(Markov(3, 2, 1, func(int, []int) float64 { return -1 })),
		"nil factor":      failure(Markov(3, 2, 1, nil)),
		"zero factor":     failure(Markov(3, 2, 1, func(int, []int) float64 { return 0 })),
		"nil density":     failure(FromDensity(nil)),
		"conditioned":     failure(FromDensity(must(must(RandomMarkov(3, 2, 1, nil)).Density().Condition(sampling.Is("x2", "1"))))),
		"improper law":    failure(HiddenMarkov(3, []float64{0.5}, [][]float64{{1}}, [][]float64{{1}})),
		"ragged law":      failure(HiddenMarkov(3, []float64{1}, [][]float64{{0.5, 0.5}}, [][]float64{{1}})),
	} {
		if !errors.Is(err, ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if err := failure(RandomMarkov(100, 10, 50, nil)); !errors.Is(err, tensor.ErrTooLarge) {
		t.Errorf("order 50: got %v", err)
	}
}
