package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/chart"
	"github.com/tensorail/tensorail/sampling/table"
)

func newMarginalCommand(a *app) *cobra.Command {
	var (
		given   givenFlags
		picture string
		points  int
		asJSON  bool
	)
	command := &cobra.Command{
		Use:   "marginal MODEL NAME [NAME]",
		Short: "Tabulate or plot the distribution of one or two variables",
		Long: `Prints the exact marginal as CSV: the probability of each level, or the density
on an even grid, and then any point masses in a column of their own. With --plot
it draws bars, a curve or a heat map instead.`,
		Example: "  tensorail marginal life.npz a30 --given a20=Left --plot a30.png",
		Args:    arguments(2, 3),
		RunE: func(command *cobra.Command, args []string) error {
			format, err := chart.FormatOf(picture)
			switch {
			case points < 2:
				return usagef("--points %d: a grid needs at least 2", points)
			case picture == standardStream:
				format = chart.SVG
			case picture != "" && err != nil:
				return usagef("--plot %w", err)
			}
			if picture != "" && asJSON {
				return usagef("give --plot or --json, not both")
			}
			if picture != "" {
				if err := checkOutput(picture, args[0]); err != nil {
					return err
				}
			}
			density, err := a.loadGiven(args[0], &given)
			if err != nil {
				return err
			}
			if picture != "" {
				err = a.plotMarginal(command.Context(), density, args[1:], given.texts, picture, format)
			} else {
				err = a.printMarginal(density, args[1:], points, asJSON)
			}
			if err == nil {
				a.warnOfClipping(density.Clipped())
			}
			return err
		},
	}
	given.add(command)
	command.Flags().StringVar(&picture, "plot", "", "draw to `FILE`, ending in .png or .svg; - writes SVG to standard output")
	command.Flags().IntVar(&points, "points", 101, "tabulate a continuous variable at `N` points")
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return command
}

func (a *app) plotMarginal(ctx context.Context, density *sampling.Density, names, given []string, path string, format chart.Format) error {
	picture, err := chart.Marginal(names, chart.Series{Density: density})
	if err != nil {
		return err
	}
	if picture.Title = strings.Join(names, " and "); len(given) > 0 {
		picture.Title += ", given " + strings.Join(given, ", ")
	}
	return a.write(ctx, path, func(w io.Writer) error { return picture.Write(w, format) })
}

// A marginalAxis holds a variable's levels or dates, as strings, or its grid, as numbers.
// A missing state is nil.
type marginalAxis []any

func (a *app) printMarginal(density *sampling.Density, names []string, points int, asJSON bool) error {
	grid, cells, err := density.Tabulate(points, names...)
	if err != nil {
		return err
	}
	const recordBytes = 200
	if err := memory.Check(recordBytes * float64(grid.Len())); err != nil {
		return fmt.Errorf("a table of %d rows: %w", grid.Len(), err)
	}
	vars, axes, quantity := density.Variables(), make([]marginalAxis, len(names)), "probability"
	masses := make([]int, len(names)) // how many cells at the end of each axis are point masses
	for i, name := range names {
		variable := vars[slices.IndexFunc(vars, func(v sampling.Variable) bool { return v.Name == name })]
		for _, cell := range cells[i] {
			switch {
			case cell == variable.MissingCell():
				axes[i] = append(axes[i], nil)
			case variable.IsCategorical() || variable.DateLayout != "":
				axes[i] = append(axes[i], variable.Text(cell))
			default:
				axes[i] = append(axes[i], cell)
			}
		}
		if variable.IsCategorical() || len(cells[i]) == 1 {
			continue
		}
		marginal, err := density.Univariate(name)
		if err != nil {
			return err
		}
		count := len(marginal.PointMasses())
		if slices.Contains(cells[i], variable.MissingCell()) {
			count++
		}
		// A variable that is all point masses is tabulated as levels are.
		if len(cells[i]) > count {
			quantity, masses[i] = "density", count
		}
	}
	values := a.checkSigns(grid.Data(), quantity)
	if !asJSON {
		return table.WriteRecords(a.stdout, marginalRecords(append(slices.Clone(names), quantity), axes, masses, values))
	}
	report := map[string]any{"variables": names, "values": axes, quantity: values}
	if slices.Max(masses) > 0 {
		report["point_masses"] = masses
	}
	if len(axes) == 2 {
		report[quantity] = slices.Collect(slices.Chunk(values, len(axes[1])))
	}
	return a.printJSON(report)
}

// checkSigns zeroes the values that only rounding made negative, and warns of
// those that are negative enough to notice.
func (a *app) checkSigns(values []float64, quantity string) []float64 {
	const rounding, noticeable = 1e-13, 1e-3
	low, high := slices.Min(values), math.Abs(slices.Max(values))
	if low < -noticeable*high {
		a.warn(fmt.Sprintf("the exact %s is negative in places, down to %.2g: read that as zero, to which sample and score clip it", quantity, low))
	}
	for i, value := range values {
		if value <= 0 && value >= -rounding*high {
			values[i] = 0
		}
	}
	return values
}

// marginalRecords lists each cell of a row-major grid with its value. That of a point
// mass is no density, and goes in a further column.
func marginalRecords(header []string, axes []marginalAxis, masses []int, values []float64) [][]string {
	const digits = 13
	if slices.Max(masses) > 0 {
		header = append(header, "point_mass")
	}
	records := [][]string{header}
	for at, value := range values {
		record, column := make([]string, len(header)), len(axes)
		for i, axis := range slices.Backward(axes) {
			switch cell := axis[at%len(axis)].(type) {
			case string:
				record[i] = cell
			case float64:
				record[i] = strconv.FormatFloat(cell, 'g', digits, 64)
			}
			if at%len(axis) >= len(axis)-masses[i] {
				column = len(axes) + 1
			}
			at /= len(axis)
		}
		record[column] = strconv.FormatFloat(value, 'g', digits, 64)
		records = append(records, record)
	}
	return records
}
