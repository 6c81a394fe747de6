package sketching_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"gonum.org/v1/gonum/floats"
)

// must unwraps a result that a test needs in order to go on.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err, sentinel error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, sentinel) {
		t.Fatalf("got error %v, want one wrapping %q", err, sentinel)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %q does not say %q", err, phrase)
		}
	}
}

func wantClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d numbers, want %d", what, len(got), len(want))
	}
	if miss := floats.Distance(got, want, 2); !(miss <= tolerance*floats.Norm(want, 2)) {
		t.Fatalf("%s is off by %g, against a norm of %g", what, miss, floats.Norm(want, 2))
	}
}

func wantSameMoments(t *testing.T, got, want *sketching.Moments, tolerance float64) {
	t.Helper()
	for site := range want.Len() {
		wantClose(t, "core "+strconv.Itoa(site), got.Core(site).Data(), want.Core(site).Data(), tolerance)
		if site < want.Len()-1 {
			wantClose(t, "bond "+strconv.Itoa(site), must(got.Bond(site)).Data(), must(want.Bond(site)).Data(), tolerance)
		}
	}
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

// variables returns a categorical variable for each int and a continuous one for
// each basis.
func variables(kinds ...any) []sampling.Variable {
	vars := make([]sampling.Variable, len(kinds))
	for i, kind := range kinds {
		if levels, ok := kind.(int); ok {
			vars[i] = sampling.Indexed(1, levels)[0]
		} else {
			vars[i].Basis = kind.(basis.Basis)
		}
		vars[i].Name = "x" + strconv.Itoa(i+1)
	}
	return vars
}

func mixedVariables() []sampling.Variable {
	return variables(3, basis.Fourier{N: 5, Low: -1, High: 3}, basis.Spline{N: 4, Low: 0, High: 1}, 2, basis.Legendre{N: 3, Low: 2, High: 7})
}

func basisOf(variable sampling.Variable) basis.Basis {
	if variable.IsCategorical() {
		return basis.Indicator{N: variable.Size()}
	}
	return variable.Basis
}

// sines is a user's basis with no constant in its span.
type sines struct {
	size      int
	amplitude float64
}

func (s sines) Size() int                 { return s.size }
func (sines) Domain() (low, high float64) { return 0, 1 }
func (s sines) Eval(dst, points []float64) {
	for i := range s.size * len(points) {
		dst[i] = s.amplitude * math.Sin(math.Pi*float64(i/len(points)+1)*points[i%len(points)])
	}
}

// randomRows returns independent rows in which each cell tends to follow the one before.
func randomRows(random *rand.Rand, vars []sampling.Variable, rows int) *sampling.Block {
	block := &sampling.Block{Rows: rows, Cols: len(vars)}
	for range rows {
		share := random.Float64()
		for _, variable := range vars {
			if random.IntN(2) == 0 {
				share = random.Float64()
			}
			low, high := basisOf(variable).Domain()
			cell := low + (high-low)*share
			if variable.IsCategorical() {
				cell = math.Floor((high + 1) * share)
			}
			block.Values = append(block.Values, cell)
		}
	}
	return block
}

func asBytes(block *sampling.Block) *sampling.Block {
	narrow := &sampling.Block{Rows: block.Rows, Cols: block.Cols, First: block.First, Weights: block.Weights, Bytes: make([]uint8, len(block.Values))}
	for i, value := range block.Values {
		narrow.Bytes[i] = uint8(value)
	}
	return narrow
}

func accumulate(vars []sampling.Variable, sketch sketching.Sketch, block *sampling.Block, order ...int) *sketching.Accumulator {
	sums := must(sketching.NewAccumulator(vars, sketch, order...))
	return must(sums, sums.Add(block))
}

func momentsOf(vars []sampling.Variable, sketch sketching.Sketch, block *sampling.Block, order ...int) *sketching.Moments {
	return must(accumulate(vars, sketch, block, order...).Moments())
}

// blocks is a sample set that yields the given blocks.
type blocks struct {
	vars []sampling.Variable
	all  []*sampling.Block
}

func (b blocks) Variables() []sampling.Variable { return b.vars }

func (b blocks) Len() (rows int64) {
	for _, block := range b.all {
		rows += int64(block.Rows)
	}
	return rows
}

func (b blocks) Scan(_ context.Context, yield func(*sampling.Block) error) error {
	for _, block := range b.all {
		if err := yield(block); err != nil {
			return err
		}
	}
	return nil
}

// windowMean is the plain loop for a marginal: the weighted mean of all products
// of the columns' basis functions, over the rows that have those columns.
func windowMean(vars []sampling.Variable, block *sampling.Block, columns []int) []float64 {
	var sums []float64
	total := 0.0
	for row := range block.Rows {
		cells, weight := block.Row(nil, row), 1.0
		if block.Weights != nil {
			weight = block.Weights[row]
		}
		products := []float64{weight}
		for _, column := range columns {
			if math.IsNaN(cells[column]) {
				products = nil
				break
			}
			functions := make([]float64, vars[column].Size())
			basisOf(vars[column]).Eval(functions, cells[column:column+1])
			longer := make([]float64, 0, len(products)*len(functions))
			for _, product := range products {
				for _, function := range functions {
					longer = append(longer, product*function)
				}
			}
			products = longer
		}
		if products != nil {
			sums = append(sums, make([]float64, len(products)-len(sums))...)
			floats.Add(sums, products)
			total += weight
		}
	}
	floats.Scale(1/total, sums)
	return sums
}
