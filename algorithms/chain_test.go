package algorithms_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

// countedProbability is the chain of the documentation, written out naively.
func countedProbability(block *sampling.Block, sizes []int, row []float64, order int, smoothing float64) float64 {
	probability := 1.0
	for k := range row {
		var law float64
		for length := 0; length <= min(order, k); length++ {
			var hits, total float64
			for i := range block.Rows {
				other := block.Row(nil, i)
				if slices.Equal(other[k-length:k], row[k-length:k]) && !math.IsNaN(other[k]) {
					if total += block.Weights[i]; other[k] == row[k] {
						hits += block.Weights[i]
					}
				}
			}
			if length == 0 {
				law = (hits + 0.5) / (total + 0.5*float64(sizes[k]))
			} else {
				law = (hits + smoothing*law) / (total + smoothing)
			}
		}
		probability *= law
	}
	return probability
}

func TestChainMatchesNaiveCounts(t *testing.T) {
	rng := rand.New(seeded(1))
	sizes := []int{2, 3, 2, 4}
	variables := sampling.Indexed(len(sizes), 4)
	var values, weights []float64
	for range 80 {
		weights = append(weights, float64(rng.IntN(4)))
		for k, size := range sizes {
			variables[k].Levels = variables[k].Levels[:size]
			if values = append(values, float64(rng.IntN(size))); rng.IntN(8) == 0 {
				values[len(values)-1] = math.NaN()
			}
		}
	}
	set := must(sampling.FromValues(variables, values, weights))
	for order := range 6 {
		var estimator algorithms.Estimator = algorithms.Chain{Order: order, Smoothing: 1.5}
		if order == 0 {
			estimator = algorithms.Independent{}
		}
		density := must(estimator.Fit(t.Context(), set)).Density
		for cell := range 48 {
			row := []float64{float64(cell % 2), float64(cell / 2 % 3), float64(cell / 6 % 2), float64(cell / 12)}
			if got, want := density.LogProb(row), math.Log(countedProbability(set.Block(), sizes, row, order, 1.5)); math.Abs(got-want) > 1e-10 {
				t.Fatalf("order %d, row %v: log probability %v, want %v", order, row, got, want)
			}
		}
	}
}

func TestChainSmoothsAwayANeedlessOrder(t *testing.T) {
	model := must(models.RandomMarkov(8, 4, 1, seeded(2)))
	train, test := must(model.Sample(400, seeded(3))), must(model.Sample(3000, seeded(4)))
	first, third := meanScore(t, algorithms.Chain{}, train, test), meanScore(t, algorithms.Chain{Order: 3}, train, test)
	if rough := meanScore(t, algorithms.Chain{Order: 3, Smoothing: 1}, train, test); third < first-0.03 || rough > first-0.3 {
		t.Errorf("order 1 scores %v, order 3 %v, and order 3 with little smoothing %v", first, third, rough)
	}
}

func TestChainOnLinearSplinesSharesEachValue(t *testing.T) {
	hats := basis.Spline{N: 3, Low: 0, High: 2, Degree: 1}
	set := must(sampling.FromValues([]sampling.Variable{sampling.Continuous("x", hats)}, []float64{0.25, 1.5}, nil))
	density := must(algorithms.Independent{}.Fit(t.Context(), set)).Density
	// The hats count 0.75, 0.75 and 0.5, and have masses 0.5, 1 and 0.5.
	for x, want := range []float64{1.25 / 3.5 / 0.5, 1.25 / 3.5, 1 / 3.5 / 0.5} {
		if got := math.Exp(density.LogProb([]float64{float64(x)})); math.Abs(got-want) > 1e-6 {
			t.Errorf("density at %d is %v, want %v", x, got, want)
		}
	}
}

// stickyChain is a Markov chain on three levels that tends to repeat its last.
func stickyChain(sites int) *models.Model {
	return must(models.Markov(sites, 3, 1, func(_ int, window []int) float64 {
		if len(window) == 2 && window[0] == window[1] {
			return 5
		}
		return 1
	}))
}

func TestOrderFindsAShuffledChain(t *testing.T) {
	model := stickyChain(12)
	shuffle := rand.New(seeded(5)).Perm(12)
	rows := must(model.Sample(4000, seeded(6)))
	if order := must(algorithms.Order(t.Context(), rows)); !slices.IsSorted(order) {
		t.Errorf("a chain in order was rearranged to %v", order)
	}
	shuffled := must(sampling.Select(rows, shuffle))
	result := must(algorithms.Reordered{Estimator: algorithms.Chain{}}.Fit(t.Context(), shuffled))
	order := result.Density.Order()
	for site := 1; site < len(order); site++ {
		if step := shuffle[order[site]] - shuffle[order[site-1]]; step*step != 1 {
			t.Fatalf("order %v does not undo %v", order, shuffle)
		}
	}
	for column, variable := range result.Density.Variables() {
		if want := shuffled.Variables()[column].Name; variable.Name != want {
			t.Errorf("column %d is %s, want %s", column+1, variable.Name, want)
		}
	}
	if got, want := must(result.Density.Score(t.Context(), shuffled)).MeanLogLikelihood, meanScore(t, algorithms.Chain{}, rows, rows); math.Abs(got-want) > 0.01 {
		t.Errorf("the reordered chain scores %v, and the chain in order %v", got, want)
	}
}

func meanScore(t *testing.T, estimator algorithms.Estimator, train, test sampling.Samples) float64 {
	t.Helper()
	return scoreOf(t, must(estimator.Fit(t.Context(), train)).Density, test)
}

func scoreOf(t *testing.T, density *sampling.Density, test sampling.Samples) float64 {
	t.Helper()
	score := must(density.Score(t.Context(), test))
	if score.ImpossibleRows > 0 {
		t.Errorf("%d rows are impossible", score.ImpossibleRows)
	}
	return score.MeanLogLikelihood
}
