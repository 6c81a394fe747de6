package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

func newFitCommand(a *app) *cobra.Command {
	var (
		output, validPath string
		settings          estimatorFlags
		reading           tableFlags
	)
	command := &cobra.Command{
		Use:   "fit DATA... -o MODEL.npz",
		Short: "Fit a density to CSV, TSV or .npy rows",
		Long: `Fit a density to CSV, TSV or .npy rows.

The default method tries several estimators and keeps the best on validation rows.
ttrs and tts keep the columns' order unless --reorder is given, and with a given
rank they are the paper's algorithms exactly.`,
		Example: `  tensorail fit penguins.csv -o penguins.npz
  tensorail fit states.npy --method ttrs --order 2 --rank 4 -o chain.npz`,
		Args: arguments(1, -1),
		RunE: func(command *cobra.Command, paths []string) error {
			// Wrong usage should not wait for the data to be read.
			if _, err := settings.estimator(nil, nil); err != nil {
				return err
			}
			if err := checkFiles(output, append([]string{validPath}, paths...)...); err != nil {
				return err
			}
			a.warn(settings.idle(command)...)
			ctx := command.Context()
			data, err := a.openTable(ctx, &reading, nil, paths...)
			if err != nil {
				return err
			}
			defer data.Close()
			a.describeTable(data)
			var valid sampling.Samples
			if validPath != "" {
				held, err := a.openTable(ctx, &reading, data.Variables(), validPath)
				if err != nil {
					return err
				}
				defer held.Close()
				valid = held
			}
			estimator, err := settings.estimator(valid, a.progress())
			if err != nil {
				return err
			}
			result, err := estimator.Fit(ctx, data)
			if err != nil {
				return err
			}
			return a.saveResult(ctx, output, result)
		},
	}
	addOutputFlag(command, &output, "the model `FILE` to write")
	settings.add(command)
	command.Flags().StringVar(&validPath, "valid", "", "validation rows, in `FILE` (default: a split of the data)")
	reading.addColumnFlags(command)
	reading.addFormatFlags(command)
	return command
}

// describeTable says how each column was read. Neighbours that were read alike
// share a line, so that a wide table does not fill the screen.
func (a *app) describeTable(data *table.Table) {
	a.note(data.Notes()...)
	columns := data.Columns()
	reading := func(column table.Column) string {
		column.Variable.Name = ""
		return column.String()
	}
	for first, next := 0, 1; first < len(columns); first, next = next, next+1 {
		for next < len(columns) && reading(columns[next]) == reading(columns[first]) {
			next++
		}
		line := columns[first]
		if next-first > 1 {
			line.Variable.Name += " to " + columns[next-1].Variable.Name
		}
		a.notef("  %v", line)
	}
}

// saveResult writes a model and tells how it came about.
func (a *app) saveResult(ctx context.Context, path string, result *algorithms.Result) error {
	diagnostics := result.Diagnostics
	if len(diagnostics.Trials) > 0 {
		a.notef("%s", trialTable(diagnostics.Trials))
	}
	a.warn(diagnostics.Warnings...)
	if err := a.write(ctx, path, result.Density.Write); err != nil {
		return err
	}
	a.notef("fitted %d rows by %s, with ranks %s", diagnostics.Rows, diagnostics.Method, rankList(diagnostics.Ranks))
	return nil
}
