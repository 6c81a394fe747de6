package engine

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

// A mixture of chains has its class last on every factor, with lanes to spare or without.
func TestMixtureRowsEqualEnumeration(t *testing.T) {
	const variables, levels, rows = 4, 3, 5
	rng := rand.New(rand.NewPCG(1, 1))
	for _, classes := range []int{fewestLanes, 19} {
		class, axis := tensor.Dim("class", classes), func(v int) tensor.Axis { return tensor.Dim(VariableLabel(v), levels) }
		tables, factors, weights := make([][]float64, variables), []Tensor[float64]{}, make([]Tensor[float64], variables)
		for v := range variables {
			for range levels * levels * classes {
				tables[v] = append(tables[v], rng.Float64())
			}
			axes := []tensor.Axis{axis(v - 1), axis(v), class}[1-min(v, 1):]
			factors = append(factors, New(append([]float64(nil), tables[v][:volume(axes)]...), axes...))
			weights[v] = Ones[float64](axis(v))
		}
		network, err := Compile(factors, []int{0, 1, 2, 3}, MaxCost)
		if err != nil {
			t.Fatal(err)
		}
		batch, said := network.Weighted(weights).NewBatch(rows), [variables][rows]int{}
		for v := range said {
			for row := range rows {
				// Some rows lack the even variables.
				said[v][row] = rng.IntN(levels+1-v%2) - 1 + v%2
			}
			said[0][0] = -1
			batch.Observe(v, append([]int(nil), said[v][:]...))
		}
		// toward has each row's sum for each level of the first variable, whatever it says of that.
		var toward [rows][levels]float64
		for state := range levels * levels * levels * levels {
			x := [variables]int{state % 3, state / 3 % 3, state / 9 % 3, state / 27}
			for k := range classes {
				product, before := 1.0, 0
				for v, level := range x {
					product, before = product*tables[v][(before*levels+level)*classes+k], level
				}
				for row := range rows {
					if said[1][row] == x[1] && (said[2][row] < 0 || said[2][row] == x[2]) && said[3][row] == x[3] {
						toward[row][x[0]] += product
					}
				}
			}
		}
		check := func(what string, row int, got, want float64) {
			if !(math.Abs(got-want) < 1e-13*want) {
				t.Errorf("%d classes, row %d: %s is %v, want %v", classes, row, what, got, want)
			}
		}
		// The second round finds the first's messages cached, and must leave them whole.
		for range 2 {
			totals, err := batch.Total()
			if err != nil {
				t.Fatal(err)
			}
			batch.Toward(0, nil).Each(func(row int, values []float64, exponent int) {
				total := 0.0
				for level, want := range toward[row] {
					if check("a level's sum", row, math.Ldexp(values[level], exponent), want); said[0][row] < 0 || said[0][row] == level {
						total += want
					}
				}
				check("the total", row, totals[row].Value(), total)
			})
		}
	}
}
