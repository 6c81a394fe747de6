package algorithms

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// Trimmed holds sketches that were cut down to the model's ranks.
type Trimmed struct {
	// Cores holds B_k, labelled "left", "site" and "bond": the leading left
	// singular vectors of Φ_k, and at the last site Φ_k itself.
	Cores []*tensor.Dense[float64]

	moments *sketching.Moments
	nodes   []sketching.Node
	onTree  bool
	// sites holds the variable of each node, which is zero for a node that has none.
	sites []sampling.Variable
	// gauges holds V_k Σ_k⁻¹, labelled "right" and "bond", which takes Φ_k to B_k.
	gauges   []*tensor.Dense[float64]
	bonds    []Bond
	warnings []string
}

// Trim is the second step of TT-RS, TT-S and TTNS. ranks has one value for all inner
// bonds or one for each, and a rank above that of its sketch, or above the number
// of its left functions, is clamped. With no ranks, a bond keeps the singular
// values that stand clear of the sampling noise, or for exact input those above
// rounding error. On a tree one rank for all leaves the bonds between the copies of a
// hub open, since they must carry the hub.
func Trim(ctx context.Context, moments *sketching.Moments, ranks []int) (*Trimmed, error) {
	trimmed, wanted, err := newTrimmed(moments, ranks)
	if err != nil {
		return nil, err
	}
	last := len(trimmed.bonds)
	err = parallel.For(ctx, last, func(_, bond int) error {
		if err := trimmed.trimBond(ctx, bond, wanted[bond]); err != nil {
			return fmt.Errorf("bond %d: %w", bond, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if trimmed.Cores[last], err = moments.Core(last).Rename("right", "bond"); err != nil {
		return nil, err
	}
	trimmed.warnings = trimmed.rankWarnings(wanted)
	return trimmed, nil
}

// newTrimmed returns one that has no cores yet, and the rank wanted at each bond.
func newTrimmed(moments *sketching.Moments, ranks []int) (*Trimmed, []int, error) {
	if moments.Len() == 0 {
		return nil, nil, fmt.Errorf("%w: there are no moments to trim", sampling.ErrEmpty)
	}
	last := moments.Len() - 1
	t := &Trimmed{
		Cores:   make([]*tensor.Dense[float64], last+1),
		moments: moments,
		nodes:   moments.Nodes(),
		sites:   make([]sampling.Variable, last+1),
		gauges:  make([]*tensor.Dense[float64], last),
		bonds:   make([]Bond, last),
	}
	_, t.onTree = sketching.TreeOf(moments.Sketch())
	if t.onTree && len(ranks) > 1 && len(ranks) != last {
		return nil, nil, fmt.Errorf("%w: %d ranks; give one, or one for each of the tree's %d bonds", ErrOption, len(ranks), last)
	}
	wanted, err := ranksPerBond(ranks, last)
	if err != nil {
		return nil, nil, err
	}
	variables := moments.Variables()
	for k, node := range t.nodes {
		if node.Column >= 0 {
			t.sites[k] = variables[node.Column]
		}
		if node.Copy && len(ranks) == 1 {
			wanted[k] = 0
		}
	}
	return t, wanted, nil
}

// name returns that of a node's variable, or else of the last variable below it.
func (t *Trimmed) name(node int) string {
	for t.nodes[node].Column < 0 {
		node--
	}
	return t.sites[node].Name
}

// check guards the later steps against a zero value, and against lost cores.
func (t *Trimmed) check() error {
	if t == nil || t.moments == nil || len(t.Cores) != len(t.sites) || slices.Contains(t.Cores, nil) {
		return fmt.Errorf("%w: this step needs the result of Trim, with a core for each site", tensor.ErrShape)
	}
	return nil
}

// ranksPerBond spreads a Ranks setting over the bonds; 0 leaves a rank open.
func ranksPerBond(ranks []int, bonds int) ([]int, error) {
	switch {
	case len(ranks) == 0:
		return make([]int, bonds), nil
	case slices.Min(ranks) < 1:
		return nil, fmt.Errorf("%w: rank %d is below 1", ErrOption, slices.Min(ranks))
	case len(ranks) == 1:
		return slices.Repeat(ranks, bonds), nil
	case len(ranks) != bonds:
		return nil, fmt.Errorf("%w: %d ranks for %d variables; give one, or one for each of the %d bonds", ErrOption, len(ranks), bonds+1, bonds)
	}
	return ranks, nil
}

func (t *Trimmed) trimBond(ctx context.Context, bond, rank int) error {
	sketch := t.moments.Core(bond)
	svd, err := tensor.SVD(sketch, []string{"left", "site"}, tensor.Truncation{})
	if err != nil {
		return err
	}
	shape := sketch.Shape()
	feasible := numericalRank(svd.S, max(shape[0]*shape[1], shape[2]))
	if feasible == 0 {
		return fmt.Errorf("%w: the sketch is zero", ErrDegenerate)
	}
	supported, noise := feasible, 0.0
	if sampled := t.moments.Noise(bond); sampled != nil {
		if supported, noise, err = clearOfNoise(ctx, svd, sampled, feasible); err != nil {
			return err
		}
	}
	t.bonds[bond] = Bond{Singular: svd.S, Noise: noise, Supported: supported}
	if rank == 0 {
		if rank, err = t.solvableRank(ctx, bond, supported); err != nil {
			return err
		}
	}
	// More unknowns than the next site has equations would leave its core open.
	rank = min(rank, feasible, t.nodes[bond].Functions)

	leading, err := svd.U.Slice(svd.Bond, 0, rank)
	if err != nil {
		return err
	}
	if t.Cores[bond], err = leading.Clone().Relabel("left", "site", "bond"); err != nil {
		return err
	}
	t.gauges[bond], err = tensor.FromFunc(func(index []int) float64 {
		return svd.V.At(index[1], index[0]) / svd.S[index[1]]
	}, tensor.Dim("right", shape[2]), tensor.Dim("bond", rank))
	return err
}

// solvableRank lowers a supported rank to what the bond's own left functions tell
// apart. Any direction beyond those would leave the next core open, or fill it
// with noise.
func (t *Trimmed) solvableRank(ctx context.Context, bond, supported int) (int, error) {
	// At bond 0 of a chain those functions are the site's own, and TT-S makes no such test.
	_, recursive := t.moments.Sketch().(sketching.Recursive)
	if supported <= 1 || !t.onTree && (!recursive || bond == 0) {
		return max(1, supported), nil
	}
	sampled, err := t.moments.BondNoise(bond)
	if err != nil || sampled == nil {
		return supported, err
	}
	across, err := t.moments.Bond(bond)
	if err != nil {
		return 0, err
	}
	svd, err := tensor.SVD(across, []string{"next"}, tensor.Truncation{})
	if err != nil {
		return 0, err
	}
	rank, _, err := clearOfNoise(ctx, svd, sampled, min(supported, numericalRank(svd.S, slices.Max(across.Shape()))))
	return max(1, rank), err
}

// numericalRank counts the singular values that rounding cannot explain, in a
// matrix whose longer side is given.
func numericalRank(singular []float64, side int) int {
	const epsilon = 0x1p-52
	rank := 0
	for rank < len(singular) && singular[rank] > singular[0]*epsilon*float64(side) {
		rank++
	}
	return rank
}

// rankWarnings names the bonds whose given rank was clamped or keeps noise.
func (t *Trimmed) rankWarnings(wanted []int) (warnings []string) {
	var clamped, noisy []int
	rank := func(bond int) int { return t.Cores[bond].Shape()[2] }
	for bond, found := range t.bonds {
		if rank(bond) < wanted[bond] {
			clamped = append(clamped, bond)
		}
		if rank(bond) > max(1, found.Supported) {
			noisy = append(noisy, bond)
		}
	}
	if len(clamped) > 0 {
		first := clamped[0]
		warnings = append(warnings, fmt.Sprintf("the rank was clamped to that of the sketch at %d of %d bonds, first from %d to %d after %q",
			len(clamped), len(t.bonds), wanted[first], rank(first), t.name(first)))
	}
	if len(noisy) > 0 {
		first := noisy[0]
		warnings = append(warnings, fmt.Sprintf("the rank is beyond the noise level at %d of %d bonds, first after %q, where the data support %d and not %d; too high a rank can ruin the estimate",
			len(noisy), len(t.bonds), t.name(first), max(1, t.bonds[first].Supported), rank(first)))
	}
	return warnings
}
