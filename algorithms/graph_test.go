package algorithms_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// diamondRows draws a loop: x1 causes x2 and x3, which both cause x4. It also returns
// their mean log-likelihood. A share of the cells is then removed.
func diamondRows(rows int, missing float64, src rand.Source) (set *sampling.Set, truth float64) {
	rng := rand.New(src)
	toss := func(chance float64) float64 {
		if rng.Float64() < chance {
			truth += math.Log(chance) / float64(rows)
			return 1
		}
		truth += math.Log(1-chance) / float64(rows)
		return 0
	}
	var values []float64
	for range rows {
		first := toss(0.4)
		second, third := toss(0.2+0.6*first), toss(0.9-0.7*first)
		values = append(values, first, second, third, toss(0.05+0.5*second+0.4*third))
	}
	for at := range values {
		if rng.Float64() < missing {
			values[at] = math.NaN()
		}
	}
	return must(sampling.FromValues(sampling.Indexed(4, 2), values, nil)), truth
}

func TestGraphKeepsALoopThatATreeCuts(t *testing.T) {
	test, truth := diamondRows(20_000, 0, seeded(1))
	for _, missing := range []float64{0, 0.2} {
		train, _ := diamondRows(20_000, missing, seeded(2))
		if got := meanScore(t, algorithms.Graph{}, train, test); math.Abs(got-truth) > 0.002 {
			t.Errorf("with %v missing the score is %v, and the truth's %v", missing, got, truth)
		}
		if tree := meanScore(t, algorithms.Graph{Parents: 1}, train, test); tree > truth-0.03 {
			t.Errorf("a tree scores %v, and the truth %v", tree, truth)
		}
	}
}

func TestGraphCountsRowsThatDoNotFitItsSearch(t *testing.T) {
	// Sorted rows, more than a search holds: 1 in 3,000 is (1, 1).
	const rows, rare = 600_000, 200
	codes := slices.Concat(slices.Repeat([]uint8{0, 0}, rows/2), slices.Repeat([]uint8{0, 1}, rows/2-rare), slices.Repeat([]uint8{1, 1}, rare))
	result := must(algorithms.Graph{}.Fit(t.Context(), must(sampling.FromBytes(sampling.Indexed(2, 2), codes, nil))))
	if got := math.Exp(result.Density.LogProb([]float64{1, 1})) * rows; math.Abs(got-rare) > 1 {
		t.Errorf("%v rare rows expected, want %v", got, rare)
	}
}

func TestGraphKeepsAFixedColumnFixed(t *testing.T) {
	const towns, regions = 120, 7
	rng, variables := rand.New(seeded(3)), sampling.Indexed(2, towns)
	variables[0].Levels = variables[0].Levels[:regions]
	var values []float64
	for row := range 600 {
		town := row
		if row >= towns {
			town = int(towns * math.Pow(rng.Float64(), 3))
		}
		values = append(values, float64(town%regions), float64(town))
	}
	joint := must(must(algorithms.Graph{}.Fit(t.Context(), must(sampling.FromValues(variables, values, nil)))).Density.Probabilities("x1", "x2"))
	kept := 0.0
	for town := range towns {
		kept += joint.At(town%regions, town)
	}
	if kept < 0.999 {
		t.Errorf("%v of the mass puts a town in another region", 1-kept)
	}
}

func TestGraphNearsTheEntropyOfAGaussian(t *testing.T) {
	train, test := gaussianPairs(10_000, 0.8, 1e-60, seeded(6)), gaussianPairs(5000, 0.8, 1e-60, seeded(7))
	want := -math.Log(2*math.Pi*math.E) - math.Log(1-0.64)/2 - 2*math.Log(1e-60)
	if got := meanScore(t, algorithms.Graph{}, train, test); math.Abs(got-want) > 0.08 {
		t.Errorf("score %v, want %v", got, want)
	}
}

// Every column depends on all the others, so only the limit stops the search.
func TestGraphKeepsToItsCost(t *testing.T) {
	const columns = 40
	rng := rand.New(seeded(4))
	var codes []uint8
	for range 1500 {
		chance := rng.Float64()
		for range columns {
			codes = append(codes, uint8(min(1, chance/rng.Float64())))
		}
	}
	rows := must(sampling.FromBytes(sampling.Indexed(columns, 2), codes, nil))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var scores []float64
	for threads, limit := range []float64{1, 400, 20_000, 20_000} {
		runtime.GOMAXPROCS(threads + 1)
		density := must(algorithms.Graph{MaxCost: limit}.Fit(t.Context(), rows)).Density
		// The search counts the steps of an elimination, and a query also reads each factor.
		if density.Cost() > 3*max(limit, 2*columns) {
			t.Errorf("a query costs %v under the limit %v", density.Cost(), limit)
		}
		scores = append(scores, scoreOf(t, density, rows))
	}
	if !(scores[0]+1 < scores[1] && scores[1]+1 < scores[2] && scores[2] == scores[3]) {
		t.Errorf("rising limits, and then more threads, score %v", scores)
	}
}

func TestGraphStopsWhenCancelled(t *testing.T) {
	rows, _ := diamondRows(500, 0, seeded(5))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := algorithms.Graph{Progress: func(stage string, _, _ int64) {
		if stage == "choosing parents" {
			cancel()
		}
	}}.Fit(ctx, rows)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}

func TestGraphKeepsTheConditionalsOfRealRows(t *testing.T) {
	for _, c := range []struct {
		file   string
		event  sampling.Evidence
		given  string
		shares map[string]float64 // in the rows
	}{
		{"cases/tables/far_pair.csv", sampling.Is("rich", "y"), "school", map[string]float64{"a": 0.11, "h": 0.61}},
		{"data/adult.train.csv", sampling.Is("income", ">50K"), "education", map[string]float64{"11th": 0.06, "Masters": 0.56, "Prof-school": 0.86}},
	} {
		rows := must(table.Options{}.Open(t.Context(), shareddata.Path(t, c.file)))
		defer rows.Close()
		density := must(algorithms.Graph{}.Fit(t.Context(), rows)).Density
		for level, want := range c.shares {
			if got := must(must(density.Condition(sampling.Is(c.given, level))).Probability(c.event)); math.Abs(got-want) > 0.06 {
				t.Errorf("%s: %v given %s has probability %v, want about %v", c.file, c.event, level, got, want)
			}
		}
	}
}
