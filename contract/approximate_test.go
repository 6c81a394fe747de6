package contract_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

func logOf(scalar contract.Scaled[float64]) float64 {
	return scalar.LogScale + math.Log(scalar.Tensor.At())
}

func TestApproximateWithNoTruncationIsExact(t *testing.T) {
	forEachType(t, untruncated[float32], untruncated[float64], untruncated[complex64], untruncated[complex128])
}

// The zero truncation takes a plan's path. A rank that no bond can reach follows
// the sweep exactly, and a tolerance that drops only zeros with a train.
func untruncated[T tensor.Scalar](t *testing.T) {
	random := rand.New(rand.NewPCG(uint64(len(t.Name())), 4))
	trials, swept := 40, 0
	if testing.Short() {
		trials = 10
	}
	for trial := range trials {
		tensors := 5 + random.IntN(12)
		network := randomNetwork(random, tensors, tensors+random.IntN(tensors), 2+trial%2)
		network.Sizes["own"], network.Sizes["unit"] = 3, 1
		network.Inputs[0], network.Inputs[1] = append(network.Inputs[0], "own", "unit"), append(network.Inputs[1], "unit")
		network.Output = append(network.Output, []string{"own", "unit"}[:trial%3]...)
		operands := onesOf[T](network)
		for position, operand := range operands {
			dense := must(tensor.Random[T](random, operand.Axes()...))
			if operands[position] = dense; random.IntN(5) == 0 {
				operands[position] = must(dense.Sparse())
			}
		}
		want := tensor.Map(must(contract.Onto(network.Output, operands...)), kernel.ToComplex)
		shifted, _, exponent := farOut(random, operands)
		for _, truncation := range []tensor.Truncation{{}, {MaxRank: math.MaxInt}, {Tol: 1e-300}} {
			got := must(contract.Approximate(t.Context(), network.Output, truncation, shifted...))
			checkScaled(t, fmt.Sprint(network, truncation), got.Scaled, want, exponent, 2000*scale.Epsilon[T]())
			if got.Discarded > truncation.Tol || !slices.Equal(got.Tensor.Labels(), want.Labels()) {
				t.Fatalf("%v: discarded %v, with the labels %v", network, got.Discarded, got.Tensor.Labels())
			}
			if got.Rank > 1 {
				swept++
			}
		}
	}
	if swept < trials/3 {
		t.Errorf("only %d results needed a bond", swept)
	}
}

// A lattice lists the pairs of spins that are coupled.
type lattice [][2]int

// latticeOf couples each spin of a rectangle to those at the steps that pass the test.
func latticeOf(rows, columns int, steps [][2]int, coupled func(row, column, step int) bool) (pairs lattice) {
	for spin := range rows * columns {
		for k, step := range steps {
			row, column := spin/columns+step[0], spin%columns+step[1]
			if row < rows && column >= 0 && column < columns && (coupled == nil || coupled(spin/columns, spin%columns, k)) {
				pairs = append(pairs, [2]int{spin, row*columns + column})
			}
		}
	}
	return pairs
}

func square(rows, columns int) lattice {
	return latticeOf(rows, columns, [][2]int{{0, 1}, {1, 0}}, nil)
}

var criticalCoupling = math.Log(1+math.Sqrt2) / 2

func shuffle[V any](seed uint64, items []V) []V {
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

// bySpin returns the Ising model with a tensor for each spin and a label for each
// pair, shuffled. Each spin takes a square root of the pair's Boltzmann weights.
func (l lattice) bySpin(coupling float64, seed uint64) (operands []tensor.Tensor[float64]) {
	var axes [][]tensor.Axis
	for number, pair := range l {
		for _, spin := range pair {
			axes = append(axes, make([][]tensor.Axis, max(spin+1-len(axes), 0))...)
			axes[spin] = append(axes[spin], tensor.Dim(fmt.Sprint(number), 2))
		}
	}
	even, odd := math.Sqrt(math.Cosh(coupling)), math.Sqrt(math.Sinh(coupling))
	for spin, own := range axes {
		operands = append(operands, must(tensor.FromFunc(func(index []int) float64 {
			up, down := 1.0, 1.0
			for _, value := range index {
				up, down = up*[]float64{even, odd}[value], down*[]float64{even, -odd}[value]
			}
			return up + down
		}, shuffle(seed+uint64(spin), own)...)))
	}
	return shuffle(seed, operands)
}

// byPair returns the same model with a label for each spin and a tensor for each pair.
func (l lattice) byPair(coupling float64, seed uint64) (operands []tensor.Tensor[float64]) {
	same, opposite := math.Exp(coupling), math.Exp(-coupling)
	for _, pair := range l {
		operands = append(operands, must(tensor.FromSlice([]float64{same, opposite, opposite, same}, tensor.Dim(fmt.Sprint(pair[0]), 2), tensor.Dim(fmt.Sprint(pair[1]), 2))))
	}
	return shuffle(seed, operands)
}

func exactly(t *testing.T, output []string, operands []tensor.Tensor[float64]) contract.Scaled[float64] {
	return must(contract.Approximate(t.Context(), output, tensor.Truncation{}, operands...)).Scaled
}

// The values of log Z come from two methods that use no tensor network.
func TestCriticalIsingModel(t *testing.T) {
	for _, test := range []struct {
		side int
		logZ float64
	}{{16, 232.599610205688}, {64, 3785.35293652017}} {
		if test.side > 16 && (testing.Short() || raceDetector) {
			continue
		}
		got := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: 32}, square(test.side, test.side).bySpin(criticalCoupling, 1)...))
		if math.Abs(logOf(got.Scaled)/test.logZ-1) > 1e-8 || got.Rank != 32 || got.Discarded == 0 {
			t.Errorf("side %d: log Z %.11f at rank %d, having discarded %v; want %v", test.side, logOf(got.Scaled), got.Rank, got.Discarded, test.logZ)
		}
	}
}

func TestErrorFallsWithWhatIsDiscarded(t *testing.T) {
	operands := square(12, 12).bySpin(criticalCoupling, 2)
	want, lastError, lastDiscarded := logOf(exactly(t, nil, operands)), math.Inf(1), math.Inf(1)
	for _, rank := range []int{1, 2, 4, 8} {
		got := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: rank}, operands...))
		wrong := math.Abs(logOf(got.Scaled) - want)
		if got.Rank != rank || wrong >= lastError/4 || got.Discarded >= lastDiscarded/2 || wrong > 20*got.Discarded {
			t.Errorf("rank %d of %d: off by %v, having discarded %v", got.Rank, rank, wrong, got.Discarded)
		}
		lastError, lastDiscarded = wrong, got.Discarded
	}
}

func TestApproximateOnOtherShapes(t *testing.T) {
	const side = 12
	random := rand.New(rand.NewPCG(5, 5))
	triangles := [][2]int{{0, 1}, {1, 0}, {1, 1}}
	cylinder := square(side, side-4)
	for row := range side {
		cylinder = append(cylinder, [2]int{row * (side - 4), (row+1)*(side-4) - 1})
	}
	islands := square(8, 8)
	for _, pair := range square(7, 9) {
		islands = append(islands, [2]int{pair[0] + 64, pair[1] + 64})
	}
	for _, test := range []struct {
		name      string
		pairs     lattice
		coupling  float64
		tolerance float64 // in log Z, at rank 16
	}{
		{"square", square(side, side), criticalCoupling, 1e-8},
		{"strip", square(40, 9), criticalCoupling, 1e-9},
		{"triangular", latticeOf(10, 10, triangles, nil), 0.27, 1e-7},
		{"honeycomb", latticeOf(side, 2*side, triangles[:2], func(row, column, step int) bool { return step == 0 || (row+column)%2 == 0 }), 0.66, 1e-8},
		{"irregular", latticeOf(side, side, triangles, func(int, int, int) bool { return random.IntN(4) > 0 }), 0.35, 1e-6},
		{"islands", islands, criticalCoupling, 1e-9},
		{"cylinder", cylinder, criticalCoupling, 1e-9},
		{"crossed", latticeOf(8, 8, append(triangles, [2]int{1, -1}), nil), 0.19, 1e-4},
	} {
		want := logOf(exactly(t, nil, test.pairs.byPair(test.coupling, 0)))
		for form, operands := range map[string][]tensor.Tensor[float64]{"spin": test.pairs.bySpin(test.coupling, 3), "pair": test.pairs.byPair(test.coupling, 3)} {
			got := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: 16}, operands...))
			if wrong := math.Abs(logOf(got.Scaled) - want); !(wrong <= test.tolerance) {
				t.Errorf("%s, by %s: off by %v, having discarded %v", test.name, form, wrong, got.Discarded)
			}
		}
	}
}

// Two spins far apart stay open, and one label is on every tensor: two couplings at once.
func TestApproximateKeepsOutputLabels(t *testing.T) {
	pairs := square(9, 9)
	operands, colder := pairs.byPair(0.4, 4), pairs.byPair(0.41, 4)
	for position, operand := range operands {
		operands[position] = must(tensor.FromFunc(func(index []int) float64 {
			return []tensor.Tensor[float64]{operand, colder[position]}[index[2]].At(index[:2]...)
		}, append(operand.Axes(), tensor.Dim("coupling", 2))...))
	}
	output := []string{"60", "coupling", "20"}
	got := must(contract.Approximate(t.Context(), output, tensor.Truncation{MaxRank: 24}, operands...))
	checkSameScaled(t, "correlations", got.Scaled, exactly(t, output, operands), 1e-5)
}

// Each bond is scaled up on one side and down on the other, which changes nothing.
func TestApproximateIgnoresTheScaleOfBonds(t *testing.T) {
	operands, random := square(12, 12).bySpin(criticalCoupling, 5), rand.New(rand.NewPCG(6, 6))
	want, factors := logOf(exactly(t, nil, operands)), map[string]float64{}
	for position, operand := range operands {
		for axis, label := range operand.Labels() {
			factor := math.Exp(10 * random.NormFloat64())
			if first, seen := factors[label]; seen {
				factor = 1 / first
			}
			factors[label] = factor
			operands[position] = mapEntries(operands[position], func(index []int, value float64) float64 { return value * math.Pow(factor, float64(index[axis])) })
		}
	}
	got := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: 16}, operands...))
	if wrong := math.Abs(logOf(got.Scaled) - want); !(wrong < 1e-6) {
		t.Errorf("off by %v, having discarded %v", wrong, got.Discarded)
	}
}

// The entries of one tensor differ by more than one scale can hold.
func TestApproximateBalancesBeyondTheRange(t *testing.T) {
	gauged, seen := square(6, 6).bySpin(criticalCoupling, 5), map[string]bool{}
	for position, operand := range gauged {
		for axis, label := range operand.Labels() {
			factors := []float64{1e-70, 1e70}
			if seen[label] {
				slices.Reverse(factors)
			}
			seen[label] = true
			gauged[position] = mapEntries(gauged[position], func(index []int, value float64) float64 { return value * factors[index[axis]] })
		}
	}
	// Evidence for and against one spin cancels, but not within each coarse tensor.
	observed := square(6, 6).byPair(0.4, 1)
	for _, odds := range [][]float64{{1, 1e-200}, {1e-200, 1}} {
		observed = append(observed, slices.Repeat([]tensor.Tensor[float64]{must(tensor.FromSlice(odds, tensor.Dim("14", 2)))}, 3000)...)
	}
	// Here it must first pass along spins that are bound to be equal.
	linked := square(6, 6).byPair(0.4, 1)
	for _, pair := range [][2]string{{"14", "15"}, {"15", "16"}, {"16", "22"}} {
		linked = append(linked, must(tensor.FromSlice([]float64{1, 0, 0, 1}, tensor.Dim(pair[0], 2), tensor.Dim(pair[1], 2))))
	}
	for range 50 {
		linked = append(linked, must(tensor.FromSlice([]float64{1, 1e-300}, tensor.Dim("14", 2))), must(tensor.FromSlice([]float64{1e-300, 1}, tensor.Dim("22", 2))))
	}
	for name, operands := range map[string][]tensor.Tensor[float64]{"gauged": gauged, "observed": observed, "linked": linked} {
		want := logOf(exactly(t, nil, operands))
		for rank, tolerance := range map[int]float64{4: 1e-4, 64: 1e-9} {
			got := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: rank}, operands...))
			if wrong := math.Abs(logOf(got.Scaled) - want); !(wrong < tolerance) {
				t.Errorf("%s, rank %d: off by %v, having discarded %v", name, rank, wrong, got.Discarded)
			}
		}
	}
}

// The result is dense, so compressing a boundary that is no larger would save nothing.
func TestApproximateDoesNotCompressTheResultAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	var chain []tensor.Tensor[float64]
	for site := range 4 {
		chain = append(chain, must(tensor.Random[float64](random, tensor.Dim(fmt.Sprint("bond", site), 3), tensor.Dim(fmt.Sprint(site), 4), tensor.Dim(fmt.Sprint("bond", site+1), 3))))
	}
	for _, output := range [][]string{{"0", "3"}, {"2", "0", "3", "1"}} {
		for _, truncation := range []tensor.Truncation{{MaxRank: 1}, {Tol: 0.5}} {
			got := must(contract.Approximate(t.Context(), output, truncation, chain...))
			checkScaled(t, output, got.Scaled, tensor.Map(must(contract.Onto(output, chain...)), kernel.ToComplex), 0, 1e-14)
		}
	}
}

// The squared norm of a state on a lattice, given as the state and its conjugate.
func TestApproximateFlattensTwoLayers(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	var operands []tensor.Tensor[complex128]
	for site, bonds := range grid(6, 2).Inputs {
		axes, mirrored := []tensor.Axis{tensor.Dim(fmt.Sprint(site), 2)}, []string{fmt.Sprint(site)}
		for _, bond := range bonds {
			axes, mirrored = append(axes, tensor.Dim(bond, 2)), append(mirrored, bond+"'")
		}
		ket := must(tensor.FromFunc(func([]int) complex128 { return complex(random.Float64(), random.Float64()-0.5) }, axes...))
		operands = append(operands, ket, must(ket.Conj().Relabel(mirrored...)))
	}
	got := must(contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: 8}, shuffle(1, operands)...))
	checkScaled(t, "norm", got.Scaled, must(contract.Product(operands...)), 0, 1e-4)
}

func TestApproximateErrors(t *testing.T) {
	operands, rank := square(4, 4).bySpin(1, 1), tensor.Truncation{MaxRank: 2}
	_, err := contract.Approximate(t.Context(), nil, tensor.Truncation{MaxRank: -1}, operands...)
	checkError(t, err, tensor.ErrOption, "-1")
	_, err = contract.Approximate(t.Context(), []string{"absent"}, rank, operands...)
	checkError(t, err, tensor.ErrLabel, "absent")
	_, err = contract.Approximate[float64](t.Context(), nil, rank)
	checkError(t, err, tensor.ErrShape, "no operands")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = contract.Approximate(ctx, nil, rank, operands...)
	checkError(t, err, context.Canceled)

	operands[4] = mapEntries(operands[4], func([]int, float64) float64 { return 0 })
	checkScaled(t, "zero", must(contract.Approximate(t.Context(), nil, rank, operands...)).Scaled, must(tensor.Zeros[complex128]()), 0, 0)
	operands[6] = mapEntries(operands[6], func([]int, float64) float64 { return math.Inf(1) })
	for _, truncation := range []tensor.Truncation{{}, rank} {
		_, err = contract.Approximate(t.Context(), nil, truncation, operands...)
		checkError(t, err, tensor.ErrNotFinite, "operand 7")
	}
}
