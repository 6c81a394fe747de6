package algorithms

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// TTSVD compresses the empirical tensor of complete categorical rows. It is a
// baseline for a few variables: without a sketch, its error grows exponentially
// with their number. It holds the rows in memory.
type TTSVD struct {
	// Truncation, if zero, discards as much as the sampling error amounts to.
	Truncation tensor.Truncation
}

// Fit counts the samples, and returns the density of the compressed counts.
func (e TTSVD) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	if err := checkSamples(samples); err != nil {
		return nil, err
	}
	return audited(ctx, samples, func(samples sampling.Samples) (*Result, error) { return e.compress(ctx, samples) })
}

func (e TTSVD) compress(ctx context.Context, samples sampling.Samples) (*Result, error) {
	empirical, squaredWeights, err := empiricalTensor(ctx, samples)
	if err != nil {
		return nil, err
	}
	truncation := e.Truncation
	if truncation == (tensor.Truncation{}) {
		norm := empirical.Norm()
		// Where hardly a row repeats, everything is noise; something must stay.
		truncation.Tol = min(0.9, math.Sqrt(max(0, 1-norm*norm)*squaredWeights)/norm)
	}
	train, _, err := tt.FromSparse(empirical, truncation)
	if err != nil {
		return nil, err
	}
	density, err := sampling.NewDensity(train, samples.Variables(), nil)
	if err != nil {
		return nil, err
	}
	return newResult(density, Diagnostics{Method: "ttsvd", Rows: samples.Len()})
}

// empiricalTensor returns each cell's share of the weight, and the sum of the
// rows' squared shares.
func empiricalTensor(ctx context.Context, samples sampling.Samples) (*tensor.Sparse[float64], float64, error) {
	set, err := sampling.Collect(ctx, samples)
	if err != nil {
		return nil, 0, err
	}
	variables, block := set.Variables(), set.Block()
	axes := make([]tensor.Axis, len(variables))
	for column, variable := range variables {
		if !variable.IsCategorical() {
			return nil, 0, fmt.Errorf("%w: TT-SVD needs categorical variables, and %q is continuous", ErrOption, variable.Name)
		}
		axes[column] = tensor.Dim(variable.Name, variable.Size())
	}
	if err := block.Check(variables); err != nil {
		return nil, 0, err
	}
	shares := slices.Repeat([]float64{1}, block.Rows)
	copy(shares, block.Weights)
	if floats.Sum(shares) == 0 {
		return nil, 0, fmt.Errorf("%w: no row has any weight", sampling.ErrEmpty)
	}
	// Dividing by the largest first keeps the total in range.
	largest := floats.Max(shares)
	for row := range shares {
		shares[row] /= largest
	}
	floats.Scale(1/floats.Sum(shares), shares)
	indices, cells := make([]int, 0, block.Rows*block.Cols), make([]float64, block.Cols)
	for row := range block.Rows {
		for column, level := range block.Row(cells, row) {
			if math.IsNaN(level) {
				return nil, 0, fmt.Errorf("row %d, column %q: %w: TT-SVD needs complete rows", row+1, variables[column].Name, sampling.ErrMissing)
			}
			indices = append(indices, int(level))
		}
	}
	empirical, err := tensor.NewSparse(indices, shares, axes...)
	return empirical, floats.Dot(shares, shares), err
}
