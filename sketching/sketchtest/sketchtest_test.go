package sketchtest_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/sketching/sketchtest"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// byCell is a sketch whose functions are any of a side's cells.
type byCell func(cells []float64) []float64

func (f byCell) Left(dst []float64, _ []sketching.Site, past []float64) []float64 {
	return append(dst, f(past)...)
}

func (f byCell) Right(dst []float64, _ []sketching.Site, future []float64) []float64 {
	return append(dst, f(future)...)
}

func randomTrain(t *testing.T, sizes []int, rank int) *tt.Train[float64] {
	train, err := tt.Random[float64](rand.NewPCG(1, 2), sizes, rank)
	if err != nil {
		t.Fatal(err)
	}
	return train
}

func expect(t *testing.T, err, sentinel error, phrase string) {
	t.Helper()
	if !errors.Is(err, sentinel) || err != nil && !strings.Contains(err.Error(), phrase) {
		t.Errorf("got %v, want %v with %q", err, sentinel, phrase)
	}
}

func TestCheckNamesConditionAndBond(t *testing.T) {
	// The ranks are 2, 4, 5, 4, 2.
	p := randomTrain(t, slices.Repeat([]int{2}, 6), 5)
	for _, sketch := range []sketching.Sketch{sketching.Markov{Order: 3}, sketching.Cluster{}, sketching.RandomTrain{}, sketching.Gaussian{Width: 3}} {
		expect(t, sketchtest.Check(sketch, p), nil, "")
	}
	err := sketchtest.Check(sketching.Markov{Left: 3, Right: 2}, p)
	if expect(t, err, sketchtest.ErrColumnSpace, "bond 2: condition (i) fails: the right functions keep 4 of the 5"); strings.Contains(err.Error(), "\n") {
		t.Errorf("more than one bond fails: %v", err)
	}
	err = sketchtest.Check(sketching.Markov{Left: 1, Right: 3}, p)
	expect(t, err, sketchtest.ErrRowSpace, "bond 2: condition (ii)")
	expect(t, err, sketchtest.ErrSystemRank, "bond 1: condition (iii) fails: the left functions keep 2 of the 4")
	expect(t, sketchtest.Check(nil, randomTrain(t, slices.Repeat([]int{2}, 20), 3)), sketchtest.ErrColumnSpace, "and 9 more bonds")
	expect(t, sketchtest.Check(nil, randomTrain(t, []int{4}, 1)), nil, "")
	expect(t, sketchtest.Check(nil, nil), sampling.ErrEmpty, "nil")
}

func TestCheckFindsIllConditioning(t *testing.T) {
	faint := byCell(func(cells []float64) []float64 { return []float64{1, 1 + 1e-11*cells[0]} })
	err := sketchtest.Check(sketching.Pair(sketching.Markov{}, sketching.FromFunctions(faint)), randomTrain(t, []int{3, 2}, 2))
	expect(t, err, sketchtest.ErrRecovery, "relative error")
}

func TestCheckDensity(t *testing.T) {
	vars := []sampling.Variable{
		sampling.Continuous("spline", basis.Spline{N: 4, Low: 0, High: 2}), sampling.Categorical("flag", "no", "yes"),
		sampling.Continuous("wave", basis.Fourier{N: 3, Low: 0, High: 1}),
	}
	density, err := sampling.NewDensity(randomTrain(t, []int{3, 2, 4}, 3), vars, []int{2, 1, 0})
	if err != nil {
		t.Fatal(err)
	}
	expect(t, sketchtest.CheckDensity(sketching.Markov{Order: 2}, density), nil, "")
	expect(t, sketchtest.CheckDensity(sketching.Markov{}, density), sketchtest.ErrColumnSpace, "bond 0")
	expect(t, sketchtest.CheckDensity(nil, nil), sampling.ErrEmpty, "nil")
}

func TestCheckShapes(t *testing.T) {
	check := func(f byCell) error {
		return sketchtest.CheckShapes(sketching.FromFunctions(f), sampling.Indexed(3, 2))
	}
	expect(t, check(func(cells []float64) []float64 { return cells }), nil, "")
	expect(t, check(func(cells []float64) []float64 { return make([]float64, 1+int(cells[0])) }), tensor.ErrShape, "site 0")
	expect(t, check(func(cells []float64) []float64 { return []float64{math.Log(cells[0])} }), tensor.ErrNotFinite, "site 0")
	expect(t, check(func([]float64) []float64 { return []float64{rand.Float64()} }), sketchtest.ErrRepeat, "site 0")
}

func TestCheckRecursion(t *testing.T) {
	vars := sampling.Indexed(5, 3)
	sum := func(cells []float64) (total float64) {
		for _, cell := range cells {
			total += cell
		}
		return total
	}
	check := func(f byCell) error { return sketchtest.CheckRecursion(sketching.FromFunctions(f), vars) }
	expect(t, check(func(cells []float64) []float64 { return []float64{1, sum(cells), sum(cells) * sum(cells)} }), nil, "")
	expect(t, check(func(cells []float64) []float64 { return []float64{1, sum(cells) * sum(cells)} }), sketchtest.ErrRecursion, "bond 1")
	expect(t, sketchtest.CheckRecursion(sketching.Gaussian{Size: 2}, vars), sketchtest.ErrRecursion, "bond 1")
	for _, sketch := range []sketching.Sketch{sketching.Markov{Order: 2}, sketching.Cluster{Width: 2}, sketching.RandomTrain{Size: 4}} {
		expect(t, sketchtest.CheckRecursion(sketch, vars), nil, "")
	}
}
