package main

import (
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

func newSampleCommand(a *app) *cobra.Command {
	var (
		rows   int64
		given  givenFlags
		seed   uint64
		output string
	)
	command := &cobra.Command{
		Use:   "sample MODEL -n N",
		Short: "Draw rows from a model",
		Long: `Draws rows from a model, in constant memory, and writes them as CSV in the data's
column order, or as an array if the output ends in .npy. Given columns are
written too. The same seed gives the same rows.`,
		Example: "  tensorail sample life.npz -n 5 --given a20=Left",
		Args:    arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			if rows < 0 {
				return usagef("-n %d: the number of rows cannot be negative", rows)
			}
			if err := checkOutput(output, args...); err != nil {
				return err
			}
			density, err := a.loadGiven(args[0], &given)
			if err != nil {
				return err
			}
			a.warnOfClipping(density.Clipped())
			return a.writeRows(command.Context(), output, density.Draws(rows, source(seed)))
		},
	}
	command.Flags().Int64VarP(&rows, "rows", "n", 10, "draw `N` rows")
	given.add(command)
	command.Flags().Uint64Var(&seed, "seed", 0, "the random `SEED`")
	command.Flags().StringVarP(&output, "output", "o", standardStream, "write to `FILE`")
	return command
}

func isArrayPath(path string) bool { return strings.EqualFold(filepath.Ext(path), ".npy") }

// writeRows streams rows to a CSV or .npy file.
func (a *app) writeRows(ctx context.Context, path string, rows sampling.Samples) error {
	return a.write(ctx, path, func(w io.Writer) (err error) {
		var writer *table.Writer
		if isArrayPath(path) {
			writer, err = table.NewNPYWriter(w, rows.Variables(), rows.Len())
		} else {
			writer, err = table.NewWriter(w, rows.Variables())
		}
		if err != nil {
			return err
		}
		// On standard output the rows would garble the bar.
		if path != standardStream {
			rows = a.watched(rows, "writing")
		}
		if err := rows.Scan(ctx, writer.Write); err != nil {
			return err
		}
		return writer.Close()
	})
}

// watched returns rows that show a progress bar as they are scanned.
func (a *app) watched(rows sampling.Samples, stage string) sampling.Samples {
	progress := a.progress()
	if progress == nil {
		return rows
	}
	return mappedRows{rows, func(block *sampling.Block) (*sampling.Block, error) {
		progress(stage, block.First, rows.Len())
		return block, nil
	}}
}

// mappedRows passes each block through a function.
type mappedRows struct {
	sampling.Samples
	apply func(*sampling.Block) (*sampling.Block, error)
}

func (m mappedRows) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	return m.Samples.Scan(ctx, func(block *sampling.Block) error {
		mapped, err := m.apply(block)
		if err != nil {
			return err
		}
		return yield(mapped)
	})
}
