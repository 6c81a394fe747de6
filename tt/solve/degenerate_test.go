package solve

import (
	"testing"

	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

// Lanczos exhausts these operators in a step or two, and goes on with rounding noise.
func TestLowestOfFewDistinctLevels(t *testing.T) {
	pauli := ops.Pauli()
	for _, factors := range [][]ops.Factor{nil, {pauli.Y.On(0)}, {pauli.X.On(0), pauli.X.On(4)}} {
		h := ops.NewSum[complex128](pauli.Repeat(5))
		h.Add(3, factors...)
		wantLowest(t, must(h.Operator()), 2, 1e-8)
	}
}

// The gap of a projector is far above its root mean square eigenvalue.
func TestLowestOfAProjector(t *testing.T) {
	const sites = 12
	state := neel[float64](sites)
	spectrum := must(Lowest(t.Context(), must(must(tt.Diagonal(state)).Scale(-1)), 2, Options{}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "")
	wantWithin(t, "level 0", spectrum.Values[0], -1, 1e-8)
	wantWithin(t, "level 1", spectrum.Values[1], 0, 1e-12)
}

func TestLowestOfAMagnetInAWeakField(t *testing.T) {
	skipIfShort(t)
	const sites, field = 30, 0.01
	pauli := ops.Pauli()
	h := ops.NewSum[complex128](pauli.Repeat(sites))
	for site := range sites {
		if h.Add(field, pauli.Z.On(site)); site > 0 {
			h.Add(-1, pauli.Z.On(site-1), pauli.Z.On(site))
		}
	}
	spectrum := must(Lowest(t.Context(), must(h.Operator()), 2, Options{}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "")
	wantWithin(t, "along the field", spectrum.Values[0], 1-sites-field*sites, 1e-7)
	wantWithin(t, "against the field", spectrum.Values[1], 1-sites+field*sites, 1e-7)
}
