package algorithms

import (
	"context"
	"fmt"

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

// Solve returns the model of an accumulator's rows, by the estimator that its sketch is
// for: [Classes] for a class sketch, [TTNS] for one on a tree, [TTRS] for a recursive one,
// and otherwise [TTS], with any shrinkage that it carries. ranks has one value for all
// inner bonds or one for each, and nil chooses them from the noise level. A class sketch
// takes none.
func Solve(ctx context.Context, accumulator *sketching.Accumulator, ranks ...int) (*Result, error) {
	if accumulator == nil {
		return nil, fmt.Errorf("%w: the accumulator is nil", sketching.ErrUnusable)
	}
	if description := sketching.Marshal(accumulator.Sketch()); isClassSketch(description) {
		return solveClasses(ctx, accumulator, description, ranks)
	}
	moments, err := accumulator.Moments()
	if err != nil {
		return nil, err
	}
	if _, onTree := sketching.TreeOf(accumulator.Sketch()); onTree {
		return TTNS{Ranks: ranks}.Solve(ctx, moments)
	}
	if _, recursive := accumulator.Sketch().(sketching.Recursive); recursive {
		return TTRS{Ranks: ranks}.Solve(ctx, moments)
	}
	return TTS{Ranks: ranks}.Solve(ctx, moments)
}
