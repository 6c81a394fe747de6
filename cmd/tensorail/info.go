package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/calendar"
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
	// Shape is "train" or "network". Terms describes each network of the sum, and Cost
	// counts the multiply-adds of an exact query.
	Shape string     `json:"shape"`
	Terms []termInfo `json:"terms,omitempty"`
	Cost  float64    `json:"cost"`
	// LogMass is the logarithm of the magnitude of the mass, which may itself be out of range.
	LogMass float64 `json:"log_mass"`
	algorithms.Diagnostics
}

type termInfo struct {
	LogScale   float64 `json:"log_scale"`
	Factors    int     `json:"factors"`
	Hidden     int     `json:"hidden_labels"`
	Parameters int     `json:"parameters"`
}

func infoOf(density *sampling.Density) (info modelInfo, err error) {
	info = modelInfo{Variables: density.Variables(), Order: density.Order(), Parameters: density.Parameters(), Shape: "train", Cost: density.Cost()}
	if info.LogMass, _ = density.LogMass(); density.Train() == nil {
		info.Shape = "network"
		for _, term := range density.Terms() {
			own, labels := termInfo{LogScale: term.LogScale, Factors: len(term.Factors)}, map[string]bool{}
			for _, factor := range term.Factors {
				own.Parameters += factor.Len()
				for _, label := range factor.Labels() {
					labels[label] = true
				}
			}
			own.Hidden = len(labels) - density.Dim()
			info.Terms = append(info.Terms, own)
		}
	}
	info.Diagnostics, err = algorithms.DiagnosticsOf(density)
	info.Sketch = withoutClasses(info.Sketch)
	return info, err
}

func newInfoCommand(a *app) *cobra.Command {
	var asJSON, asGraph bool
	command := &cobra.Command{
		Use:   "info MODEL",
		Short: "Show a model's variables, shape, method and diagnostics",
		Args:  arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			density, err := load(a, args[0], sampling.Load, sampling.Read)
			if err != nil {
				return err
			}
			if asGraph {
				return a.write(command.Context(), standardStream, func(w io.Writer) error {
					_, err := io.WriteString(w, density.Graphviz())
					return err
				})
			}
			info, err := infoOf(density)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if asJSON {
				return a.printJSON(info)
			}
			return a.write(command.Context(), standardStream, info.writeText)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	command.Flags().BoolVar(&asGraph, "graph", false, "print the model's graph as Graphviz text")
	command.MarkFlagsMutuallyExclusive("json", "graph")
	return command
}

func (m modelInfo) writeText(w io.Writer) error {
	text := aligned(func(w io.Writer) {
		if m.Method != "" {
			fmt.Fprintf(w, "method\t%s\nrows\t%d\n", printable(m.Method), m.Rows)
		}
		if m.Sketch != nil {
			fmt.Fprintf(w, "sketch\t%s\n", printable(strings.Join(strings.Fields(string(withoutTree(m.Sketch))), "")))
		}
		if m.Terms == nil {
			fmt.Fprintf(w, "ranks\t%s\n", rankList(m.Ranks))
		} else {
			fmt.Fprintf(w, "shape\tnetwork\nterms\t%d\ncost\t%.3g multiply-adds a query\n", len(m.Terms), m.Cost)
		}
		fmt.Fprintf(w, "parameters\t%d\nmass\t%s\n", m.Parameters, m.massText())
	})
	if m.Terms != nil {
		text += "\n\n" + aligned(func(w io.Writer) {
			fmt.Fprintln(w, "term\tlog scale\tfactors\thidden labels\tparameters")
			for t, term := range m.Terms {
				fmt.Fprintf(w, "%d\t%.6g\t%d\t%d\t%d\n", t, term.LogScale, term.Factors, term.Hidden, term.Parameters)
			}
		})
	}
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
	if len(m.Bonds) > 0 && (len(m.Bonds) == len(m.Ranks) || m.Ranks == nil) {
		text += "\n\n" + aligned(func(w io.Writer) {
			fmt.Fprintln(w, "bond\trank\tsupported\tnoise\tcondition\tsingular values")
			for k, bond := range m.Bonds {
				rank, label := bond.Supported, "-" // a network lists no ranks
				if m.Ranks != nil {
					rank, label = m.Ranks[k], fmt.Sprint(m.Ranks[k])
				}
				shown := bond.Singular[:min(len(bond.Singular), max(0, rank)+2, 8)]
				condition := fmt.Sprintf("%.3g", bond.Condition)
				if bond.Condition > 0x1p52 {
					condition = "singular"
				}
				fmt.Fprintf(w, "%d\t%s\t%d\t%.2g\t%s\t%.2g\n", k, label, bond.Supported, bond.Noise, condition, shown)
			}
		})
	}
	if len(m.Trials) > 0 {
		text += "\n\n" + trialTable(m.Trials)
	}
	if len(m.LostPairs) > 0 {
		text += "\n\n" + aligned(func(w io.Writer) {
			fmt.Fprintln(w, "lost or blurred pair\tnats in the rows\tnats lost")
			for _, pair := range m.LostPairs {
				fmt.Fprintf(w, "%s and %s\t%.3f\t%.3f\n", printable(pair.Columns[0]), printable(pair.Columns[1]), pair.Information, pair.Lost)
			}
		})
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

// massText gives a mass that a float cannot hold by its logarithm.
func (m modelInfo) massText() string {
	const greatestLog = 708 // of the normal floats and their reciprocals
	switch {
	case math.Abs(m.LogMass) <= greatestLog:
		return fmt.Sprintf("%.6g", m.Mass)
	case math.Signbit(m.Mass):
		return fmt.Sprintf("-exp(%.6g)", m.LogMass)
	}
	return fmt.Sprintf("exp(%.6g)", m.LogMass)
}

func describeVariable(variable sampling.Variable) string {
	text := fmt.Sprintf("categorical, %d levels: %s", variable.Size(), printable(shortList(variable.Levels, ", ")))
	if !variable.IsCategorical() {
		text = describeContinuous(variable)
	}
	if variable.MissingState {
		text += "; being missing is a state"
	}
	return text
}

func describeContinuous(variable sampling.Variable) string {
	// A basis that came from a file can be described.
	spec, _ := basis.Encode(variable.Basis)
	text := fmt.Sprintf("continuous, %d %v functions on [%.6g, %.6g]", spec.Size, spec.Family, spec.Domain[0], spec.Domain[1])
	if dates := calendar.Of(variable.DateLayout); dates != nil {
		text = fmt.Sprintf("continuous, %d %v functions on [%s, %s], counting %s", spec.Size, spec.Family, dates.Text(spec.Domain[0]), dates.Text(spec.Domain[1]), dates.Unit())
	}
	if variable.Step != 0 {
		text += fmt.Sprintf(", in steps of %g", variable.Step)
	}
	var points []string
	for _, point := range spec.Points {
		if point != variable.MissingCell() {
			points = append(points, variable.Text(point))
		}
	}
	if points != nil {
		text += ", with point masses at " + shortList(points, ", ")
	}
	return text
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
