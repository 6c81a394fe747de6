package pathsearch

import (
	"context"
	"math"
	"math/bits"
	"slices"
)

// MaxOptimal is the most tensors that Optimal takes: its time grows as 3^n.
const MaxOptimal = 20

// Optimal returns the cheapest of all orders, outer products included. The
// graph has at most MaxOptimal tensors.
func Optimal(ctx context.Context, graph *Graph) ([]Merge, error) {
	// Labels on the same tensors act as one.
	var solver subsetSolver
	holders := make([]uint32, len(graph.sizes))
	for tensor, legs := range graph.legs {
		for _, label := range legs {
			holders[label] |= 1 << tensor
		}
	}
	for label, holder := range holders {
		if holder != 0 {
			solver.addLabel(holder, has(graph.output, label), float64(graph.sizes[label]))
		}
	}
	// A known order prunes the search, which pays only on larger networks.
	merges, bound := chain(graph.Len()), math.Inf(1)
	if graph.Len() > 6 {
		var err error
		if merges, err = Greedy(ctx, graph); err != nil {
			return nil, err
		}
		bound = graph.Cost(merges)
	}
	if found, err := solver.solve(ctx, graph.Len(), bound); !found {
		return merges, err
	}
	merges = merges[:0]
	var build func(subset uint32) int
	build = func(subset uint32) int {
		if subset&(subset-1) == 0 {
			return bits.TrailingZeros32(subset)
		}
		merge := Merge{build(solver.split[subset]), build(subset ^ solver.split[subset])}
		merges = append(merges, merge)
		return graph.Len() + len(merges) - 1
	}
	build(1<<graph.Len() - 1)
	return merges, nil
}

// chain merges the tensors from first to last.
func chain(tensors int) []Merge {
	merges, last := make([]Merge, tensors-1), 0
	for k := range merges {
		merges[k], last = Merge{last, k + 1}, tensors+k
	}
	return merges
}

// A bundle stands for all labels that lie on the same tensors.
type bundle struct {
	holders uint32 // a bit for each tensor, and outside if the result keeps it
	size    float64
}

const outside = 1 << 31

// subsetSolver finds the cheapest way to contract each subset of a few tensors.
// Its tables are reused from one problem to the next.
type subsetSolver struct {
	bundles []bundle
	cost    []float64 // of contracting each subset
	split   []uint32  // one side of its last merge
	legs    []uint64  // the bundles on its result, as a bit set
}

func (s *subsetSolver) addLabel(holders uint32, kept bool, size float64) {
	if kept {
		holders |= outside
	}
	for k := range s.bundles {
		if s.bundles[k].holders == holders {
			s.bundles[k].size *= size
			return
		}
	}
	s.bundles = append(s.bundles, bundle{holders, size})
}

// solve fills split, and reports whether some order costs less than bound.
func (s *subsetSolver) solve(ctx context.Context, tensors int, bound float64) (bool, error) {
	subsets, words := 1<<tensors, (len(s.bundles)+63)/64
	s.cost = slices.Grow(s.cost[:0], subsets)[:subsets]
	s.split = slices.Grow(s.split[:0], subsets)[:subsets]
	s.legs = slices.Grow(s.legs[:0], subsets*words)[:subsets*words]
	clear(s.legs)
	for subset := uint32(1); subset < uint32(subsets); subset++ {
		if subset%256 == 0 && ctx.Err() != nil {
			return false, ctx.Err()
		}
		size, legs := 1.0, s.legs[int(subset)*words:][:words]
		for k, bundle := range s.bundles {
			if bundle.holders&subset != 0 && bundle.holders&^subset != 0 {
				size *= bundle.size
				legs[k/64] |= 1 << (k % 64)
			}
		}
		switch {
		case subset&(subset-1) == 0:
			s.cost[subset] = 0
		case size >= bound:
			s.cost[subset] = math.Inf(1)
		default:
			s.cost[subset] = s.bestSplit(subset, legs, size, bound)
		}
	}
	return s.cost[subsets-1] < bound, nil
}

// bestSplit tries every last merge of a subset whose result has the given legs
// and size. It returns +Inf if none costs less than bound.
func (s *subsetSolver) bestSplit(subset uint32, legs []uint64, size, bound float64) float64 {
	best, rest := bound, subset&(subset-1)
	for part := rest; part != 0; part = (part - 1) & rest {
		before := s.cost[part] + s.cost[subset^part]
		if before+size >= best {
			continue
		}
		work := size
		for word, kept := range legs {
			for summed := s.legs[int(part)*len(legs)+word] &^ kept; summed != 0; summed &= summed - 1 {
				work *= s.bundles[word*64+bits.TrailingZeros64(summed)].size
			}
		}
		if before+work < best {
			best, s.split[subset] = before+work, part
		}
	}
	if best >= bound {
		return math.Inf(1)
	}
	return best
}
