package main

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/calendar"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

func newMomentsCommand(a *app) *cobra.Command {
	var (
		given  givenFlags
		asJSON bool
	)
	command := &cobra.Command{
		Use:   "moments MODEL",
		Short: "Print the means and covariances of a model's numeric variables",
		Long: `Prints exact means, standard deviations and covariances. A variable is numeric
if it is continuous or all its levels are numbers. Those that --given names are
left out.`,
		Example: "  tensorail moments penguins.npz --given species=Gentoo",
		Args:    arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			density, err := a.loadGiven(args[0], &given)
			if err != nil {
				return err
			}
			report, err := momentsOf(density, given.evidence)
			if err != nil {
				return err
			}
			if len(report.Variables) == 0 {
				a.warn("there is no numeric variable that is not given; marginal tabulates categorical ones")
			} else {
				a.warnOfClipping(density.Clipped())
			}
			for i, name := range report.Variables {
				if variance := report.Covariance[i][i]; variance < -1e-12*(1+report.Mean[i]*report.Mean[i]) {
					a.warn(fmt.Sprintf("the exact variance of %s is negative, because the model is negative in places: do not rely on it", name))
				}
			}
			if asJSON {
				return a.printJSON(report)
			}
			return a.printMoments(report)
		},
	}
	given.add(command)
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return command
}

// momentsReport is the JSON of moments.
type momentsReport struct {
	Variables  []string    `json:"variables"`
	Mean       []float64   `json:"mean"`
	Covariance [][]float64 `json:"covariance"`
	// Missing holds the probability of each missing state, and Dates describes the variables of dates.
	Missing map[string]float64     `json:"missing,omitempty"`
	Dates   map[string]dateMoments `json:"dates,omitempty"`
}

// dateMoments has the mean as a date, and the unit of all the variable's numbers.
type dateMoments struct {
	Mean string `json:"mean"`
	Unit string `json:"unit"`
}

func momentsOf(density *sampling.Density, evidence []sampling.Evidence) (momentsReport, error) {
	report, given := momentsReport{[]string{}, []float64{}, [][]float64{}, map[string]float64{}, map[string]dateMoments{}}, map[string]bool{}
	for _, fact := range evidence {
		given[fact.Name()] = true
	}
	for _, variable := range density.Variables() {
		if variable.IsNumeric() && !given[variable.Name] {
			report.Variables = append(report.Variables, variable.Name)
		}
	}
	count := len(report.Variables)
	if count == 0 {
		return report, nil
	}
	// The matrix, its rows and their text.
	const entryBytes = 64
	if _, err := memory.Elements(entryBytes, count, count); err != nil {
		return report, fmt.Errorf("the covariances of %d variables: %w", count, err)
	}
	numeric, err := density.Marginal(report.Variables...)
	if err != nil {
		return report, err
	}
	var covariance mat.SymDense
	if err := numeric.CovarianceMatrix(&covariance); err != nil {
		return report, err
	}
	report.Mean = numeric.Mean(nil)
	for i, variable := range numeric.Variables() {
		report.Covariance = append(report.Covariance, mat.Row(nil, i, &covariance))
		if format := calendar.Of(variable.DateLayout); format != nil {
			report.Dates[variable.Name] = dateMoments{format.Text(report.Mean[i]), format.Unit()}
		}
		if variable.MissingState {
			if report.Missing[variable.Name], err = numeric.Probability(sampling.IsMissing(variable.Name)); err != nil {
				return report, err
			}
		}
	}
	return report, nil
}

func (a *app) printMoments(report momentsReport) error {
	if len(report.Variables) == 0 {
		return nil
	}
	names := make([]string, len(report.Variables))
	for i, name := range report.Variables {
		names[i] = printable(name)
	}
	out := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "variable\tmean\tstandard deviation")
	for i, name := range names {
		mean, deviation := fmt.Sprintf("%.6g", report.Mean[i]), fmt.Sprintf("%.6g", math.Sqrt(max(0, report.Covariance[i][i])))
		if date, isDate := report.Dates[report.Variables[i]]; isDate {
			mean, deviation = date.Mean, deviation+" "+date.Unit
		}
		if missing, hasState := report.Missing[report.Variables[i]]; hasState {
			deviation += fmt.Sprintf(" (where present; %.3g%% are missing)", 100*missing)
		}
		fmt.Fprintf(out, "%s\t%s\t%s\n", name, mean, deviation)
	}
	fmt.Fprintf(out, "\ncovariance\t%s\n", strings.Join(names, "\t"))
	for i, name := range names {
		fmt.Fprint(out, name)
		for _, covariance := range report.Covariance[i] {
			fmt.Fprintf(out, "\t%.6g", covariance)
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}
