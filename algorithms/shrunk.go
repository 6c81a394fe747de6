package algorithms

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// Shrunk is a sketching estimator with shrinkage, which keeps a wide sketch of a real table
// from inverting its noise. At each bond it takes the canonical correlations σ between the
// left and the right functions, keeps the constant exactly, and solves with σ/(σ²+τ²) in
// place of 1/σ. The density's sketch records the shrinkage, so parts made by
// [AccumulatorLike] are solved with the same.
type Shrunk struct {
	// Estimator is [TTRS], [TTS] or [TTNS], alone or in [Reordered]. Nil is TTRS.
	// Its Ranks, if given, count the constant.
	Estimator Estimator
	// Fixed is the shrinkage. Nil chooses it on validation rows, lists the candidates in
	// [Diagnostics.Trials], and keeps the plain estimate unless another is much better.
	Fixed *sketching.Shrinkage
	// Valid holds validation rows. If it is nil, Fit holds some samples out until it has chosen.
	Valid sampling.Samples
	// Src gives the random numbers; nil stands for a fixed seed.
	Src rand.Source
}

// Fit reads the samples no more often than its estimator does.
func (s Shrunk) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return s.fit(ctx, samples, nil)
}

func (s Shrunk) fit(ctx context.Context, samples sampling.Samples, order []int) (*Result, error) {
	if reordered, ok := s.Estimator.(Reordered); ok {
		s.Estimator = reordered.Estimator
		return Reordered{s, reordered.Progress}.Fit(ctx, samples)
	}
	p, err := s.pipeline()
	if err != nil {
		return nil, err
	}
	return p.fit(ctx, samples, order)
}

// Solve fits a density to moments that have [sketching.Moments.Grams], in place of any
// shrinkage that they carry. It needs Fixed or Valid.
func (s Shrunk) Solve(ctx context.Context, moments *sketching.Moments) (*Result, error) {
	p, err := s.pipeline()
	switch {
	case err != nil:
		return nil, err
	case s.Fixed != nil:
		return p.estimate(ctx, moments)
	case s.Valid == nil:
		return nil, fmt.Errorf("%w: moments have no rows to hold out; give validation rows, or the shrinkage", ErrOption)
	}
	choice, err := p.chooseShrinkage(ctx, moments, s.Valid)
	if err != nil {
		return nil, err
	}
	return p.estimateWith(ctx, moments, choice)
}

// A sketcher is an estimator that is the four steps.
type sketcher interface{ pipeline() pipeline }

// asSketcher finds one by its type, as a user's struct that embeds one may fit otherwise.
func asSketcher(estimator Estimator) (sketcher, bool) {
	switch estimator.(type) {
	case nil:
		return TTRS{}, true
	case TTRS, TTS, TTNS:
		return estimator.(sketcher), true
	}
	return nil, false
}

func (s Shrunk) pipeline() (pipeline, error) {
	estimator, ok := asSketcher(s.Estimator)
	if !ok {
		return pipeline{}, fmt.Errorf("%w: shrinkage is for TTRS, TTS and TTNS, not %T", ErrOption, s.Estimator)
	}
	p := estimator.pipeline()
	if p.shrunk = &s; s.Fixed != nil {
		return p, s.Fixed.Check()
	}
	return p, nil
}

// fitChoosing is the rest of fit where the shrinkage is to be chosen.
func (p pipeline) fitChoosing(ctx context.Context, samples sampling.Samples, order []int) (*Result, error) {
	valid, split := p.shrunk.Valid, (*selection.Split)(nil)
	if valid == nil {
		split = selection.NewSplit(samples, p.shrunk.Src)
	}
	sums, moments, warnings, err := p.sketchSamples(ctx, samples, split, order)
	if split != nil && sums != nil {
		// The final estimate has the rows back, even if the others gave no moments.
		if valid, err = split.Held(); err == nil && valid != nil {
			err = sums.AddSamples(ctx, valid, nil)
		}
	}
	if err != nil {
		return nil, err
	}
	choice := selection.Shrunk{Shrinkage: sketching.Shrinkage{Tau: 0.1, Floor: 0.03}} // strong, as the rows are few
	if valid == nil || moments == nil {
		choice.Warnings = []string{fmt.Sprintf("the rows are too few to hold some out, so tau is %g", choice.Tau)}
	} else if choice, err = p.chooseShrinkage(ctx, moments, valid); err != nil {
		return nil, err
	}
	if split != nil {
		if moments, err = sums.Moments(); err != nil {
			return nil, err
		}
	}
	choice.Warnings = slices.Concat(warnings, choice.Warnings)
	result, err := p.estimateWith(ctx, moments, choice)
	if err != nil {
		return nil, err
	}
	result.Diagnostics.Rows = samples.Len() // a row that counts several may have been divided
	return newResult(result.Density, result.Diagnostics)
}

func (p pipeline) chooseShrinkage(ctx context.Context, moments *sketching.Moments, valid sampling.Samples) (selection.Shrunk, error) {
	if err := p.checkMoments(moments); err != nil {
		return selection.Shrunk{}, err
	}
	canonical, err := canonicalOf(ctx, moments, p.ranks)
	if err != nil {
		return selection.Shrunk{}, err
	}
	return selection.Shrinkage(ctx, moments.Variables(), valid, func(shrinkage sketching.Shrinkage) (*sampling.Density, error) {
		if shrinkage.Plain {
			density, _, err := p.solvePlain(ctx, moments)
			return density, err
		}
		density, _, err := p.solveShrunk(ctx, canonical, shrinkage.Tau)
		return density, err
	}, p.shrunk.Src, p.progress)
}

// estimateWith is estimate with a shrinkage that was chosen.
func (p pipeline) estimateWith(ctx context.Context, moments *sketching.Moments, choice selection.Shrunk) (*Result, error) {
	p.shrunk = &Shrunk{Fixed: &choice.Shrinkage}
	result, err := p.estimate(ctx, moments, choice.Warnings...)
	if err != nil {
		return nil, err
	}
	for _, trial := range choice.Trials {
		result.Diagnostics.Trials = append(result.Diagnostics.Trials, Trial(trial))
	}
	return newResult(result.Density, result.Diagnostics)
}

// solveShrinking solves with a shrinkage, and records it in the diagnostics' sketch.
func (p pipeline) solveShrinking(ctx context.Context, moments *sketching.Moments, shrinkage sketching.Shrinkage) (density *sampling.Density, diagnostics Diagnostics, err error) {
	if shrinkage.Plain {
		density, diagnostics, err = p.solvePlain(ctx, moments)
	} else {
		var canonical *canonical
		if canonical, err = canonicalOf(ctx, moments, p.ranks); err == nil {
			density, diagnostics, err = p.solveShrunk(ctx, canonical, shrinkage.Tau)
		}
	}
	if err != nil {
		return nil, diagnostics, err
	}
	diagnostics.Sketch = sketching.Marshal(sketching.WithShrinkage(moments.Sketch(), shrinkage))
	density, err = density.WithFloor(shrinkage.Floor)
	return density, diagnostics, err
}

func (p pipeline) solveShrunk(ctx context.Context, canonical *canonical, tau float64) (*sampling.Density, Diagnostics, error) {
	system, err := canonical.system(tau)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	return p.densityOf(ctx, system)
}
