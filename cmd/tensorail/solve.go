package main

import (
	"context"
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
			if !slices.Contains([]string{"", "ttrs", "tts", "classes"}, method) {
				return usagef("the method %q is none of ttrs, tts and classes", method)
			}
			if err := checkFiles(output, paths...); err != nil {
				return err
			}
			merged, err := a.mergeParts(paths)
			if err != nil {
				return err
			}
			result, err := solveBy(command.Context(), method, merged, ranks)
			if err != nil {
				return err
			}
			return a.saveResult(command.Context(), output, result)
		},
	}
	addOutputFlag(command, &output, "the model `FILE` to write")
	addRankFlag(command, &ranks)
	command.Flags().StringVar(&method, "method", "", "the estimator's `NAME`, ttrs, tts or classes (default: the one that the sketch is for)")
	return command
}

// solveBy solves by the named method, or if none is named by the one that the sketch is for.
func solveBy(ctx context.Context, method string, merged *sketching.Accumulator, ranks []int) (*algorithms.Result, error) {
	if method != "ttrs" && method != "tts" {
		result, err := algorithms.Solve(ctx, merged, ranks...)
		if err == nil && method != "" && method != result.Diagnostics.Method {
			return nil, fmt.Errorf("%w: the parts are for the method %s, not %s", sketching.ErrSketch, result.Diagnostics.Method, method)
		}
		return result, err
	}
	moments, err := merged.Moments()
	if err != nil {
		return nil, err
	}
	if method == "tts" {
		return algorithms.TTS{Ranks: ranks}.Solve(ctx, moments)
	}
	return algorithms.TTRS{Ranks: ranks}.Solve(ctx, moments)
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
