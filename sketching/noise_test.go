package sketching_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"gonum.org/v1/gonum/floats"
)

func rowsOf(block *sampling.Block) [][]float64 {
	return slices.Collect(slices.Chunk(block.Values, block.Cols))
}

func blockOf(rows [][]float64, weights []float64) *sampling.Block {
	return &sampling.Block{Rows: len(rows), Cols: len(rows[0]), Values: slices.Concat(rows...), Weights: weights}
}

// arrangements turn independent rows into tables as they are met with.
var arrangements = map[string]func(random *rand.Rand, rows [][]float64) *sampling.Block{
	"independent": func(_ *rand.Rand, rows [][]float64) *sampling.Block { return blockOf(rows, nil) },
	"sorted": func(_ *rand.Rand, rows [][]float64) *sampling.Block {
		return blockOf(slices.SortedFunc(slices.Values(rows), slices.Compare), nil)
	},
	// As if sorted by a column that is not among the variables.
	"grouped": func(_ *rand.Rand, rows [][]float64) *sampling.Block {
		group := func(row []float64) bool { return floats.Sum(row) > floats.Sum(rows[0]) }
		first := slices.DeleteFunc(slices.Clone(rows), group)
		return blockOf(append(first, slices.DeleteFunc(slices.Clone(rows), func(row []float64) bool { return !group(row) })...), nil)
	},
	"aggregated": func(_ *rand.Rand, rows [][]float64) *sampling.Block {
		var distinct [][]float64
		var counts []float64
		for _, row := range slices.SortedFunc(slices.Values(rows), slices.Compare) {
			if len(distinct) == 0 || !slices.Equal(row, distinct[len(distinct)-1]) {
				distinct, counts = append(distinct, row), append(counts, 0)
			}
			counts[len(counts)-1]++
		}
		return blockOf(distinct, counts)
	},
	"repeated and shuffled": func(random *rand.Rand, rows [][]float64) *sampling.Block {
		rows = slices.Repeat(rows, 6)
		random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		return blockOf(rows, nil)
	},
	"one large weight": func(_ *rand.Rand, rows [][]float64) *sampling.Block {
		return blockOf(rows, slices.Repeat([]float64{1000}, len(rows)))
	},
	"uneven weights": func(random *rand.Rand, rows [][]float64) *sampling.Block {
		weights := make([]float64, len(rows))
		for i := range weights {
			weights[i] = 50 * math.Exp(random.NormFloat64())
		}
		return blockOf(rows, weights)
	},
	"tiny weights": func(_ *rand.Rand, rows [][]float64) *sampling.Block {
		return blockOf(rows, slices.Repeat([]float64{1e-200}, len(rows)))
	},
	// A Metropolis chain that rejects most moves.
	"autocorrelated": func(random *rand.Rand, rows [][]float64) *sampling.Block {
		var chain [][]float64
		for _, row := range rows {
			chain = append(chain, slices.Repeat([][]float64{row}, 1+int(5*random.ExpFloat64()))...)
		}
		return blockOf(chain, nil)
	},
	// The same, with continuous cells that drift so that no two rows are equal.
	"autocorrelated and distinct": func(random *rand.Rand, rows [][]float64) *sampling.Block {
		var chain [][]float64
		for _, row := range rows {
			for range 1 + int(5*random.ExpFloat64()) {
				row = slices.Clone(row)
				for i, cell := range row {
					if cell != math.Floor(cell) {
						row[i] = math.Nextafter(cell, 0.5)
					}
				}
				chain = append(chain, row)
			}
		}
		return blockOf(chain, nil)
	},
}

func TestNoiseIsTheSizeOfTheError(t *testing.T) {
	const rows = 1500
	legendre := basis.Legendre{N: 4, Low: 0, High: 1}
	for _, path := range []path{
		{"counted", sampling.Indexed(5, 4), nil},
		{"continuous", variables(legendre, legendre, legendre, legendre), nil},
		{"general with ties", sampling.Indexed(4, 4), sketching.Cluster{Width: 1}},
	} {
		truth := momentsOf(path.vars, path.sketch, randomRows(seeded(99), path.vars, 30*rows))
		for name, arrange := range arrangements {
			random := seeded(5)
			moments := momentsOf(path.vars, path.sketch, arrange(random, rowsOf(randomRows(random, path.vars, rows))))
			var noise, actual float64
			for site := range moments.Len() {
				noise = math.Hypot(noise, moments.Noise(site).Norm())
				actual = math.Hypot(actual, floats.Distance(moments.Core(site).Data(), truth.Core(site).Data(), 2))
			}
			if ratio := noise / actual; !(ratio > 0.65 && ratio < 1.55) {
				t.Errorf("%s, %s rows: the noise is %.2f times the error", path.name, name, ratio)
			}
			if rows := moments.EffectiveRows(); !strings.Contains(name, "uneven") && !strings.Contains(name, "autocorrelated") && !(rows > 1200 && rows < 1800) {
				t.Errorf("%s, %s rows are worth %.0f, not 1500", path.name, name, rows)
			}
			dependent := strings.Contains(name, "autocorrelated") || strings.Contains(name, "repeated") || name == "one large weight"
			if warned := len(moments.Warnings()) > 0; warned != dependent {
				t.Errorf("%s, %s rows: warnings %q", path.name, name, moments.Warnings())
			}
		}
	}
}

func TestNoiseDoesNotDependOnOrderOrAggregation(t *testing.T) {
	for _, path := range paths() {
		rows := rowsOf(randomRows(seeded(1), path.vars, 2000))
		want := momentsOf(path.vars, path.sketch, blockOf(rows, nil))
		for _, name := range []string{"sorted", "aggregated", "repeated and shuffled"} {
			got := momentsOf(path.vars, path.sketch, arrangements[name](seeded(2), rows))
			wantClose(t, path.name+" "+name, got.Noise(2).Data(), want.Noise(2).Data(), 1e-10)
		}
	}
}

func TestRanksWithstandTheArrangementOfRows(t *testing.T) {
	// These rows support ranks near 3, out of 9. Noise taken for signal would raise them.
	model := must(models.GinzburgLandau(6, 9))
	samples, random := must(model.Sample(4000, seeded(1))), seeded(2)
	var rows [][]float64
	for row := range 4000 {
		rows = append(rows, samples.Block().Row(nil, row))
	}
	for _, name := range []string{"independent", "sorted", "aggregated", "repeated and shuffled", "autocorrelated", "uneven weights"} {
		block := arrangements[name](random, rows)
		merged := accumulate(samples.Variables(), nil, block.Slice(block.Rows/3, block.Rows))
		must(merged, merged.Merge(accumulate(samples.Variables(), nil, block.Slice(0, block.Rows/3))))
		ranks := solve(momentsOf(samples.Variables(), nil, block), nil).Ranks()
		if inner := ranks[1:]; slices.Min(inner) < 2 || slices.Max(inner) > 4 {
			t.Errorf("%s rows give the ranks %v", name, ranks)
		}
		if got := solve(must(merged.Moments()), nil).Ranks(); !slices.Equal(got, ranks) && name != "autocorrelated" {
			t.Errorf("%s rows give the ranks %v in one pass, and %v merged", name, ranks, got)
		}
	}
}

func TestRoundedValuesAreNotTakenForRepeats(t *testing.T) {
	grid := basis.Legendre{N: 5, Low: 0, High: 4}
	vars, levels := variables(grid, grid, grid), sampling.Indexed(3, 5)
	first, second := momentsOf(vars, nil, randomRows(seeded(1), levels, 20_000)), momentsOf(vars, nil, randomRows(seeded(2), levels, 20_000))
	actual := floats.Distance(first.Core(1).Data(), second.Core(1).Data(), 2) / math.Sqrt2
	if ratio := first.Noise(1).Norm() / actual; !(ratio > 0.5 && ratio < 2) {
		t.Errorf("the noise is %.2f times the error", ratio)
	}
}

func TestWholeSurveyWeightsAreNoticed(t *testing.T) {
	legendre := basis.Legendre{N: 4, Low: 0, High: 1}
	for _, vars := range [][]sampling.Variable{variables(legendre, legendre, legendre), sampling.Indexed(8, 5)} {
		random := seeded(3)
		block := randomRows(random, vars, 2000)
		plain := momentsOf(vars, nil, block)
		for range block.Rows {
			block.Weights = append(block.Weights, float64(50+random.IntN(100)))
		}
		weighted := momentsOf(vars, nil, block)
		if !strings.Contains(strings.Join(weighted.Warnings(), ""), "survey weights") {
			t.Errorf("%d variables: warnings %q", len(vars), weighted.Warnings())
		}
		if ratio := weighted.Noise(1).Norm() / plain.Noise(1).Norm(); !vars[0].IsCategorical() && !(ratio > 0.7 && ratio < 1.5) {
			t.Errorf("the weights change the noise by a factor of %.2f", ratio)
		}
	}
}

func TestExactProbabilitiesHaveNoNoise(t *testing.T) {
	vars, random := sampling.Indexed(3, 3), seeded(1)
	table := &sampling.Block{Rows: 27, Cols: 3}
	for cell := range uint8(27) {
		table.Bytes, table.Weights = append(table.Bytes, cell/9, cell/3%3, cell%3), append(table.Weights, random.Float64())
	}
	floats.Scale(1/floats.Sum(table.Weights), table.Weights)
	sample := randomRows(random, vars, 27)
	sample.Weights = table.Weights
	for _, sketch := range []sketching.Sketch{sketching.Markov{}, sketching.Gaussian{}} {
		if exact := momentsOf(vars, sketch, table); exact.Noise(1) != nil || !strings.Contains(exact.Warnings()[0], "exact probabilities") {
			t.Errorf("%T: a table of probabilities has noise, and the warnings %q", sketch, exact.Warnings())
		}
		if momentsOf(vars, sketch, sample).Noise(1) == nil {
			t.Errorf("%T: a sample with normalised weights has no noise", sketch)
		}
	}
}

func TestFewDistinctRowsAreNotCopies(t *testing.T) {
	rows := slices.Repeat([][]float64{{0, 0, 0}, {1, 1, 1}}, 500)
	if moments := momentsOf(sampling.Indexed(3, 2), nil, blockOf(rows, nil)); moments.Noise(1).Norm() > 0.1 {
		t.Errorf("noise %v", moments.Noise(1).Data())
	}
}

func TestCategoricalSurveysAreWorthTheirRows(t *testing.T) {
	vars, random := sampling.Indexed(8, 5), seeded(3)
	block := randomRows(random, vars, 2000)
	for range block.Rows {
		block.Weights = append(block.Weights, float64(50+random.IntN(100)))
	}
	for _, sketch := range []sketching.Sketch{sketching.Markov{}, sketching.Cluster{Width: 1}} {
		if rows := momentsOf(vars, sketch, block).EffectiveRows(); !(rows > 1000 && rows < 2200) {
			t.Errorf("%T: 2000 rows of a survey are worth %.0f", sketch, rows)
		}
	}
	few := block.Slice(0, 20)
	if got, want := momentsOf(vars, nil, few).EffectiveRows(), floats.Sum(few.Weights); math.Abs(got-want) > 1e-6 {
		t.Errorf("the counts of a few patterns are worth %v rows, want %v", got, want)
	}
}
