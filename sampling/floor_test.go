package sampling_test

import (
	"bytes"
	"errors"
	"math"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

func TestFloorMixesInTheMarginal(t *testing.T) {
	// The second cell always equals the first, which is 1 in a quarter of the rows.
	joint, _ := tensor.FromSlice([]float64{3, 0, 0, 1}, tensor.Dim("x1", 2), tensor.Dim("x2", 2))
	must := func(density *sampling.Density, err error) *sampling.Density {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return density
	}
	plain := must(sampling.NewNetworkDensity(sampling.Indexed(2, 2), sampling.Term{Factors: []*tensor.Dense[float64]{joint}}))
	floored := must(plain.WithFloor(0.2))
	var file bytes.Buffer
	if err := floored.Write(&file); err != nil {
		t.Fatal(err)
	}
	const want = 0.75 * 0.2 * 0.25
	for name, density := range map[string]*sampling.Density{
		"network":  floored,
		"train":    must(floored.ToTrain(0)),
		"marginal": must(floored.Marginal("x1", "x2")),
		"file":     must(sampling.Read(bytes.NewReader(file.Bytes()), int64(file.Len()))),
	} {
		if got := math.Exp(density.LogProb([]float64{0, 1})); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: the probability is %v, want %v", name, got, want)
		}
		const rows = 20_000
		set, err := density.Sample(rows, nil)
		if err != nil {
			t.Fatal(err)
		}
		drawn, count := set.Block(), 0.0
		for row := range rows {
			if cells := drawn.Row(nil, row); cells[0] == 0 && cells[1] == 1 {
				count++
			}
		}
		if math.Abs(count-rows*want) > 4*math.Sqrt(rows*want) {
			t.Errorf("%s: %v draws, want about %v", name, count, rows*want)
		}
		if _, sign, _ := density.LogRaw([]float64{0, 1}); sign != 0 {
			t.Errorf("%s: the exact value changed", name)
		}
	}
	for _, share := range []float64{-0.1, 1, math.NaN()} {
		if _, err := plain.WithFloor(share); !errors.Is(err, tensor.ErrOption) {
			t.Errorf("a floor of %v: %v", share, err)
		}
	}
}
