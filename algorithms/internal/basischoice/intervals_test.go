package basischoice

import (
	"testing"

	"github.com/tensorail/tensorail/sampling"
)

func TestBoundedIntervalsStopAtZero(t *testing.T) {
	// With so few rows, each margin is as wide as the range or wider.
	variables := []sampling.Variable{{Name: "gain"}, {Name: "loss"}, {Name: "given", Low: -1, High: 9}, {Name: "signed"}}
	rows, err := sampling.FromValues(variables, []float64{1, -1, 1, -1, 3, -3, 3, 1}, nil)
	if err != nil {
		t.Fatal(err)
	}
	got, err := Options{}.Bounded(t.Context(), rows, nil)
	if err != nil || got[0].Low != 0 || got[0].High < 5 || got[1].High != 0 || got[1].Low > -5 || got[2].Low != -1 || got[2].High != 9 || got[3].Low > -3 {
		t.Errorf("%+v, error %v", got, err)
	}
}
