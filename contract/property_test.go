package contract_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

// shuffled is an optimiser as a user would write one. It picks pairs at random.
type shuffled struct{ random *rand.Rand }

func (s shuffled) Optimise(_ context.Context, network contract.Network) (path contract.Path, _ error) {
	for remaining := len(network.Inputs); remaining > 1; remaining-- {
		path = append(path, s.random.Perm(remaining)[:2])
	}
	return path, nil
}

func TestRandomEquationsAgreeWithNaiveLoop(t *testing.T) {
	t.Run("float32", randomEquations[float32])
	t.Run("float64", randomEquations[float64])
	t.Run("complex64", randomEquations[complex64])
	t.Run("complex128", randomEquations[complex128])
}

func randomEquations[T tensor.Scalar](t *testing.T) {
	random := rand.New(rand.NewPCG(uint64(len(t.Name())), 1))
	optimisers := []contract.Optimiser{nil, contract.Greedy{}, contract.Optimal{}, contract.Anneal{Steps: 100}, shuffled{random}}
	trials, sliced := 300, 0
	if testing.Short() {
		trials = 80
	}
	for trial := range trials {
		s := randomSum(random, 1+random.IntN(6))
		shapes := s.shapes()
		// Broadcast some letters of the last operand that the first one also has.
		if last := len(shapes) - 1; last > 0 && trial%4 == 0 {
			for axis, letter := range []rune(s.inputs[last]) {
				if letter%2 == 0 && strings.ContainsRune(s.inputs[0], letter) {
					shapes[last][axis] = 1
				}
			}
		}
		operands := randomOperands[T](random, float64(trial%3)/2, shapes)
		name, want := fmt.Sprint("trial ", trial, ": ", s, shapes), naive(s, operands)

		dense, err := contract.Einsum(s.String(), operands...)
		checkEqual(t, name, dense, err, want)
		sparse, err := contract.SparseEinsum(s.String(), operands...)
		checkEqual(t, name, sparse, err, want)

		network := must(contract.Parse(s.String(), shapes...))
		for _, optimiser := range optimisers {
			plan := must(contract.NewPlan[T](t.Context(), network, contract.Options{Optimiser: optimiser}))
			checkPlan(t, random, name, plan, operands, want)

			limit := int64(plan.PeakBytes() * (0.4 + 0.6*random.Float64()))
			plan, err := contract.NewPlan[T](t.Context(), network, contract.Options{Optimiser: plan.Path(), MemoryLimit: limit})
			if errors.Is(err, tensor.ErrTooLarge) || limit == 0 {
				continue
			}
			if err != nil || plan.PeakBytes() > float64(limit) {
				t.Fatalf("%s: limit %d gave %v, %v", name, limit, plan, err)
			}
			checkPlan(t, random, name, plan, operands, want)
			sliced++
		}
	}
	if sliced < trials/2 {
		t.Errorf("only %d plans were sliced", sliced)
	}
}

func checkPlan[T tensor.Scalar](t *testing.T, random *rand.Rand, name string, plan *contract.Plan[T], operands []tensor.Tensor[T], want *tensor.Dense[complex128]) {
	t.Helper()
	dense, err := plan.Run(t.Context(), operands...)
	checkEqual(t, name+" Run", dense, err, want)
	dense = randomDense[T](random, 1, want.Shape()...)
	checkEqual(t, name+" RunInto", dense, plan.RunInto(t.Context(), dense, operands...), want)
	sparse, err := plan.RunSparse(t.Context(), operands...)
	checkEqual(t, name+" RunSparse", sparse, err, want)
}

// Larger sizes reach the vector loops, the kernels inside sparse joins and hashing.
func TestLargerBlocksAgreeWithNaiveLoop(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	sizes := map[rune]int{'i': 7, 'j': 3, 'k': 12, 'r': 10, 's': 9}
	for _, equation := range []string{"ij,jk->ik", "ij,ik,jk->ij", "ij,ikr,jrs->jks", "i,ikr,irs->ks", "j,kr,rs,sk->j", "ikr,irs->ks", "ikr,skr->is"} {
		s := sumOf(equation, sizes)
		for _, sparseOperands := range []int{0, 1, len(s.inputs)} {
			operands := randomOperands[float64](random, 0, s.shapes())
			for position := range sparseOperands {
				operands[position] = must(randomDense[float64](random, 0.3, s.shapes()[position]...).Sparse())
			}
			want := naive(s, operands)
			dense, err := contract.Einsum(equation, operands...)
			checkEqual(t, equation, dense, err, want)
			sparse, err := contract.SparseEinsum(equation, operands...)
			checkEqual(t, equation, sparse, err, want)
		}
	}
}
