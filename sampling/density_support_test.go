package sampling_test

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// ok unwraps the result of a call that cannot fail unless the code is wrong.
func ok[T any](value T, err error) T {
	succeeds(err)
	return value
}

func succeeds(err error) {
	if err != nil {
		panic(err)
	}
}

func logRawOf(d *sampling.Density, row []float64) (logAbs, sign float64) {
	logAbs, sign, err := d.LogRaw(row)
	succeeds(err)
	return logAbs, sign
}

func agree(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Fatalf("%s = %.15g, want %.15g (off by %.2g)", what, got, want, got-want)
	}
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// trainOf fills the cores of a train of one rank from a function of (site, left, j, right).
func trainOf(sizes []int, rank int, entry func(site, a, j, b int) float64) *tt.Train[float64] {
	cores := make([]*tensor.Dense[float64], len(sizes))
	for site, size := range sizes {
		left, right := rank, rank
		if site == 0 {
			left = 1
		}
		if site == len(sizes)-1 {
			right = 1
		}
		data := make([]float64, left*size*right)
		for at := range data {
			data[at] = entry(site, at/(size*right), at/right%size, at%right)
		}
		cores[site] = ok(tensor.FromSlice(data, tensor.Dim("a", left), tensor.Dim("j", size), tensor.Dim("b", right)))
	}
	return ok(tt.New(cores, 0))
}

// randomDensity has positive mass. With no wobble its values are positive too,
// though its cores are signed wherever a basis is.
func randomDensity(random *rand.Rand, vars []sampling.Variable, order []int, rank int, wobble float64) *sampling.Density {
	bySite, sizes := slices.Clone(vars), make([]int, len(vars))
	for site := range vars {
		if order != nil {
			bySite[site] = vars[order[site]]
		}
		sizes[site] = bySite[site].Size()
	}
	train := trainOf(sizes, rank, func(site, _, j, _ int) float64 {
		if _, spline := bySite[site].Basis.(basis.Spline); spline || bySite[site].IsCategorical() {
			return 0.05 + random.Float64()*random.Float64() + wobble*random.NormFloat64()
		}
		if j == 0 {
			return 1 + random.Float64()
		}
		return (2*random.Float64() - 1) * (0.3/float64(sizes[site]) + 4*wobble)
	})
	return ok(sampling.NewDensity(train, vars, order))
}

func mixedVariables() []sampling.Variable {
	return []sampling.Variable{
		sampling.Continuous("wave", basis.Fourier{N: 5, Low: -1, High: 2}),
		sampling.Categorical("colour", "red", "green", "blue"),
		sampling.Continuous("curve", basis.Spline{N: 5, Low: 0, High: 4}),
		sampling.Categorical("count", "7", "-1", "2.5"),
		sampling.Continuous("poly", basis.Legendre{N: 4, Low: 1, High: 3}),
	}
}

// naiveValue multiplies out the train at a row, sharing no code with the density.
func naiveValue(d *sampling.Density, row []float64) float64 {
	state, vars := []float64{math.Exp(d.Train().LogScale())}, d.Variables()
	for site, column := range d.Order() {
		core, functions := d.Train().Core(site).Data(), make([]float64, vars[column].Size())
		if vars[column].IsCategorical() {
			functions[int(row[column])] = 1
		} else {
			vars[column].Basis.Eval(functions, row[column:column+1])
		}
		next := make([]float64, len(core)/len(state)/len(functions))
		for at, entry := range core {
			next[at%len(next)] += state[at/len(next)/len(functions)] * functions[at/len(next)%len(functions)] * entry
		}
		state = next
	}
	return state[0]
}

// An axis lists the cells of one variable with their quadrature weights.
type axis struct{ cells, weights []float64 }

func atCells(cells ...float64) axis { return axis{cells, slices.Repeat([]float64{1}, len(cells))} }

// panels is Gauss-Legendre quadrature between consecutive edges.
func panels(nodes int, edges ...float64) (result axis) {
	for i, end := range edges[1:] {
		cells, weights := make([]float64, nodes), make([]float64, nodes)
		quad.Legendre{}.FixedLocations(cells, weights, edges[i], end)
		result.cells, result.weights = append(result.cells, cells...), append(result.weights, weights...)
	}
	return result
}

// axisOf covers a variable within [low, high]: its levels, or a rule that is exact
// for the small bases of these tests times a low power.
func axisOf(variable sampling.Variable, low, high float64) axis {
	if variable.IsCategorical() {
		var levels []float64
		for level := range variable.Levels {
			levels = append(levels, float64(level))
		}
		return atCells(levels...)
	}
	edges := basis.Breaks(variable.Basis)
	for i := range edges {
		edges[i] = max(low, min(high, edges[i]))
	}
	if _, waves := variable.Basis.(basis.Fourier); waves {
		return panels(18, edges...)
	}
	return panels(4, slices.Compact(edges)...)
}

func axesOf(vars []sampling.Variable) (axes []axis) {
	for _, variable := range vars {
		axes = append(axes, axisOf(variable, math.Inf(-1), math.Inf(1)))
	}
	return axes
}

// grid yields every row of the product of the axes, with its weight.
func grid(axes []axis) iter.Seq2[[]float64, float64] {
	return func(yield func([]float64, float64) bool) {
		count := 1
		for _, axis := range axes {
			count *= len(axis.cells)
		}
		for flat := range count {
			row, weight := make([]float64, len(axes)), 1.0
			for column, axis := range slices.Backward(axes) {
				row[column], weight = axis.cells[flat%len(axis.cells)], weight*axis.weights[flat%len(axis.cells)]
				flat /= len(axis.cells)
			}
			if !yield(row, weight) {
				return
			}
		}
	}
}

// An oracle is a density enumerated on a grid.
type oracle struct {
	rows   [][]float64
	masses []float64
	mass   float64
}

func enumerate(d *sampling.Density, axes []axis) (o oracle) {
	value := naiveFunction(d)
	for row, weight := range grid(axes) {
		mass := weight * value(row)
		o.rows, o.masses, o.mass = append(o.rows, row), append(o.masses, mass), o.mass+mass
	}
	return o
}

func (o oracle) expect(function func(row []float64) float64) (sum float64) {
	for i, row := range o.rows {
		sum += o.masses[i] * function(row)
	}
	return sum / o.mass
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func rowsOf(set *sampling.Set) (rows [][]float64) {
	block := set.Block()
	for row := range block.Rows {
		rows = append(rows, block.Row(nil, row))
	}
	return rows
}

func setOf(d *sampling.Density, rows ...[]float64) *sampling.Set {
	return ok(sampling.FromValues(d.Variables(), slices.Concat(rows...), nil))
}

func logProbs(t testing.TB, d *sampling.Density, samples sampling.Samples) (all []float64) {
	ok(d.ScoreRows(t.Context(), samples, func(some []float64) error {
		all = append(all, some...)
		return nil
	}))
	return all
}

func continuousVariables(count int, functions basis.Basis) (vars []sampling.Variable) {
	for column := range count {
		vars = append(vars, sampling.Continuous(fmt.Sprint("x", column+1), functions))
	}
	return vars
}
