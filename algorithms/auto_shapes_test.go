package algorithms_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// autoTrain fits a shared table, and fails unless the result is a train.
func autoTrain(t testing.TB, estimator algorithms.Auto, file string) (*sampling.Density, *table.Table) {
	rows := must(table.Options{}.Open(t.Context(), shareddata.Path(t, file)))
	t.Cleanup(func() { rows.Close() })
	density := must(estimator.Fit(t.Context(), rows)).Density
	if density.Train() == nil {
		t.Fatalf("%s: the model is no train", file)
	}
	return density, rows
}

func conditional(density *sampling.Density, event, given sampling.Evidence) float64 {
	return must(must(density.Condition(given)).Probability(event))
}

func TestAutoKeepsAPairThatAChainCuts(t *testing.T) {
	density, _ := autoTrain(t, algorithms.Auto{}, "cases/tables/far_pair.csv")
	for school, want := range map[string]float64{"a": 0.11, "h": 0.61} {
		if got := conditional(density, sampling.Is("rich", "y"), sampling.Is("school", school)); math.Abs(got-want) > 0.06 {
			t.Errorf("given school %s, rich has probability %v, want about %v", school, got, want)
		}
	}
}

// checkLookup fails if a town strays from its region.
func checkLookup(t testing.TB, estimator algorithms.Auto) {
	density, rows := autoTrain(t, estimator, "cases/tables/lookup.csv")
	joint, seen, kept := must(density.Probabilities("town", "region")), map[[2]int]bool{}, 0.0
	must(0, rows.Scan(t.Context(), func(block *sampling.Block) error {
		for row := range block.Rows {
			cells := block.Row(nil, row)
			if pair := [2]int{int(cells[0]), int(cells[1])}; !seen[pair] {
				seen[pair], kept = true, kept+joint.At(pair[0], pair[1])
			}
		}
		return nil
	}))
	if kept < 0.999 {
		t.Errorf("%v of the mass puts a town in another region", 1-kept)
	}
}

func TestAutoKeepsAFixedColumnFixed(t *testing.T) { checkLookup(t, algorithms.Auto{Ranks: []int{8}}) }

// With no limit on the ranks, EM takes too long on these for a test.
func BenchmarkAutoKeepsTheConditionalsOfRealRows(b *testing.B) {
	for b.Loop() {
		checkLookup(b, algorithms.Auto{})
		density, _ := autoTrain(b, algorithms.Auto{}, "data/adult.train.csv")
		for level, bounds := range map[string][2]float64{"11th": {0, 0.12}, "Masters": {0.45, 1}, "Prof-school": {0.6, 1}} {
			if got := conditional(density, sampling.Is("income", ">50K"), sampling.Is("education", level)); got < bounds[0] || got > bounds[1] {
				b.Errorf("given %s, a high income has probability %v, want it in %v", level, got, bounds)
			}
		}
	}
}

func TestAutoFitsAGraphWithinTheGivenRanksAndOrder(t *testing.T) {
	train, _ := diamondRows(5000, 0.1, seeded(1))
	test, truth := diamondRows(5000, 0, seeded(2))
	for _, ranks := range [][]int{{2, 4, 2}, {2, 2, 2}, {1, 4, 1}} {
		result := must(algorithms.Auto{Ranks: ranks}.Fit(t.Context(), train))
		for k, rank := range result.Diagnostics.Ranks {
			if rank > ranks[k] || !slices.IsSorted(result.Density.Order()) {
				t.Errorf("under %v, %s has the ranks %v and the order %v", ranks, result.Diagnostics.Method, result.Diagnostics.Ranks, result.Density.Order())
			}
		}
		if got := scoreOf(t, result.Density, test); ranks[0]*ranks[1] == 8 && got < truth-0.005 {
			t.Errorf("%s scores %v, and the truth %v", result.Diagnostics.Method, got, truth)
		}
	}
}

func TestAutoSharpensTheContinuousColumnsOfAGraph(t *testing.T) {
	rows, scores := gaussianPairs(1000, 0.95, 1, seeded(1)), map[string]float64{}
	valid, bases := gaussianPairs(1000, 0.95, 1, seeded(2)), algorithms.Bases{Size: 12, Low: -6, High: 6}
	for _, trial := range must(algorithms.Auto{Ranks: []int{12}, MaxOrder: 1, Bases: bases, Valid: valid}.Fit(t.Context(), rows)).Diagnostics.Trials {
		scores[trial.Name] = trial.Score
	}
	truth := -math.Log(2*math.Pi*math.E) - math.Log(1-0.95*0.95)/2
	counted := meanScore(t, algorithms.Graph{Bases: bases}, rows, valid)
	if got, tried := scores["graph, refined"]; !tried || truth-got > (truth-counted)/2 {
		t.Errorf("the counted graph scores %v, the truth %v, and the trials %v", counted, truth, scores)
	}
}

// twoTrees draws binary rows from either of two trees, in which a column mostly copies its parent.
func twoTrees(rows, columns int, src rand.Source) *sampling.Set {
	rng, codes := rand.New(src), make([]uint8, rows*columns)
	for row := range slices.Chunk(codes, columns) {
		chain := rng.IntN(2) == 0
		for column := range row {
			switch {
			case column == 0 || rng.IntN(4) == 0:
				row[column] = uint8(rng.IntN(2))
			case chain:
				row[column] = row[column-1]
			default:
				row[column] = 1 - row[column/2]
			}
		}
	}
	return must(sampling.FromBytes(sampling.Indexed(columns, 2), codes, nil))
}

func TestAnyShapeMixesWhatOneTrainCannot(t *testing.T) {
	train, valid := twoTrees(200, 40, seeded(1)), twoTrees(300, 40, seeded(2))
	plain := must(algorithms.Auto{Ranks: []int{4}, MaxOrder: 1, KeepOrder: true, Valid: valid}.Fit(t.Context(), train))
	mixed := must(algorithms.Auto{Ranks: []int{4}, MaxOrder: 1, KeepOrder: true, Valid: valid, AnyShape: true}.Fit(t.Context(), train))
	if plain.Density.Train() == nil || !warns(plain, "--any-shape") || warns(mixed, "--any-shape") {
		t.Errorf("the warnings are %q, and with AnyShape %q", plain.Diagnostics.Warnings, mixed.Diagnostics.Warnings)
	}
	var file bytes.Buffer
	must(0, mixed.Density.Write(&file))
	loaded := must(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len())))
	if chosen, got := chosenTrial(t, mixed), scoreOf(t, loaded, valid); chosen.Name != "mixture" || math.Abs(got-chosen.Score) > 1e-4 || math.Abs(mixed.Diagnostics.Mass-1) > 1e-9 {
		t.Errorf("%+v was chosen, which scores %v and has mass %v", chosen, got, mixed.Diagnostics.Mass)
	}
	test := twoTrees(500, 40, seeded(3))
	if got, one := scoreOf(t, loaded, test), scoreOf(t, plain.Density, test); got < one+0.1 {
		t.Errorf("fresh rows score %v, and under one train %v", got, one)
	}
}

func TestAnyShapeIsNotAdvisedForAChain(t *testing.T) {
	if result := must(algorithms.Auto{Ranks: []int{4}}.Fit(t.Context(), must(stickyChain(5).Sample(2000, seeded(1))))); warns(result, "--any-shape") {
		t.Errorf("warnings %q", result.Diagnostics.Warnings)
	}
}

func TestAnyShapeReadsRowsBeyondTheSearch(t *testing.T) {
	// More rows than a search holds, with relative weights. The last are heavy, and alone have the third level.
	const rows, rare, heavy = 280_000, 100, 5
	rng, codes, weights := rand.New(seeded(1)), make([]uint8, 3*rows), slices.Repeat([]float64{0.25}, rows)
	for row := range rows {
		first, second := uint8(rng.IntN(2)), uint8(rng.IntN(2))
		if copy(codes[3*row:], []uint8{first, second, first & second}); row >= rows-rare {
			codes[3*row+2], weights[row] = 2, 0.25*heavy
		}
	}
	samples := must(sampling.FromBytes(sampling.Indexed(3, 3), codes, weights))
	result := must(algorithms.Auto{AnyShape: true, MaxOrder: 1}.Fit(t.Context(), samples))
	if got := must(result.Density.Probability(sampling.Is("x3", "2"))) * (rows + rare*(heavy-1)); math.Abs(got-rare*heavy) > 5 {
		t.Errorf("%+v expects a weight of %v in the rare level, want %v", chosenTrial(t, result), got, rare*heavy)
	}
}
