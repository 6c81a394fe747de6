package algorithms

import (
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// AccumulatorLike returns an empty accumulator with the variables, bases, chain
// order and sketch of a fitted density, so that shards sketched apart can merge.
// A density that no sketch made gets the order-1 Markov sketch, and one that a
// user's sketch made is an error.
func AccumulatorLike(density *sampling.Density) (*sketching.Accumulator, error) {
	diagnostics, err := DiagnosticsOf(density)
	if err != nil {
		return nil, err
	}
	var sketch sketching.Sketch
	if diagnostics.Sketch != nil {
		if sketch, err = sketching.Unmarshal(diagnostics.Sketch); err != nil {
			return nil, err
		}
	}
	return sketching.NewAccumulator(density.Variables(), sketch, density.Order()...)
}
