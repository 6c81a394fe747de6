package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// commands lists the constructors in the order of the help text.
var commands = []func(*app) *cobra.Command{
	// Fitting
	newDemoCommand,
	newFitCommand,
	newInfoCommand,
	newCompareCommand,
	newSketchCommand,
	newSolveCommand,

	// Queries
	newSampleCommand,
	newScoreCommand,
	newMarginalCommand,
	newMomentsCommand,
	newImputeCommand,

	// Arrays
	newContractCommand,
	newPlanCommand,
	newCompressCommand,
}

// app is one run of the program.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	bar            progressBar
	// printErr is the last failure of printf.
	printErr error
}

const interruptedMessage = "tensorail: interrupted"

// usageError is a wrong command line, as opposed to work that failed.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// run executes a command line and returns the exit status.
func (a *app) run(ctx context.Context, args []string) int {
	root := &cobra.Command{
		Use:           "tensorail",
		Short:         "Tensor-train densities from samples, and tensor-network tools",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	cobra.EnableCommandSorting = false
	root.SetArgs(append([]string{}, args...))
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	// Whatever cobra refuses before a command starts is wrong usage.
	started := false
	for _, newCommand := range commands {
		command := newCommand(a)
		command.Flags().SortFlags = false
		work := command.RunE
		command.RunE = func(command *cobra.Command, args []string) error {
			started = true
			return work(command, args)
		}
		root.AddCommand(command)
	}
	command, err := root.ExecuteContextC(ctx)
	a.bar.clear()
	if err == nil {
		err = a.printErr
	}
	switch {
	case err == nil:
		return 0
	case !started || errors.As(err, new(usageError)):
		fmt.Fprintf(a.stderr, "tensorail: %v\nRun '%s --help' for usage.\n", usageText(err, command == root), command.CommandPath())
		return 2
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(a.stderr, interruptedMessage)
	default:
		a.notef("tensorail: %v", err)
	}
	return 1
}

// usageText keeps the lines in which cobra suggests a command.
func usageText(err error, noCommand bool) string {
	if noCommand {
		return escapeExcept("\n\t", err.Error())
	}
	return printable(err.Error())
}

// version returns the version of the module that the program was built from.
func version() string {
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		return build.Main.Version
	}
	return "(devel)"
}

// arguments accepts from least to most positional arguments; a negative most
// means no limit.
func arguments(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return fmt.Errorf("too few arguments: the form is %q", command.Use)
		case most >= 0 && len(args) > most:
			return fmt.Errorf("unexpected argument %q: the form is %q", args[most], command.Use)
		}
		return nil
	}
}
