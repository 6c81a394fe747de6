package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sketching"
)

func newSolveCommand(a *app) *cobra.Command {
	var (
		output, method string
		ranks          []int
	)
	command := &cobra.Command{
		Use:     "solve PART.npz... -o MODEL.npz",
		Short:   "Merge sketched parts and solve for a model",
		Example: "  tensorail solve monday.npz tuesday.npz -o model.npz",
		Args:    arguments(1, -1),
		RunE: func(command *cobra.Command, paths []string) error {
			if !slices.Contains([]string{"", "ttrs", "tts"}, method) {
				return usagef("the method %q is neither ttrs nor tts", method)
			}
			if err := checkFiles(output, paths...); err != nil {
				return err
			}
			merged, err := a.mergeParts(paths)
			if err != nil {
				return err
			}
			moments, err := merged.Moments()
			if err != nil {
				return err
			}
			solve := algorithms.TTRS{Ranks: ranks}.Solve
			if _, recursive := merged.Sketch().(sketching.Recursive); method == "tts" || method == "" && !recursive {
				solve = algorithms.TTS{Ranks: ranks}.Solve
			}
			result, err := solve(command.Context(), moments)
			if err != nil {
				return err
			}
			return a.saveResult(command.Context(), output, result)
		},
	}
	addOutputFlag(command, &output, "the model `FILE` to write")
	addRankFlag(command, &ranks)
	command.Flags().StringVar(&method, "method", "", "the estimator's `NAME`, ttrs or tts (default: ttrs if the sketch is recursive)")
	return command
}

// mergeParts holds two parts in memory at a time, however many there are.
func (a *app) mergeParts(paths []string) (merged *sketching.Accumulator, err error) {
	a.warnOfRepeats(paths)
	for _, path := range paths {
		part, err := load(a, path, sketching.Load, sketching.Read)
		if err != nil {
			return nil, err
		}
		if merged == nil {
			merged = part
		} else if err := merged.Merge(part); err != nil {
			return nil, fmt.Errorf("%s and %s: %w", paths[0], path, err)
		}
	}
	return merged, nil
}
