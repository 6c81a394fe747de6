package sampling_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func TestPairTablesAreTheProbabilitiesOfTheirBins(t *testing.T) {
	vars := []sampling.Variable{sampling.Categorical("a", "p", "q", "r"), sampling.Continuous("x", basis.Spline{N: 2, High: 1}), sampling.Categorical("b", "p", "q")}
	network := ok(sampling.NewNetworkDensity(vars, sampling.Term{Factors: []*tensor.Dense[float64]{
		ok(tensor.FromSlice([]float64{1, 2, 3, 4, 9, 6}, tensor.Dim("a", 3), tensor.Dim("x", 2))),
		ok(tensor.FromSlice([]float64{5, 1, 2, 7}, tensor.Dim("x", 2), tensor.Dim("b", 2))),
	}}))
	// The last bin of each is left for PairTables to find.
	bins := [][]sampling.Evidence{
		{sampling.Is("b", "q"), sampling.Is("b", "p")},
		{sampling.Is("a", "r", "p"), sampling.Is("a", "q")},
		{sampling.Between("x", -2, -1), sampling.Between("x", 0, 0.3), sampling.Between("x", 0.3, 1)},
	}
	for _, density := range []*sampling.Density{network, ok(network.ToTrain(0))} {
		visits := 0
		err := density.PairTables([][]sampling.Evidence{bins[0][:1], bins[1][:1], bins[2][:2]}, func(first, second int, table []float64) {
			visits++
			for at, got := range table {
				row, column := bins[first][at/len(bins[second])], bins[second][at%len(bins[second])]
				if want := ok(density.Probability(row, column)); math.Abs(got-want) > 1e-14 {
					t.Errorf("%v and %v: got %v, want %v", row, column, got, want)
				}
			}
		})
		if err != nil || visits != 3 {
			t.Errorf("%d visits, error %v", visits, err)
		}
	}
	if err := network.PairTables([][]sampling.Evidence{{bins[0][0], bins[1][0]}}, nil); !errors.Is(err, sampling.ErrVariable) {
		t.Errorf("bins of two variables: %v", err)
	}
}
