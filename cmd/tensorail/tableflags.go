package main

import (
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/tensorail/tensorail/internal/tableflag"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// tableFlags are the flags that say how to read a table.
type tableFlags struct {
	options table.Options
	// mayBeEmpty accepts files that have no rows.
	mayBeEmpty bool
}

// addColumnFlags adds the flags that make variables of columns, which a command
// that has a model does not need.
func (f *tableFlags) addColumnFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringSliceVar(&f.options.Columns, "columns", nil, "use only these `NAMES`, in this order")
	flags.StringSliceVar(&f.options.Categorical, "categorical", nil, "read these `NAMES` as categorical")
	flags.StringSliceVar(&f.options.Continuous, "continuous", nil, "read these `NAMES` as continuous: numbers, dates or times")
	flags.BoolVar(&f.options.SharedLevels, "shared-levels", false, "give all categorical columns one set of levels, as in sequences")
}

// addFormatFlags adds the flags of every command that reads a table.
func (f *tableFlags) addFormatFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringSliceVar(&f.options.Ignore, "ignore", nil, "leave out the columns with these `NAMES`")
	flags.StringVar(&f.options.Weight, "weight", "", "take the rows' weights from the column `NAME`")
	flags.StringArrayVar(&f.options.Missing, "missing", nil, "read `WORD` as a missing cell too (repeatable)")
	flags.Func("separator", "the `CHARACTER` between cells, or tab or space (default: detected)", characterInto(&f.options.Separator))
	flags.Func("decimal", "the decimal `MARK`, . or , (default: detected)", characterInto(&f.options.Decimal))
	flags.Func("header", "whether the first row names the columns, `yes|no` (default: detected)", func(answer string) error {
		header, known := map[string]table.Header{"yes": table.WithHeader, "no": table.NoHeader}[answer]
		if !known {
			return errors.New("give yes or no")
		}
		f.options.Header = header
		return nil
	})
	flags.Func("header-rows", "the header has `N` rows, of which the first names the columns", positiveInto(&f.options.HeaderRows))
	flags.BoolVar(&f.options.KeepEmpty, "keep-empty", false, "read a row of empty cells as missing cells, and do not skip it")
	flags.IntVar(&f.options.Skip, "skip", 0, "skip the first `N` lines")
	flags.Func("encoding", "the text's encoding `NAME`, such as windows-1252 (default: detected)", func(name string) (err error) {
		if f.options.Encoding, err = htmlindex.Get(name); err != nil {
			return errors.New("give a name such as utf-8, utf-16, windows-1251, shift_jis or gbk")
		}
		return nil
	})
}

func characterInto(target *rune) func(string) error {
	return func(text string) error {
		if named, known := map[string]string{"tab": "\t", `\t`: "\t", "space": " ", "comma": ",", "semicolon": ";"}[text]; known {
			text = named
		}
		if utf8.RuneCountInString(text) != 1 {
			return errors.New("give one character")
		}
		*target, _ = utf8.DecodeRuneInString(text)
		return nil
	}
}

// openTable reads files as one table and prints its warnings. If variables is not
// nil, the columns are matched to them. The caller closes the table.
func (a *app) openTable(ctx context.Context, flags *tableFlags, variables []sampling.Variable, paths ...string) (*table.Table, error) {
	options := flags.options
	options.Stdin, options.Progress, options.NameSetting = a.stdin, a.progress(), tableflag.Name
	if variables != nil {
		options.Variables = variables
		options.Columns, options.Categorical, options.Continuous, options.SharedLevels = nil, nil, nil, false
	}
	data, err := options.Open(ctx, paths...)
	if errors.Is(err, table.ErrOption) {
		return nil, usageError{err}
	}
	if err != nil {
		return nil, err
	}
	a.warn(data.Warnings()...)
	if data.Len() == 0 && !flags.mayBeEmpty {
		data.Close()
		return nil, fmt.Errorf("%s: %w: it has no rows", displayName(paths[0]), sampling.ErrEmpty)
	}
	a.warnOfRepeats(paths)
	return data, nil
}
