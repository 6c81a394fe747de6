package algorithms_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/sketching"
)

// treeMixture draws binary rows from equally likely classes. Within one, a column copies
// its parent in a scrambled binary tree half the time, and else follows the class's own
// chance. It also returns their mean log-likelihood.
func treeMixture(rows, columns, classes int, src rand.Source) (set *sampling.Set, truth float64) {
	fixed, rng := rand.New(seeded(99)), rand.New(src)
	place, chances := fixed.Perm(columns), make([]float64, classes*columns)
	for i := range chances {
		chances[i] = 0.05 + 0.9*float64(fixed.IntN(2))
	}
	chance := func(class, node int, row []uint8) float64 {
		if node == 0 {
			return chances[class*columns]
		}
		return (chances[class*columns+node] + float64(row[place[(node-1)/2]])) / 2
	}
	cells := make([]uint8, rows*columns)
	for row := range slices.Chunk(cells, columns) {
		for node, class := 0, rng.IntN(classes); node < columns; node++ {
			if rng.Float64() < chance(class, node, row) {
				row[place[node]] = 1
			}
		}
		total := 0.0
		for class := range classes {
			product := 1 / float64(classes)
			for node, column := range place {
				product *= math.Abs(1 - float64(row[column]) - chance(class, node, row))
			}
			total += product
		}
		truth += math.Log(total) / float64(rows)
	}
	return must(sampling.FromBytes(sampling.Indexed(columns, 2), cells, nil)), truth
}

// mixedRows has a level, a value around it, a value around that, and an unrelated level.
func mixedRows(rows int, missing float64, weight func(*rand.Rand) float64, src rand.Source) *sampling.Set {
	variables := []sampling.Variable{sampling.Categorical("group", "a", "b", "c"), sampling.Continuous("x", nil), sampling.Continuous("y", nil), sampling.Categorical("coin", "h", "t")}
	rng := rand.New(src)
	var values, weights []float64
	for range rows {
		group := float64(rng.IntN(3))
		x := 3*group + rng.NormFloat64()
		for _, cell := range []float64{group, x, x + rng.NormFloat64(), float64(rng.IntN(2))} {
			if rng.Float64() < missing {
				cell = math.NaN()
			}
			values = append(values, cell)
		}
		if weight != nil {
			weights = append(weights, weight(rng))
		}
	}
	return must(sampling.FromValues(variables, values, weights))
}

// largestGap returns the largest difference of two densities' logarithms at some rows.
func largestGap(a, b *sampling.Density, set *sampling.Set) (gap float64) {
	for row := range min(set.Block().Rows, 20) {
		cells := set.Block().Row(nil, row)
		gap = max(gap, math.Abs(a.LogProb(cells)-b.LogProb(cells)))
	}
	return gap
}

// With this many columns a row's marginals tell its class, which is what the sketch relies on.
func TestClassesFindTheClassesAndTheTree(t *testing.T) {
	for _, classes := range []int{1, 3} {
		train, _ := treeMixture(4000, 60, classes, seeded(1))
		test, truth := treeMixture(500, 60, classes, seeded(2))
		result := must(algorithms.Classes{}.Fit(t.Context(), train))
		// Independent columns trail by over 3 nats.
		if got := scoreOf(t, result.Density, test); got < truth-0.15 || math.Abs(result.Diagnostics.Mass-1) > 1e-9 {
			t.Errorf("%d classes: the score is %v where the truth has %v, and the mass %v", classes, got, truth, result.Diagnostics.Mass)
		}
		if name := chosenTrial(t, result).Name; (name == "1 class, tree context 1") != (classes == 1) {
			t.Errorf("%d classes: chose %s", classes, name)
		}
	}
}

func TestClassesOnMixedColumnsWithGaps(t *testing.T) {
	truth := -math.Log(6) - math.Log(2*math.Pi*math.E)
	test := mixedRows(500, 0, nil, seeded(2))
	for _, missing := range []float64{0, 0.2} {
		// Independent columns trail by over 1.5 nats.
		if got := meanScore(t, algorithms.Classes{}, mixedRows(4000, missing, nil, seeded(1)), test); got < truth-0.15 {
			t.Errorf("with %v missing the score is %v, and the truth has %v", missing, got, truth)
		}
	}
}

func TestClassesKeepWhatIsGiven(t *testing.T) {
	train, _ := treeMixture(500, 12, 3, seeded(1))
	valid, _ := treeMixture(100, 12, 3, seeded(2))
	for _, c := range []struct {
		shape         algorithms.ClassShape
		context, axes int
	}{{algorithms.ClassProduct, 0, 2}, {algorithms.ClassTree, 1, 3}, {algorithms.ClassChain, 3, 5}} {
		smoothing := algorithms.ClassSmoothing{Table: 7, Marginal: 8, Pooled: 9}
		result := must(algorithms.Classes{Classes: 5, Fits: 3, Shape: c.shape, Context: c.context, Smoothing: smoothing, Valid: valid}.Fit(t.Context(), train))
		terms, axes := result.Density.Terms(), 0
		for _, factor := range terms[2].Factors {
			axes = max(axes, len(factor.Axes()))
		}
		if len(terms) != 3 || terms[0].Factors[0].Len() != 5 || axes != c.axes || !strings.Contains(string(result.Diagnostics.Sketch), `{"table":7,"marginal":8,"pooled":9}`) {
			t.Errorf("shape %d: %d terms, %d classes and up to %d axes", c.shape, len(terms), terms[0].Factors[0].Len(), axes)
		}
		if listed, exact := chosenTrial(t, result).Score, scoreOf(t, result.Density, valid); math.Abs(listed-exact) > 1e-9 {
			t.Errorf("shape %d: the trial lists %v, and the model scores %v", c.shape, listed, exact)
		}
	}
}

// sketchedLike returns the part of some rows, after the pilot and the part have been in files.
func sketchedLike(t *testing.T, pilot *sampling.Density, rows *sampling.Block) *sketching.Accumulator {
	var file bytes.Buffer
	err := pilot.Write(&file)
	accumulator, part := must(algorithms.AccumulatorLike(must(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len()))))), new(sketching.Accumulator)
	if err = errors.Join(err, accumulator.Add(rows), part.UnmarshalBinary(must(accumulator.MarshalBinary()))); err != nil {
		t.Fatal(err)
	}
	return part
}

func TestClassShardsEqualTheFitOfAllRows(t *testing.T) {
	for name, weight := range map[string]func(*rand.Rand) float64{
		"none":      nil,
		"counts":    func(rng *rand.Rand) float64 { return float64(rng.IntN(4)) },
		"survey":    func(rng *rand.Rand) float64 { return float64(100 + rng.IntN(400)) },
		"fractions": func(rng *rand.Rand) float64 { return 1e-200 * rng.Float64() },
	} {
		rows := mixedRows(600, 0.1, weight, seeded(1))
		whole := must(algorithms.Classes{Classes: 6, Fits: 2, Context: 2, Bases: algorithms.Bases{Size: 6}}.Fit(t.Context(), rows))
		merged, cuts := must(algorithms.AccumulatorLike(whole.Density)), []int{0, 1, 1, 250, 600}
		for i, end := range slices.Backward(cuts[1:]) {
			if err := merged.Merge(sketchedLike(t, whole.Density, rows.Block().Slice(cuts[i], end))); err != nil {
				t.Fatal(err)
			}
		}
		solved := must(algorithms.Solve(t.Context(), merged))
		if gap := largestGap(solved.Density, whole.Density, rows); !(gap < 1e-9) || solved.Diagnostics.Rows != 600 || solved.Diagnostics.Method != "classes" {
			t.Errorf("weights %s: off by %g, from %d rows", name, gap, solved.Diagnostics.Rows)
		}
		if err := merged.Merge(sketchedLike(t, solved.Density, rows.Block())); err != nil {
			t.Errorf("weights %s: the solved model is not like its pilot: %v", name, err)
		}
	}
}

func TestClassPartsAreRefusedWhereTheyDoNotBelong(t *testing.T) {
	rows, _ := treeMixture(300, 8, 2, seeded(1))
	part := func(seed uint64) *sketching.Accumulator {
		return sketchedLike(t, must(algorithms.Classes{Classes: 4, Fits: 1, Src: seeded(seed)}.Fit(t.Context(), rows)).Density, rows.Block())
	}
	first := part(1)
	_, moments := first.Moments()
	_, ranks := algorithms.Solve(t.Context(), first, 3)
	_, empty := algorithms.Solve(t.Context(), must(sketching.NewAccumulator(first.Variables(), first.Sketch())))
	_, absent := algorithms.Solve(t.Context(), nil)
	_, wider := sketching.NewAccumulator(sampling.Indexed(8, 3), first.Sketch())
	for i, c := range [][2]error{
		{first.Merge(part(2)), sketching.ErrMismatch}, {moments, sketching.ErrSketch}, {ranks, algorithms.ErrOption},
		{empty, sampling.ErrEmpty}, {absent, sketching.ErrUnusable}, {wider, sketching.ErrSketch},
	} {
		if !errors.Is(c[0], c[1]) {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
	if !strings.Contains(moments.Error(), "neither shrinkage nor another method") {
		t.Errorf("the error does not say what a class sketch cannot do: %v", moments)
	}
}

// The stored part is never rewritten. Its rows, sketched again, must give the same counts.
func TestStoredClassPartKeepsItsMeaning(t *testing.T) {
	stored := must(sketching.Load("testdata/classes-part-v2.npz"))
	rows := must(table.Options{Variables: stored.Variables()}.Open(t.Context(), "../docs/examples/commutes.csv"))
	defer rows.Close()
	again := must(sketching.NewAccumulator(stored.Variables(), stored.Sketch(), stored.Order()...))
	if err := again.AddSamples(t.Context(), rows, nil); err != nil {
		t.Fatal(err)
	}
	for _, part := range []*sketching.Accumulator{stored, again} {
		if got := scoreOf(t, must(algorithms.Solve(t.Context(), part)).Density, rows); math.Abs(got+6.476132057162938) > 1e-10 {
			t.Errorf("its rows score %v", got)
		}
	}
}

func TestClassesCountRowsBeyondTheSearch(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow under the race detector")
	}
	rows, _ := treeMixture(270_000, 3, 2, seeded(1))
	result := must(algorithms.Classes{Classes: 2, Fits: 1, Shape: algorithms.ClassChain, Context: 2}.Fit(t.Context(), rows))
	ones := 0.0
	for row := range slices.Chunk(rows.Block().Bytes, 3) {
		ones += float64(row[0] * row[1] * row[2])
	}
	// Leaving out the rows that the search did not hold would change the fifth digit.
	solved := must(algorithms.Solve(t.Context(), sketchedLike(t, result.Density, rows.Block())))
	got := math.Exp(result.Density.LogProb([]float64{1, 1, 1}))
	if gap := largestGap(solved.Density, result.Density, rows); !(gap < 1e-9) || math.Abs(got-ones/270_000) > 1e-3 || !warns(result, "random 262144") {
		t.Errorf("off by %g from the sketch of all rows, with %v for %v and the warnings %q", gap, got, ones/270_000, result.Diagnostics.Warnings)
	}
}

func TestClassesOnTinyAndDegenerateTables(t *testing.T) {
	nan := math.NaN()
	variables := []sampling.Variable{sampling.Categorical("one", "only"), sampling.Categorical("class", "a", "b"), sampling.Continuous("x", nil)}
	for name, values := range map[string][]float64{
		"one row": {0, 1, 2.5}, "equal rows": slices.Repeat([]float64{0, 1, 2.5}, 50), "two rows": {0, 0, -1e100, 0, 1, 1e100},
		"nothing observed": slices.Repeat([]float64{nan}, 30),
	} {
		for _, estimator := range []algorithms.Classes{{}, {Classes: 9, Fits: 3, Context: 2}} {
			for _, columns := range [][]int{{0}, {2}, {0, 1, 2}} {
				rows := must(sampling.Select(must(sampling.FromValues(variables, values, nil)), columns))
				result, err := estimator.Fit(t.Context(), rows)
				if err != nil {
					t.Fatalf("%s, columns %v: %v", name, columns, err)
				}
				if score := scoreOf(t, result.Density, rows); math.IsInf(score, 0) || math.IsNaN(score) || math.Abs(result.Diagnostics.Mass-1) > 1e-9 {
					t.Errorf("%s, columns %v: score %v, mass %v", name, columns, score, result.Diagnostics.Mass)
				}
			}
		}
	}
}

func TestClassesRefuseBadSettings(t *testing.T) {
	rows := mixedRows(20, 0, nil, seeded(1))
	for i, estimator := range []algorithms.Classes{
		{Classes: -1}, {Classes: math.MaxInt}, {Fits: -1}, {Context: 9}, {Shape: 4}, {Shape: algorithms.ClassProduct, Context: 1},
		{Smoothing: algorithms.ClassSmoothing{Pooled: math.NaN()}}, {Bases: algorithms.Bases{Family: basis.FourierFamily}},
	} {
		if _, err := estimator.Fit(t.Context(), rows); !errors.Is(err, algorithms.ErrOption) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stop := func(stage string, _, _ int64) {
		if stage != "reading" {
			cancel()
		}
	}
	if _, err := (algorithms.Classes{Progress: stop}).Fit(ctx, rows); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled during the search: got %v", err)
	}
}

func TestClassesDoNotDependOnThreadsOrReordering(t *testing.T) {
	rows, _ := treeMixture(600, 12, 3, seeded(1))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := must(algorithms.Classes{Fits: 3}.Fit(t.Context(), rows))
	runtime.GOMAXPROCS(3)
	if gap := largestGap(one.Density, must(algorithms.Reordered{Estimator: algorithms.Classes{Fits: 3}}.Fit(t.Context(), rows)).Density, rows); gap != 0 {
		t.Errorf("the models differ by %g", gap)
	}
}

// The floors are the scores of a NumPy implementation with 128 classes and 8 fits, less
// 0.2. The larger tables take too long for a test: docs/methods.md has their commands.
func TestClassesOnPublicTables(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow under the race detector")
	}
	for pattern, floor := range map[string]float64{"data/nltcs.PART.csv": -6.2, "data/dna.PART.csv.gz": -83.7} {
		open := func(part string, variables []sampling.Variable) *table.Table {
			rows := must(table.Options{Variables: variables}.Open(t.Context(), shareddata.Path(t, strings.Replace(pattern, "PART", part, 1))))
			t.Cleanup(func() { rows.Close() })
			return rows
		}
		train := open("train", nil)
		if got := meanScore(t, algorithms.Classes{}, train, open("test", train.Variables())); got < floor {
			t.Errorf("%s: test rows score %v, want at least %v", pattern, got, floor)
		}
	}
}
