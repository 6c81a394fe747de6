package engine

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

type number = scale.Number[float64]

// An example is a small network, with its entries kept for enumeration.
type example struct {
	axes      []tensor.Axis // the variables come first
	variables int
	factors   []Tensor[float64]
	entries   [][]number
	weights   [][]float64
}

// randomExample has loops, shared labels and labels of size 1. Its entries are
// positive, so that every sum is accurate, and up to 2^±spread.
func randomExample(rng *rand.Rand, spread int) example {
	e := example{variables: 1 + rng.IntN(4)}
	for label := range e.variables + rng.IntN(4) {
		axis := tensor.Dim(Label("h", label), 1+rng.IntN(3))
		if label < e.variables {
			axis.Label = VariableLabel(label)
			e.weights = append(e.weights, randomWeights(rng, axis.Size))
		}
		e.axes = append(e.axes, axis)
	}
	for factor := range len(e.axes) + rng.IntN(3) {
		var axes []tensor.Axis
		for _, label := range rng.Perm(len(e.axes)) {
			if label == factor || label >= e.variables && rng.IntN(2) == 0 || rng.IntN(6) == 0 {
				axes = append(axes, e.axes[label])
			}
		}
		entries := make([]number, volume(axes))
		for at := range entries {
			if rng.IntN(10) > 0 {
				entries[at] = scale.NumberOf(rng.Float64(), rng.IntN(2*spread+1)-spread)
			}
		}
		e.factors, e.entries = append(e.factors, FromNumbers(slices.Clone(entries), axes...)), append(e.entries, entries)
	}
	return e
}

func randomWeights(rng *rand.Rand, count int) []float64 {
	weights := make([]float64, count)
	for i := range weights {
		weights[i] = rng.Float64()
	}
	return weights
}

func (e example) sums(t *testing.T, rng *rand.Rand) *Sums[float64] {
	network, err := Compile(e.factors, rng.Perm(e.variables), MaxCost)
	if err != nil {
		t.Fatal(err)
	}
	var weights []Tensor[float64]
	for variable, own := range e.weights {
		weights = append(weights, New(own, e.axes[variable]))
	}
	return network.Weighted(weights)
}

// enumerate adds up every term of the network times the weights.
func (e example) enumerate(weights [][]float64) (sum number) {
	for cell := range volume(e.axes) {
		index := map[string]int{}
		for _, axis := range e.axes {
			index[axis.Label], cell = cell%axis.Size, cell/axis.Size
		}
		term := scale.NumberOf(1.0, 0)
		for i, factor := range e.factors {
			at := 0
			for _, axis := range factor.axes {
				at = at*axis.Size + index[axis.Label]
			}
			term = term.Times(e.entries[i][at])
		}
		for variable, own := range weights {
			term = term.Times(scale.NumberOf(own[index[VariableLabel(variable)]], 0))
		}
		sum = sum.Plus(term)
	}
	return sum
}

func oneHot(size, level int) []float64 {
	weights := make([]float64, size)
	weights[level] = 1
	return weights
}

func replaced(weights [][]float64, variable int, with []float64) [][]float64 {
	weights = slices.Clone(weights)
	weights[variable] = with
	return weights
}

func checkNumber(t *testing.T, what string, got, want number) {
	t.Helper()
	if (got.Mantissa == 0) != (want.Mantissa == 0) || want.Mantissa != 0 && !(math.Abs(got.Over(want).Value()-1) < 1e-12) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func TestSumsEqualEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 150 {
		e := randomExample(rng, []int{0, 300, 3000}[trial%3])
		sums := e.sums(t, rng)
		checkNumber(t, "the total", sums.Total().Number(), e.enumerate(e.weights))
		variable, other := rng.IntN(e.variables), rng.IntN(e.variables)
		axis, weights := e.axes[variable], randomWeights(rng, e.axes[other].Size)
		with := sums.With(map[int]Tensor[float64]{other: New(weights, e.axes[other]), variable: Ones[float64](axis)}, axis.Label).Numbers()
		for level, got := range sums.Toward(variable).Numbers() {
			at := oneHot(axis.Size, level)
			checkNumber(t, "a marginal", got, e.enumerate(replaced(e.weights, variable, at)))
			if other != variable {
				checkNumber(t, "a reweighted marginal", with[level], e.enumerate(replaced(replaced(e.weights, other, weights), variable, at)))
			}
		}
	}
}

// TestBatchEqualsEnumeration makes random moves, and follows what each row has said.
func TestBatchEqualsEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 90 {
		e, rows := randomExample(rng, []int{0, 300, 3000}[trial%3]), 1+rng.IntN(5)
		batch, said := e.sums(t, rng).NewBatch(rows), slices.Repeat([][][]float64{e.weights}, rows)
		for range 8 {
			variable, lacks := rng.IntN(e.variables), rng.IntN(2*rows)
			size := e.axes[variable].Size
			switch rng.IntN(7) {
			case 0:
				batch.Forget(lacks % rows)
				said[lacks%rows] = e.weights
				lacks = rows
			case 1, 2:
				weights := randomWeights(rng, rows*size)
				for row := range said {
					said[row] = replaced(said[row], variable, slices.Clone(weights[row*size:][:size]))
				}
				batch.Weigh(variable, weights, func(row int) bool { return row == lacks })
			default:
				levels := make([]int, rows)
				for row := range said {
					levels[row] = rng.IntN(size)
					if said[row] = replaced(said[row], variable, oneHot(size, levels[row])); row == lacks {
						levels[row] = -1
					}
				}
				batch.Observe(variable, levels)
			}
			if lacks < rows {
				said[lacks][variable] = e.weights[variable]
				got := make([]number, size)
				batch.Toward(variable, []int{lacks}).Each(func(_ int, values []float64, exponent int) { addBand(got, values, exponent) })
				for level := range got {
					checkNumber(t, "a conditional", got[level], e.enumerate(replaced(said[lacks], variable, oneHot(size, level))))
				}
			}
			totals, err := batch.Total()
			if err != nil {
				t.Fatal(err)
			}
			row := rng.IntN(rows)
			checkNumber(t, "a row's total", totals[row], e.enumerate(said[row]))
		}
	}
}

func TestGaugesAreExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for trial := range 60 {
		spread := []int{2, 200, 3000}[trial%3]
		e := randomExample(rng, spread)
		factor, entries := e.factors[0], e.entries[0]
		g := factor.Largest(factor.axes[rng.IntN(len(factor.axes))].Label)
		levelled := factor.Gauged(g.Inverse())
		for _, exponent := range levelled.Largest(g.Label).Exponents {
			if exponent != 0 && exponent != Dead {
				t.Fatalf("a levelled index has the exponent %d", exponent)
			}
		}
		if got := levelled.Gauged(g).Numbers(); !slices.Equal(got, entries) {
			t.Fatalf("got %v, want %v", got, entries)
		}
	}
}

func TestTreesCompileToThemselves(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	tree, entries := randomTree(rng, 40), 0.0
	var factors []Tensor[float64]
	for node, neighbours := range tree {
		axes := []tensor.Axis{tensor.Dim(VariableLabel(node), 3)}
		for _, neighbour := range neighbours {
			axes = append(axes, tensor.Dim(Label("bond", max(node, neighbour)), 2+max(node, neighbour)%2))
		}
		factors, entries = append(factors, Ones[float64](axes...)), entries+Cells(axes)
	}
	network, err := Compile(factors, rng.Perm(len(tree)), 0)
	if err != nil {
		t.Fatal(err)
	}
	if cost, _ := network.Cost(); cost != entries || len(network.nodes) != len(tree) {
		t.Errorf("%d nodes cost %v, want %d and %v", len(network.nodes), cost, len(tree), entries)
	}
}

func TestCostlyNetworksAreRefused(t *testing.T) {
	for side, want := range map[int]string{30: "takes ", 100: "takes more than"} {
		var factors []Tensor[float64]
		for site := range side * side {
			for _, next := range []int{site + 1, site + side} {
				if next < side*side {
					factors = append(factors, Ones[float64](tensor.Dim(VariableLabel(site), 2), tensor.Dim(VariableLabel(next), 2)))
				}
			}
		}
		_, err := Compile(factors, rand.Perm(side*side), MaxCost)
		if !errors.Is(err, tensor.ErrTooLarge) || !strings.Contains(err.Error(), want) {
			t.Errorf("a lattice of side %d: %v", side, err)
		}
	}
}
