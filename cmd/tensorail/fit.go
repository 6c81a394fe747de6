package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// fitGCPercent is how far the heap of a fit may outgrow what is in use.
const fitGCPercent = 30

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
			if err := checkFiles(output, append([]string{validPath, settings.tree.path}, paths...)...); err != nil {
				return err
			}
			a.warn(settings.idle(command)...)
			if os.Getenv("GOGC") == "" {
				// A search drops one model after another, and by default they would
				// double its memory. They hold few pointers, so collecting is cheap.
				defer debug.SetGCPercent(debug.SetGCPercent(fitGCPercent))
			}
			ctx := command.Context()
			if reading.options.ModelMissing && settings.isSketch() {
				a.warn("--model-missing has no effect on the method " + settings.method)
				reading.options.ModelMissing = false
			}
			reading.options.FillCounts = !settings.isSketch()
			data, err := a.openTable(ctx, &reading, nil, paths...)
			if err != nil {
				return err
			}
			defer data.Close()
			a.describeTable(data)
			if !reading.options.ModelMissing && !settings.isSketch() {
				a.warnOfGaps(data)
			}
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
			result, err := settings.onDomains(estimator).Fit(ctx, data)
			if err != nil {
				return err
			}
			return a.saveResult(ctx, output, result)
		},
	}
	addOutputFlag(command, &output, "the model `FILE` to write")
	settings.add(command)
	command.Flags().StringVar(&validPath, "valid", "", "validation rows, in `FILE` (default: a split of the data)")
	command.Flags().BoolVar(&reading.options.ModelMissing, "model-missing", false, "model being missing as a state, so that draws have gaps where the data do")
	reading.addColumnFlags(command)
	reading.addFormatFlags(command)
	return command
}

// warnOfGaps says that draws will not look like a table with a largely missing column.
func (a *app) warnOfGaps(data *table.Table) {
	// Fewer gaps than a third are seldom what a table is about, and would warn of most tables.
	columns := slices.DeleteFunc(data.Columns(), func(column table.Column) bool { return 3*column.Missing < data.Len() })
	if len(columns) == 0 {
		return
	}
	worst, others := slices.MaxFunc(columns, func(a, b table.Column) int { return cmp.Compare(a.Missing, b.Missing) }), ""
	if len(columns) > 1 {
		others = fmt.Sprintf(", the most of %d such columns", len(columns))
	}
	a.warn(fmt.Sprintf("column %q is missing in %.0f%% of the rows%s, but draws will have no gaps; --model-missing models them",
		worst.Variable.Name, 100*float64(worst.Missing)/float64(data.Len()), others))
}

// describedColumns is how many lines of columns describeTable is content to print.
const describedColumns = 100

// describeTable says how each column was read. Neighbours that were read alike
// share a line, or in a very wide table those of one kind.
func (a *app) describeTable(data *table.Table) {
	a.note(data.Notes()...)
	reading := func(column table.Column) string {
		column.Variable.Name = ""
		return column.String()
	}
	runs := runsOf(data.Columns(), reading)
	if len(runs) > describedColumns {
		runs = runsOf(data.Columns(), func(column table.Column) bool { return column.Variable.IsCategorical() })
	}
	for _, run := range runs {
		a.notef("  %s", describeRun(run))
	}
}

// runsOf divides columns into runs of neighbours with the same key.
func runsOf[K comparable](columns []table.Column, key func(table.Column) K) (runs [][]table.Column) {
	for len(columns) > 0 {
		length, first := 1, key(columns[0])
		for length < len(columns) && key(columns[length]) == first {
			length++
		}
		runs, columns = append(runs, columns[:length]), columns[length:]
	}
	return runs
}

// describeRun describes columns of one kind together.
func describeRun(run []table.Column) string {
	all := run[0]
	fewest, most, sameLevels := all.Variable.Size(), all.Variable.Size(), true
	for _, column := range run[1:] {
		if column.Variable.DateLayout != all.Variable.DateLayout {
			all.Variable.DateLayout = ""
		}
		all.Low, all.High, all.Missing = min(all.Low, column.Low), max(all.High, column.High), all.Missing+column.Missing
		fewest, most = min(fewest, column.Variable.Size()), max(most, column.Variable.Size())
		sameLevels = sameLevels && slices.Equal(column.Variable.Levels, all.Variable.Levels)
	}
	if len(run) > 1 {
		all.Variable.Name += " to " + run[len(run)-1].Variable.Name
	}
	if sameLevels {
		return all.String()
	}
	return fmt.Sprintf("%s: categorical, each with %d to %d levels, %d missing", printable(all.Variable.Name), fewest, most, all.Missing)
}

// saveResult writes a model and tells how it came about.
func (a *app) saveResult(ctx context.Context, path string, result *algorithms.Result) error {
	diagnostics := result.Diagnostics
	if len(diagnostics.Trials) > 0 {
		a.note(strings.Split(trialTable(diagnostics.Trials), "\n")...)
	}
	a.warn(diagnostics.Warnings...)
	if err := a.write(ctx, path, result.Density.Write); err != nil {
		return err
	}
	size := "ranks " + rankList(diagnostics.Ranks)
	if result.Density.Train() == nil {
		size = fmt.Sprintf("%d parameters", result.Density.Parameters())
	}
	a.notef("fitted %d rows by %s, with %s", diagnostics.Rows, diagnostics.Method, size)
	return nil
}
