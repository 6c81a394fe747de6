package models

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// A divergence looks at up to divergenceRows. On a positive model, whose draws tell more,
// positiveRows leave an error of 1 to 2% of the result. A continuous cell is far dearer to
// score, as its conditional is clipped at its roots, so it gets continuousRows.
const divergenceRows, positiveRows, continuousRows = 1 << 16, 1 << 14, 1 << 11

// KL returns the Kullback-Leibler divergence E[log p - log q], in nats, of an estimate's
// clipped distribution q from the model p. Columns and levels are matched by name. It is
// exact for a categorical model of up to 65,536 cells. Otherwise it is a mean over up to that
// many draws from src, where nil stands for a fixed seed. It is +Inf if the estimate lacks a
// level, or a part of an interval, that one of those rows has.
func (m *Model) KL(ctx context.Context, estimate *sampling.Density, src rand.Source) (float64, error) {
	if estimate == nil {
		return 0, fmt.Errorf("%w: the estimate is nil", sampling.ErrEmpty)
	}
	if estimate.Dim() != m.density.Dim() {
		return 0, fmt.Errorf("%w: the model has %d variables and the estimate %d", tensor.ErrShape, m.density.Dim(), estimate.Dim())
	}
	rows, exact, err := m.everyRow()
	draws, positive := divergenceRows, m.positive()
	if positive {
		draws = positiveRows
	} else if m.continuous() {
		draws = continuousRows
	}
	if err == nil && !exact {
		rows, err = m.Sample(draws, orFixed(src))
	}
	if err != nil {
		return 0, err
	}
	var logs [2][]float64
	for i, density := range []*sampling.Density{m.density, estimate} {
		_, err := density.ScoreRows(ctx, rows, func(logProbs []float64) error {
			logs[i] = append(logs[i], logProbs...)
			return nil
		})
		if err != nil {
			return 0, err
		}
	}
	losses := floats.SubTo(make([]float64, len(logs[0])), logs[0], logs[1])
	switch {
	case exact:
		// A row that the model rules out scores at most the floor that every density has.
		const impossible = 1e-12
		sum := 0.0
		for i, loss := range losses {
			if probability := math.Exp(logs[0][i]); probability > impossible {
				sum += probability * loss
			}
		}
		return sum, nil
	case !positive || math.IsInf(floats.Sum(losses), 0):
		return stat.Mean(losses, nil), nil
	}
	// The mean of q/p is known to be 1, and its deviation explains most of the sampling error.
	ratios := make([]float64, len(losses))
	for i, loss := range losses {
		ratios[i] = math.Expm1(-loss)
	}
	intercept, _ := stat.LinearRegression(ratios, losses, nil, false)
	if math.IsNaN(intercept) { // the ratios are all equal, or overflow
		return stat.Mean(losses, nil), nil
	}
	return intercept, nil
}

// everyRow returns all combinations of levels, if there are few.
func (m *Model) everyRow() (rows *sampling.Set, few bool, err error) {
	variables := m.density.Variables()
	coverage := blocks.Coverage(divergenceRows, variables)
	if coverage < 1 {
		return nil, false, nil
	}
	values := make([]float64, int(math.Round(divergenceRows/coverage))*len(variables))
	for row := range len(values) / len(variables) {
		rest := row
		for column, variable := range variables {
			values[row*len(variables)+column], rest = float64(rest%variable.Size()), rest/variable.Size()
		}
	}
	rows, err = sampling.FromValues(variables, values, nil)
	return rows, true, err
}

// positive reports whether the model is categorical and plainly gives every row some probability.
func (m *Model) positive() bool {
	for _, term := range m.density.Terms() {
		if slices.ContainsFunc(term.Factors, func(factor *tensor.Dense[float64]) bool { return floats.Min(factor.Data()) <= 0 }) {
			return false
		}
	}
	return !m.continuous()
}

func (m *Model) continuous() bool {
	return slices.ContainsFunc(m.density.Variables(), func(v sampling.Variable) bool { return !v.IsCategorical() })
}
