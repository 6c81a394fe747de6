// Package blocks holds the rules by which every estimator reads blocks of rows.
package blocks

import (
	"fmt"
	"slices"

	"golang.org/x/exp/constraints"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

// CheckShape returns an error unless a block's slices have the lengths it states.
// Unlike the block's own Check, it does not read the cells of one that has.
func CheckShape(block *sampling.Block, vars []sampling.Variable) error {
	if block == nil {
		return fmt.Errorf("%w: the block is nil", sampling.ErrEmpty)
	}
	held := len(block.Values)
	if block.Bytes != nil {
		held = len(block.Bytes)
	}
	cells, ok := memory.Product(block.Rows, block.Cols)
	if ok && cells == held && block.Cols == len(vars) && (block.Weights == nil || len(block.Weights) == block.Rows) {
		return nil
	}
	return block.Check(vars)
}

// Upto lists the numbers of so many rows or columns, from 0.
func Upto[T constraints.Integer](count T) []T {
	numbers := make([]T, count)
	for number := range numbers {
		numbers[number] = T(number)
	}
	return numbers
}

// Weight returns the weight of a row of a block.
func Weight(block *sampling.Block, row int) float64 {
	if block.Weights == nil {
		return 1
	}
	return block.Weights[row]
}

// IsWhole reports whether a weight can be a number of rows.
func IsWhole(weight float64) bool {
	return weight >= 0 && weight < 1<<53 && weight == float64(int64(weight))
}

// Coverage returns so many rows as a share of all the combinations of the
// variables' levels. It is 0 if a variable is continuous.
func Coverage(rows int64, vars []sampling.Variable) float64 {
	share := float64(rows)
	for _, variable := range vars {
		if !variable.IsCategorical() {
			return 0
		}
		share /= float64(len(variable.Levels))
	}
	return share
}

// FullTable is the least [Coverage] of a contingency table. It is low because a
// table omits its empty cells.
const FullTable = 1.0 / 16

// FromSurvey reports whether whole weights are a survey's, which say nothing of the
// amount of evidence, and not counts of repeated rows. Of the rows with a positive
// weight, aboveOne have a whole one above 1. Counts of independent draws include
// many of 1, unless they fill a contingency table or are those of a few patterns.
func FromSurvey(positive, aboveOne int64, vars []sampling.Variable) bool {
	const mostly, fewPatterns = 0.9, 100
	return float64(aboveOne) > mostly*float64(positive) && Coverage(positive, vars) < FullTable && (positive >= fewPatterns || hasContinuous(vars))
}

func hasContinuous(vars []sampling.Variable) bool {
	return slices.ContainsFunc(vars, func(v sampling.Variable) bool { return !v.IsCategorical() })
}

// UnlikeRepeats reports whether too many rows have a weight above 1 for those to be repeats,
// as rows with a continuous value seldom are, but for a few at point masses. A search that
// took them as repeats would validate on copies of its training rows, and learn them by heart.
func UnlikeRepeats(positive, aboveOne int64, vars []sampling.Variable) bool {
	const seldom, few = 0.1, 10
	return hasContinuous(vars) && float64(aboveOne) > max(seldom*float64(positive), few)
}

// Unit returns the weight of one row's worth of evidence, and whether the weights count
// repeated rows, so that it is 1. Otherwise they are relative, and it is their mean.
func Unit(total float64, positive, aboveOne int64, fractional bool, vars []sampling.Variable) (unit float64, counts bool) {
	if fractional || FromSurvey(positive, aboveOne, vars) || UnlikeRepeats(positive, aboveOne, vars) {
		return total / float64(positive), false
	}
	return 1, true
}
