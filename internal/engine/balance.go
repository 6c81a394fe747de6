package engine

import (
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// residue is how many bits below its terms a signed sum may lie before it is taken
// for rounding error, which says nothing of its index's scale.
const residue = 40

// Balanced carries the cores of a [Chain] toward plain floats. It returns them in
// the gauge in which the sum of all that follows each index of a bond is near 1,
// and the exponents that it took out at each bond, from the one before the first
// core to the one after the last. The cores are the chain's own, or any with the
// same axes.
//
// An index whose sum is zero is cut off. If signed is set it may still count, and
// it is scaled by its largest entry.
func (s *Sums[T]) Balanced(cores []Tensor[T], signed bool) ([]Tensor[T], []Gauge, error) {
	balanced, gauges := slices.Clone(cores), make([]Gauge, len(cores)+1)
	gauges[len(cores)] = Gauge{BondLabel(len(cores)), []int{0}}
	for site, core := range slices.Backward(cores) {
		left, after := core.axes[0].Label, s.After(site)
		if after.err != nil {
			return nil, nil, after.err
		}
		core, gauges[site] = core.Gauged(gauges[site+1]), after.Largest(left)
		if signed {
			_, ofWeights := s.weights[s.nodes[site].variables[0]].Span()
			for index, largest := range core.Largest(left).Exponents {
				if largest != Dead && gauges[site].Exponents[index] < largest+ofWeights-residue {
					gauges[site].Exponents[index] = largest + ofWeights
				}
			}
		}
		balanced[site] = core.Gauged(gauges[site].Inverse())
	}
	return balanced, gauges, nil
}

// After returns the sum of the sites of a [Chain] that follow a bond.
func (s *Sums[T]) After(bond int) Tensor[T] {
	switch end := tensor.Dim(BondLabel(bond), 1); bond {
	case 0:
		return s.Total().Reshape(end)
	case len(s.nodes):
		return Ones[T](end)
	}
	return s.Message(bond, bond-1)
}

// Before returns the sum of the sites of a [Chain] that precede a bond.
func (s *Sums[T]) Before(bond int) Tensor[T] {
	switch end := tensor.Dim(BondLabel(bond), 1); bond {
	case 0:
		return Ones[T](end)
	case len(s.nodes):
		return s.Total().Reshape(end)
	}
	return s.Message(bond-1, bond)
}
