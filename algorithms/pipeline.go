package algorithms

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

// pipeline is sketch, trim, form and solve. TT-RS and TT-S differ only in form.
type pipeline struct {
	method   string
	sketch   sketching.Sketch
	ranks    []int
	bases    Bases
	progress func(stage string, done, total int64)
	form     func(*Trimmed, context.Context) (*System, error)
}

// fit runs along the chain whose site k is column order[k], or k if order is nil.
func (p pipeline) fit(ctx context.Context, samples sampling.Samples, order []int) (*Result, error) {
	if samples == nil || samples.Len() == 0 {
		return nil, fmt.Errorf("%w: there is nothing to fit", sampling.ErrEmpty)
	}
	// A wrong setting should not wait for a pass over the data.
	if err := sampling.CheckVariables(samples.Variables()); err != nil {
		return nil, err
	}
	if _, err := ranksPerBond(p.ranks, len(samples.Variables())-1); err != nil {
		return nil, err
	}
	chooser, err := basischoice.Options(p.bases).Survey(ctx, samples, p.sketch, p.progress)
	if err != nil {
		return nil, err
	}
	chooser.Choose(math.Inf(1))
	moments, err := p.sketchSamples(ctx, samples, chooser.Variables, order)
	// Only the sketch shows that rows repeat or are autocorrelated, and so bear
	// fewer functions. Its count is rough, so it must be clearly the lower one.
	const clearly = 1.5
	if err == nil && clearly*moments.EffectiveRows() < chooser.Rows && chooser.Choose(moments.EffectiveRows()) {
		moments, err = p.sketchSamples(ctx, samples, chooser.Variables, order)
	}
	if err != nil {
		return nil, err
	}
	return p.estimate(ctx, moments, chooser.Warnings()...)
}

func (p pipeline) sketchSamples(ctx context.Context, samples sampling.Samples, variables []sampling.Variable, order []int) (*sketching.Moments, error) {
	accumulator, err := sketching.NewAccumulator(variables, p.sketch, order...)
	if err != nil {
		return nil, err
	}
	if err := accumulator.AddSamples(ctx, samples, p.progress); err != nil {
		return nil, err
	}
	return accumulator.Moments()
}

// approximate runs the pipeline on a function, whose moments come from sketch.
func approximate[P any](ctx context.Context, p pipeline, sketch func(P, sketching.Sketch) (*sketching.Moments, error), function P) (*tt.Train[float64], Diagnostics, error) {
	moments, err := sketch(function, p.sketch)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	return p.solve(ctx, moments)
}

// estimate solves for a density, whose diagnostics start with the warnings.
func (p pipeline) estimate(ctx context.Context, moments *sketching.Moments, warnings ...string) (*Result, error) {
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
	diagnostics.Warnings = slices.Concat(warnings, diagnostics.Warnings)
	if moments.Rows() > 0 {
		symptom, err := symptomOf(ctx, density)
		if err != nil {
			return nil, err
		}
		if symptom != "" {
			diagnostics.Warnings = append(diagnostics.Warnings, symptom+": the chain is long for so few rows, or the sketch or rank does not suit the data")
		}
	}
	return newResult(density, diagnostics)
}

// symptomOf says how an estimate is far from being a density, if it is. A sketch
// that is too narrow can leave the mass at 1, as the sum of huge values of both signs.
func symptomOf(ctx context.Context, density *sampling.Density) (string, error) {
	// Sound fits stay far inside both limits, so a few draws tell.
	const doubtfulFactor, doubtfulShare, draws = 2, 0.5, 32
	if logMass, sign := density.LogMass(); sign < 0 || math.Abs(logMass) > math.Log(doubtfulFactor) {
		return fmt.Sprintf("the estimate's mass is %.3g where it should be near 1", massOf(density)), nil
	}
	score, err := density.Score(ctx, density.Draws(draws, nil))
	if err != nil || !(score.Clipped > doubtfulShare) {
		return "", err
	}
	return "the estimate is so often negative that over half of its probability is clipped", nil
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
	trimmed, err := Trim(ctx, moments, p.ranks)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	system, err := p.form(trimmed, ctx)
	if err != nil {
		return nil, Diagnostics{}, err
	}
	train, diagnostics, err := system.Solve(ctx)
	diagnostics.Method = p.method
	return train, diagnostics, err
}
