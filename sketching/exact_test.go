package sketching_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"gonum.org/v1/gonum/floats"
)

// solve runs TT-RS if the sketch is recursive, and TT-S if not.
func solve(moments *sketching.Moments, ranks []int) *tt.Train[float64] {
	ctx := context.Background()
	trimmed := must(algorithms.Trim(ctx, moments, ranks))
	form := trimmed.FormGeneral
	if _, ok := moments.Sketch().(sketching.Recursive); ok {
		form = trimmed.FormRecursive
	}
	train, _, err := must(form(ctx)).Solve(ctx)
	return must(train, err)
}

// positiveDensity returns a random density of the given rank and of mass 1.
func positiveDensity(vars []sampling.Variable, order []int, rank int) *sampling.Density {
	random, cores := seeded(4), make([]*tensor.Dense[float64], len(vars))
	for site := range cores {
		left, right, functions := rank, rank, basisOf(vars[order[site]])
		if site == 0 {
			left = 1
		}
		if site == len(vars)-1 {
			right = 1
		}
		integrals := basis.Integrals(functions, math.Inf(-1), math.Inf(1))
		cores[site] = must(tensor.FromFunc(func(index []int) float64 {
			return (integrals[index[1]] + 0.05) * math.Pow(random.Float64(), 3)
		}, tensor.Dim("left", left), tensor.Dim("site", functions.Size()), tensor.Dim("right", right)))
	}
	train := must(tt.New(cores, 0))
	logMass, _ := must(sampling.NewDensity(train, vars, order)).LogMass()
	return must(sampling.NewDensity(must(train.ScaleLog(-logMass)), vars, order))
}

func TestTrainsAndTensorsGiveTheSameMoments(t *testing.T) {
	for _, sizes := range [][]int{{3}, {2, 4}, {2, 3, 1, 4, 2, 3}} {
		train := must(must(tt.Random[float64](seeded(1), sizes, 3)).ScaleLog(5))
		dense := must(train.Dense())
		for _, sketch := range everySketch() {
			want := must(sketching.OfTrain(train, sketch))
			for _, p := range []tensor.Tensor[float64]{dense, must(dense.Sparse())} {
				got := must(sketching.OfTensor(p, sketch))
				wantSameMoments(t, got, want, 1e-12)
				if got.Noise(0) != nil || want.Noise(0) != nil || got.LogScale() != 0 || want.LogScale() != 0 {
					t.Errorf("%s: exact moments have noise or a scale", sketching.Marshal(sketch))
				}
			}
		}
		if got := must(sketching.OfTrain(train, nil)).Core(0).Sum(); math.Abs(got/dense.Sum()-1) > 1e-12 {
			t.Errorf("the first marginal sums to %v, and the tensor to %v", got, dense.Sum())
		}
	}
}

// Rows at quadrature nodes, weighted by the density, are as good as infinitely many.
func TestDensitiesAndTheirRowsGiveTheSameMoments(t *testing.T) {
	for _, vars := range [][]sampling.Variable{
		variables(basis.Legendre{N: 3, Low: 2, High: 7}, 3, basis.Spline{N: 4, Low: 0, High: 1}),
		variables(2, basis.Fourier{N: 4, Low: -1, High: 3}, 2), variables(sines{3, 1}, 3, 2),
	} {
		order := []int{2, 0, 1}
		density := positiveDensity(vars, order, 2)
		coefficients := must(density.Train().Dense())
		block := &sampling.Block{Cols: 3}
		var visit func(site int, row []float64, weights []float64)
		visit = func(site int, row []float64, weights []float64) {
			if site == 3 {
				block.Rows, block.Values, block.Weights = block.Rows+1, append(block.Values, row...), append(block.Weights, weights[0])
				return
			}
			functions := basisOf(vars[order[site]])
			nodes, lengths := basis.Quadrature(functions, math.Inf(-1), math.Inf(1))
			for i, node := range nodes {
				values, rest := make([]float64, functions.Size()), make([]float64, len(weights)/functions.Size())
				functions.Eval(values, []float64{node})
				for j, value := range values {
					floats.AddScaled(rest, value*lengths[i], weights[j*len(rest):][:len(rest)])
				}
				row[order[site]] = node
				visit(site+1, row, rest)
			}
		}
		visit(0, make([]float64, 3), coefficients.Data())
		for _, sketch := range everySketch() {
			wantSameMoments(t, must(sketching.OfDensity(density, sketch)), momentsOf(vars, sketch, block, order...), 1e-11)
		}
	}
}

func TestEachSketchRecoversWhatItAssumes(t *testing.T) {
	orderOne, orderTwo := must(models.RandomMarkov(9, 3, 1, seeded(1))).Density(), must(models.RandomMarkov(9, 2, 2, seeded(1))).Density()
	mixed := positiveDensity(mixedVariables(), []int{3, 1, 0, 4, 2}, 2)
	noConstant := positiveDensity(variables(sines{3, 1}, 3, sines{4, 2}, sines{3, 1}), []int{0, 1, 2, 3}, 2)
	hidden := positiveDensity(sampling.Indexed(9, 2), []int{0, 1, 2, 3, 4, 5, 6, 7, 8}, 3)
	for i, test := range []struct {
		sketch    sketching.Sketch
		densities []*sampling.Density
	}{
		{sketching.Markov{}, []*sampling.Density{orderOne, mixed, noConstant}},
		{sketching.Markov{Order: 2}, []*sampling.Density{orderOne, orderTwo, mixed, noConstant}},
		{sketching.Cluster{Width: 2, Degree: 2}, []*sampling.Density{orderOne, orderTwo, mixed, noConstant}},
		{sketching.Cluster{Width: 3, Degree: 1}, []*sampling.Density{orderOne, hidden}},
		{sketching.RandomTrain{Size: 8}, []*sampling.Density{orderOne, orderTwo, mixed, noConstant, hidden}},
		{sketching.Gaussian{Size: 8}, []*sampling.Density{orderOne, orderTwo, mixed, noConstant, hidden}},
		{sketching.Concat(sketching.Markov{}, sketching.RandomTrain{Size: 5}), []*sampling.Density{orderTwo, mixed}},
		{sketching.Concat(sketching.Markov{}, sketching.Gaussian{Size: 5}), []*sampling.Density{orderTwo, mixed}},
		{sketching.Pair(sketching.Cluster{}, sketching.Gaussian{}), []*sampling.Density{orderTwo, mixed}},
	} {
		for j, density := range test.densities {
			minimal, _, err := density.Train().Round(tensor.Truncation{Tol: 1e-13})
			got := solve(must(sketching.OfDensity(density, test.sketch)), must(minimal, err).Ranks())
			if miss := must(tt.RelativeDistance(got, density.Train())); !(miss < 1e-10) {
				t.Errorf("sketch %d misses density %d by %.2g", i, j, miss)
			}
		}
	}
}

func TestClusterGrowsPolynomially(t *testing.T) {
	vars := sampling.Indexed(41, 3)
	moments := momentsOf(vars, sketching.Cluster{Width: 6, Degree: 2}, randomRows(seeded(1), vars, 1))
	const want = 1 + 6*2 + 15*2*2
	if got := moments.Core(20).Shape(); !slices.Equal(got, []int{want, 3, want}) {
		t.Errorf("shape %v, want %d functions a side", got, want)
	}
}

func TestAnyScaleAndLength(t *testing.T) {
	sites := 1200
	if testing.Short() {
		sites = 100
	}
	long := must(models.RandomMarkov(sites, 2, 1, seeded(1))).Density().Train()
	for _, sketch := range []sketching.Sketch{sketching.Markov{}, sketching.Concat(sketching.RandomTrain{Size: 3}, sketching.Gaussian{Size: 2})} {
		p := must(long.ScaleLog(-5000))
		if miss := must(tt.RelativeDistance(solve(must(sketching.OfTrain(p, sketch)), []int{2}), p)); !(miss < 1e-9) {
			t.Errorf("%s misses a long train by %.2g", sketching.Marshal(sketch), miss)
		}
	}
	short := must(models.RandomMarkov(4, 2, 1, seeded(1))).Density().Train()
	for _, logScale := range []float64{-700, 709} {
		p := must(short.ScaleLog(logScale))
		for _, moments := range []*sketching.Moments{
			must(sketching.OfTensor(must(p.Dense()), nil)), must(sketching.OfTrain(p, sketching.FromFunctions(neighbours{}))),
		} {
			if miss := must(tt.RelativeDistance(solve(moments, []int{2}), p)); !(miss < 1e-10) {
				t.Errorf("a tensor times exp(%v) is missed by %.2g", logScale, miss)
			}
		}
	}
	zero := must(sketching.OfTrain(must(tt.Constant(0.0, 2, 2, 2)), sketching.Gaussian{}))
	if zero.Core(1).Norm() != 0 || must(zero.Bond(1)).Norm() != 0 || zero.LogScale() != 0 {
		t.Errorf("the zero train has the core %v", zero.Core(1).Data())
	}
}

func TestSparseTensorsCostTheirEntries(t *testing.T) {
	axes := make([]tensor.Axis, 100)
	for i := range axes {
		axes[i] = tensor.Dim(fmt.Sprint("a", i), 3)
	}
	indices := slices.Concat(slices.Repeat([]int{0}, 100), slices.Repeat([]int{2}, 100))
	core := must(sketching.OfTensor(must(tensor.NewSparse(indices, []float64{4, -1.5}, axes...)), nil)).Core(50)
	if core.At(0, 0, 0) != 4 || core.At(2, 2, 2) != -1.5 || core.Sum() != 2.5 {
		t.Errorf("core %v", core.Data())
	}
}

func TestBadFunctionsToSketch(t *testing.T) {
	_, err := sketching.OfTensor(must(tensor.FromSlice([]float64{1, math.NaN()}, tensor.Dim("x", 2))), nil)
	wantError(t, err, tensor.ErrNotFinite, "[1]")
	_, err = sketching.OfTensor(must(tensor.Zeros[float64](tensor.Dim("x", 0))), nil)
	wantError(t, err, sampling.ErrEmpty, "axis x")
	_, err = sketching.OfTensor(nil, nil)
	wantError(t, err, sampling.ErrEmpty)
	_, err = sketching.OfTrain(nil, nil)
	wantError(t, err, sampling.ErrEmpty)
	_, err = sketching.OfDensity(nil, nil)
	wantError(t, err, sampling.ErrEmpty)
	_, err = sketching.OfTrain(must(tt.Constant(1.0, slices.Repeat([]int{2}, 80)...)), sketching.FromFunctions(neighbours{}))
	wantError(t, err, tensor.ErrTooLarge, "by its cores")
}

func TestLargeSparseStepsGiveTheMomentsOfTheCells(t *testing.T) {
	// A step of 36 × 6 × 36 cells has only 216 entries.
	train, sketch := must(tt.Random[float64](seeded(1), slices.Repeat([]int{6}, 5), 3)), sketching.Markov{Order: 2}
	wantSameMoments(t, must(sketching.OfTrain(train, sketch)), must(sketching.OfTensor(must(train.Dense()), sketch)), 1e-12)
}
