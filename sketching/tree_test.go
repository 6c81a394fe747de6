package sketching_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/sketching/sketchtest"
	"github.com/tensorail/tensorail/tensor"
)

// sidesFunc makes a function a sketch on a tree.
type sidesFunc func(sketching.Side) ([]int, func(dst, cells []float64) []float64)

func (f sidesFunc) Functions(side sketching.Side) ([]int, func(dst, cells []float64) []float64) {
	return f(side)
}

func starOf(vars []sampling.Variable) (tree sketching.Tree) {
	for _, leaf := range vars[1:] {
		tree.Edges = append(tree.Edges, [2]string{vars[0].Name, leaf.Name})
	}
	return tree
}

func TestTreeCoresAreMarginals(t *testing.T) {
	vars := sampling.Indexed(5, 3)
	block := randomRows(seeded(1), vars, 500)
	gappy := randomRows(seeded(2), vars, 500)
	for row := range gappy.Rows {
		gappy.Weights = append(gappy.Weights, 0.5+float64(row%3))
		gappy.Values[row*5+row%4*(row%2)] = math.NaN()
		gappy.Values[row*5] = float64(row % 3)
	}
	// The hub x1 has the root x5 above it, and below it x4 and a copy with x2 and x3.
	windows := [][]int{{1, 0}, {2, 0}, {1, 2, 0, 0}, {3, 0}, {0, 3, 0, 4}, {0, 4}}
	for _, rows := range []*sampling.Block{asBytes(block), block, gappy} {
		// Counting, and the general sums of the same functions.
		for _, sketch := range []sketching.Sketch{nil, sketching.Concat(sketching.Markov{})} {
			moments, plain := momentsOf(vars, sketching.OnTree(starOf(vars), sketch), rows), block
			if rows == gappy {
				plain = gappy
			}
			for node, window := range windows {
				wantClose(t, "core", moments.Core(node).Data(), windowMean(vars, plain, window), 1e-12)
			}
			wantClose(t, "bond", must(moments.Bond(2)).Data(), must(moments.Core(2).SumOver("left")).Data(), 1e-12)
		}
	}
}

func TestSidesOfAGridAreItsBoundaries(t *testing.T) {
	var seen [][]int
	record := sidesFunc(func(side sketching.Side) ([]int, func(dst, cells []float64) []float64) {
		seen = append(seen, side.Within(1), side.Within(2))
		return nil, func(dst, _ []float64) []float64 { return append(dst, 1) }
	})
	must(sketching.NewAccumulator(sampling.Indexed(16, 2), sketching.OnTree(sketching.Tree{Grid: []int{4, 4}}, sketching.FromSides(record))))
	// Node 6 is the top left quarter.
	want := [][]int{{1, 4, 5}, {1, 4, 5, 0}, {2, 6, 8, 9}, {2, 6, 8, 9, 3, 7, 10, 12, 13}}
	if got := seen[4*6:][:4]; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBadSidesAreNamed(t *testing.T) {
	model := must(models.TreeIsing(4, 3, 0.5))
	tree := starOf(model.Density().Variables())
	check := func(columns func(sketching.Side) []int, values func(dst, cells []float64) []float64) error {
		sides := sidesFunc(func(side sketching.Side) ([]int, func(dst, cells []float64) []float64) { return columns(side), values })
		return sketchtest.CheckDensity(sketching.OnTree(tree, sketching.FromSides(sides)), model.Density())
	}
	nearest := func(side sketching.Side) []int { return side.Within(1) }
	linear := func(dst, cells []float64) []float64 { return append(append(dst, 1), cells...) }
	only := func(below bool) func(sketching.Side) []int {
		return func(side sketching.Side) []int {
			if side.Below != below {
				return nil
			}
			return nearest(side)
		}
	}
	if err := check(nearest, linear); err != nil {
		t.Error(err)
	}
	wantError(t, check(only(true), linear), sketchtest.ErrColumnSpace, "bond 0, above x2", "1 of the 2")
	wantError(t, check(only(false), linear), sketchtest.ErrSystemRank, "bond 0, above x2", "1 of the 2")
	wantError(t, check(func(sketching.Side) []int { return []int{3} }, linear), sketching.ErrSketch, "below node 0 (x2)", `"x4", which is on the other side`)
	wantError(t, check(func(sketching.Side) []int { return []int{9} }, linear), sketching.ErrSketch, "index 9")
	wantError(t, check(nearest, nil), sketching.ErrSketch, "nil")
	wantError(t, check(nearest, func(dst, cells []float64) []float64 { return append(dst, 1/cells[0]) }), tensor.ErrNotFinite, "node 0")
	wantError(t, check(nearest, func(dst, cells []float64) []float64 { return append(dst, make([]float64, 1+int(cells[0]))...) }), tensor.ErrShape, "2 values")
	wantError(t, sketchtest.CheckDensity(sketching.OnTree(tree, sketching.Gaussian{}), model.Density()), sketching.ErrSketch, "gaussian")
}

func TestPartsOfOtherSidesAreRefused(t *testing.T) {
	vars := sampling.Indexed(6, 2)
	part := func(steps int) *sketching.Accumulator {
		return accumulate(vars, sketching.OnTree(sketching.Tree{Grid: []int{6}}, sketching.FromSides(vote{steps})), randomRows(seeded(1), vars, 20))
	}
	var stored sketching.Accumulator
	must(0, stored.UnmarshalBinary(must(part(1).MarshalBinary())))
	must(0, part(1).Merge(&stored))
	wantError(t, part(2).Merge(&stored), sketching.ErrMismatch, "different values")
}

func TestReadTreeNamesABadLine(t *testing.T) {
	tree := must(sketching.ReadTree(strings.NewReader("\ufeffa b, \"c,d\"\r\n  \r\ne  f\r\n")))
	if !slices.Equal(tree.Edges, [][2]string{{"a b", "c,d"}, {"e", "f"}}) {
		t.Errorf("got %q", tree.Edges)
	}
	for text, want := range map[string]string{"a,b\n\na,b,c": "line 3", "a": "line 1", "": "no edges", "a,\"b": "line 1"} {
		_, err := sketching.ReadTree(strings.NewReader(text))
		wantError(t, err, sketching.ErrTree, want)
	}
}
