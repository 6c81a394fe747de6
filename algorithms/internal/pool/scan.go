package pool

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/blocks"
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

	total      float64
	aboveOne   int64
	fractional bool
}

// Scan yields the samples in small blocks, each checked, and reports the rows
// done. Samples with no rows or no weight are an error.
func Scan(ctx context.Context, samples sampling.Samples, progress func(done int64), yield func(*sampling.Block) error) (*Census, error) {
	variables := samples.Variables()
	census := new(Census)
	for range variables {
		census.Low, census.High = append(census.Low, math.Inf(1)), append(census.High, math.Inf(-1))
	}
	err := samples.Scan(ctx, func(block *sampling.Block) error {
		if err := blocks.CheckShape(block, variables); err != nil {
			return err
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
		c.total += float64(block.Rows)
	}
	for _, weight := range block.Weights {
		if weight > 0 {
			c.Positive, c.total, c.fractional = c.Positive+1, c.total+weight, c.fractional || !blocks.IsWhole(weight)
		}
		if weight > 1 {
			c.aboveOne++
		}
	}
	var values []float64
	for column := range variables {
		if variables[column].IsCategorical() {
			continue
		}
		values = block.Column(values, column)
		missing := variables[column].MissingCell()
		for row, value := range values {
			// Comparisons pass over NaN, where min and max would not.
			if value < c.Low[column] && blocks.Weight(block, row) > 0 && value != missing {
				c.Low[column] = value
			}
			if value > c.High[column] && blocks.Weight(block, row) > 0 && value != missing {
				c.High[column] = value
			}
		}
	}
}

// close decides what the weights mean.
func (c *Census) close(variables []sampling.Variable) error {
	switch {
	case c.Rows == 0:
		return fmt.Errorf("%w: there are no rows", sampling.ErrEmpty)
	case c.Positive == 0:
		return fmt.Errorf("%w: every row has weight 0", sampling.ErrEmpty)
	case math.IsInf(c.total, 0):
		return fmt.Errorf("%w: the weights sum to more than the largest number", sampling.ErrWeight)
	}
	c.Unit, c.Counts = blocks.Unit(c.total, c.Positive, c.aboveOne, c.fractional, variables)
	return nil
}
