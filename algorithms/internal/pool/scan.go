package pool

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/sampling"
)

// pieceCells bounds the blocks that are worked on at once.
const pieceCells = 1 << 18

// Census sums up all the rows of a scan.
type Census struct {
	// Rows counts all rows, and Positive those of positive weight.
	Rows, Positive int64
	// Counts reports that the weights count repeated rows, so that a row of
	// weight 100 is as much evidence as 100 rows. Other weights are relative.
	Counts bool
	// Unit is the weight of one row's worth of evidence.
	Unit float64
	// Low and High hold the range of each continuous column; Low is above High
	// for one with no values.
	Low, High []float64

	total, least, most float64
	fractional         bool
}

// Weight returns the weight of a row of a block.
func Weight(block *sampling.Block, row int) float64 {
	if block.Weights == nil {
		return 1
	}
	return block.Weights[row]
}

// Scan yields the samples in small blocks, each checked, and reports the rows
// done. Samples with no rows or no weight are an error.
func Scan(ctx context.Context, samples sampling.Samples, progress func(done int64), yield func(*sampling.Block) error) (*Census, error) {
	variables := samples.Variables()
	census := &Census{least: math.Inf(1)}
	for range variables {
		census.Low, census.High = append(census.Low, math.Inf(1)), append(census.High, math.Inf(-1))
	}
	err := samples.Scan(ctx, func(block *sampling.Block) error {
		if !WellFormed(block, len(variables)) {
			return block.Check(variables)
		}
		step := max(64, pieceCells/block.Cols)
		for from := 0; from < block.Rows; from += step {
			piece := block.Slice(from, min(from+step, block.Rows))
			if !plainBytes(piece, variables) {
				if err := piece.Check(variables); err != nil {
					return err
				}
			}
			census.add(piece, variables)
			if err := yield(piece); err != nil {
				return err
			}
			if err := ctx.Err(); err != nil {
				return err
			}
			progress(census.Rows)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return census, census.close(variables)
}

// WellFormed reports whether a block's slices have the lengths it claims. If
// not, its Check method says what is wrong.
func WellFormed(block *sampling.Block, columns int) bool {
	cells := len(block.Values)
	if block.Bytes != nil {
		cells = len(block.Bytes)
	}
	return block.Cols == columns && cells%columns == 0 && cells/columns == block.Rows &&
		(block.Weights == nil || len(block.Weights) == block.Rows)
}

// plainBytes is a quick check of the commonest large input: unweighted bytes.
func plainBytes(block *sampling.Block, variables []sampling.Variable) bool {
	if block.Bytes == nil || block.Weights != nil {
		return false
	}
	limits := make([]int32, block.Cols)
	for column := range limits {
		limits[column] = int32(len(variables[column].Levels)) - 1
	}
	var signs int32
	for start := 0; start < len(block.Bytes); start += block.Cols {
		for column, code := range block.Bytes[start:][:len(limits)] {
			signs |= limits[column] - int32(code)
		}
	}
	return signs >= 0
}

func (c *Census) add(block *sampling.Block, variables []sampling.Variable) {
	c.Rows += int64(block.Rows)
	if block.Weights == nil {
		c.Positive += int64(block.Rows)
		c.total, c.least, c.most = c.total+float64(block.Rows), min(c.least, 1), max(c.most, 1)
	}
	for _, weight := range block.Weights {
		if weight > 0 {
			c.Positive++
			c.total, c.least, c.most = c.total+weight, min(c.least, weight), max(c.most, weight)
			c.fractional = c.fractional || weight != math.Trunc(weight)
		}
	}
	var values []float64
	for column := range variables {
		if variables[column].IsCategorical() {
			continue
		}
		values = block.Column(values, column)
		for row, value := range values {
			// Comparisons pass over NaN, where min and max would not.
			if value < c.Low[column] && Weight(block, row) > 0 {
				c.Low[column] = value
			}
			if value > c.High[column] && Weight(block, row) > 0 {
				c.High[column] = value
			}
		}
	}
}

// close decides what the weights mean. Whole numbers are counts if some row is
// seen only once or twice, or if the rows fill a contingency table. Otherwise
// they may be survey weights, which say nothing of the amount of evidence.
func (c *Census) close(variables []sampling.Variable) error {
	switch {
	case c.Rows == 0:
		return fmt.Errorf("%w: there are no rows", sampling.ErrEmpty)
	case c.Positive == 0:
		return fmt.Errorf("%w: every row has weight 0", sampling.ErrEmpty)
	case math.IsInf(c.total, 0):
		return fmt.Errorf("%w: the weights sum to more than the largest number", sampling.ErrWeight)
	}
	cells := 1.0
	for _, variable := range variables {
		if cells *= float64(len(variable.Levels)); cells == 0 {
			cells = math.Inf(1)
			break
		}
	}
	const largestCount = 1e15
	c.Counts = !c.fractional && c.most <= largestCount && (c.least <= 2 || cells <= 4*float64(c.Positive))
	if c.Unit = 1; !c.Counts {
		c.Unit = c.total / float64(c.Positive)
	}
	return nil
}
