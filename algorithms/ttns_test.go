package algorithms_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// completeTree is the tree of models.TreeIsing.
func completeTree(vars []sampling.Variable, children int) (tree sketching.Tree) {
	for i, variable := range vars[1:] {
		tree.Edges = append(tree.Edges, [2]string{vars[i/children].Name, variable.Name})
	}
	return tree
}

// rawGap returns the largest relative difference of two models at the first rows of a set.
func rawGap(a, b *sampling.Density, set *sampling.Set) (gap float64) {
	for i := range 50 {
		row := set.Block().Row(nil, i)
		first, firstSign, _ := a.LogRaw(row)
		second, secondSign, _ := b.LogRaw(row)
		gap = max(gap, math.Abs(firstSign*secondSign*math.Exp(first-second)-1))
	}
	return gap
}

func TestTTNSRecoversRandomTreesFromExactMarginals(t *testing.T) {
	for seed := range uint64(6) {
		random, vars := rand.New(seeded(seed)), sampling.Indexed(9, 3)
		tree, term := sketching.Tree{}, sampling.Term{}
		for i := 1; i < len(vars); i++ {
			vars[i].Levels = vars[i].Levels[:2+random.IntN(2)]
			parent := vars[random.IntN(min(i, 1+int(seed)))] // few parents make hubs
			tree.Edges = append(tree.Edges, [2]string{vars[i].Name, parent.Name})
			term.Factors = append(term.Factors, must(tensor.FromFunc(func([]int) float64 { return 0.1 + random.Float64() },
				tensor.Dim(parent.Name, parent.Size()), tensor.Dim(vars[i].Name, vars[i].Size()))))
		}
		truth := must(sampling.NewNetworkDensity(vars, term))
		sketch := []sketching.Sketch{nil, sketching.Markov{Left: 2}, sketching.Cluster{Width: 2, Degree: 1}}[seed%3]
		fit := must(algorithms.TTNS{}.Solve(t.Context(), must(sketching.OfDensity(truth, sketching.OnTree(tree, sketch)))))
		wantMass, _ := truth.LogMass()
		if gap := rawGap(fit.Density, truth, must(truth.Sample(50, nil))); !(gap < 1e-8) || math.Abs(math.Log(fit.Diagnostics.Mass)-wantMass) > 1e-8 {
			t.Errorf("seed %d: off by %g, with the mass %g for %g", seed, gap, fit.Diagnostics.Mass, math.Exp(wantMass))
		}
	}
}

func TestTTNSRecoversALatticeAtTheLeaves(t *testing.T) {
	model := must(models.LatticeIsing(3, 4, 0.4))
	sketch := sketching.OnTree(sketching.Tree{Grid: []int{-1, 4}}, sketching.Markov{})
	fit := must(algorithms.TTNS{}.Solve(t.Context(), must(sketching.OfDensity(model.Density(), sketch))))
	if gap := rawGap(fit.Density, model.Density(), must(model.Sample(50, nil))); !(gap < 1e-8) {
		t.Errorf("off by %g", gap)
	}
	if distance := must(model.Distance(fit.Density)); !(distance.Total < 1e-6) {
		t.Errorf("the distance is %v", distance)
	}
}

func TestTTNSEqualsTTRSOnAPath(t *testing.T) {
	weight := func(random *rand.Rand) float64 { return 0.5 + random.Float64() }
	for name, c := range map[string]struct {
		rows   *sampling.Set
		sketch sketching.Recursive
	}{
		"order 2":                        {must(must(models.Ising(7, []float64{-1, 1}, 0.4)).Sample(5000, nil)), sketching.Markov{Order: 2}},
		"continuous":                     {autoregressive(3000, 4), sketching.Markov{}},
		"mixed, weighted, and with gaps": {mixedRows(3000, 0.05, weight, seeded(1)), sketching.Markov{}},
	} {
		chain, path := algorithms.TTRS{Sketch: c.sketch}, algorithms.TTNS{Sketch: c.sketch, Tree: completeTree(c.rows.Variables(), 1)}
		fixed := &sketching.Shrinkage{Tau: 0.1}
		for _, pair := range [][2]algorithms.Estimator{{chain, path}, {algorithms.Shrunk{Estimator: chain, Fixed: fixed}, algorithms.Shrunk{Estimator: path, Fixed: fixed}}} {
			want, got := must(pair[0].Fit(t.Context(), c.rows)), must(pair[1].Fit(t.Context(), c.rows))
			if gap := rawGap(got.Density, want.Density, c.rows); !(gap < 1e-8) {
				t.Errorf("%s, %T: off by %g", name, pair[0], gap)
			}
		}
	}
}

// The figures are those of an independent NumPy implementation.
func TestTTNSReachesTheReferenceDivergence(t *testing.T) {
	if testing.Short() {
		t.Skip("a divergence scores thousands of draws")
	}
	model := must(models.TreeIsing(31, 2, 0.5))
	fit := must(algorithms.TTNS{}.Fit(t.Context(), must(model.Sample(10_000, seeded(1)))))
	if divergence := must(model.KL(t.Context(), fit.Density, nil)); !(divergence > 0 && divergence < 1.5*0.0083) {
		t.Errorf("the divergence is %v", divergence)
	}
}

func TestChowLiuFindsAStarWhoseHubIsSplit(t *testing.T) {
	model := must(models.TreeIsing(65, 64, 0.5))
	rows := must(model.Sample(3000, seeded(1)))
	for _, edge := range must(algorithms.ChowLiu(t.Context(), rows)).Edges {
		if !slices.Contains(edge[:], "x1") {
			t.Errorf("the edge %v is not in the star", edge)
		}
	}
	if got := must(algorithms.TTNS{}.Fit(t.Context(), rows)).Density.Parameters(); got != 760 {
		t.Errorf("the star has %d parameters", got)
	}
}

func TestTTNSSplitsAContinuousHub(t *testing.T) {
	// The hub is uniform on [0, 1], and is each leaf's chance of being 1.
	random, vars := rand.New(seeded(1)), sampling.Indexed(6, 2)
	vars[0] = sampling.Variable{Name: "x1", Basis: basis.Legendre{N: 5, Low: 0, High: 1}}
	var values []float64
	for range 20_000 {
		hub := random.Float64()
		values = append(values, hub)
		for range 5 {
			values = append(values, math.Floor(hub+random.Float64()))
		}
	}
	rows, star := must(sampling.FromValues(vars, values, nil)), algorithms.TTNS{Tree: completeTree(vars, 5)}
	for _, estimator := range []algorithms.Estimator{star, algorithms.Shrunk{Estimator: star, Fixed: &sketching.Shrinkage{Tau: 0.05}}} {
		// All five are 1 with the probability ∫h⁵ = 1/6.
		logAbs, _, _ := must(estimator.Fit(t.Context(), rows)).Density.LogRaw([]float64{math.NaN(), 1, 1, 1, 1, 1})
		if got := math.Exp(logAbs); math.Abs(got-1.0/6) > 0.01 {
			t.Errorf("%T: the probability is %v", estimator, got)
		}
	}
}

func TestBalancedTreesGetTheBasesThatFit(t *testing.T) {
	rows := autoregressive(2000, 4)
	line := must(algorithms.TTNS{Tree: sketching.Tree{Grid: []int{-1}}}.Fit(t.Context(), rows))
	if size := line.Density.Variables()[0].Size(); size != 5 {
		t.Errorf("a line has %d functions for a normal column", size)
	}
	if lattice := must(algorithms.TTNS{Tree: sketching.Tree{Grid: []int{2, 2}}}.Fit(t.Context(), rows)); !warns(lattice, "a larger basis size than 3") {
		t.Errorf("a lattice warns only of %q", lattice.Diagnostics.Warnings)
	}
}

func TestShardsOfTreesAndShrunkSketchesEqualOneFit(t *testing.T) {
	spins, mixed := must(must(models.TreeIsing(8, 4, 0.5)).Sample(3000, nil)), mixedRows(3000, 0.05, nil, seeded(2))
	for name, c := range map[string]struct {
		rows      *sampling.Set
		estimator algorithms.Estimator
	}{
		"tree":         {spins, algorithms.TTNS{}},
		"mixed tree":   {mixed, algorithms.TTNS{}},
		"leaves":       {spins, algorithms.Reordered{Estimator: algorithms.TTNS{Tree: sketching.Tree{Grid: []int{-1}}, Ranks: []int{2}}}},
		"shrunk chain": {spins, algorithms.Shrunk{Estimator: algorithms.Reordered{Estimator: algorithms.TTRS{Sketch: sketching.Markov{Order: 3}}}}},
		"shrunk tree":  {mixed, algorithms.Shrunk{Estimator: algorithms.TTNS{}}},
		"shrunk tts":   {mixed, algorithms.Shrunk{Estimator: algorithms.TTS{Sketch: sketching.Gaussian{Size: 4}}, Fixed: &sketching.Shrinkage{Tau: 0.1, Floor: 0.02}}},
	} {
		whole := must(c.estimator.Fit(t.Context(), c.rows))
		var file bytes.Buffer
		must(0, whole.Density.Write(&file))
		pilot := must(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len())))
		merged := new(sketching.Accumulator)
		must(0, merged.UnmarshalBinary(must(sketchedLike(t, pilot, c.rows.Block().Slice(700, 3000)).MarshalBinary())))
		must(0, merged.Merge(sketchedLike(t, pilot, c.rows.Block().Slice(0, 700))))
		got := must(algorithms.Solve(t.Context(), merged))
		if name == "leaves" {
			got = must(algorithms.Solve(t.Context(), merged, 2))
		}
		if gap := scoreOf(t, got.Density, c.rows) - scoreOf(t, whole.Density, c.rows); !(math.Abs(gap) < 1e-8) || got.Diagnostics.Method != whole.Diagnostics.Method {
			t.Errorf("%s: the score by %s is off by %g", name, got.Diagnostics.Method, gap)
		}
	}
}

func TestTreesThatDoNotFitAreNamed(t *testing.T) {
	rows := must(must(models.TreeIsing(4, 2, 0.5)).Sample(100, nil))
	edges := func(text string) sketching.Tree { return must(sketching.ReadTree(strings.NewReader(text))) }
	for want, tree := range map[string]sketching.Tree{
		`edge 3: bad tree: it closes the cycle "x3" - "x2" - "x1" - "x3"`: edges("x1,x2\nx2 x3\n\nx3\tx1\nx1,x4"),
		`cycle "x2" - "x2"`:                     edges("x2,x2"),
		`there is no column "y"`:                edges("x1,x2\nx2,y"),
		`the column "x3" is on no edge`:         edges("x1,x2\nx2,x4"),
		`no edges lead from "x1" to "x3"`:       edges("x1,x2\nx3,x4"),
		"4 columns do not fill the grid [3 -1]": {Grid: []int{3, -1}},
		"has the size 0":                        {Grid: []int{0, 4}},
		`"x4" is in no cell`:                    {Grid: []int{4}, Cells: []string{"x1", "x2", "x3"}},
		`"x1" is in an earlier cell`:            {Grid: []int{4}, Cells: []string{"x1", "x1"}},
	} {
		if _, err := (algorithms.TTNS{Tree: tree}).Fit(t.Context(), rows); !errors.Is(err, sketching.ErrTree) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	star := must(algorithms.AccumulatorLike(must(algorithms.TTNS{Tree: completeTree(rows.Variables(), 3)}.Fit(t.Context(), rows)).Density))
	path := sketchedLike(t, must(algorithms.TTNS{Tree: completeTree(rows.Variables(), 1)}.Fit(t.Context(), rows)).Density, rows.Block())
	if err := star.Merge(path); !errors.Is(err, sketching.ErrMismatch) {
		t.Errorf("parts of different trees: %v", err)
	}
	if _, err := (algorithms.TTRS{}).Solve(t.Context(), must(path.Moments())); !errors.Is(err, sketching.ErrSketch) {
		t.Errorf("TT-RS on a tree: %v", err)
	}
}

func TestTreesAndShrinkageTakeTinyTables(t *testing.T) {
	for _, shape := range [][2]int{{1, 1}, {1, 5}, {3, 2}, {200, 1}, {4, 6}} {
		rows := must(must(models.TreeIsing(shape[1], 5, 0.1)).Sample(shape[0], nil))
		leaves := algorithms.TTNS{Tree: sketching.Tree{Grid: []int{-1}}}
		for _, estimator := range []algorithms.Estimator{algorithms.TTNS{}, leaves, algorithms.Shrunk{}, algorithms.Shrunk{Estimator: leaves}} {
			fit, err := estimator.Fit(t.Context(), rows)
			if err != nil || fit.Diagnostics.Rows != int64(shape[0]) || !(scoreOf(t, fit.Density, rows) <= 0) {
				t.Errorf("%v, %+v: %v", shape, estimator, err)
			}
		}
	}
}
