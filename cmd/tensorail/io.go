package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/internal/atomicfile"
)

// standardStream is the file name of standard input and output.
const standardStream = "-"

// load reads a file with a package's Load function, or standard input with its
// Read function.
func load[T any](a *app, path string, fromPath func(string) (T, error), fromBytes func(io.ReaderAt, int64) (T, error)) (T, error) {
	if path != standardStream {
		return fromPath(path)
	}
	var loaded T
	content, err := io.ReadAll(a.stdin)
	if err == nil {
		loaded, err = fromBytes(bytes.NewReader(content), int64(len(content)))
	}
	if err != nil {
		return loaded, fmt.Errorf("standard input: %w", err)
	}
	return loaded, nil
}

// open returns a file, or standard input, as a stream.
func (a *app) open(path string) (io.ReadCloser, error) {
	if path == standardStream {
		return io.NopCloser(a.stdin), nil
	}
	return os.Open(path)
}

// write sends what fill writes to standard output if path is empty or "-", and
// otherwise to a file that appears whole or, on failure or interruption, not at all.
func (a *app) write(ctx context.Context, path string, fill func(io.Writer) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if path == "" || path == standardStream {
		a.bar.clear()
		return fill(a.stdout)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		if err := fill(w); err != nil {
			return err
		}
		return ctx.Err()
	})
}

// printJSON writes one JSON object to standard output.
func (a *app) printJSON(value any) error {
	a.bar.clear()
	encoder := json.NewEncoder(a.stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printf writes a result to standard output.
func (a *app) printf(format string, args ...any) {
	a.bar.clear()
	fmt.Fprintf(a.stdout, format, args...)
}

// notef writes a line to standard error.
func (a *app) notef(format string, args ...any) {
	a.bar.clear()
	fmt.Fprintf(a.stderr, format+"\n", args...)
}

// warn writes each warning to standard error.
func (a *app) warn(warnings ...string) {
	for _, warning := range warnings {
		a.notef("warning: %s", warning)
	}
}

// source returns the random source of a --seed value.
func source(seed uint64) rand.Source { return rand.NewPCG(seed, 0) }

// addOutputFlag adds a required -o flag.
func addOutputFlag(command *cobra.Command, path *string, usage string) {
	command.Flags().StringVarP(path, "output", "o", "", usage)
	cobra.CheckErr(command.MarkFlagRequired("output"))
}

// checkOutput finds, before long work starts, an output that has no folder, is
// one, or would replace one of the inputs.
func checkOutput(path string, inputs ...string) error {
	if path == "" {
		return usagef("the output's name is empty")
	}
	if path == standardStream {
		return nil
	}
	existing, err := os.Stat(path)
	if err != nil {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
		}
		return nil
	}
	if existing.IsDir() {
		return fmt.Errorf("write %s: it is a folder", path)
	}
	for _, input := range inputs {
		if read, err := os.Stat(input); err == nil && os.SameFile(read, existing) {
			return usagef("the output would replace the input %s", input)
		}
	}
	return nil
}
