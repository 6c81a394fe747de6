package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/sketching"
)

func newSketchCommand(a *app) *cobra.Command {
	var (
		like, output string
		reading      = tableFlags{mayBeEmpty: true}
	)
	command := &cobra.Command{
		Use:   "sketch DATA... --like MODEL -o PART.npz",
		Short: "Sketch one shard of the data, for solve to merge",
		Long: `Sketch one shard of the data, for solve to merge.

The part takes its variables, bases, chain order and sketch from a model, which
may have been fitted to a few rows. A model that no sketch made, such as one by
em, stands for the order-1 Markov sketch.`,
		Example: "  tensorail sketch monday.csv --like model.npz -o monday.npz",
		Args:    arguments(1, -1),
		RunE: func(command *cobra.Command, paths []string) error {
			if err := checkFiles(output, append([]string{like}, paths...)...); err != nil {
				return err
			}
			density, err := load(a, like, sampling.Load, sampling.Read)
			if err != nil {
				return err
			}
			accumulator, err := algorithms.AccumulatorLike(density)
			if err != nil {
				return fmt.Errorf("%s: %w", like, err)
			}
			ctx := command.Context()
			data, err := a.openTable(ctx, &reading, density.Variables(), paths...)
			if err != nil {
				return err
			}
			defer data.Close()
			a.note(data.Notes()...)
			if err := checkCovered(data); err != nil {
				return fmt.Errorf("%s does not cover the data: %w", displayName(like), err)
			}
			if err := accumulator.AddSamples(ctx, data, a.progress()); err != nil {
				return err
			}
			if err := a.write(ctx, output, accumulator.Write); err != nil {
				return err
			}
			a.notef("sketched %d rows with %s", accumulator.Rows(), withoutTree(withoutClasses(sketching.Marshal(accumulator.Sketch()))))
			return nil
		},
	}
	command.Flags().StringVar(&like, "like", "", "the `MODEL` whose variables and sketch to use")
	cobra.CheckErr(command.MarkFlagRequired("like"))
	addOutputFlag(command, &output, "the part `FILE` to write")
	reading.addFormatFlags(command)
	return command
}

// checkCovered returns an error if a table has a cell that its given variables
// cannot take.
func checkCovered(data *table.Table) error {
	for _, column := range data.Columns() {
		variable := column.Variable
		if len(column.Unseen) > 0 {
			return fmt.Errorf("column %s: %w: %q; fit it to rows that have every level, or use --missing to read this one as a missing cell",
				printable(variable.Name), sampling.ErrLevel, column.Unseen[0])
		}
		if variable.IsCategorical() || column.Missing == data.Len() {
			continue
		}
		smooth, points := piecewise.Parts(variable.Basis)
		low, high := smooth.Domain()
		outside := func(value float64) bool { return (value < low || value > high) && !slices.Contains(points, value) }
		if outside(column.Low) || outside(column.High) {
			return fmt.Errorf("column %s: %w: it runs from %s to %s, and the model's interval is [%s, %s]; fit it with a wider --domain",
				printable(variable.Name), sampling.ErrDomain, variable.Text(column.Low), variable.Text(column.High), variable.Text(low), variable.Text(high))
		}
	}
	return nil
}
