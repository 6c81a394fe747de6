package counted

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/sampling"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestEveryLayoutGivesTheNetwork(t *testing.T) {
	const columns, levels = 5, 4
	rng, variables := rand.New(rand.NewPCG(1, 1)), sampling.Indexed(columns, levels)
	rows, row := must(pool.New(variables)), make([]float64, columns)
	for range 300 {
		for column := range row {
			row[column] = float64((int(row[max(column-2, 0)]) + rng.IntN(2)) % levels)
		}
		rows.Append(row, 1)
	}
	groupings := []View{{Size: levels}, {Size: 2, Groups: []int{0, 0, 1, 1}}, {Size: 3, Groups: []int{0, 1, 1, 2}}}
	for range 30 {
		families, layout := make([]Family, columns), &Layout{Order: rng.Perm(columns)}
		for child := range families {
			families[child] = Family{Whole(variables, child)}
			for _, parent := range rng.Perm(child)[:min(child, rng.IntN(4))] {
				view := groupings[rng.IntN(len(groupings))]
				view.Column = parent
				families[child] = append(families[child], view)
			}
			layout.Hosts = append(layout.Hosts, families[child][rng.IntN(len(families[child]))].Column)
		}
		graph := NewGraph(variables, families)
		if err := graph.Fit(t.Context(), rows.Table(nil).Columns, rows.Weights, rows.All()); err != nil {
			t.Fatal(err)
		}
		network, train := must(graph.Density()), must(coded.Density(graph.Cores(layout), variables, layout.Order))
		if logMass, _ := train.LogMass(); math.Abs(logMass) > 1e-12 {
			t.Fatalf("%v on %+v: the log mass is %v", families, layout, logMass)
		}
		for _, number := range rows.All()[:20] {
			rows.Row(row, number)
			if got, want := train.LogProb(row), network.LogProb(row); math.Abs(got-want) > 1e-10 {
				t.Fatalf("%v on %+v: the train gives %v, and the network %v", families, layout, got, want)
			}
		}
	}
}
