// Package basischoice chooses the interval, family and size of the bases that
// sketches expand continuous variables in.
package basischoice

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// Options is algorithms.Bases.
type Options struct {
	Family    basis.Family
	Size      int
	Low, High float64
}

// HasInterval reports whether the interval is given.
func (b Options) HasInterval() bool { return b.Low != 0 || b.High != 0 }

// Check returns an error if no basis has these options.
func (b Options) Check() error {
	if b.Family < basis.Auto || b.Family > basis.SplineFamily {
		return fmt.Errorf("%w: %v is no family of bases", tensor.ErrOption, b.Family)
	}
	trial := Options{Size: 1, High: 1}
	if b.Size != 0 {
		trial.Size = b.Size
	}
	if b.HasInterval() {
		trial.Low, trial.High = b.Low, b.High
	}
	return basis.Check(b.Family.New(trial.Size, trial.Low, trial.High))
}

// AllowsSplines reports whether the estimators that need splines may run.
func (b Options) AllowsSplines(variables []sampling.Variable) bool {
	return b.Family == basis.Auto || b.Family == basis.SplineFamily || len(WithoutBasis(variables)) == 0
}

// WithIntervals returns the variables with the options' interval for each that has neither
// a basis nor an interval of its own.
func (b Options) WithIntervals(variables []sampling.Variable) []sampling.Variable {
	variables = slices.Clone(variables)
	for _, column := range WithoutBasis(variables) {
		if v := &variables[column]; v.Low == 0 && v.High == 0 {
			v.Low, v.High = b.Low, b.High
		}
	}
	return variables
}

// Ends returns those of a continuous variable's interval, infinite where they are left to
// the estimator.
func Ends(variable sampling.Variable) (low, high float64) {
	if smooth, _ := piecewise.Parts(variable.Basis); smooth != nil {
		return smooth.Domain()
	}
	if variable.Low == 0 && variable.High == 0 {
		return math.Inf(-1), math.Inf(1)
	}
	return variable.Low, variable.High
}

// Settle returns a variable's interval, with the ends that were found in place of those
// that are open.
func Settle(variable sampling.Variable, foundLow, foundHigh float64) (low, high float64) {
	low, high = Ends(variable)
	// A column with no value beyond its one given end keeps the width that was found.
	switch width := foundHigh - foundLow; {
	case math.IsInf(low, 0) && math.IsInf(high, 0):
		return foundLow, foundHigh
	case math.IsInf(low, 0) && foundLow >= high:
		return high - width, high
	case math.IsInf(low, 0):
		return foundLow, high
	case math.IsInf(high, 0) && foundHigh <= low:
		return low, low + width
	case math.IsInf(high, 0):
		return low, foundHigh
	}
	return low, high
}

// WithinSign cuts an interval off at zero if the values, from least to greatest, keep to
// one side of it.
func WithinSign(low, high, least, greatest float64) (float64, float64) {
	switch {
	case least >= 0:
		return max(low, 0), high
	case greatest <= 0:
		return low, min(high, 0)
	}
	return low, high
}

// Bounded returns the samples' variables with the intervals that a sketch would choose,
// cut off by [WithinSign].
func (b Options) Bounded(ctx context.Context, samples sampling.Samples, progress func(string, int64, int64)) ([]sampling.Variable, error) {
	variables := slices.Clone(samples.Variables())
	columns := WithoutBasis(variables)
	domains, err := b.intervals(ctx, samples, columns, true, progress)
	for i, domain := range domains {
		variables[columns[i]].Low, variables[columns[i]].High = domain.low, domain.high
	}
	return variables, err
}

// interval is the domain of a continuous variable.
type interval struct {
	low, high float64
	// constant tells that the interval was made up around a single value.
	constant bool
}

// WithoutBasis lists the continuous columns whose basis is still to be chosen.
func WithoutBasis(variables []sampling.Variable) (columns []int) {
	for column, variable := range variables {
		if !variable.IsCategorical() && variable.Basis == nil {
			columns = append(columns, column)
		}
	}
	return columns
}

// intervals returns the domain of each of the columns: the given one, or else
// the range of its values with a margin for values not yet seen.
func (b Options) intervals(ctx context.Context, samples sampling.Samples, columns []int, keepSign bool, progress func(string, int64, int64)) ([]interval, error) {
	variables, domains, open := b.WithIntervals(samples.Variables()), make([]interval, len(columns)), false
	for i, column := range columns {
		if v := variables[column]; v.MissingState {
			return nil, fmt.Errorf("column %d (%s): %w: a sketch cannot choose a basis that has a missing state", column+1, v.Name, tensor.ErrOption)
		}
		domains[i].low, domains[i].high = Ends(variables[column])
		open = open || math.IsInf(domains[i].low, 0) || math.IsInf(domains[i].high, 0)
	}
	if !open {
		return domains, nil
	}
	lowest, highest := make([]extremes, len(columns)), make([]extremes, len(columns))
	err := scanStage(ctx, samples, "finding intervals", progress, func(block *sampling.Block) error {
		if err := block.Check(variables); err != nil {
			return err
		}
		for row := range block.Rows {
			if blocks.Weight(block, row) == 0 {
				continue
			}
			for i, column := range columns {
				if value := block.Values[row*block.Cols+column]; !math.IsNaN(value) {
					lowest[i].add(value)
					highest[i].add(-value)
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	// One value outside makes a whole row impossible, so wide tables need more room.
	stretch := 1 + math.Log10(float64(len(columns)))/2
	for i, column := range columns {
		domains[i] = withMargins(&lowest[i], &highest[i], stretch)
		if keepSign {
			domains[i].low, domains[i].high = WithinSign(domains[i].low, domains[i].high, lowest[i].values[0], -highest[i].values[0])
		}
		domains[i].low, domains[i].high = Settle(variables[column], domains[i].low, domains[i].high)
	}
	return domains, nil
}

// scanStage scans the samples as one stage of a fit.
func scanStage(ctx context.Context, samples sampling.Samples, stage string, progress func(string, int64, int64), yield func(*sampling.Block) error) error {
	// A set in memory is one block, which would leave no chance to cancel.
	const rowsAtOnce = 1 << 16
	variables, done := samples.Variables(), int64(0)
	return samples.Scan(ctx, func(block *sampling.Block) error {
		if blocks.CheckShape(block, variables) != nil || block.Bytes != nil {
			return block.Check(variables)
		}
		for first := 0; first < block.Rows; first += rowsAtOnce {
			piece := block.Slice(first, min(first+rowsAtOnce, block.Rows))
			if err := cmp.Or(yield(piece), ctx.Err()); err != nil {
				return err
			}
			if done += int64(piece.Rows); progress != nil {
				progress(stage, done, samples.Len())
			}
		}
		return nil
	})
}

// extremes keeps the smallest values seen, in increasing order.
type extremes struct {
	values [10]float64
	count  int
}

func (e *extremes) add(value float64) {
	if e.count == len(e.values) && value >= e.values[e.count-1] {
		return
	}
	e.count = min(e.count+1, len(e.values))
	at, _ := slices.BinarySearch(e.values[:e.count-1], value)
	copy(e.values[at+1:], e.values[at:])
	e.values[at] = value
}

// spread is how far the kept values reach into the data.
func (e *extremes) spread() float64 { return e.values[e.count-1] - e.values[0] }

// withMargins extends each end by stretch times the spread of its ten most
// extreme values. That is next to nothing at a hard edge, where a margin would
// cause ringing, while each spread makes a value beyond an exponential tail ten
// times rarer. highest holds negated values.
func withMargins(lowest, highest *extremes, stretch float64) interval {
	if lowest.count == 0 {
		return interval{high: 1}
	}
	low, high := lowest.values[0], -highest.values[0]
	if low == high {
		margin := max(0.5, math.Abs(low)*1e-6)
		return interval{low - margin, high + margin, true}
	}
	return interval{low - stretch*lowest.spread(), high + stretch*highest.spread(), false}
}
