package selection

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// A search holds at most poolBytes and poolRows, which bound its memory and time,
// but fewestPooled rows however wide they are.
const poolBytes, poolRows, fewestPooled = 20 << 20, 1 << 18, 256

// drawn is a random sample of the rows, with splines for its continuous columns.
type drawn struct {
	*pool.Pool
	census  *pool.Census
	splines []coded.Spline // by column
	// partial reports that some rows did not fit.
	partial bool
	// dependence is that of the columns, once it has been measured.
	dependence *ordering.Dependence
	// outliers warns of the columns whose outliers were made missing cells.
	outliers []string
}

// draw reads the samples once.
func draw(ctx context.Context, samples sampling.Samples, bases basischoice.Options, rng *rand.Rand, progress Progress) (*drawn, error) {
	if err := bases.Check(); err != nil {
		return nil, err
	}
	variables := slices.Clone(samples.Variables())
	rows, err := pool.New(samples.Variables())
	if err != nil {
		return nil, err
	}
	if bases.Size > coded.MaxSize {
		return nil, fmt.Errorf("%w: %d functions are more than the %d that this method takes", tensor.ErrOption, bases.Size, coded.MaxSize)
	}
	if bases.HasInterval() {
		// The scan then names a row that lies outside.
		variables = bases.WithIntervals(variables)
		if samples, err = sampling.WithVariables(samples, variables); err != nil {
			return nil, err
		}
	}
	census, err := rows.Draw(ctx, samples, min(max(rows.Capacity(poolBytes), fewestPooled), poolRows), rng, progress.Rows("reading", samples))
	if err != nil {
		return nil, err
	}
	d := &drawn{Pool: rows, census: census, partial: int64(rows.Len()) < census.Positive}
	if d.splines, d.outliers, err = rows.Splines(variables, census, bases.Size); err != nil {
		return nil, err
	}
	return d, nil
}

// forSketch returns the samples with their steps, and intervals that stop at zero, so that
// a sketch keeps to them as the other candidates do.
func (d *drawn) forSketch(ctx context.Context, samples sampling.Samples, bases basischoice.Options, progress Progress) (sampling.Samples, error) {
	open := basischoice.WithoutBasis(d.Variables)
	if open == nil || !bases.AllowsSplines(d.Variables) {
		return samples, nil
	}
	variables, err := bases.Bounded(ctx, samples, progress)
	if err != nil {
		return nil, err
	}
	for _, column := range open {
		variables[column].Step = d.splines[column].Step
	}
	return sampling.WithVariables(samples, variables)
}

// sketchable reports whether a sketch would model the same thing as the splines do. Its
// likelihood of a point mass or an outlier is a density, which cannot be held against theirs.
func (d *drawn) sketchable(bases basischoice.Options) bool {
	return !bases.AllowsSplines(d.Variables) || d.outliers == nil && !slices.ContainsFunc(d.splines, func(s coded.Spline) bool { return s.Points != nil })
}
