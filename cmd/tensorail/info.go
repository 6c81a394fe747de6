package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

// listedVariables is how many variables, levels or ranks a summary spells out.
const listedVariables = 24

// modelInfo is the output of info --json.
type modelInfo struct {
	// Variables are in column order, and Order holds the column of each site.
	Variables  []sampling.Variable `json:"variables"`
	Order      []int               `json:"order"`
	Parameters int                 `json:"parameters"`
	algorithms.Diagnostics
}

func newInfoCommand(a *app) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "info MODEL",
		Short: "Show a model's variables, ranks, method and diagnostics",
		Args:  arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			density, err := load(a, args[0], sampling.Load, sampling.Read)
			if err != nil {
				return err
			}
			info := modelInfo{Variables: density.Variables(), Order: density.Order(), Parameters: density.Train().Parameters()}
			if info.Diagnostics, err = algorithms.DiagnosticsOf(density); err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if asJSON {
				return a.printJSON(info)
			}
			return a.write(command.Context(), standardStream, info.writeText)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return command
}

func (m modelInfo) writeText(w io.Writer) error {
	text := aligned(func(w io.Writer) {
		if m.Method != "" {
			fmt.Fprintf(w, "method\t%s\nrows\t%d\n", printable(m.Method), m.Rows)
		}
		if m.Sketch != nil {
			fmt.Fprintf(w, "sketch\t%s\n", printable(strings.Join(strings.Fields(string(m.Sketch)), "")))
		}
		fmt.Fprintf(w, "ranks\t%s\nparameters\t%d\nmass\t%.6g\n", rankList(m.Ranks), m.Parameters, m.Mass)
	})
	text += "\n\n" + aligned(func(w io.Writer) {
		fmt.Fprintln(w, "variable\tsite\tkind")
		sites := make([]int, len(m.Order))
		for site, column := range m.Order {
			sites[column] = site
		}
		for column, variable := range m.Variables {
			fmt.Fprintf(w, "%s\t%d\t%s\n", printable(variable.Name), sites[column], describeVariable(variable))
		}
	})
	if len(m.Bonds) > 0 && len(m.Bonds) == len(m.Ranks) {
		text += "\n\n" + aligned(func(w io.Writer) {
			fmt.Fprintln(w, "bond\trank\tsupported\tnoise\tcondition\tsingular values")
			for k, bond := range m.Bonds {
				shown := bond.Singular[:min(len(bond.Singular), m.Ranks[k]+2, 8)]
				condition := fmt.Sprintf("%.3g", bond.Condition)
				if bond.Condition > 0x1p52 {
					condition = "singular"
				}
				fmt.Fprintf(w, "%d\t%d\t%d\t%.2g\t%s\t%.2g\n", k, m.Ranks[k], bond.Supported, bond.Noise, condition, shown)
			}
		})
	}
	if len(m.Trials) > 0 {
		text += "\n\n" + trialTable(m.Trials)
	}
	if len(m.Warnings) > 0 {
		text += "\n"
	}
	for _, warning := range m.Warnings {
		text += "\nwarning: " + printable(warning)
	}
	_, err := fmt.Fprintln(w, text)
	return err
}

func describeVariable(variable sampling.Variable) string {
	if variable.IsCategorical() {
		return fmt.Sprintf("categorical, %d levels: %s", variable.Size(), printable(shortList(variable.Levels, ", ")))
	}
	// A basis that came from a file can be described.
	spec, _ := basis.Encode(variable.Basis)
	return fmt.Sprintf("continuous, %d %v functions on [%.6g, %.6g]", spec.Size, spec.Family, spec.Domain[0], spec.Domain[1])
}

func trialTable(trials []algorithms.Trial) string {
	return aligned(func(w io.Writer) {
		fmt.Fprintln(w, "tried\tvalidation\tparameters\t")
		for _, trial := range trials {
			figures, note := fmt.Sprintf("%.4f\t%d", trial.Score, trial.Parameters), trial.Note
			if trial.Parameters == 0 {
				figures = "-\t-"
			}
			if trial.Chosen {
				note = strings.TrimSuffix("chosen; "+note, "; ")
			}
			fmt.Fprintf(w, "%s\t%s\t%s\n", printable(trial.Name), figures, printable(note))
		}
	})
}

func rankList(ranks []int) string {
	switch {
	case len(ranks) == 0:
		return "none"
	case len(ranks) > listedVariables:
		return fmt.Sprintf("%d to %d", slices.Min(ranks), slices.Max(ranks))
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(ranks), "[]"), " ", ",")
}

func shortList(words []string, separator string) string {
	if len(words) > listedVariables {
		return strings.Join(words[:listedVariables], separator) + separator + "..."
	}
	return strings.Join(words, separator)
}

// aligned returns the tab-separated lines that fill writes as columns, without
// trailing space.
func aligned(fill func(io.Writer)) string {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fill(columns)
	columns.Flush()
	var lines []string
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	return strings.Join(lines, "\n")
}
