package algorithms_test

import (
	"slices"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tt"
)

// opaque hides an estimator's type, so that it is shown rearranged columns.
type opaque struct{ algorithms.Estimator }

func TestAnOrderGivenToAnEstimatorEqualsRearrangedColumns(t *testing.T) {
	samples := must(sampling.Select(must(stickyModel(6).Sample(3000, seeded(1))), []int{3, 0, 5, 1, 4, 2}))
	for _, estimator := range []algorithms.Estimator{algorithms.TTRS{}, algorithms.TTS{}, algorithms.Chain{Order: 2}} {
		got := must(algorithms.Reordered{Estimator: estimator}.Fit(t.Context(), samples)).Density
		want := must(algorithms.Reordered{Estimator: opaque{estimator}}.Fit(t.Context(), samples)).Density
		if slices.IsSorted(got.Order()) || !slices.Equal(got.Order(), want.Order()) {
			t.Fatalf("%T has the order %v, want %v", estimator, got.Order(), want.Order())
		}
		if miss := must(tt.RelativeDistance(got.Train(), want.Train())); !(miss < 1e-10) {
			t.Errorf("%T is off by %.2g", estimator, miss)
		}
	}
}
