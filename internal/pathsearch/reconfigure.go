package pathsearch

import (
	"context"
	"math"
	"math/bits"
	"slices"
)

// subtreeInputs is the number of tensors that one reconfiguration reorders.
const subtreeInputs = 9

// reconfigure replaces each costly subtree by the optimal one over the same
// inputs, until none improves or ctx ends.
func (t *tree) reconfigure(ctx context.Context) {
	// Merges this far below the total, in bits, cannot change it.
	const negligible = 12
	var solver subsetSolver
	for before := math.Inf(1); ; {
		total := t.logCost()
		if total > before-1e-4 {
			return
		}
		before = total
		for root := t.graph.Len(); root < len(t.nodes); root++ {
			if ctx.Err() != nil {
				return
			}
			if float64(t.nodes[root].logCost)/unit > total-negligible {
				t.reconfigureAt(ctx, int32(root), &solver)
			}
		}
	}
}

func (t *tree) reconfigureAt(ctx context.Context, root int32, solver *subsetSolver) {
	inputs, inner, cost := t.subtree(root)
	solver.bundles = solver.bundles[:0]
	for word, kept := range t.legsOf(root) {
		var present uint64
		for _, input := range inputs {
			present |= t.legsOf(input)[word]
		}
		for ; present != 0; present &= present - 1 {
			bit, holders := bits.TrailingZeros64(present), uint32(0)
			for k, input := range inputs {
				holders |= uint32(t.legsOf(input)[word]>>bit&1) << k
			}
			solver.addLabel(holders, kept>>bit&1 == 1, t.sizes[word*64+bit])
		}
	}
	// A cancelled search finds nothing, which leaves the tree as it is.
	if found, _ := solver.solve(ctx, len(inputs), cost); !found {
		return
	}
	var build func(subset uint32) int32
	build = func(subset uint32) int32 {
		if subset&(subset-1) == 0 {
			return inputs[bits.TrailingZeros32(subset)]
		}
		parent := inner[0]
		inner = inner[1:]
		for word, needed := range t.legsOf(root) {
			var inside uint64
			for k, input := range inputs {
				if subset>>k&1 == 1 {
					inside |= t.legsOf(input)[word]
				} else {
					needed |= t.legsOf(input)[word]
				}
			}
			t.legsOf(parent)[word] = inside & needed
		}
		t.link(parent, build(solver.split[subset]), build(subset^solver.split[subset]))
		return parent
	}
	build(1<<len(inputs) - 1)
}

// subtree grows a subtree from root along its costliest merges. It returns the
// tensors that enter it, its merges with root first, and their cost.
func (t *tree) subtree(root int32) (inputs, inner []int32, cost float64) {
	inputs = append(make([]int32, 0, subtreeInputs), root)
	for len(inputs) < subtreeInputs {
		best := None
		for k, input := range inputs {
			if !t.isOperand(input) && (best == None || t.nodes[input].logCost > t.nodes[inputs[best]].logCost) {
				best = k
			}
		}
		if best == None {
			break
		}
		opened := t.nodes[inputs[best]]
		inner = append(inner, inputs[best])
		inputs = append(slices.Delete(inputs, best, best+1), opened.children[:]...)
		cost += math.Exp2(float64(opened.logCost) / unit)
	}
	return inputs, inner, cost
}
