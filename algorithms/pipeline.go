package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

// pipeline is sketch, trim, form and solve. TT-RS and TT-S differ only in form, and TTNS
// has a tree.
type pipeline struct {
	method   string
	tree     *sketching.Tree // nil for a chain
	sketch   sketching.Sketch
	ranks    []int
	bases    Bases
	progress func(stage string, done, total int64)
	form     func(*Trimmed, context.Context) (*System, error)
	// shrunk, if not nil, overrides any shrinkage of the sketch.
	shrunk *Shrunk
}

// fit runs along the chain whose site k is column order[k], or k if order is nil.
func (p pipeline) fit(ctx context.Context, samples sampling.Samples, order []int) (_ *Result, err error) {
	if samples == nil || samples.Len() == 0 {
		return nil, fmt.Errorf("%w: there is nothing to fit", sampling.ErrEmpty)
	}
	// A wrong setting should not wait for a pass over the data.
	if err := sampling.CheckVariables(samples.Variables()); err != nil {
		return nil, err
	}
	bonds := len(samples.Variables()) - 1
	if _, onTree := sketching.TreeOf(p.sketch); p.tree != nil {
		bonds = len(p.ranks) // their number is not known yet
	} else if onTree {
		return nil, errOnTree
	}
	if _, err := ranksPerBond(p.ranks, bonds); err != nil {
		return nil, err
	}
	if p.tree != nil {
		if p.sketch, err = p.sketchOnTree(ctx, samples, order); err != nil {
			return nil, err
		}
	}
	if p.shrunk != nil {
		p.sketch = sketching.WithShrinkage(p.sketch, sketching.Shrinkage{})
		if p.shrunk.Fixed == nil {
			return p.fitChoosing(ctx, samples, order)
		}
	}
	_, moments, warnings, err := p.sketchSamples(ctx, samples, nil, order)
	if err != nil {
		return nil, err
	}
	return p.estimate(ctx, moments, warnings...)
}

// sketchSamples chooses the bases and sketches, less what a split sets aside if there is
// one. The sums come back even with an error, if that says only that the rows are too few.
func (p pipeline) sketchSamples(ctx context.Context, samples sampling.Samples, split *selection.Split, order []int) (sums *sketching.Accumulator, moments *sketching.Moments, warnings []string, err error) {
	chooser, err := basischoice.Options(p.bases).Survey(ctx, samples, p.sketch, p.progress)
	if err != nil {
		return nil, nil, nil, err
	}
	sketch := func() error {
		filled, err := sketching.NewAccumulator(chooser.Variables, p.sketch, order...)
		if sums = nil; err != nil {
			return err
		}
		if split != nil {
			samples = split.Rest(chooser.Variables)
		}
		if err := filled.AddSamples(ctx, samples, p.progress); err != nil {
			return err
		}
		if moments, err = filled.Moments(); err == nil || errors.Is(err, sampling.ErrEmpty) || errors.Is(err, sampling.ErrMissing) {
			sums = filled
		}
		return err
	}
	chooser.Choose(math.Inf(1))
	err = sketch()
	// Only the sketch shows that rows repeat or are autocorrelated, and so bear
	// fewer functions. Its count is rough, so it must be clearly the lower one.
	const clearly = 1.5
	if err == nil && clearly*moments.EffectiveRows() < chooser.Rows && chooser.Choose(moments.EffectiveRows()) {
		err = sketch()
	}
	return sums, moments, chooser.Warnings(), err
}

// approximate runs the pipeline on a function, whose moments come from sketch.
func approximate[P any](ctx context.Context, p pipeline, sketch func(P, sketching.Sketch) (*sketching.Moments, error), function P) (*tt.Train[float64], Diagnostics, error) {
	moments, err := sketch(function, p.sketch)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	system, err := p.system(ctx, moments)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	train, diagnostics, err := system.Solve(ctx)
	diagnostics.Method = p.method
	return train, diagnostics, err
}

// checkMoments refuses those of a tree where a train is wanted.
func (p pipeline) checkMoments(moments *sketching.Moments) error {
	if moments.Len() == 0 {
		return fmt.Errorf("%w: there are no moments to trim", sampling.ErrEmpty)
	}
	if _, onTree := sketching.TreeOf(moments.Sketch()); onTree && p.tree == nil {
		return errOnTree
	}
	return nil
}

// estimate solves for a density, whose diagnostics start with the warnings.
func (p pipeline) estimate(ctx context.Context, moments *sketching.Moments, warnings ...string) (*Result, error) {
	err := p.checkMoments(moments)
	if err != nil {
		return nil, err
	}
	shrinkage, shrinks := moments.Shrinkage()
	if p.shrunk != nil {
		shrinkage, shrinks = *p.shrunk.Fixed, true
	}
	var (
		density     *sampling.Density
		diagnostics Diagnostics
		remedy      = "try shrinkage: --shrink auto, or Shrunk in Go"
	)
	if shrinks {
		density, diagnostics, err = p.solveShrinking(ctx, moments, shrinkage)
		remedy = "try a narrower sketch or a larger tau"
	} else {
		density, diagnostics, err = p.solvePlain(ctx, moments)
	}
	if err != nil {
		return nil, err
	}
	diagnostics.Warnings = slices.Concat(warnings, diagnostics.Warnings)
	if moments.Rows() > 0 {
		symptom, err := symptomOf(ctx, density)
		if err != nil {
			return nil, err
		}
		cause := "the chain is long"
		if p.tree != nil {
			cause = "the tree is large"
		}
		if symptom != "" {
			diagnostics.Warnings = append(diagnostics.Warnings, fmt.Sprintf("%s: %s for so few rows, or the sketch or rank does not suit the data; %s", symptom, cause, remedy))
		}
	}
	return newResult(density, diagnostics)
}

// solvePlain is the last three steps, without shrinkage.
func (p pipeline) solvePlain(ctx context.Context, moments *sketching.Moments) (*sampling.Density, Diagnostics, error) {
	density, diagnostics, err := p.solveDensity(ctx, moments)
	if errors.Is(err, ErrDegenerate) && len(p.ranks) == 0 && moments.Rows() > 0 {
		// Among a few rows that share no level, each site may keep another row.
		p.ranks = slices.Repeat([]int{math.MaxInt}, max(1, moments.Len()-1))
		density, diagnostics, err = p.solveDensity(ctx, moments)
		diagnostics.Warnings = slices.Concat(moments.Warnings(), []string{"the rows are too few to tell signal from noise, so every bond has its full rank"})
	}
	return density, diagnostics, err
}

// symptomOf says how an estimate is far from being a density, if it is. A sketch
// that is too narrow can leave the mass at 1, as the sum of huge values of both signs.
func symptomOf(ctx context.Context, density *sampling.Density) (string, error) {
	// Sound fits stay far inside both limits, so a few draws tell. Draws shun the places
	// where the estimate is negative, so real rows meet far more clipping than they do.
	const doubtfulFactor, doubtfulShare, draws = 2, 0.25, 32
	if logMass, sign := density.LogMass(); sign < 0 || math.Abs(logMass) > math.Log(doubtfulFactor) {
		return fmt.Sprintf("the estimate's mass is %.3g where it should be near 1", massOf(density)), nil
	}
	score, err := density.Score(ctx, density.Draws(draws, nil))
	if err != nil || !(score.Clipped > doubtfulShare) {
		return "", err
	}
	return "the estimate is so often negative that over a quarter of its probability is clipped", nil
}

func (p pipeline) solveDensity(ctx context.Context, moments *sketching.Moments) (*sampling.Density, Diagnostics, error) {
	system, err := p.system(ctx, moments)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	return p.densityOf(ctx, system)
}

// system trims and forms.
func (p pipeline) system(ctx context.Context, moments *sketching.Moments) (*System, error) {
	trimmed, err := Trim(ctx, moments, p.ranks)
	if err != nil {
		return nil, err
	}
	return p.form(trimmed, ctx)
}

// densityOf solves a system for a train or, if the pipeline has a tree, for a network.
func (p pipeline) densityOf(ctx context.Context, system *System) (density *sampling.Density, diagnostics Diagnostics, err error) {
	moments := system.trimmed.moments
	if p.tree != nil {
		var term sampling.Term
		if term, diagnostics, err = system.SolveNetwork(ctx); err == nil {
			density, err = sampling.NewNetworkDensity(moments.Variables(), term)
		}
	} else {
		var train *tt.Train[float64]
		if train, diagnostics, err = system.Solve(ctx); err == nil {
			density, err = sampling.NewDensity(train, moments.Variables(), moments.Order())
		}
	}
	if errors.Is(err, sampling.ErrZeroMass) {
		err = fmt.Errorf("%w: %w; try another rank", ErrDegenerate, err)
	}
	diagnostics.Method = p.method
	return density, diagnostics, err
}
