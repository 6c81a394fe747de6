package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

var imputations = map[string]sampling.Imputation{"mean": sampling.ByMean, "mode": sampling.ByMode, "draw": sampling.ByDraw}

func newImputeCommand(a *app) *cobra.Command {
	var (
		reading        tableFlags
		method, output string
		seed           uint64
	)
	command := &cobra.Command{
		Use:   "impute MODEL DATA",
		Short: "Fill the missing cells of a table",
		Long: `Fills each missing cell of the model's columns, given the rest of its row, and
leaves all other cells as they are. The method mean takes the conditional mean
of a continuous column and the most probable level of a categorical one; mode
takes the most probable value of both; draw takes a row's gaps together at random.`,
		Example: "  tensorail impute penguins.npz penguins.csv -o filled.csv",
		Args:    arguments(2, 2),
		RunE: func(command *cobra.Command, args []string) error {
			imputation, known := imputations[method]
			if !known {
				return usagef("--method %s: give mean, mode or draw", method)
			}
			if err := checkOutput(output, args...); err != nil {
				return err
			}
			density, rows, err := a.loadWithTable(command.Context(), &reading, args[0], args[1])
			if err != nil {
				return err
			}
			defer rows.Close()
			a.warnOfClipping(density.Clipped())
			return a.impute(command.Context(), density, rows, sampling.ImputeOptions{Method: imputation, Src: source(seed)}, output)
		},
	}
	command.Flags().StringVarP(&output, "output", "o", standardStream, "write to `FILE`; an array if it ends in .npy")
	command.Flags().StringVar(&method, "method", "mean", "fill by the conditional `mean|mode|draw`")
	command.Flags().Uint64Var(&seed, "seed", 0, "the random `SEED` of draw")
	reading.addFormatFlags(command)
	return command
}

func (a *app) impute(ctx context.Context, density *sampling.Density, rows *table.Table, options sampling.ImputeOptions, output string) (err error) {
	vars, progress, gaps, left := density.Variables(), a.progress(), 0, 0
	fill := func(block *sampling.Block) (*sampling.Block, error) {
		if progress != nil && output != standardStream && !isArrayPath(output) {
			progress("imputing", block.First, rows.Len())
		}
		if block.Bytes != nil {
			return block, nil
		}
		gaps += countMissing(block, vars)
		set, err := sampling.FromValues(vars, block.Values, nil)
		if err == nil {
			set, err = density.Impute(ctx, set, options)
		}
		if err != nil {
			return nil, err
		}
		filled := set.Block()
		filled.First, left = block.First, left+countMissing(filled, vars)
		return filled, nil
	}
	if isArrayPath(output) {
		err = a.writeRows(ctx, output, mappedRows{rows, fill})
		if errors.Is(err, sampling.ErrLevel) {
			err = fmt.Errorf("write %s: %w: an array has no code for a level that the model lacks; write CSV, which keeps it", output, sampling.ErrLevel)
		}
	} else {
		err = a.write(ctx, output, func(w io.Writer) error { return rows.Rewrite(ctx, w, fill) })
	}
	if err == nil {
		a.notef("filled %d missing cells in %d rows", gaps-left, rows.Len())
	}
	if err == nil && left > 0 {
		a.notef("%d of %d stay missing, as the model expects of their rows; one fitted without --model-missing fills all", left, gaps)
	}
	return err
}

func countMissing(block *sampling.Block, vars []sampling.Variable) (count int) {
	for column, variable := range vars {
		for at, state := column, variable.MissingCell(); at < len(block.Values); at += block.Cols {
			if math.IsNaN(block.Values[at]) || block.Values[at] == state {
				count++
			}
		}
	}
	return count
}
