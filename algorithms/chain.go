package algorithms

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

// Independent fits each column on its own, which gives a train of rank 1. Half
// a row is added to the count of each level. Continuous columns are as in [Chain].
type Independent struct {
	Bases    Bases
	Progress func(stage string, done, total int64)
}

// Fit is like [Chain.Fit].
func (e Independent) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return Chain{Bases: e.Bases, Progress: e.Progress}.fit(ctx, samples, "independent", 0)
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
	// Bases must have the automatic or the spline family.
	Bases    Bases
	Progress func(stage string, done, total int64)
}

// Fit reads the samples once, and once more if there are continuous columns, in
// memory that does not grow with their number.
func (e Chain) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	if e.Order < 0 {
		return nil, fmt.Errorf("%w: the order of a chain cannot be %d", ErrOption, e.Order)
	}
	if !(e.Smoothing >= 0) || math.IsInf(e.Smoothing, 0) {
		return nil, fmt.Errorf("%w: the smoothing must be a finite number of at least 0, not %v", ErrOption, e.Smoothing)
	}
	return e.fit(ctx, samples, "chain", cmp.Or(e.Order, 1))
}

func (e Chain) fit(ctx context.Context, samples sampling.Samples, method string, order int) (*Result, error) {
	if err := checkSamples(samples); err != nil {
		return nil, err
	}
	rows, err := pool.New(samples.Variables())
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(e.Bases.check(), e.Bases.requireSplines("the "+method+" method", rows.Variables)); err != nil {
		return nil, err
	}
	d := &drawn{Pool: rows, splines: make([]basis.Spline, len(rows.Variables))}
	if len(rows.Continuous()) > 0 {
		if d, err = draw(ctx, samples, e.Bases, seeded(nil), e.Progress); err != nil {
			return nil, err
		}
	}
	density, err := e.count(ctx, samples, d, ordering.Given(len(rows.Variables)), order)
	if err != nil {
		return nil, err
	}
	return newResult(density, Diagnostics{Method: method, Rows: samples.Len()})
}

// count streams samples into a chain along sites, on the splines of d.
func (e Chain) count(ctx context.Context, samples sampling.Samples, d *drawn, sites []int, order int) (*sampling.Density, error) {
	variables := d.withSplines(d.Variables)
	chain, err := counted.New(variables, sites, order)
	if err != nil {
		return nil, fmt.Errorf("a chain of order %d: %w", order, err)
	}
	piece, err := pool.New(d.Variables)
	if err != nil {
		return nil, err
	}
	census, err := pool.Scan(ctx, samples, progressFunc(e.Progress).rows("counting", samples), func(block *sampling.Block) error {
		piece.Load(block)
		return chain.Add(ctx, piece.Table(d.splines).Columns, piece.Weights, nil)
	})
	if err != nil {
		return nil, err
	}
	return coded.Density(chain.Cores(census.Unit, e.Smoothing), variables, sites)
}
