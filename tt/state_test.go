package tt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

// denseGate applies a row-major gate to sites of a dense state. Levels in odd
// anticommute: a gate passes over the sites between its own, and is given in its own order.
func denseGate(state []complex128, sizes []int, gate []complex128, sites []int, odd [][]int) []complex128 {
	isOdd := func(index []int, site int) bool { return odd != nil && slices.Contains(odd[site], index[site]) }
	// sign is that of taking the gate's sites, in their order, to the front of the chain.
	sign := func(index []int) (sign complex128) {
		sign = 1
		for i, site := range sites {
			for before := range site {
				if isOdd(index, site) && isOdd(index, before) && !slices.Contains(sites[:i], before) {
					sign = -sign
				}
			}
		}
		return sign
	}
	var own []int
	for _, site := range sites {
		own = append(own, sizes[site])
	}
	result, columns := make([]complex128, len(state)), allIndices(own)
	for at, index := range allIndices(sizes) {
		row, from := make([]int, len(sites)), slices.Clone(index)
		for column, levels := range columns {
			for i, site := range sites {
				row[i], from[site] = index[site], levels[i]
			}
			result[at] += sign(index) * sign(from) * gate[offset(row, own)*len(columns)+column] * state[offset(from, sizes)]
		}
	}
	return result
}

func TestGatesMatchDense(t *testing.T) {
	forAllTypes(t, testGates[float32], testGates[float64], testGates[complex64], testGates[complex128])
}

func testGates[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(random *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		x, want := draw(sizes)
		var options StateOptions
		if random.IntN(2) == 0 {
			for _, size := range sizes {
				options.Odd = append(options.Odd, random.Perm(size)[:size/2])
			}
		}
		state := must(NewState(x, options))
		for range 5 {
			sites := random.Perm(len(sizes))[:min(len(sizes), 1+random.IntN(3), 2)]
			var shape []int
			for _, site := range sites {
				shape = append(shape, sizes[site])
			}
			gate := randomDense[T](random, slices.Concat(shape, shape)...)
			for at, index := range allIndices(gate.Shape()) {
				fermions := 0
				for i, level := range index {
					if options.Odd != nil && slices.Contains(options.Odd[sites[i%len(sites)]], level) {
						fermions++
					}
				}
				if fermions%2 == 1 {
					gate.Data()[at] = 0
				}
			}
			if err := state.Apply(gate, sites...); err != nil {
				t.Fatal(err)
			}
			got := naive(state.Train())
			wantValues[T](t, fmt.Sprint("gate on ", sites), got, denseGate(want, sizes, widen(gate.Data()), sites, options.Odd), gate.Norm()*length(want))
			wantOrthonormal(t, state.Train(), state.centre)
			want = got
		}
	})
}

func TestGateTruncatesOptimallyAndSaysSo(t *testing.T) {
	sizes := repeat(3, 6)
	x, gate := must(Random[complex128](nil, sizes, 4)), randomDense[complex128](seeded(1), 9, 9)
	exact := denseGate(naive(x), sizes, gate.Data(), []int{2, 3}, nil)
	for _, options := range []StateOptions{{MaxRank: 5}, {Tol: 0.2}} {
		state := must(NewState(x, options))
		must(0, state.Apply(gate, 2, 3))
		best := must(tensor.SVD(view(exact, axesOf(sizes)...), []string{"A", "B", "C"}, tensor.Truncation{MaxRank: options.MaxRank, Tol: options.Tol}))
		wantNear(t, "error", gap(naive(state.Train()), exact)/length(exact), best.Discarded, 1e-13)
		wantNear(t, "Discarded", state.Discarded(), best.Discarded*best.Discarded, 1e-13)
	}
}

// In the XX chain from the Néel state, ⟨Sz⟩ far from the ends is ±J₀(2t)/2.
func TestQuenchFollowsTheBesselFunction(t *testing.T) {
	const sites, steps, dt = 20, 50, 0.02
	hop := must(tensor.Zeros[complex128](axesOf([]int{4, 4})...))
	hop.Set(0.5, 1, 2)
	hop.Set(0.5, 2, 1)
	neel := must(RankOne(slices.Repeat([][]complex128{{1, 0}, {0, 1}}, sites/2)...))
	state := must(NewState(neel, StateOptions{Tol: 1e-6}))
	for layer := range 2*steps + 1 {
		duration := complex(0, -dt)
		if layer == 0 || layer == 2*steps {
			duration /= 2
		}
		gate := must(tensor.Exp(hop.Scale(duration), []string{"A"}))
		for site := layer % 2; site+1 < sites; site += 2 {
			must(0, state.Apply(gate, site, site+1))
		}
	}
	spins := repeat([]complex128{1, 1}, sites)
	spins[10] = []complex128{0.5, -0.5}
	wantNear(t, "Sz", real(must(must(Diagonal(must(RankOne(spins...)))).Expect(state.Train()))), math.J0(2*steps*dt)/2, 2e-5)
	if entry := state.Train().At(slices.Concat([]int{0, 0}, slices.Repeat([]int{0, 1}, sites/2-1))...); entry != 0 {
		t.Errorf("an entry of another total spin is %g", entry)
	}
}

func TestStateKeepsAnyScale(t *testing.T) {
	state := must(NewState(must(Constant[float32](1, 2, 2, 2)), StateOptions{Tol: 0.1}))
	gate := must(tensor.Diagonal(repeat[float32](0x1p100, 4), "row", "column"))
	for i := range 300 {
		must(0, state.Apply(gate, i%3, (i+1)%3))
	}
	logAt, _ := state.Train().LogAt(0, 1, 0)
	wantNear(t, "logarithm", logAt, 30000*math.Ln2, 1e-3)
}

func TestBadGatesChangeNothing(t *testing.T) {
	x := must(RankOne([]float64{1, 0}, []float64{1, 2, 3}, []float64{1, 1}))
	state := must(NewState(x, StateOptions{Odd: [][]int{{1}, nil, {1}}}))
	diagonal := func(values ...float64) *tensor.Dense[float64] { return must(tensor.Diagonal(values, "row", "column")) }
	wantError(t, state.Apply(diagonal(0, 1), 0), tensor.ErrNotFinite, "zero")
	wantError(t, state.Apply(diagonal(0, 0, 1, 1), 0, 2), tensor.ErrNotFinite, "zero")
	wantError(t, state.Apply(diagonal(1, math.NaN()), 0), tensor.ErrNotFinite, "NaN")
	wantError(t, state.Apply(diagonal(1, 1), 1), tensor.ErrShape, "want [3 3]")
	wantError(t, state.Apply(diagonal(1, 1), 3), tensor.ErrShape, "sites 0 to 2")
	wantError(t, state.Apply(diagonal(1, 1, 1, 1), 0, 0), tensor.ErrShape, "differ")
	wantError(t, state.Apply(nil, 0), tensor.ErrShape, "nil")
	wantError(t, state.Apply(randomDense[float64](seeded(1), 2, 2), 2), tensor.ErrShape, "parity")
	wantValues[float64](t, "state", naive(state.Train()), naive(x), 10)
	wantError(t, new(State[float64]).Apply(diagonal(1, 1), 0), tensor.ErrShape, "NewState")
	wantError(t, second(NewState(must(x.Scale(0)), StateOptions{})), tensor.ErrNotFinite, "zero")
	wantError(t, second(NewState(x, StateOptions{Tol: -1})), tensor.ErrOption, "must be")
	wantError(t, second(NewState(x, StateOptions{Odd: [][]int{{2}, nil, nil}})), tensor.ErrShape, "level 2")
	wantError(t, second(NewState[float64](nil, StateOptions{})), tensor.ErrShape, "nil")
}
