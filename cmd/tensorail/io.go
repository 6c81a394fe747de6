package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tensorail/tensorail/internal/atomicfile"
)

// standardStream is the file name of standard input and output.
const standardStream = "-"

// displayName is what messages call an input.
func displayName(path string) string {
	if path == standardStream {
		return "standard input"
	}
	return path
}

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

// inputName is what messages call an input.
func inputName(path string) string {
	if path == standardStream {
		return "standard input"
	}
	return path
}

// open returns a file, or standard input, as a stream.
func (a *app) open(path string) (io.ReadCloser, error) {
	if path == standardStream {
		return io.NopCloser(a.stdin), nil
	}
	return os.Open(path)
}

// write sends what fill writes to standard output if path is empty or names it, and
// otherwise to a file that appears whole or, on failure or interruption, not at all.
func (a *app) write(ctx context.Context, path string, fill func(io.Writer) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if path == "" || path == standardStream || path == "/dev/stdout" {
		a.bar.clear()
		return fill(a.stdout)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		if err := fill(cancellableWriter{ctx, w}); err != nil {
			return err
		}
		return ctx.Err()
	})
}

type cancellableWriter struct {
	ctx context.Context
	out io.Writer
}

func (w cancellableWriter) Write(data []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return w.out.Write(data)
}

// printJSON writes one JSON object to standard output.
func (a *app) printJSON(value any) error {
	a.bar.clear()
	encoder := json.NewEncoder(a.stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printf writes a result to standard output. A failure fails the command.
func (a *app) printf(format string, args ...any) {
	a.bar.clear()
	if _, err := fmt.Fprintf(a.stdout, format, args...); err != nil {
		a.printErr = err
	}
}

// notef writes a line to standard error.
func (a *app) notef(format string, args ...any) {
	a.bar.clear()
	fmt.Fprintln(a.stderr, printable(fmt.Sprintf(format, args...)))
}

// note writes each line to standard error.
func (a *app) note(lines ...string) {
	for _, line := range lines {
		a.notef("%s", line)
	}
}

// warnOfRepeats points out files that are named more than once.
func (a *app) warnOfRepeats(paths []string) {
	seen := map[string]bool{}
	for _, path := range paths {
		if seen[filepath.Clean(path)] {
			a.warn(path + " is named again, so its rows count again")
		}
		seen[filepath.Clean(path)] = true
	}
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

// checkFiles is checkOutput for inputs of which any may be standard input.
func checkFiles(output string, inputs ...string) error {
	if first := slices.Index(inputs, standardStream); first >= 0 && slices.Contains(inputs[first+1:], standardStream) {
		return usagef("standard input can be read only once")
	}
	return checkOutput(output, inputs...)
}

// checkOutput finds, before long work starts, an output that cannot be written or
// would replace one of the inputs.
func checkOutput(path string, inputs ...string) error {
	if path == "" {
		return usagef("the output's name is empty")
	}
	if path == standardStream {
		return nil
	}
	if existing, err := os.Stat(path); err == nil && existing.Mode().IsRegular() {
		for _, input := range inputs {
			if read, err := os.Stat(input); err == nil && os.SameFile(read, existing) {
				return usagef("the output would replace the input %s", input)
			}
		}
	}
	return atomicfile.Check(path)
}
