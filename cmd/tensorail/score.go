package main

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/sampling"
)

func newScoreCommand(a *app) *cobra.Command {
	var (
		reading        tableFlags
		perRow, asJSON bool
	)
	command := &cobra.Command{
		Use:   "score MODEL DATA",
		Short: "Find the log-likelihood of rows under a model",
		Long: `Prints the mean log-likelihood of the rows, in nats, under the distribution that
sample draws from. Columns are matched by name, and missing cells are
marginalised, unless the model has them as a state. A row with an unseen level, or a value outside its interval, is
impossible: it is counted, and left out of the mean.`,
		Example: "  tensorail score life.npz test.csv --json",
		Args:    arguments(2, 2),
		RunE: func(command *cobra.Command, args []string) error {
			density, rows, err := a.loadWithTable(command.Context(), &reading, args[0], args[1])
			if err != nil {
				return err
			}
			defer rows.Close()
			return a.score(command.Context(), density, rows, perRow, asJSON)
		},
	}
	command.Flags().BoolVar(&perRow, "rows", false, "print each row's log-likelihood on a line, -Inf if it is impossible")
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	reading.addFormatFlags(command)
	return command
}

// scoreReport is the JSON of score.
type scoreReport struct {
	Rows           int64           `json:"rows"`
	ImpossibleRows int64           `json:"impossible_rows"`
	Mean           logLikelihood   `json:"mean_log_likelihood"`
	FlooredRows    int64           `json:"floored_rows"`
	Clipped        float64         `json:"clipped"`
	PerRow         []logLikelihood `json:"log_likelihoods,omitempty"`
}

// A logLikelihood of -Inf is null in JSON.
type logLikelihood float64

func (l logLikelihood) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(l), 0) {
		return []byte("null"), nil
	}
	return strconv.AppendFloat(nil, float64(l), 'g', -1, 64), nil
}

func (a *app) score(ctx context.Context, density *sampling.Density, rows sampling.Samples, perRow, asJSON bool) error {
	var (
		each  func([]float64) error
		kept  []logLikelihood
		lines []byte
	)
	switch {
	case perRow && asJSON:
		each = func(logProbs []float64) error {
			for _, logProb := range logProbs {
				kept = append(kept, logLikelihood(logProb))
			}
			return nil
		}
	case perRow:
		each = func(logProbs []float64) error {
			lines = lines[:0]
			for _, logProb := range logProbs {
				lines = append(strconv.AppendFloat(lines, logProb, 'g', -1, 64), '\n')
			}
			a.bar.clear()
			_, err := a.stdout.Write(lines)
			return err
		}
	default:
		rows = a.watched(rows, "scoring")
	}
	score, err := density.ScoreRows(ctx, rows, each)
	if err != nil {
		return err
	}
	a.warnOfScore(score)
	switch {
	case asJSON:
		return a.printJSON(scoreReport{score.Rows, score.ImpossibleRows, logLikelihood(score.MeanLogLikelihood), score.FlooredRows, score.Clipped, kept})
	case !perRow:
		a.printf("rows                 %d\nimpossible rows      %d\nmean log-likelihood  %.6f\n", score.Rows, score.ImpossibleRows, score.MeanLogLikelihood)
	}
	return nil
}

func (a *app) warnOfScore(score sampling.Score) {
	if score.ImpossibleRows > 0 {
		a.warn(fmt.Sprintf("%d of %d rows are impossible, having an unseen level or a value outside its interval, and are left out of the mean",
			score.ImpossibleRows, score.Rows))
	}
	if score.FlooredRows > 0 {
		a.warn(fmt.Sprintf("%d of %d rows have a cell where the model is zero or negative and was clipped, so they owe their likelihood to the floor",
			score.FlooredRows, score.Rows))
	}
	a.warnOfClipping(score.Clipped)
}
