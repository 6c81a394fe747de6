package main

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
	"github.com/tensorail/tensorail/tt"
)

// singleTolerance is the least relative error that is safe to promise of a train
// in single precision.
const singleTolerance = 1e-4

// compression is what the compress command reports.
type compression struct {
	Sizes         []int   `json:"sizes"`
	Ranks         []int   `json:"ranks"`
	Entries       int     `json:"entries"`
	Parameters    int     `json:"parameters"`
	RelativeError float64 `json:"relative_error"`

	write func(io.Writer) error
}

func newCompressCommand(app *app) *cobra.Command {
	var (
		output     string
		truncation tensor.Truncation
		asJSON     bool
	)
	command := &cobra.Command{
		Use:   "compress X.npy -o TRAIN.npz",
		Short: "Compress an array into a tensor train",
		Long: `Compress an array into a tensor train by TT-SVD, with a site for each axis.

With neither --tol nor --rank, only rounding noise is dropped. The train is
complex if the array is. It is in single precision if the array is and --tol
does not ask for less than 1e-4.`,
		Example: `  tensorail compress field.npy -o field.npz --tol 1e-6`,
		Args:    arguments(1, 1),
		RunE: func(command *cobra.Command, args []string) error {
			switch err := truncation.Check(); {
			case output == standardStream && asJSON:
				return usagef("--json and -o - both need standard output")
			case command.Flags().Changed("rank") && truncation.MaxRank < 1:
				return usagef("--rank is %d, and must be 1 or more", truncation.MaxRank)
			case err != nil:
				return usagef("--tol: %w", err)
			}
			if err := checkOutput(output, args[0]); err != nil {
				return err
			}
			result, err := compressFile(command.Context(), app, args[0], truncation)
			if err != nil {
				return err
			}
			if err := app.write(command.Context(), output, result.write); err != nil {
				return err
			}
			if truncation.Tol > 0 && result.RelativeError > truncation.Tol {
				app.warn(fmt.Sprintf("--rank %d keeps the error above --tol %g", truncation.MaxRank, truncation.Tol))
			}
			switch {
			case asJSON:
				return app.printJSON(result)
			case output == standardStream:
				app.notef("%v", result)
			default:
				app.printf("%v\n", result)
			}
			return nil
		},
	}
	addOutputFlag(command, &output, "write the train to the .npz `FILE`, or - for standard output")
	flags := command.Flags()
	flags.Float64Var(&truncation.Tol, "tol", 0, "the relative Frobenius `ERROR` allowed")
	flags.IntVar(&truncation.MaxRank, "rank", 0, "the largest `RANK` allowed, even if the error is then above --tol")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	return command
}

func (c *compression) String() string {
	return fmt.Sprintf("sizes           %v\nranks           %v\nparameters      %d, for %d entries\nrelative error  %.3g",
		c.Sizes, c.Ranks, c.Parameters, c.Entries, c.RelativeError)
}

// compressFile returns at once when ctx ends, which a factorisation would not.
func compressFile(ctx context.Context, app *app, path string, truncation tensor.Truncation) (*compression, error) {
	file, err := app.open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var result *compression
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = compressStream(file, truncation)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err = <-done:
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", inputName(path), err)
	}
	return result, nil
}

func compressStream(r io.Reader, truncation tensor.Truncation) (*compression, error) {
	var start bytes.Buffer
	header, err := npy.ReadHeader(io.TeeReader(r, &start))
	if err != nil {
		return nil, err
	}
	r = io.MultiReader(&start, r)
	isComplex, isDouble := promote([]npy.Header{header})
	isDouble = isDouble || truncation.Tol > 0 && truncation.Tol < singleTolerance
	switch {
	case isComplex && isDouble:
		return compressAs[complex128](r, truncation)
	case isComplex:
		return compressAs[complex64](r, truncation)
	case isDouble:
		return compressAs[float64](r, truncation)
	}
	return compressAs[float32](r, truncation)
}

func compressAs[T tensor.Scalar](r io.Reader, truncation tensor.Truncation) (*compression, error) {
	dense, err := npy.Read[T](r)
	if err != nil {
		return nil, err
	}
	train, relativeError, err := tt.FromDense(dense, truncation)
	if err != nil {
		return nil, err
	}
	return &compression{train.Sizes(), train.Ranks(), dense.Len(), train.Parameters(), relativeError, train.Write}, nil
}
