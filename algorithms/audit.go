package algorithms

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tensorail/tensorail/algorithms/internal/audit"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// LostPair is two columns whose dependence a model has clearly lost or blurred, so that
// what it says of one given the other is wrong.
type LostPair struct {
	// Columns holds the names of the two columns.
	Columns [2]string `json:"columns"`
	// Information is their mutual information in the rows, with numbers in bins, in nats.
	Information float64 `json:"information"`
	// Lost is the part of Information that the model misses, in nats.
	Lost float64 `json:"lost"`
}

// audited runs a fit, and adds to its diagnostics where the rows show that it cannot be
// believed. The paper's sketches go without, since the audit would cost as much as they do.
func audited(ctx context.Context, samples sampling.Samples, fit func(sampling.Samples) (*Result, error)) (*Result, error) {
	witness := audit.Watch(samples)
	result, err := fit(witness)
	if err != nil {
		return nil, err
	}
	diagnostics := result.Diagnostics
	warn := func(format string, arguments ...any) {
		diagnostics.Warnings = append(diagnostics.Warnings, fmt.Sprintf(format, arguments...))
	}
	if witness.DoubtfulWeights() {
		warn("the weights were taken as relative, since rows with a continuous value seldom repeat: if they count independent rows, repeat those rows instead")
	}
	if share, columns := witness.Impossible(); columns != nil {
		warn("about %.0f%% of fresh rows will be impossible, having a level that was never seen in %s: leave such a column out, or merge its rare levels",
			100*share, firstFew(columns, func(c audit.Unseen) string { return fmt.Sprintf("%s (%.0f%%)", c.Column, 100*c.Share) }))
	}
	pairs, err := witness.LostPairs(ctx, result.Density)
	switch {
	case errors.Is(err, tensor.ErrTooLarge):
		warn("the model's dependence was not held against the rows: %v", err)
	case err != nil:
		return nil, err
	case pairs != nil:
		for _, pair := range pairs {
			diagnostics.LostPairs = append(diagnostics.LostPairs, LostPair(pair))
		}
		warn("the model has lost or blurred the dependence of %s: do not rely on what it says of one given the other",
			firstFew(pairs, func(p audit.Pair) string {
				return fmt.Sprintf("%s and %s (%.0f%% lost)", p.Columns[0], p.Columns[1], 100*p.Lost/p.Information)
			}))
	}
	if len(diagnostics.Warnings) == len(result.Diagnostics.Warnings) {
		return result, nil
	}
	return newResult(result.Density, diagnostics)
}

// firstFew words as many items as a line of warning holds, and counts the others.
func firstFew[T any](items []T, word func(T) string) string {
	const most = 5
	var words []string
	for _, item := range items[:min(len(items), most)] {
		words = append(words, word(item))
	}
	if len(items) > most {
		words = append(words, fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(words, ", ")
}
