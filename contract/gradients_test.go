package contract_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// differences returns the finite differences, in each stored entry of one operand,
// of the sum of seed times what value returns. That sum is linear in the operand,
// so a whole step is exact. The step is imaginary for a complex type, which would
// show a stray conjugate.
func differences[T tensor.Scalar](value func([]tensor.Tensor[T]) *tensor.Dense[complex128], seed *tensor.Dense[T], operands []tensor.Tensor[T], position int) *tensor.Dense[complex128] {
	step := kernel.FromComplex[T](1i)
	if step == 0 {
		step = 1
	}
	weighed := func(operands []tensor.Tensor[T]) (total complex128) {
		result := value(operands)
		eachIndex(result.Shape(), func(index []int) {
			if seed == nil {
				total += result.At(index...)
			} else {
				total += result.At(index...) * kernel.ToComplex(seed.At(index...))
			}
		})
		return total
	}
	base, moved := weighed(operands), slices.Clone(operands)
	slopes := must(tensor.Zeros[complex128](operands[position].Axes()...))
	mapEntries(operands[position], func(at []int, _ T) T {
		moved[position] = mapEntries(operands[position], func(index []int, value T) T {
			if slices.Equal(index, at) {
				return value + step
			}
			return value
		})
		slopes.Set((weighed(moved)-base)/kernel.ToComplex(step), at...)
		return 0
	})
	return slopes
}

func TestGradientsEqualFiniteDifferences(t *testing.T) {
	forEachType(t, gradientEquations[float32], gradientEquations[float64], gradientEquations[complex64], gradientEquations[complex128])
}

func gradientEquations[T tensor.Scalar](t *testing.T) {
	random := rand.New(rand.NewPCG(uint64(len(t.Name())), 3))
	for _, trial := range randomTrials[T](t, random, 100) {
		var seed *tensor.Dense[T]
		if random.IntN(3) > 0 {
			seed = randomDense[T](random, 1, trial.sum.shape(trial.sum.output)...)
		}
		// Run is held against the naive loop in a test of its own, and is far quicker.
		value := func(operands []tensor.Tensor[T]) *tensor.Dense[complex128] {
			return tensor.Map(must(trial.plans[0].Run(t.Context(), operands...)), kernel.ToComplex)
		}
		var want []*tensor.Dense[complex128]
		for position := range trial.operands {
			want = append(want, differences(value, seed, trial.operands, position))
		}
		shifted, exponents, exponent := farOut(random, trial.operands)
		some := random.Perm(len(want))[:1+random.IntN(len(want))]
		for _, plan := range trial.plans {
			for position, got := range must(plan.Gradients(t.Context(), seed, trial.operands...)) {
				checkScaled(t, fmt.Sprint(trial.name, " operand ", position), got, want[position], 0, 0)
				if !slices.Equal(got.Tensor.Axes(), trial.operands[position].Axes()) {
					t.Fatalf("%s: operand %d has the axes %v, and its gradient %v", trial.name, position, trial.operands[position].Axes(), got.Tensor.Axes())
				}
			}
			for index, got := range must(plan.GradientsOf(t.Context(), seed, contract.Wanted{Operands: some, ByEntry: true}, shifted...)) {
				position := some[index]
				checkScaled(t, fmt.Sprint(trial.name, " far out, operand ", position), got, byEntry(trial.operands[position], want[position]), exponent-exponents[position], 0)
			}
		}
	}
}

// byEntry lists the cells of a gradient at the entries of an operand, if it is sparse.
func byEntry[T tensor.Scalar](operand tensor.Tensor[T], gradient *tensor.Dense[complex128]) *tensor.Dense[complex128] {
	sparse, ok := operand.(*tensor.Sparse[T])
	if !ok {
		return gradient
	}
	indices, _ := sparse.Entries()
	return must(tensor.FromFunc(func(entry []int) complex128 {
		return gradient.At(indices[entry[0]*sparse.Order():][:sparse.Order()]...)
	}, tensor.Dim("entry", sparse.NonZeros())))
}

// Larger sizes reach hashing, the kernels inside sparse steps and their threads. The
// gradient for an operand is the contraction of the seed with all the others.
func TestLargerSparseGradients(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	sizes := map[rune]int{'i': 70, 'j': 60, 'k': 50, 'l': 40, 'r': 36, 's': 32}
	for _, test := range []struct {
		equation string
		sparse   int
		filled   float64
	}{
		{"ij,jk,kl->il", 3, 0.03}, {"ij,jk->ik", 2, 0.9}, {"ijk,ir,jr,kr->", 1, 0.002},
		{"ijk,jkl,lr->ir", 2, 0.002}, {"ij,jr,rs,is->", 1, 0.02}, {"i,irs,isk,ikr->", 1, 0.2},
	} {
		s := sumOf(test.equation, sizes)
		operands := randomOperands[float64](random, 0, s.shapes())
		for position := range test.sparse {
			operands[position] = must(randomDense[float64](random, test.filled, s.shapes()[position]...).Sparse())
		}
		seed := randomDense[float64](random, 1, s.shape(s.output)...)
		for position, got := range must(planOf(t, s, contract.Options{}).GradientsOf(t.Context(), seed, contract.Wanted{ByEntry: true}, operands...)) {
			reverse, others := sum{slices.Clone(s.inputs), s.inputs[position], sizes}, slices.Clone(operands)
			reverse.inputs[position], others[position] = s.output, seed
			want := tensor.Map(must(contract.Einsum(reverse.String(), others...)), kernel.ToComplex)
			checkScaled(t, fmt.Sprint(s, " operand ", position), got, byEntry(operands[position], want), 0, 0)
		}
	}
}

func TestGradientsOfAVastSparseOperand(t *testing.T) {
	const size = 1 << 40
	matrix := must(tensor.NewSparse([]int{3, size - 1, size - 2, 5}, []float64{2, 3}, axesOf(size, size)...))
	vector := must(tensor.NewSparse([]int{5, 6, size - 1}, []float64{7, 1, 11}, axesOf(size)...))
	plan := planOf(t, sumOf("ij,j->i", map[rune]int{'i': size, 'j': size}), contract.Options{})
	gradients := must(plan.GradientsOf(t.Context(), nil, contract.Wanted{ByEntry: true}, matrix, vector))
	checkScaled(t, "matrix", gradients[0], must(tensor.FromSlice([]complex128{11, 7}, axesOf(2)...)), 0, 0)
	checkScaled(t, "vector", gradients[1], must(tensor.FromSlice([]complex128{3, 0, 2}, axesOf(3)...)), 0, 0)
	_, err := plan.Gradients(t.Context(), nil, matrix, vector)
	checkError(t, err, tensor.ErrTooLarge, "operand 1", "by entry")
}

func TestGradientErrors(t *testing.T) {
	plan, operands := planOf(t, tetrahedron, contract.Options{}), countingAll(tetrahedron.shapes())
	_, err := plan.Gradients(t.Context(), counting(3), operands...)
	checkError(t, err, tensor.ErrShape, "seed", `"g" has size 3`)
	for want, positions := range map[string][]int{"4 is not": {4}, "-1 is not": {-1}, "2 is repeated": {2, 0, 2}} {
		_, err = plan.GradientsOf(t.Context(), nil, contract.Wanted{Operands: positions}, operands...)
		checkError(t, err, tensor.ErrOption, want)
	}
	if none := must(plan.GradientsOf(t.Context(), nil, contract.Wanted{Operands: []int{}}, operands...)); len(none) > 0 {
		t.Errorf("asked for no gradient, and got %v", none)
	}
}

// checkSameScaled compares two results that differ by rounding.
func checkSameScaled(t *testing.T, name any, got, want contract.Scaled[float64], tolerance float64) {
	t.Helper()
	if distance := must(got.Tensor.Scale(math.Exp(got.LogScale - want.LogScale)).Distance(want.Tensor)); !(distance <= tolerance*want.Tensor.Norm()) {
		t.Fatalf("%v: off by %v of %v", name, distance, want.Tensor.Norm())
	}
}

// Slices cannot shrink a circuit's states without cutting every layer, so the states
// must be made again. A lattice under a limit below one run's peak needs both.
func TestGradientsWithinAMemoryLimit(t *testing.T) {
	const qubits, gates = 13, 120
	circuit, wires := contract.Network{Sizes: map[string]int{}}, make([]string, qubits)
	wire := func(qubit int) string {
		wires[qubit] = fmt.Sprint(len(circuit.Sizes))
		circuit.Sizes[wires[qubit]] = 2
		return wires[qubit]
	}
	for qubit := range qubits {
		circuit.Inputs = append(circuit.Inputs, []string{wire(qubit)})
	}
	for gate := range gates {
		a, b := gate%qubits, (gate+1+gate/qubits)%qubits
		before := []string{wires[a], wires[b]}
		circuit.Inputs = append(circuit.Inputs, append(before, wire(a), wire(b)))
	}
	circuit.Inputs = append(circuit.Inputs, wires)

	for _, test := range []struct {
		name      string
		network   contract.Network
		optimiser contract.Optimiser
		share     float64 // of the peak of a run
		mostOps   float64 // relative to those with no limit
	}{
		{"circuit", circuit, inOrder(len(circuit.Inputs)), 12, 1.4},
		{"circuit", circuit, inOrder(len(circuit.Inputs)), 3, 3},
		{"lattice", grid(5, 6), contract.Greedy{}, 0.4, 100},
	} {
		random := rand.New(rand.NewPCG(9, 9))
		operands := onesFor(test.network)
		for position, operand := range operands {
			operands[position] = mapEntries(operand, func([]int, float64) float64 { return random.Float64() })
		}
		var ops int64
		options := contract.Options{Optimiser: test.optimiser, Progress: func(_ string, _, total int64) { ops = total }}
		whole := must(contract.NewPlan[float64](t.Context(), test.network, options))
		want, wholeOps := must(whole.Gradients(t.Context(), nil, operands...)), ops

		options.MemoryLimit = int64(test.share * whole.PeakBytes())
		plan, name := must(contract.NewPlan[float64](t.Context(), test.network, options)), fmt.Sprint(test.name, " at ", test.share)
		for position, got := range must(plan.Gradients(t.Context(), nil, operands...)) {
			checkSameScaled(t, fmt.Sprint(name, ", operand ", position), got, want[position], 1e-12)
		}
		if ops <= wholeOps || float64(ops) > test.mostOps*float64(wholeOps) {
			t.Errorf("%s: %d products, and %d with no limit", name, ops, wholeOps)
		}
		if kept := plan.ScratchBytes(); kept == 0 || kept > options.MemoryLimit {
			t.Errorf("%s: took %d bytes with a limit of %d", name, kept, options.MemoryLimit)
		}
		operands[0] = must(operands[0].(*tensor.Dense[float64]).Sparse())
		for position, got := range must(plan.Gradients(t.Context(), nil, operands...)) {
			checkSameScaled(t, fmt.Sprint(name, ", sparse, operand ", position), got, want[position], 1e-12)
		}
	}
}

func TestGradientsOfSomeOperandsSkipWork(t *testing.T) {
	var ops int64
	s := sumOf("a,ab,bc,cd,d->", map[rune]int{'a': 2, 'b': 2, 'c': 2, 'd': 2})
	plan := planOf(t, s, contract.Options{Optimiser: inOrder(5), Progress: func(_ string, _, total int64) { ops = total }})
	for _, test := range []struct {
		operands []int
		ops      int64
	}{{nil, 3 + 8}, {[]int{0}, 4}, {[]int{2}, 1 + 3}} {
		if must(plan.GradientsOf(t.Context(), nil, contract.Wanted{Operands: test.operands}, countingAll(s.shapes())...)); ops != test.ops {
			t.Errorf("operands %v took %d products, want %d", test.operands, ops, test.ops)
		}
	}
}

func TestGradientsReuseTheirScratchSpace(t *testing.T) {
	network := grid(5, 8)
	plan, operands := must(contract.NewPlan[float64](t.Context(), network, contract.Options{Optimiser: contract.Greedy{}})), onesFor(network)
	least := math.Inf(1)
	for range 4 { // a collection may empty the kernels' pools in some
		least = min(least, allocated(func() { must(plan.Gradients(t.Context(), nil, operands...)) }))
	}
	if least > float64(plan.ScratchBytes())/2 && !raceDetector {
		t.Errorf("allocated %v bytes, with %d of scratch space", least, plan.ScratchBytes())
	}
}
