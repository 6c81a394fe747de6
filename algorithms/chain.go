package algorithms

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

// Independent fits each column on its own, which gives a train of rank 1. Half a row is
// added to the count of each level. A continuous value is counted as shares of the
// B-splines that are alive at it.
type Independent struct {
	// Bases expands the continuous variables, in splines: its family must be that or
	// automatic.
	Bases Bases
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit reads the samples once, and once more if there are continuous columns.
func (e Independent) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return Chain{Bases: e.Bases, Progress: e.Progress}.fit(ctx, samples, "independent", 0, nil)
}

// Chain is the counted Markov chain along the columns, with its own transitions
// at each site. The counts after a context are smoothed towards those after the
// next shorter one, and a missing cell shortens the contexts that would span it.
// A continuous value is counted as shares of the B-splines that are alive at it.
//
// The ranks are the numbers of contexts, so they grow exponentially with Order.
type Chain struct {
	// Order is the number of earlier columns that each one depends on; 0 means 1.
	Order int
	// Smoothing is the weight, in rows, of the shorter context. Zero chooses it
	// by leave-one-out likelihood.
	Smoothing float64
	// Bases expands the continuous variables, in splines: its family must be that or
	// automatic.
	Bases Bases
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit reads the samples once, and once more if there are continuous columns, in
// memory that does not grow with their number.
func (e Chain) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return e.fit(ctx, samples, "chain", cmp.Or(e.Order, 1), nil)
}

// fit counts along the path whose site k is column path[k], or k if path is nil.
func (e Chain) fit(ctx context.Context, samples sampling.Samples, method string, order int, path []int) (*Result, error) {
	if e.Order < 0 {
		return nil, fmt.Errorf("%w: the order of a chain cannot be %d", ErrOption, e.Order)
	}
	if !(e.Smoothing >= 0) || math.IsInf(e.Smoothing, 0) {
		return nil, fmt.Errorf("%w: the smoothing must be a finite number of at least 0, not %v", ErrOption, e.Smoothing)
	}
	if err := checkSamples(samples); err != nil {
		return nil, err
	}
	if err := requireSplines("the "+method+" method", e.Bases, samples); err != nil {
		return nil, err
	}
	if path == nil {
		path = blocks.Upto(len(samples.Variables()))
	}
	options := selection.Options{Bases: basischoice.Options(e.Bases), Progress: e.Progress}
	return audited(ctx, samples, func(samples sampling.Samples) (*Result, error) {
		return selected(selection.Chain(ctx, samples, options, path, order, e.Smoothing))
	})
}
