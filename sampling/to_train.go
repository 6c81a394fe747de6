package sampling

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// ToTrain returns an equal density that is a train, with the same order, evidence
// and metadata. A train is returned as it is.
//
// Nothing is truncated. A term's rank at a bond is the product of the sizes of the
// labels that both sides need, and the terms' ranks add up. If that exceeds maxRank,
// unless it is 0, or the cores do not fit in memory, the error wraps
// [tensor.ErrTooLarge] and states the rank.
func (d *Density) ToTrain(maxRank int) (*Density, error) {
	if maxRank < 0 {
		return nil, fmt.Errorf("%w: the greatest rank is %d; 0 sets no limit", tensor.ErrOption, maxRank)
	}
	if d.train != nil && maxRank == 0 {
		return d, nil
	}
	layouts, ranks := d.layOutAll()
	rank, entries := slices.Max(ranks), 0.0
	for k, s := range d.sites {
		entries += ranks[k] * float64(s.size) * ranks[k+1]
	}
	if maxRank > 0 && rank > float64(maxRank) {
		return nil, fmt.Errorf("%w: an equal train has rank %.6g, and the limit is %d", tensor.ErrTooLarge, rank, maxRank)
	}
	if d.train != nil {
		return d, nil
	}
	// The cores are held about five times over while they are balanced and prepared.
	if err := memory.Check(5 * 8 * entries); err != nil {
		return nil, fmt.Errorf("an equal train has rank %.6g and %.3g entries: %w", rank, entries, err)
	}
	cores := make([]engine.Tensor[float64], d.Dim())
	for k, s := range d.sites {
		if cores[k] = d.blockDiagonal(layouts, s, int(ranks[k]), int(ranks[k+1])); cores[k].Err() != nil {
			return nil, cores[k].Err()
		}
	}
	equal, err := d.trainDensity(cores, d.sites, d.vars, d.order, d.supports())
	if err != nil {
		return nil, err
	}
	equal.metadata, equal.source = d.metadata, d.source
	return equal.WithFloor(d.floor)
}

// TrainRanks returns the ranks of the inner bonds that [Density.ToTrain] would give, without
// making the train. They are floats, since they can pass the range of an int.
func (d *Density) TrainRanks() []float64 {
	_, ranks := d.layOutAll()
	return ranks[1:d.Dim()]
}

// layOutAll returns the layout of each term, and the ranks of their sum, the outer ones included.
func (d *Density) layOutAll() (layouts []*pathLayout, ranks []float64) {
	layouts, ranks = make([]*pathLayout, len(d.networks)), make([]float64, d.Dim()+1)
	for t, network := range d.networks {
		layouts[t] = d.layOut(network)
		for bond, axes := range layouts[t].bonds {
			ranks[bond] += engine.Cells(axes)
		}
	}
	ranks[0], ranks[d.Dim()] = 1, 1
	return layouts, ranks
}

// A pathLayout puts the factors of one network on the sites of a train.
type pathLayout struct {
	// factors lists those of each site: the ones whose last variable it is.
	factors [][]engine.Tensor[float64]
	// bonds holds, for the bond before each site and the one after the last, the
	// axes that are needed on both of its sides.
	bonds [][]tensor.Axis
}

func (d *Density) layOut(network *engine.Network[float64]) *pathLayout {
	type stretch struct {
		tensor.Axis
		first, last int
	}
	layout := &pathLayout{make([][]engine.Tensor[float64], d.Dim()), make([][]tensor.Axis, d.Dim()+1)}
	stretches, numbers := make([]stretch, d.Dim()), map[string]int{}
	for k, s := range d.sites {
		stretches[k], numbers[s.axis.Label] = stretch{s.axis, k, k}, k
	}
	// A factor with no variable stays beside the one before it in the network's tree.
	place := 0
	for _, factor := range network.Factors() {
		last := -1
		for _, axis := range factor.Axes() {
			if number, known := numbers[axis.Label]; known && number < d.Dim() {
				last = max(last, number)
			}
		}
		if last >= 0 {
			place = last
		}
		layout.factors[place] = append(layout.factors[place], factor)
		for _, axis := range factor.Axes() {
			if _, known := numbers[axis.Label]; !known {
				stretches, numbers[axis.Label] = append(stretches, stretch{axis, place, place}), len(stretches)
			}
			own := &stretches[numbers[axis.Label]]
			own.first, own.last = min(own.first, place), max(own.last, place)
		}
	}
	for _, own := range stretches {
		for bond := own.first + 1; bond <= own.last && own.Size > 1; bond++ {
			layout.bonds[bond] = append(layout.bonds[bond], own.Axis)
		}
	}
	return layout
}

// blockDiagonal returns a site's core, with a block for each term.
func (d *Density) blockDiagonal(layouts []*pathLayout, s *site, left, right int) engine.Tensor[float64] {
	entries := make([]scale.Number[float64], left*s.size*right)
	corner := 0
	for t, layout := range layouts {
		before, after := layout.bonds[s.place], layout.bonds[s.place+1]
		// A label on more than one of the three axes runs along their diagonal.
		var (
			labels  []string
			axes    []tensor.Axis
			strides []int
		)
		units := [...]int{s.size * right, right, 1}
		for side, fused := range [...][]tensor.Axis{before, {s.axis}, after} {
			stride := units[side]
			for _, axis := range slices.Backward(fused) {
				if !slices.Contains(labels, axis.Label) {
					labels, axes, strides = append(labels, axis.Label), append(axes, axis), append(strides, 0)
				}
				strides[slices.Index(labels, axis.Label)] += stride
				stride *= axis.Size
			}
		}
		block := engine.Contract(axes, layout.factors[s.place], engine.MaxCost)
		if block.Err() != nil {
			return block
		}
		for index, number := range block.Numbers() {
			at := corner
			for i, axis := range slices.Backward(axes) {
				at, index = at+index%axis.Size*strides[i], index/axis.Size
			}
			if s.place == 0 {
				number = number.Times(d.weights[t])
			}
			entries[at] = entries[at].Plus(number)
		}
		// The terms share the bonds at the two ends.
		if s.place > 0 {
			corner += int(engine.Cells(before)) * units[0]
		}
		if s.place < d.Dim()-1 {
			corner += int(engine.Cells(after))
		}
	}
	return engine.FromNumbers(entries, tensor.Dim("left", left), s.axis, tensor.Dim("right", right))
}

// trainDensity rounds cores, one for each of some of the density's sites, to a train
// of plain floats, and returns its density over other columns.
func (d *Density) trainDensity(cores []engine.Tensor[float64], sites []*site, vars []Variable, order []int, supports []support) (*Density, error) {
	weights := make([]engine.Tensor[float64], len(sites))
	for k, s := range sites {
		if cores[k].Err() != nil {
			return nil, cores[k].Err()
		}
		cores[k], weights[k] = s.onSupport(cores[k]), s.vector(s.weights).Relabel(engine.VariableLabel(k))
	}
	sums := engine.Chain(cores, nil).Weighted(weights)
	cores, gauges, err := sums.Balanced(sums.Factors(), d.signed)
	if err != nil {
		return nil, err
	}
	plain := make([]*tensor.Dense[float64], len(cores))
	for k, core := range cores {
		if plain[k], err = tensor.FromSlice(core.Values(), core.Axes()...); err != nil {
			return nil, err
		}
	}
	train, err := tt.New(plain, scale.Factor{Log: d.logScale, Exponent: gauges[0].Exponents[0]}.Logarithm())
	if err != nil {
		return nil, err
	}
	return newDensity(train, vars, order, supports)
}
