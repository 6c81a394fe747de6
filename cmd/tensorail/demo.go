package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/chart"
	"github.com/tensorail/tensorail/sampling/table"
)

const demoSites, demoLevels, demoRows = 12, 9, 100_000

func newDemoCommand(a *app) *cobra.Command {
	var folder string
	command := &cobra.Command{
		Use:   "demo",
		Short: "Draw from a known model, fit it, and query the fit",
		Args:  arguments(0, 0),
		RunE:  func(command *cobra.Command, _ []string) error { return a.demo(command.Context(), folder) },
	}
	command.Flags().StringVar(&folder, "out", "", "write the samples, the model and a picture into `DIR`")
	return command
}

func (a *app) demo(ctx context.Context, folder string) error {
	model, err := models.GinzburgLandau(demoSites, demoLevels)
	if err != nil {
		return err
	}
	samples, err := model.Sample(demoRows, source(1))
	if err != nil {
		return err
	}
	fit, err := algorithms.TTRS{}.Fit(ctx, samples)
	if err != nil {
		return err
	}
	distance, err := model.Distance(fit.Density)
	if err != nil {
		return err
	}
	a.printf("Drew %d rows from a Ginzburg-Landau chain: %d variables of %d levels each.\n", demoRows, demoSites, demoLevels)
	a.printf("TT-RS chose the ranks %s: %d parameters for %d^%d cells.\n", rankList(fit.Diagnostics.Ranks), fit.Density.Parameters(), demoLevels, demoSites)
	a.printf("Relative L2 error over all cells: %.4f\n", distance.Total)

	const asked, question = "x6", "x6 given x5 = 1 and x8 = -1"
	evidence := []sampling.Evidence{sampling.Is("x5", "1"), sampling.Is("x8", "-1")}
	answers := []chart.Series{{Label: "truth", Density: model.Density()}, {Label: "estimate", Density: fit.Density}}
	var shares [2][]float64
	for i := range answers {
		if answers[i].Density, err = answers[i].Density.Condition(evidence...); err != nil {
			return err
		}
		probabilities, err := answers[i].Density.Probabilities(asked)
		if err != nil {
			return err
		}
		shares[i] = probabilities.Data()
	}
	a.printf("\nProbability of %s:\n%5s %8s %8s\n", question, asked, "truth", "estimate")
	for level, name := range samples.Variables()[0].Levels {
		a.printf("%5s %8.4f %8.4f\n", name, shares[0][level], shares[1][level])
	}
	if folder == "" {
		return nil
	}
	picture, err := chart.Marginal([]string{asked}, answers...)
	if err != nil {
		return err
	}
	picture.Title = question
	return a.writeDemo(ctx, folder, samples, fit.Density, picture)
}

func (a *app) writeDemo(ctx context.Context, folder string, samples *sampling.Set, density *sampling.Density, picture *chart.Chart) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for _, file := range []struct {
		name string
		fill func(io.Writer) error
	}{
		{"samples.csv", func(w io.Writer) error {
			writer, err := table.NewWriter(w, samples.Variables())
			if err != nil {
				return err
			}
			return errors.Join(writer.Write(samples.Block()), writer.Close())
		}},
		{"model.npz", density.Write},
		{"conditional.png", func(w io.Writer) error { return picture.Write(w, chart.PNG) }},
	} {
		path := filepath.Join(folder, file.name)
		if err := a.write(ctx, path, file.fill); err != nil {
			return err
		}
		a.notef("wrote %s", path)
	}
	return nil
}
