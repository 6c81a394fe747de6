package algorithms_test

import (
	"math"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// The larger tables take too long for a test: docs/methods.md has their commands.
func TestAutoOnPublicTables(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow under the race detector")
	}
	for name, floor := range map[string]float64{"nltcs": -6.02, "biofam": -6.04} {
		train := must(table.Options{SharedLevels: name == "biofam"}.Open(t.Context(), shareddata.Path(t, "data/"+name+".train.csv")))
		defer train.Close()
		test := must(table.Options{Variables: train.Variables()}.Open(t.Context(), shareddata.Path(t, "data/"+name+".test.csv")))
		defer test.Close()
		if got := meanScore(t, algorithms.Auto{}, train, test); got < floor {
			t.Errorf("%s: test rows score %v, want at least %v", name, got, floor)
		}
	}
}

func TestAutoOnPenguins(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow under the race detector")
	}
	penguins := must(table.Open(shareddata.Path(t, "data/penguins.csv")))
	defer penguins.Close()
	density := must(algorithms.Auto{Ranks: []int{8}}.Fit(t.Context(), penguins)).Density
	gentoo := must(density.Condition(sampling.Is("species", "Gentoo")))
	// The 123 Gentoo penguins that were weighed have a mean of 5076 g.
	if mass := must(gentoo.Marginal("body_mass_g")).Mean(nil)[0]; math.Abs(mass/5076-1) > 0.03 {
		t.Errorf("the mean mass of a Gentoo is %v", mass)
	}
}
