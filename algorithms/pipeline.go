package algorithms

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

// pipeline is sketch, trim, form and solve. TT-RS and TT-S differ only in form.
type pipeline struct {
	method string
	sketch sketching.Sketch
	ranks  []int
	form   func(*Trimmed) (*System, error)
}

func (p pipeline) fit(ctx context.Context, samples sampling.Samples, bases Bases, progress func(string, int64, int64)) (*Result, error) {
	if samples == nil || samples.Len() == 0 {
		return nil, fmt.Errorf("%w: there is nothing to fit", sampling.ErrEmpty)
	}
	// A wrong setting should not wait for a pass over the data.
	if _, err := ranksPerBond(p.ranks, len(samples.Variables())-1); err != nil {
		return nil, err
	}
	samples, err := bases.expand(ctx, samples, largestBasisFor(p.sketch))
	if err != nil {
		return nil, err
	}
	accumulator, err := sketching.NewAccumulator(samples.Variables(), p.sketch)
	if err != nil {
		return nil, err
	}
	if err := accumulator.AddSamples(ctx, samples, progress); err != nil {
		return nil, err
	}
	moments, err := accumulator.Moments()
	if err != nil {
		return nil, err
	}
	return p.estimate(ctx, moments)
}

// approximate runs the pipeline on a function, whose moments come from sketch.
func approximate[P any](ctx context.Context, p pipeline, sketch func(P, sketching.Sketch) (*sketching.Moments, error), function P) (*tt.Train[float64], Diagnostics, error) {
	moments, err := sketch(function, p.sketch)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	return p.solve(ctx, moments)
}

// estimate solves for a density.
func (p pipeline) estimate(ctx context.Context, moments *sketching.Moments) (*Result, error) {
	density, diagnostics, err := p.solveDensity(ctx, moments)
	if errors.Is(err, ErrDegenerate) && len(p.ranks) == 0 && moments.Rows() > 0 {
		// Among a few rows that share no level, each site may keep another row.
		p.ranks = []int{math.MaxInt}
		density, diagnostics, err = p.solveDensity(ctx, moments)
		diagnostics.Warnings = slices.Concat(moments.Warnings(), []string{"the rows are too few to tell signal from noise, so every bond has its full rank"})
	}
	if err != nil {
		return nil, err
	}
	const doubtfulFactor = 2
	if logMass, sign := density.LogMass(); moments.Rows() > 0 && (sign < 0 || math.Abs(logMass) > math.Log(doubtfulFactor)) {
		diagnostics.Warnings = append(diagnostics.Warnings, fmt.Sprintf(
			"the estimate's mass is %.3g where it should be near 1: the chain is long for so few rows, or the sketch or rank does not suit the data", massOf(density)))
	}
	return newResult(density, diagnostics)
}

func (p pipeline) solveDensity(ctx context.Context, moments *sketching.Moments) (*sampling.Density, Diagnostics, error) {
	train, diagnostics, err := p.solve(ctx, moments)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	density, err := sampling.NewDensity(train, moments.Variables(), moments.Order())
	if errors.Is(err, sampling.ErrZeroMass) {
		err = fmt.Errorf("%w: %w; try another rank", ErrDegenerate, err)
	}
	return density, diagnostics, err
}

func (p pipeline) solve(ctx context.Context, moments *sketching.Moments) (*tt.Train[float64], Diagnostics, error) {
	trimmed, err := trim(ctx, moments, p.ranks)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	system, err := p.form(trimmed)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	train, diagnostics, err := system.Solve()
	diagnostics.Method = p.method
	return train, diagnostics, err
}

// largestBasisFor bounds a chosen basis, so that a core of the sketch stays
// within about as many entries as the order-1 sketch has at the largest size.
func largestBasisFor(sketch sketching.Sketch) int {
	const entries = 2 * largestAutoSize * largestAutoSize * largestAutoSize
	factors := 3
	switch sketch := sketch.(type) {
	case sketching.Markov:
		factors = cmp.Or(sketch.Left, sketch.Order, 1) + 1 + cmp.Or(sketch.Right, sketch.Order, 1)
	case sketching.Cluster:
		factors = 2*cmp.Or(sketch.Degree, 2) + 2
	}
	return min(largestAutoSize, int(math.Pow(entries, 1/float64(max(factors, 1)))))
}
