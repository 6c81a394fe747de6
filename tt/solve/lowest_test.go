package solve

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

// wantLowest holds a spectrum against gonum's.
func wantLowest[T tensor.Scalar](t *testing.T, h *tt.Operator[T], count int, tol float64, starts ...*tt.Train[T]) {
	t.Helper()
	matrix := realMatrix(h, 1)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(matrix.RawMatrix().Rows, matrix.RawMatrix().Data), false) {
		t.Fatal("gonum failed")
	}
	exact, spectrum := eigen.Values(nil), must(Lowest(t.Context(), h, count, Options{Tol: tol}, starts...))
	wantReason(t, spectrum.Converged, spectrum.Reason, "")
	rounding := tolerance[T](1e-13, 1e-5) * max(1, -exact[0], exact[len(exact)-1])
	for i, state := range spectrum.States {
		what, vector := fmt.Sprintf("%v, level %d", h, i), realVector(state)
		wantWithin(t, what, spectrum.Values[i], exact[2*i], max(tol*math.Abs(exact[2*i]), rounding))
		wantWithin(t, what+": energy of the state", mat.Inner(vector, matrix, vector), spectrum.Values[i], rounding)
		for j, other := range spectrum.States[:i] {
			wantWithin(t, fmt.Sprint(what, ": overlap with ", j), kernel.Abs(must(tt.Dot(other, state))), 0, math.Sqrt(tol))
		}
	}
}

func TestLowestAgreesWithDenseEigenvalues(t *testing.T) {
	forAllTypes(t, testLowest[float32], testLowest[float64], testLowest[complex64], testLowest[complex128])
}

func testLowest[T tensor.Scalar](t *testing.T) {
	for seed, sizes := range shapes() {
		h := hermitian(randomOperator[T](seeded(seed), sizes, 3))
		wantLowest(t, h, min(3, int(math.Round(math.Exp(logCells(sizes))))), tolerance[T](1e-9, 1e-4))
	}
}

func TestLowestFindsDegenerateLevels(t *testing.T) {
	skipIfShort(t)
	// A singlet and a triplet; then the seven ground states of a ferromagnet, and one more.
	wantLowest(t, spins[float64](6, chain(6), 1), 5, 1e-9)
	wantLowest(t, must(spins[float64](6, chain(6), 1).Scale(-1)), 8, 1e-9)
	// The whole spectrum, with two levels at zero.
	wantLowest(t, spins[float64](2, chain(2), 0), 4, 1e-9)
	identity := must(tt.Identity[float64](2, 3, 2))
	wantLowest(t, identity, 3, 1e-9)
	wantLowest(t, must(identity.Scale(0)), 2, 1e-9)
}

func TestLowestLeavesABadStart(t *testing.T) {
	allUp := must(tt.RankOne(slices.Repeat([][]float64{{1, 0}}, 7)...))
	wantLowest(t, spins[float64](7, chain(7), 1), 1, 1e-9, allUp)
	// No neighbours interact.
	wantLowest(t, spins[float64](7, [][2]int{{0, 6}, {1, 4}, {2, 5}, {3, 6}, {0, 2}}, 1), 2, 1e-9, allUp, neel[float64](7))
}

func TestLowestAtAnyScale(t *testing.T) {
	skipIfShort(t)
	for _, factor := range []float32{1e-30, 1e30} {
		spectrum := must(Lowest(t.Context(), must(spins[float32](4, chain(4), 1).Scale(factor)), 1, Options{}))
		wantWithin(t, "energy", spectrum.Values[0]/float64(factor), -0.75-math.Sqrt(3)/2, 1e-4)
	}
	// The identity on these sites has a norm of 2^130, beyond float32.
	const sites = 260
	field := ops.NewSum[float32](ops.Pauli().Repeat(sites))
	for site := range sites {
		field.Add(1, ops.Pauli().X.On(site))
	}
	spectrum := must(Lowest(t.Context(), must(field.Operator()), 1, Options{MaxRank: 1}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "")
	wantWithin(t, "energy", spectrum.Values[0], -sites, sites*1e-4)
}

func TestLowestOfKnownChains(t *testing.T) {
	skipIfShort(t)
	spectrum := must(Lowest(t.Context(), spins[float64](20, chain(20), 1), 2, Options{Tol: 1e-8}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "")
	wantWithin(t, "Heisenberg ground state", spectrum.Values[0], -8.682473334399, 1e-7)
	wantWithin(t, "Heisenberg first excited state", spectrum.Values[1], -8.502378698047, 1e-7)

	// A chemical potential of 1 makes half filling the lowest.
	fermion := ops.Fermion()
	hops := ops.NewSum[float64](fermion.Repeat(14))
	for i := range 14 {
		hops.Add(-1, fermion.Number.On(i))
		for j := max(0, i-2); j < i; j++ {
			hops.Add(-1/float64(i-j), fermion.Create.On(i), fermion.Annihilate.On(j))
			hops.Add(-1/float64(i-j), fermion.Create.On(j), fermion.Annihilate.On(i))
		}
	}
	spectrum = must(Lowest(t.Context(), must(hops.Operator()), 1, Options{Tol: 5e-9}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "")
	wantWithin(t, "seven fermions", spectrum.Values[0]+7, -8.666412933587, 1e-7)
}

func TestLowestStatesItsEvidence(t *testing.T) {
	skipIfShort(t)
	const sites = 12
	h := spins[float64](sites, append(chain(sites), [2]int{0, sites - 1}), 1)
	spectrum := must(Lowest(t.Context(), h, 1, Options{MaxRank: 10}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "MaxRank")
	state, energy := spectrum.States[0], spectrum.Values[0]
	variance := math.Pow(must(tt.Distance(must(h.Apply(state)), must(state.Scale(energy)))), 2)
	wantWithin(t, "variance", spectrum.Variances[0], variance, variance/3)
	const exact = -5.387390917445 // of the ring, from Bethe's ansatz
	wantWithin(t, "logarithm of the estimated error", math.Log(spectrum.Errors[0]), math.Log(energy-exact), math.Log(5))
	last := spectrum.History[0][len(spectrum.History[0])-1]
	wantWithin(t, "last energy", last.Value, energy, 1e-12)
	if largestRank(state) != 10 || last.Rank != 10 || last.Discarded < 1e-5 {
		t.Errorf("%v after %+v", state, last)
	}

	spectrum = must(Lowest(t.Context(), h, 1, Options{MaxSweeps: 1}))
	wantReason(t, spectrum.Converged, spectrum.Reason, "MaxSweeps")
	if !(spectrum.Errors[0] >= spectrum.Values[0]-exact) {
		t.Errorf("after one sweep the energy is %g, with an error of %g", spectrum.Values[0], spectrum.Errors[0])
	}
}

func TestLowestRefusals(t *testing.T) {
	h := spins[float64](3, chain(3), 1)
	run := func(h *tt.Operator[float64], count int, starts ...*tt.Train[float64]) error {
		return second(Lowest(t.Context(), h, count, Options{}, starts...))
	}
	wantError(t, run(diffusion(2, 4, 1e-6), 1), tensor.ErrNotHermitian, "adjoint")
	wantError(t, run(h, 0), tensor.ErrOption, "0 levels")
	wantError(t, run(h, 9), tensor.ErrOption, "9 levels of 8")
	wantError(t, run(h, 1, neel[float64](3), neel[float64](3)), tensor.ErrOption, "2 starts")
	wantError(t, run(h, 1, neel[float64](4)), tensor.ErrShape, "start 1")
	wantError(t, run(h, 1, nil), tensor.ErrShape, "start 1")
	wantError(t, run(h, 1, must(tt.Constant(0.0, 2, 2, 2))), tensor.ErrOption, "zero")

	// This term is 2^-60 of the operator's norm, but acts on its ground state.
	const sites = 120
	spin := ops.Pauli()
	hidden, projector := ops.NewSum[float64](spin.Repeat(sites)), []ops.Factor{spin.Plus.On(0)}
	for site := range sites {
		if hidden.Add(-1, spin.Z.On(site)); site > 0 {
			projector = append(projector, spin.Plus.Times(spin.Minus).On(site))
		}
	}
	hidden.Add(1, projector...)
	wantError(t, run(must(hidden.Operator()), 1), tensor.ErrNotHermitian, "near the solution")
}

// The Ising chain in a weak transverse field has pairs of levels that differ by far
// less than a sweep can see. It is free fermions, whose energies are singular values.
func TestLowestSeparatesCloseLevels(t *testing.T) {
	const sites, field = 14, 0.35
	pauli, modes := ops.Pauli(), mat.NewDense(sites, sites, nil)
	h := ops.NewSum[float64](pauli.Repeat(sites))
	for i := range sites {
		h.Add(-field, pauli.X.On(i))
		if modes.Set(i, i, field); i > 0 {
			h.Add(-1, pauli.Z.On(i-1), pauli.Z.On(i))
			modes.Set(i, i-1, 1)
		}
	}
	var svd mat.SVD
	svd.Factorize(modes, mat.SVDNone)
	energies := svd.Values(nil)
	exact := []float64{-floats.Sum(energies), -floats.Sum(energies) + 2*energies[sites-1]}
	for count := 1; count <= 2; count++ {
		spectrum := must(Lowest(t.Context(), must(h.Operator()), count, Options{Tol: 1e-9}))
		wantReason(t, spectrum.Converged, spectrum.Reason, "")
		for i, value := range spectrum.Values {
			wantWithin(t, fmt.Sprint("level ", i, " of ", count), value, exact[i], -1e-9*exact[i])
		}
	}
}

// Every product state is an eigenstate of a classical spin glass.
func TestLowestOfASpinGlass(t *testing.T) {
	const sites = 7
	random, pauli := seeded(0), ops.Pauli()
	h := ops.NewSum[float64](pauli.Repeat(sites))
	for i := range sites {
		for j := range i {
			h.Add(random.NormFloat64(), pauli.Z.On(i), pauli.Z.On(j))
		}
	}
	wantLowest(t, must(h.Operator()), 4, 1e-9)
}
