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
		output, method, validPath string
		shrink                    shrinkFlag
		reading                   tableFlags
		ranks                     []int
	)
	command := &cobra.Command{
		Use:     "solve PART.npz... -o MODEL.npz",
		Short:   "Merge sketched parts and solve for a model",
		Example: "  tensorail solve monday.npz tuesday.npz -o model.npz",
		Args:    arguments(1, -1),
		RunE: func(command *cobra.Command, paths []string) error {
			if !slices.Contains([]string{"", "ttrs", "tts", "ttns", "classes"}, method) {
				return usagef("the method %q is none of ttrs, tts, ttns and classes", method)
			}
			if shrink.chooses() != (validPath != "") {
				return usagef("--shrink auto and --valid go together, since parts hold no rows to choose on")
			}
			if err := checkFiles(output, append([]string{validPath}, paths...)...); err != nil {
				return err
			}
			merged, err := a.mergeParts(paths)
			if err != nil {
				return err
			}
			if validPath != "" && merged.Variables() != nil {
				valid, err := a.openTable(command.Context(), &reading, merged.Variables(), validPath)
				if err != nil {
					return err
				}
				defer valid.Close()
				shrink.Valid = valid
			}
			result, err := solveBy(command.Context(), method, merged, ranks, shrink.Shrunk)
			if err != nil {
				return err
			}
			return a.saveResult(command.Context(), output, result)
		},
	}
	addOutputFlag(command, &output, "the model `FILE` to write")
	addRankFlag(command, &ranks)
	shrink.add(command)
	command.Flags().StringVar(&validPath, "valid", "", "validation rows for --shrink auto, in `FILE`")
	reading.addFormatFlags(command)
	command.Flags().StringVar(&method, "method", "", "the estimator's `NAME`, ttrs, tts, ttns or classes (default: the one that the sketch is for)")
	return command
}

// solveBy solves by the named method, or if none is named by the one that the sketch is
// for. Shrunk, if not nil, replaces any shrinkage that the parts carry.
func solveBy(ctx context.Context, method string, merged *sketching.Accumulator, ranks []int, shrunk *algorithms.Shrunk) (*algorithms.Result, error) {
	if method == "classes" && shrunk != nil {
		return nil, usagef("--shrink is for ttrs, tts and ttns")
	}
	if method == "classes" || method == "" && shrunk == nil {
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
	_, onTree := sketching.TreeOf(merged.Sketch())
	_, recursive := merged.Sketch().(sketching.Recursive)
	var solver interface {
		algorithms.Estimator
		Solve(context.Context, *sketching.Moments) (*algorithms.Result, error)
	}
	switch {
	case method == "ttns" || method == "" && onTree:
		solver = algorithms.TTNS{Ranks: ranks}
	case method == "ttrs" || method == "" && recursive:
		solver = algorithms.TTRS{Ranks: ranks}
	default:
		solver = algorithms.TTS{Ranks: ranks}
	}
	if shrunk != nil {
		solver = algorithms.Shrunk{Estimator: solver, Fixed: shrunk.Fixed, Valid: shrunk.Valid}
	}
	return solver.Solve(ctx, moments)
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
