package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// materialClipping is the share of probability from which clipping is warned of.
const materialClipping = 0.01

// givenFlags holds the values of --given.
type givenFlags struct {
	texts    []string
	evidence []sampling.Evidence
}

func (f *givenFlags) add(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.texts, "given", nil, "condition on `NAME=VALUE`, NAME=A|B or NAME=LOW:HIGH (repeatable)")
}

// loadGiven loads a model and conditions it on the evidence.
func (a *app) loadGiven(path string, given *givenFlags) (*sampling.Density, error) {
	density, err := load(a, path, sampling.Load, sampling.Read)
	if err != nil {
		return nil, err
	}
	for _, text := range given.texts {
		evidence, err := density.ParseEvidence(text)
		if errors.Is(err, strconv.ErrSyntax) {
			return nil, usagef("--given %w", err)
		}
		if err != nil {
			return nil, fmt.Errorf("--given %w", err)
		}
		given.evidence = append(given.evidence, evidence)
	}
	if density, err = density.Condition(given.evidence...); err != nil {
		return nil, fmt.Errorf("--given %w", err)
	}
	return density, nil
}

// loadWithTable loads a model and opens a table against its variables. The caller
// closes the table.
func (a *app) loadWithTable(ctx context.Context, flags *tableFlags, model, data string) (*sampling.Density, *table.Table, error) {
	if model == standardStream && data == standardStream {
		return nil, nil, usagef("the model and the data cannot both be standard input")
	}
	density, err := load(a, model, sampling.Load, sampling.Read)
	if err != nil {
		return nil, nil, err
	}
	rows, err := a.openTable(ctx, flags, density.Variables(), data)
	return density, rows, err
}

// warnOfClipping tells when draws and scores differ materially from exact answers.
func (a *app) warnOfClipping(clipped float64) {
	if clipped >= materialClipping {
		a.warn(fmt.Sprintf("the model is negative in places, and about %.0f%% of its probability is clipped: "+
			"sample, score and impute follow the clipped distribution, while marginal and moments are exact and differ from it; "+
			"a sketch with --shrink auto is less so, and a fit with --method em is never negative", 100*clipped))
	}
}
