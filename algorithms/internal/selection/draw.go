package selection

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/basis"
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
	splines []basis.Spline // by column
	// partial reports that some rows did not fit.
	partial bool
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
		// With any basis on the interval, the scan names a row that lies outside.
		for _, column := range basischoice.WithoutBasis(variables) {
			variables[column].Basis = basis.Spline{N: 1, Low: bases.Low, High: bases.High}
		}
		if samples, err = sampling.WithVariables(samples, variables); err != nil {
			return nil, err
		}
	}
	census, err := rows.Draw(ctx, samples, min(max(rows.Capacity(poolBytes), fewestPooled), poolRows), rng, progress.Rows("reading", samples))
	if err != nil {
		return nil, err
	}
	d := &drawn{rows, census, make([]basis.Spline, len(variables)), int64(rows.Len()) < census.Positive}
	for _, column := range rows.Continuous() {
		spline, given := rows.Variables[column].Basis.(basis.Spline)
		if !given {
			low, high := rows.Interval(column, census.Low[column], census.High[column])
			if own := variables[column].Basis; own != nil {
				low, high = own.Domain()
			}
			spline = rows.Spline(column, bases.Size, low, high)
		}
		if err := basis.Check(spline); err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, variables[column].Name, err)
		}
		d.splines[column] = spline
	}
	return d, nil
}

// Splines chooses one for each continuous column, reading the samples if there is any.
func Splines(ctx context.Context, samples sampling.Samples, bases basischoice.Options, progress Progress) ([]basis.Spline, error) {
	if variables := samples.Variables(); !slices.ContainsFunc(variables, func(v sampling.Variable) bool { return !v.IsCategorical() }) {
		return make([]basis.Spline, len(variables)), nil
	}
	rows, err := draw(ctx, samples, bases, seeded(nil), progress)
	if err != nil {
		return nil, err
	}
	return rows.splines, nil
}
