package sketching_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

func TestMarkovCoresAreMarginals(t *testing.T) {
	fourier := basis.Fourier{N: 5, Low: -4, High: 4}
	tables := map[string][]sampling.Variable{
		"categorical":    variables(2, 3, 1, 4, 2, 2, 3, 2, 2, 2, 3),
		"continuous":     variables(fourier, basis.Fourier{N: 17, Low: 0, High: 1}, basis.Legendre{N: 2, Low: 0, High: 1}, fourier),
		"mixed":          mixedVariables(),
		"many levels":    variables(6, 5, fourier, 7, basis.Spline{N: 5, Low: 0, High: 1}),
		"beyond a byte":  variables(2, 300, 2),
		"one level":      variables(1, 1, 1),
		"one column":     variables(4),
		"one continuous": variables(fourier),
		"two columns":    variables(3, fourier),
	}
	for name, vars := range tables {
		for _, widths := range [][2]int{{1, 1}, {2, 2}, {1, 3}} {
			for _, form := range []string{"values", "bytes", "weighted", "missing", "reordered", "one row"} {
				t.Run(fmt.Sprint(name, widths, form), func(t *testing.T) {
					random := seeded(1)
					block, order := randomRows(random, vars, 75), random.Perm(len(vars))
					if form != "reordered" {
						slices.Sort(order)
					}
					switch form {
					case "bytes":
						if !slices.ContainsFunc(vars, func(v sampling.Variable) bool { return !v.IsCategorical() }) {
							block = asBytes(block)
						}
					case "weighted":
						for range block.Rows {
							block.Weights = append(block.Weights, float64(random.IntN(8))/2)
						}
					case "missing":
						for range len(block.Values) / 10 {
							block.Values[random.IntN(len(block.Values))] = math.NaN()
						}
					case "one row":
						block = block.Slice(0, 1)
					}
					markov := sketching.Markov{Left: widths[0], Right: widths[1]}
					// A concatenation of one part takes the general path.
					fast, general := momentsOf(vars, markov, block, order...), momentsOf(vars, sketching.Concat(markov), block, order...)
					for site := range vars {
						want := windowMean(vars, block, order[max(0, site-widths[0]):min(len(vars), site+widths[1]+1)])
						wantClose(t, fmt.Sprint("core ", site), fast.Core(site).Data(), want, 1e-12)
						wantClose(t, fmt.Sprint("general core ", site), general.Core(site).Data(), want, 1e-12)
						if site < len(vars)-1 && form != "missing" {
							want := windowMean(vars, block, order[max(0, site+1-widths[0]):min(len(vars), site+widths[1]+1)])
							wantClose(t, fmt.Sprint("bond ", site), must(fast.Bond(site)).Data(), want, 1e-12)
						}
					}
				})
			}
		}
	}
}

func TestMarkovStepIsThePapers(t *testing.T) {
	vars := variables(2, 3, 20, 21, 2)
	moments := momentsOf(vars, sketching.Markov{}, randomRows(seeded(1), vars, 5))
	for bond := range len(vars) - 1 {
		step := must(moments.Step(bond))
		if _, sparse := step.(*tensor.Sparse[float64]); sparse != (bond == 3) || !slices.Equal(step.Labels(), []string{"left", "site", "next"}) {
			t.Errorf("step %d is a %T with axes %v", bond, step, step.Axes())
		}
		shape := step.Shape()
		for i := range shape[0] * shape[1] * shape[2] {
			left, site, next := i/shape[2]/shape[1], i/shape[2]%shape[1], i%shape[2]
			if got := step.At(left, site, next); site == next && got != 1 || site != next && got != 0 {
				t.Fatalf("step %d is %v at (%d, %d, %d)", bond, got, left, site, next)
			}
		}
	}
}

// Large blocks of bytes are counted in widened tables, several bands and pieces.
func TestByteCountsEqualPlainCounts(t *testing.T) {
	for _, test := range []struct{ columns, levels, order, rows int }{
		{9, 9, 1, 140_003}, {19, 2, 2, 20_001}, {300, 3, 1, 1000}, {6, 9, 2, 10_000}, {2, 256, 1, 17_000},
		{3, 41, 1, 20_000}, // a window has more cells than 16 bits can index
	} {
		vars, random := sampling.Indexed(test.columns, test.levels), seeded(2)
		block, order := asBytes(randomRows(random, vars, test.rows)), random.Perm(test.columns)
		got := momentsOf(vars, sketching.Markov{Order: test.order}, block, order...)
		for site := range vars {
			want := make([]float64, len(got.Core(site).Data()))
			for row := range block.Rows {
				cell := 0
				for _, column := range order[max(0, site-test.order):min(len(vars), site+test.order+1)] {
					cell = cell*test.levels + int(block.Bytes[row*block.Cols+column])
				}
				want[cell]++
			}
			for cell := range want {
				want[cell] /= float64(block.Rows)
			}
			wantClose(t, fmt.Sprint(test, " core ", site), got.Core(site).Data(), want, 0)
		}
	}
}
