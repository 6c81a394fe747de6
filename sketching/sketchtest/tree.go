package sketchtest

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

// checkTree solves from the exact moments. Only if that misses the density does it look for
// the conditions that fail, since the ranks of a tree's edges are dear to find.
func checkTree(tree sketching.Tree, sketch sketching.Sketch, density *sampling.Density) error {
	moments, err := sketching.OfDensity(density, sketch)
	if err != nil {
		return err
	}
	if err := checkShapes(sketch, density.Variables(), nil); err != nil {
		return err
	}
	miss, err := treeMiss(moments, density)
	if err != nil || miss <= recoveryTolerance {
		return err
	}
	ranks, err := edgeRanks(tree, density)
	if err != nil {
		return err
	}
	var failures []error
	for bond, rank := range ranks {
		if err := checkEdge(moments, bond, rank); err != nil {
			failures = append(failures, fmt.Errorf("bond %d, above %s: %w", bond, nameOf(moments, bond), err))
		}
	}
	if failures == nil {
		return fmt.Errorf("%w: the relative error is %.2g, so the systems are ill-conditioned, or an edge needs functions of far variables", ErrRecovery, miss)
	}
	return joinBonds(failures)
}

// treeMiss returns the root mean square of the estimate's relative error at draws of the density.
func treeMiss(moments *sketching.Moments, density *sampling.Density) (float64, error) {
	const draws = 256 // a wrong core is wrong nearly everywhere
	fit, err := algorithms.TTNS{}.Solve(context.Background(), moments)
	if errors.Is(err, algorithms.ErrDegenerate) {
		return 1, nil
	} else if err != nil {
		return 0, err
	}
	// The moments ignore any evidence.
	if density, err = sampling.NewNetworkDensity(density.Variables(), density.Terms()...); err != nil {
		return 0, err
	}
	rows, err := density.Sample(draws, nil)
	if err != nil {
		return 0, err
	}
	sum := 0.0
	for i := range draws {
		row := rows.Block().Row(nil, i)
		want, wantSign, wantErr := density.LogRaw(row)
		got, gotSign, gotErr := fit.Density.LogRaw(row)
		if err := errors.Join(wantErr, gotErr); err != nil {
			return 0, err
		}
		if wantSign != 0 {
			sum += math.Pow(gotSign*wantSign*math.Exp(got-want)-1, 2)
		}
	}
	return math.Sqrt(sum / draws), nil
}

// edgeRanks returns the ranks that the widest affordable Markov sketch finds. No edge has a lower one.
func edgeRanks(tree sketching.Tree, density *sampling.Density) (ranks []int, err error) {
	const mostCells = 1 << 16 // of a core: the next order could take minutes
	for order, cells := 1, 0; ; order++ {
		moments, err := sketching.OfDensity(density, sketching.OnTree(tree, sketching.Markov{Order: order}))
		if errors.Is(err, tensor.ErrTooLarge) {
			return ranks, nil
		} else if err != nil {
			return nil, err
		}
		ranks = make([]int, moments.Len()-1)
		before, largest := cells, 0
		for bond := range ranks {
			across, err := moments.Bond(bond)
			if err != nil {
				return nil, err
			}
			if ranks[bond], err = rankOf(unfold(across)); err != nil {
				return nil, err
			}
			largest = max(largest, moments.Core(bond).Len())
		}
		// A further step may square a core.
		if cells = largest; cells == before || cells > mostCells/cells {
			return ranks, nil
		}
	}
}

// checkEdge cannot tell condition (i) from (ii): the core has both sides' losses.
func checkEdge(moments *sketching.Moments, bond, rank int) error {
	core := unfold(moments.Core(bond))
	found, err := rankOf(core)
	if err != nil {
		return err
	}
	switch {
	case found >= rank:
	case core.Cols < rank || moments.Nodes()[bond].Children == nil:
		return fmt.Errorf("%w: the functions from above keep %d of the %d directions", ErrColumnSpace, found, rank)
	default:
		return fmt.Errorf("%w, or %w: the functions from above, and those from below the children, keep %d of the %d directions", ErrColumnSpace, ErrRowSpace, found, rank)
	}
	across, err := moments.Bond(bond)
	if err != nil {
		return err
	}
	if found, err = rankOf(unfold(across)); err == nil && found < rank {
		return fmt.Errorf("%w: the functions from below keep %d of the %d directions", ErrSystemRank, found, rank)
	}
	return err
}

func rankOf(m matrix) (rank int, err error) {
	singular, err := linalg.SingularValues(m)
	for rank < len(singular) && singular[rank] > rankTolerance*singular[0] {
		rank++
	}
	return rank, err
}

// nameOf names a node's variable or, if it has none, the last one below it.
func nameOf(moments *sketching.Moments, node int) string {
	nodes := moments.Nodes()
	for nodes[node].Column < 0 {
		node--
	}
	return moments.Variables()[nodes[node].Column].Name
}
