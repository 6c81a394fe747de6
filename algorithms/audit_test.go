package algorithms_test

import (
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
)

// BenchmarkAlarmsAfterFits fits draws from exact models by methods that can hold them. An alarm
// may still be true, if a search has missed a dependence.
func BenchmarkAlarmsAfterFits(b *testing.B) {
	for b.Loop() {
		var fits, alarms float64
		for seed := range uint64(5) {
			for _, shape := range [][3]int{{8, 2, 1}, {8, 3, 2}, {5, 10, 1}, {200, 2, 1}} {
				model := must(models.RandomMarkov(shape[0], shape[1], shape[2], rand.NewPCG(seed, 0)))
				for _, rows := range []int{100, 1000, 10_000} {
					samples := must(model.Sample(rows, rand.NewPCG(seed, 1)))
					for _, estimator := range []algorithms.Estimator{algorithms.Chain{Order: shape[2]}, algorithms.Graph{}, algorithms.Auto{Ranks: []int{10}}} {
						fits++
						if found := must(estimator.Fit(b.Context(), samples)).Diagnostics; found.LostPairs != nil {
							alarms++
							b.Log(shape, rows, seed, found.Method, found.LostPairs)
						}
					}
				}
			}
		}
		b.ReportMetric(alarms, "alarms")
		b.ReportMetric(fits, "fits")
	}
}
