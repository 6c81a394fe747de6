package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

// einsum is one run of the contract command.
type einsum struct {
	app    *app
	search searchFlags
	output string
	paths  []string
	piped  map[string][]byte // the operands that can be read only once
}

func newContractCommand(app *app) *cobra.Command {
	job := einsum{app: app, piped: map[string][]byte{}}
	command := &cobra.Command{
		Use:   "contract EQUATION A.npy... -o OUT.npy",
		Short: "Evaluate an einsum equation on arrays",
		Long: `Evaluate an equation as numpy.einsum does, in a good order.

The result has the type that NumPy 2 promotes the operands to. Where that is an
integer or a boolean it is float64, and where it is float16 it is float32.
So a sum of booleans is a count, where NumPy gives their logical or.`,
		Example: `  tensorail contract 'ij,jk->ik' a.npy b.npy -o c.npy`,
		Args:    arguments(2, -1),
		RunE: func(command *cobra.Command, args []string) error {
			job.paths = args[1:]
			return job.run(command.Context(), args[0])
		},
	}
	addOutputFlag(command, &job.output, "write the result to the .npy `FILE`, or - for standard output")
	job.search.add(command, "search for a path for `DURATION`, such as 5s (default: by the cost of the contraction)")
	return command
}

func (e *einsum) run(ctx context.Context, equation string) error {
	if err := checkOutput(e.output, e.paths...); err != nil {
		return err
	}
	options, err := e.search.options(e.app)
	if err != nil {
		return err
	}
	headers, err := e.headers()
	if err != nil {
		return err
	}
	var shapes [][]int
	for _, header := range headers {
		shapes = append(shapes, header.Shape)
	}
	network, err := contract.Parse(equation, shapes...)
	if err != nil {
		return err
	}
	switch isComplex, isDouble := promote(headers); {
	case isComplex && isDouble:
		return evaluateEinsum[complex128](ctx, e, network, options)
	case isComplex:
		return evaluateEinsum[complex64](ctx, e, network, options)
	case isDouble:
		return evaluateEinsum[float64](ctx, e, network, options)
	}
	return evaluateEinsum[float32](ctx, e, network, options)
}

// headers reads only the shapes and types, so that a wrong equation fails at once.
func (e *einsum) headers() (headers []npy.Header, err error) {
	for _, path := range e.paths {
		header, err := readOperand(e, path, npy.ReadHeader)
		if err != nil {
			return nil, err
		}
		headers = append(headers, header)
	}
	return headers, nil
}

// readOperand calls read on the start of a file, which may be a pipe.
func readOperand[V any](e *einsum, path string, read func(io.Reader) (V, error)) (value V, err error) {
	content, kept := e.piped[path]
	var reader io.Reader = bytes.NewReader(content)
	if !kept {
		file, err := e.app.open(path)
		if err != nil {
			return value, err
		}
		defer file.Close()
		reader = file
		if info, err := os.Stat(path); path == standardStream || err == nil && info.Mode()&os.ModeNamedPipe != 0 {
			if e.piped[path], err = io.ReadAll(file); err != nil {
				return value, fmt.Errorf("%s: %w", inputName(path), err)
			}
			reader = bytes.NewReader(e.piped[path])
		}
	}
	if value, err = read(reader); err != nil {
		return value, fmt.Errorf("%s: %w", inputName(path), err)
	}
	return value, nil
}

// promote follows numpy.result_type, in which a float32 holds integers of up to
// two bytes. Integers alone give double precision.
func promote(headers []npy.Header) (isComplex, isDouble bool) {
	onlyIntegers := true
	for _, header := range headers {
		switch header.Kind {
		case npy.Complex:
			onlyIntegers, isComplex, isDouble = false, true, isDouble || header.ItemSize > 8
		case npy.Float:
			onlyIntegers, isDouble = false, isDouble || header.ItemSize > 4
		default:
			isDouble = isDouble || header.ItemSize > 2
		}
	}
	return isComplex, isDouble || onlyIntegers
}

func evaluateEinsum[T tensor.Scalar](ctx context.Context, e *einsum, network contract.Network, options contract.Options) error {
	plan, err := contract.NewPlan[T](ctx, network, options)
	if err != nil {
		return err
	}
	operands := make([]tensor.Tensor[T], len(e.paths))
	read := func(r io.Reader) (*tensor.Dense[T], error) { return npy.Read[T](r) }
	for position, path := range e.paths {
		if first := slices.Index(e.paths, path); first < position {
			operands[position] = operands[first]
		} else if operands[position], err = readOperand(e, path, read); err != nil {
			return err
		}
	}
	result, err := plan.Run(ctx, operands...)
	if err != nil {
		return err
	}
	return e.app.write(ctx, e.output, func(w io.Writer) error { return npy.Write(w, result) })
}
