package solve

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

// wantEvolved holds an evolution against gonum's exponential.
func wantEvolved[T tensor.Scalar](t *testing.T, h *tt.Operator[T], start *tt.Train[T], z T, tol float64) {
	t.Helper()
	solution := must(Evolve(t.Context(), h, start, z, Options{Tol: tol}))
	wantReason(t, solution.Converged, solution.Reason, "")
	var exponential mat.Dense
	exponential.Exp(realMatrix(h, z))
	distance := relativeDistance(realVector(solution.Train), applied(&exponential, realVector(start)))
	wantWithin(t, fmt.Sprint(h, " for ", z), distance, 0, min(tol, solution.Error+tolerance[T](1e-12, 1e-5)))
}

func TestEvolveAgreesWithDenseExponentials(t *testing.T) {
	forAllTypes(t, testEvolve[float32], testEvolve[float64], testEvolve[complex64], testEvolve[complex128])
}

func testEvolve[T tensor.Scalar](t *testing.T) {
	for seed, sizes := range shapes() {
		random, tol := seeded(seed), tolerance[T](1e-7, 1e-3)
		a, start := randomOperator[T](random, sizes, 2), must(tt.Random[T](random, sizes, 1))
		// Unitary if T is complex; then neither that nor Hermitian.
		z := kernel.FromComplex[T](-1i)
		if z == 0 {
			z = -1
		}
		wantEvolved(t, hermitian(a), start, z, tol)
		wantEvolved(t, a, start, kernel.FromComplex[T](0.7+0.4i), tol)
	}
}

// Plain TDVP stays frozen here, with one site or with two.
func TestEvolveLeavesAProductStateUnderDistantTerms(t *testing.T) {
	wantEvolved(t, spins[complex128](6, [][2]int{{0, 5}, {1, 4}, {0, 3}}, 1), neel[complex128](6), -2i, 1e-6)

	const sites, time = 40, 0.6
	pauli := ops.Pauli()
	h := ops.NewSum[complex128](pauli.Repeat(sites))
	h.Add(1, pauli.X.On(0), pauli.X.On(sites-1))
	start := neel[complex128](sites)
	solution := must(Evolve(t.Context(), must(h.Operator()), start, -1i*time, Options{Tol: 1e-6}))
	wantReason(t, solution.Converged, solution.Reason, "")
	exact := must(tt.Add(must(start.Scale(complex(math.Cos(time), 0))), must(must(must(h.Operator()).Apply(start)).Scale(complex(0, -math.Sin(time))))))
	wantWithin(t, "distance", must(tt.Distance(solution.Train, exact)), 0, 1e-6)
}

func TestEvolveFarInImaginaryTime(t *testing.T) {
	skipIfShort(t)
	const time = 450 // the norm is then beyond float64
	solution := must(Evolve(t.Context(), spins[float64](4, chain(4), 1), neel[float64](4), -time, Options{}))
	wantReason(t, solution.Converged, solution.Reason, "")
	overlap := math.Sqrt((2 + math.Sqrt(3)) / 12) // of the Néel state with the ground state
	wantWithin(t, "logarithm of the norm", solution.Train.LogNorm(), time*(0.75+math.Sqrt(3)/2)+math.Log(overlap), 1e-8)
}

func TestEvolveAStiffEquation(t *testing.T) {
	wantEvolved(t, diffusion(3, 4, 5), must(tt.Constant(1.0, 4, 4, 4)), -0.1, 1e-6)
}

func TestEvolveNothing(t *testing.T) {
	h, start := spins[float64](4, chain(4), 1), neel[float64](4)
	wantEvolved(t, h, start, 0, 1e-12)
	wantEvolved(t, must(h.Scale(0)), start, 3, 1e-12)
	zero := must(Evolve(t.Context(), h, must(start.Scale(0)), 1, Options{}))
	wantWithin(t, "norm", zero.Train.Norm(), 0, 0)
	wantError(t, second(Evolve(t.Context(), h, start, math.NaN(), Options{})), tensor.ErrNotFinite, "z is NaN")
}

func TestEvolveSaysWhyItFailed(t *testing.T) {
	skipIfShort(t)
	h, start := spins[complex128](8, chain(8), 1), neel[complex128](8)
	exact := must(Evolve(t.Context(), h, start, -2i, Options{Tol: 1e-4}))
	limited := must(Evolve(t.Context(), h, start, -2i, Options{MaxRank: 3}))
	wantReason(t, limited.Converged, limited.Reason, "MaxRank")
	if distance := must(tt.Distance(limited.Train, exact.Train)); distance > limited.Error || slices.Max(limited.Train.Ranks()) != 3 {
		t.Errorf("distance %g for %+v", distance, limited)
	}
	hurried := must(Evolve(t.Context(), h, start, -2i, Options{MaxSweeps: 2}))
	wantReason(t, hurried.Converged, hurried.Reason, "MaxSweeps")
}
