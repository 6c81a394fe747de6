package algorithms

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

// Bases says how to expand the continuous variables that have no basis of their
// own. Whatever is left zero is chosen from the data, variable by variable.
type Bases struct {
	Family basis.Family
	// Size is the number of functions.
	Size int
	// Low and High are the interval, unless both are zero.
	Low, High float64
}

func (b Bases) hasInterval() bool { return b.Low != 0 || b.High != 0 }

func (b Bases) check() error {
	if b.Family < basis.Auto || b.Family > basis.SplineFamily {
		return fmt.Errorf("%w: %v is no family of bases", ErrOption, b.Family)
	}
	trial := Bases{Size: 1, High: 1}
	if b.Size != 0 {
		trial.Size = b.Size
	}
	if b.hasInterval() {
		trial.Low, trial.High = b.Low, b.High
	}
	return basis.Check(b.Family.New(trial.Size, trial.Low, trial.High))
}

// interval is the domain of a continuous variable.
type interval struct {
	low, high float64
	// constant tells that the interval was made up around a single value.
	constant bool
}

// withoutBasis lists the continuous columns whose basis is still to be chosen.
func withoutBasis(variables []sampling.Variable) (columns []int) {
	for column, variable := range variables {
		if !variable.IsCategorical() && variable.Basis == nil {
			columns = append(columns, column)
		}
	}
	return columns
}

// intervals returns the domain of each of the columns: the given one, or else
// the range of its values with a margin for values not yet seen.
func (b Bases) intervals(ctx context.Context, samples sampling.Samples, columns []int, progress func(string, int64, int64)) ([]interval, error) {
	if b.hasInterval() || len(columns) == 0 {
		return slices.Repeat([]interval{{low: b.Low, high: b.High}}, len(columns)), nil
	}
	variables := samples.Variables()
	lowest, highest := make([]extremes, len(columns)), make([]extremes, len(columns))
	err := scanStage(ctx, samples, "finding intervals", progress, func(block *sampling.Block) error {
		if err := block.Check(variables); err != nil {
			return err
		}
		for row := range block.Rows {
			if block.Weights != nil && block.Weights[row] == 0 {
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
	domains := make([]interval, len(columns))
	// One value outside makes a whole row impossible, so wide tables need more room.
	stretch := 1 + math.Log10(float64(len(columns)))/2
	for i := range domains {
		domains[i] = withMargins(&lowest[i], &highest[i], stretch)
	}
	return domains, nil
}

// scanStage scans the samples as one stage of a fit.
func scanStage(ctx context.Context, samples sampling.Samples, stage string, progress func(string, int64, int64), yield func(*sampling.Block) error) error {
	// A set in memory is one block, which would leave no chance to cancel.
	const rowsAtOnce = 1 << 16
	variables, done := samples.Variables(), int64(0)
	return samples.Scan(ctx, func(block *sampling.Block) error {
		if block.Cols != len(variables) || len(block.Values) != block.Rows*block.Cols || block.Weights != nil && len(block.Weights) != block.Rows {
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
