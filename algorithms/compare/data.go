package compare

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
)

// heldOutShare of the rows is the test set where none is given.
const heldOutShare = 5

// OnData fits random subsets of the training rows and measures the [LogLikelihood] of the
// test rows, which have the same variables. If test is nil, each seed holds out another
// fifth of train. The grid's Sites count leading columns; by default it has all columns
// and all training rows. The training rows are held in memory. A fit that fails is
// recorded in the report; it is an error if all do.
func OnData(ctx context.Context, train, test sampling.Samples, grid Grid) (*Report, error) {
	if train == nil {
		return nil, fmt.Errorf("%w: there are no rows to compare on", sampling.ErrEmpty)
	}
	all, err := sampling.Collect(ctx, train)
	if err != nil {
		return nil, err
	}
	columns, available := len(all.Variables()), int(all.Len())
	if test == nil {
		available -= (available + heldOutShare - 1) / heldOutShare
	}
	if available < 1 {
		return nil, fmt.Errorf("%w: %d rows are too few to compare on", algorithms.ErrOption, all.Len())
	}
	if grid, err = grid.withDefaults([]int{available}, []int{columns}); err != nil {
		return nil, err
	}
	if rows, sites := grid.Rows[len(grid.Rows)-1], grid.Sites[len(grid.Sites)-1]; rows > available || sites > columns {
		return nil, fmt.Errorf("%w: the grid reaches %d rows and %d sites, but there are %d training rows of %d columns",
			algorithms.ErrOption, rows, sites, available, columns)
	}
	return grid.run(ctx, LogLikelihood, func(rows, sites int, src rand.Source) (task, error) {
		shuffled := rand.New(src).Perm(int(all.Len()))
		fitted, err := pickRows(all, shuffled[:rows])
		if err != nil {
			return task{}, err
		}
		held := test
		if held == nil {
			if held, err = pickRows(all, shuffled[available:]); err != nil {
				return task{}, err
			}
		}
		if held, err = leadingColumns(held, sites); err != nil {
			return task{}, err
		}
		fitted, err = leadingColumns(fitted, sites)
		return task{fitted, likelihoodOf(held)}, err
	})
}

func likelihoodOf(held sampling.Samples) func(context.Context, *sampling.Density, *Run) error {
	return func(ctx context.Context, estimate *sampling.Density, run *Run) error {
		score, err := estimate.Score(ctx, held)
		if err != nil {
			return err
		}
		if score.ImpossibleRows == score.Rows {
			return errors.New("every test row is impossible")
		}
		run.Value, run.ImpossibleRows = score.MeanLogLikelihood, score.ImpossibleRows
		return nil
	}
}

func pickRows(set *sampling.Set, rows []int) (sampling.Samples, error) {
	block := set.Block()
	var weights []float64
	if block.Weights != nil {
		weights = gather(block.Weights, 1, rows)
	}
	if block.Bytes != nil {
		return sampling.FromBytes(set.Variables(), gather(block.Bytes, block.Cols, rows), weights)
	}
	return sampling.FromValues(set.Variables(), gather(block.Values, block.Cols, rows), weights)
}

func gather[T any](cells []T, width int, rows []int) []T {
	picked := make([]T, 0, width*len(rows))
	for _, row := range rows {
		picked = append(picked, cells[row*width:][:width]...)
	}
	return picked
}

func leadingColumns(samples sampling.Samples, count int) (sampling.Samples, error) {
	if count == len(samples.Variables()) {
		return samples, nil
	}
	columns := make([]int, count)
	for column := range columns {
		columns[column] = column
	}
	return sampling.Select(samples, columns)
}
