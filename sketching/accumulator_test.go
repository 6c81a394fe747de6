package sketching_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// A path is one of the ways in which rows are summed.
type path struct {
	name   string
	vars   []sampling.Variable
	sketch sketching.Sketch
}

func paths() []path {
	return []path{
		{"counted", sampling.Indexed(5, 3), sketching.Markov{}},
		{"windows", mixedVariables(), sketching.Markov{}},
		{"recursive", mixedVariables(), sketching.ConcatRecursive(sketching.Cluster{Width: 2}, sketching.RandomTrain{Size: 6})},
		{"not recursive", mixedVariables(), sketching.Gaussian{Size: 4}},
		{"orthonormal windows", variables(slices.Repeat([]any{basis.Fourier{N: 4, Low: -1, High: 3}}, 5)...), sketching.Markov{}},
	}
}

func weighRows(block *sampling.Block) *sampling.Block {
	random := seeded(3)
	for range block.Rows {
		block.Weights = append(block.Weights, 0.1+random.Float64())
	}
	return block
}

func TestSameBitsOnAnyNumberOfThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, path := range paths() {
		for _, weighted := range []bool{false, true} {
			rows := 2100
			if path.name == "counted" {
				rows = 30_000
			}
			block := randomRows(seeded(1), path.vars, rows)
			if weighted {
				weighRows(block)
			}
			runtime.GOMAXPROCS(1)
			want := momentsOf(path.vars, path.sketch, block)
			for _, threads := range []int{2, 7} {
				runtime.GOMAXPROCS(threads)
				got := momentsOf(path.vars, path.sketch, block)
				wantSameMoments(t, got, want, 0)
				for site := range want.Len() {
					wantClose(t, path.name+" noise", got.Noise(site).Data(), want.Noise(site).Data(), 0)
				}
			}
		}
	}
}

func TestMergedShardsEqualOnePass(t *testing.T) {
	for _, path := range paths() {
		for _, weighted := range []bool{false, true} {
			t.Run(fmt.Sprint(path.name, weighted), func(t *testing.T) {
				random := seeded(1)
				block := randomRows(random, path.vars, 1000)
				if weighted {
					weighRows(block)
				}
				block.Values[7] = math.NaN()
				want, cuts := momentsOf(path.vars, path.sketch, block), []int{0, 0, 1, 40, 40, 871, 1000}
				for range 3 {
					merged := must(sketching.NewAccumulator(path.vars, path.sketch))
					for _, shard := range random.Perm(len(cuts) - 1) {
						rows := block.Slice(cuts[shard], cuts[shard+1])
						rows.First = 0
						must(merged, merged.Merge(accumulate(path.vars, path.sketch, rows)))
					}
					got := must(merged.Moments())
					wantSameMoments(t, got, want, 1e-13)
					for site := range want.Len() {
						wantClose(t, "noise", got.Noise(site).Data(), want.Noise(site).Data(), 1e-11)
					}
					if got.Rows() != 1000 || !slices.Equal(got.Warnings(), want.Warnings()) {
						t.Errorf("merged %d rows with warnings %q, want 1000 and %q", got.Rows(), got.Warnings(), want.Warnings())
					}
				}
			})
		}
	}
}

func TestMergeLeavesItsArgumentAlone(t *testing.T) {
	vars := sampling.Indexed(3, 2)
	block := randomRows(seeded(1), vars, 50)
	part, merged := accumulate(vars, nil, block), must(sketching.NewAccumulator(vars, sketching.Markov{Order: 1}))
	before := must(part.Moments())
	must(merged, merged.Merge(part))
	must(merged, merged.Merge(merged))
	must(merged, merged.Add(block.Slice(0, 9)))
	wantSameMoments(t, must(part.Moments()), before, 0)
	if merged.Rows() != 109 {
		t.Errorf("merged %d rows, want 109", merged.Rows())
	}
}

func TestBadRowsLeaveTheAccumulatorAsItWas(t *testing.T) {
	for _, path := range paths()[:4] {
		good := randomRows(seeded(1), path.vars, 9000)
		sums := accumulate(path.vars, path.sketch, good.Slice(0, 100))
		before := must(sums.Moments())
		spoil := func(column int, value float64) *sampling.Block {
			bad := &sampling.Block{Rows: good.Rows, Cols: good.Cols, First: 1000, Values: slices.Clone(good.Values)}
			bad.Values[8500*bad.Cols+column], bad.Values[8999*bad.Cols] = value, 77
			return bad
		}
		for _, level := range []float64{-1, 0.5, 3, 256} {
			wantError(t, sums.Add(spoil(0, level)), sampling.ErrLevel, "row 9501, column 1 (x1)")
		}
		wantError(t, sums.Add(spoil(1, math.Inf(1))), tensor.ErrNotFinite, "row 9501, column 2")
		if path.name == "counted" {
			wantError(t, sums.Add(asBytes(spoil(4, 3))), sampling.ErrLevel, "row 9501, column 5")
		} else {
			wantError(t, sums.Add(spoil(1, 3.0001)), sampling.ErrDomain, "row 9501, column 2", "[-1, 3]")
		}
		for _, weight := range []float64{-1, math.NaN(), math.Inf(1), 1e300} {
			bad := good.Slice(0, 2)
			bad.Weights = []float64{1, weight}
			wantError(t, sums.Add(bad), sampling.ErrWeight, "row 2")
		}
		wantError(t, sums.Add(&sampling.Block{Rows: 2, Cols: 5, Values: make([]float64, 9)}), tensor.ErrShape)
		wantError(t, sums.Add(&sampling.Block{Rows: 1, Cols: 4, Values: make([]float64, 4)}), tensor.ErrShape)
		wantError(t, sums.Add(nil), sampling.ErrEmpty)
		for _, bad := range []*sampling.Block{nil, {Rows: -1, Cols: 5}} {
			if sums.AddSamples(t.Context(), blocks{path.vars, []*sampling.Block{bad}}, nil) == nil {
				t.Errorf("the block %v was accepted", bad)
			}
		}
		after := must(sums.Moments())
		wantSameMoments(t, after, before, 0)
		wantClose(t, "noise", after.Noise(1).Data(), before.Noise(1).Data(), 0)

		wantError(t, sums.AddSamples(t.Context(), blocks{path.vars, []*sampling.Block{good.Slice(0, 5), spoil(0, 9)}}, nil), sampling.ErrLevel)
		_, err := sums.Moments()
		wantError(t, err, sketching.ErrUnusable, "row 9501")
		wantError(t, sums.Add(good), sketching.ErrUnusable)
		wantError(t, accumulate(path.vars, path.sketch, good.Slice(0, 1)).Merge(sums), sketching.ErrUnusable)
	}
}

func TestAddSamples(t *testing.T) {
	for _, path := range paths()[:2] {
		block := randomRows(seeded(1), path.vars, 66_000)
		samples, sums := must(sampling.FromValues(path.vars, block.Values, nil)), must(sketching.NewAccumulator(path.vars, path.sketch))
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		wantError(t, sums.AddSamples(cancelled, blocks{path.vars, []*sampling.Block{block}}, nil), context.Canceled)

		renamed, relevelled := slices.Clone(path.vars), slices.Clone(path.vars)
		renamed[1].Name, relevelled[0].Levels = "other", []string{"1", "0", "2"}
		wantError(t, sums.AddSamples(t.Context(), blocks{vars: renamed}, nil), sampling.ErrVariable, "column 2", "other")
		wantError(t, sums.AddSamples(t.Context(), blocks{vars: relevelled}, nil), sampling.ErrVariable, "column 1")
		wantError(t, sums.AddSamples(t.Context(), blocks{vars: renamed[1:]}, nil), tensor.ErrShape)

		var last [2]int64
		must(sums, sums.AddSamples(t.Context(), samples, func(_ string, done, total int64) { last = [2]int64{done, total} }))
		if last != [2]int64{66_000, 66_000} {
			t.Errorf("progress ended at %v", last)
		}
		wantClose(t, "core", must(sums.Moments()).Core(0).Data(), windowMean(path.vars, block, []int{0, 1}), 1e-11)
	}
}

func TestNewAccumulatorRefuses(t *testing.T) {
	refusal := func(vars []sampling.Variable, sketch sketching.Sketch, order ...int) error {
		_, err := sketching.NewAccumulator(vars, sketch, order...)
		return err
	}
	vars := sampling.Indexed(200, 9)
	wantError(t, refusal(vars, sketching.Markov{Order: 7}), tensor.ErrTooLarge, "site 7")
	for _, sketch := range []sketching.Sketch{
		sketching.Markov{Order: math.MaxInt}, sketching.Cluster{Width: 100, Degree: 3}, sketching.Cluster{Width: math.MaxInt, Degree: math.MaxInt},
		sketching.RandomTrain{Size: 1e6}, sketching.RandomTrain{Size: math.MaxInt}, sketching.Gaussian{Size: 1e6}, sketching.Gaussian{Size: math.MaxInt},
	} {
		wantError(t, refusal(vars, sketch), tensor.ErrTooLarge)
	}
	for _, sketch := range []sketching.Sketch{
		sketching.Markov{Left: -1}, sketching.Cluster{Degree: -1}, sketching.RandomTrain{Size: -1}, sketching.Gaussian{Width: -1},
		sketching.Concat(), sketching.FromCores(nil), sketching.FromFunctions(nil),
	} {
		wantError(t, refusal(vars, sketch), sketching.ErrSketch)
	}
	wantError(t, refusal(nil, nil), sampling.ErrEmpty)
	wantError(t, refusal([]sampling.Variable{{Name: "mass"}}, nil), sampling.ErrVariable, "mass", "basis")
	wantError(t, refusal(vars[:3], nil, 0, 1, 1), sampling.ErrVariable, "order")
	wantError(t, new(sketching.Accumulator).Add(&sampling.Block{}), sketching.ErrUnusable)
}

func TestMomentsNeedRows(t *testing.T) {
	vars, nan := sampling.Indexed(4, 2), math.NaN()
	_, err := must(sketching.NewAccumulator(vars, nil)).Moments()
	wantError(t, err, sampling.ErrEmpty, "no rows")
	_, err = accumulate(vars, nil, &sampling.Block{Rows: 1, Cols: 4, Bytes: make([]uint8, 4), Weights: []float64{0}}).Moments()
	wantError(t, err, sampling.ErrEmpty, "weight 0")
	_, err = accumulate(vars, nil, &sampling.Block{Rows: 2, Cols: 4, Values: []float64{0, 0, 0, nan, 0, nan, 0, 0}}).Moments()
	wantError(t, err, sampling.ErrMissing, "site 2", "x2 to x4")
}

func TestMissingCellsAreReported(t *testing.T) {
	vars := mixedVariables()
	block := randomRows(seeded(1), vars, 10)
	block.Values[0] = math.NaN()
	if got := momentsOf(vars, nil, block).Warnings(); len(got) != 1 || !strings.Contains(got[0], "1 of 10 rows") || !strings.Contains(got[0], "90%") {
		t.Errorf("Markov warns %q", got)
	}
	whole := momentsOf(vars, sketching.RandomTrain{}, block)
	if got := whole.Warnings(); len(got) != 1 || !strings.Contains(got[0], "left out") {
		t.Errorf("RandomTrain warns %q", got)
	}
	wantSameMoments(t, whole, momentsOf(vars, sketching.RandomTrain{}, block.Slice(1, 10)), 1e-13)
	for _, sketch := range []sketching.Sketch{sketching.Cluster{Width: 2}, sketching.Gaussian{}} {
		got := momentsOf(vars, sketch, block)
		wantClose(t, "a window with the gap", got.Core(2).Data(), momentsOf(vars, sketch, block.Slice(1, 10)).Core(2).Data(), 1e-13)
		wantClose(t, "a window without", got.Core(3).Data(), momentsOf(vars, sketch, randomRows(seeded(1), vars, 10)).Core(3).Data(), 1e-13)
	}
}

func TestLongChains(t *testing.T) {
	categorical, continuous := 10_000, 2000
	if testing.Short() {
		categorical, continuous = 1000, 200
	}
	for _, vars := range [][]sampling.Variable{
		sampling.Indexed(categorical, 2), variables(slices.Repeat([]any{basis.Legendre{N: 3, Low: 0, High: 1e-3}}, continuous)...),
	} {
		block, middle := randomRows(seeded(1), vars, 70), len(vars)/2
		wantClose(t, "core", momentsOf(vars, nil, block).Core(middle).Data(), windowMean(vars, block, []int{middle - 1, middle, middle + 1}), 1e-12)
		random := momentsOf(vars, sketching.RandomTrain{Size: 3}, block.Slice(0, 9))
		for _, bond := range []int{0, middle, len(vars) - 2} {
			if means := must(random.Bond(bond)); math.Abs(means.At(0, 0)-1) > 1e-11 || means.Norm() > 100 || math.Abs(means.At(1, 1)) < 1e-6 {
				t.Errorf("bond %d of a random train has the means %v", bond, means.Data())
			}
		}
	}
}

func TestMemoryDoesNotGrowWithRows(t *testing.T) {
	held := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for _, path := range paths()[:2] {
		block := randomRows(seeded(1), path.vars, 2000)
		sums := accumulate(path.vars, path.sketch, block)
		before := held()
		for range 50 {
			must(sums, sums.Add(block))
		}
		if growth := held() - before; growth > 400_000 || sums.Rows() != 102_000 {
			t.Errorf("%s: %d rows took %d more bytes", path.name, sums.Rows(), growth)
		}
	}
}
