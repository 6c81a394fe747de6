package table

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"

	"github.com/tensorail/tensorail/sampling"
)

// Header says whether the first row of a text file names the columns.
type Header int

// The choices of header. Columns without one are named x1, x2, ...
const (
	// DetectHeader decides from the first rows. It is the default.
	DetectHeader Header = iota
	// WithHeader takes the first row for the names.
	WithHeader
	// NoHeader takes the first row for data. The columns are named x1, x2, ...
	NoHeader
)

// Options overrides what Open would detect. The zero value detects everything.
// A column is given by its name or, if no column has that name, by its number
// from 1.
type Options struct {
	// Columns lists the columns to read, in the order wanted. Nil reads all.
	Columns []string
	// Ignore lists columns to leave out.
	Ignore []string
	// Categorical and Continuous list columns whose kind is not to be detected. A
	// continuous one may hold dates or times: see [sampling.Variable.DateLayout].
	Categorical, Continuous []string
	// Weight is the column that holds each row's weight, if any.
	Weight string
	// SharedLevels gives every categorical column the levels of all of them.
	SharedLevels bool
	// FillCounts gives a column of a few counts the levels between those that it holds,
	// such as 4 between 3 and 5, so that a model can find them possible. A column that
	// Categorical lists keeps its own.
	FillCounts bool
	// ModelMissing gives each column that has a missing cell a
	// [sampling.Variable.MissingState], in which such cells are read. Variables
	// have their own, whatever this says.
	ModelMissing bool
	// Variables, if not nil, become the table's variables, as when rows are
	// scored by a model. Columns are matched by name in any order, or by place
	// if there is no header, and others are ignored. A level that its variable
	// lacks is read as index -1, and there need be no rows. Columns,
	// Categorical, Continuous and SharedLevels cannot be used with it.
	Variables []sampling.Variable

	// Missing lists words or numbers that mark a missing cell, besides the
	// empty cell, NA, NaN and N/A.
	Missing []string
	// Separator is the ASCII character between cells. A space stands for any run of spaces
	// and tabs. Zero detects it.
	Separator rune
	// Decimal is the decimal mark, '.' or ','. Zero detects it.
	Decimal rune
	// Header says whether the first row names the columns. The default detects it.
	Header Header
	// HeaderRows, if not 0, is the number of rows in the header. The first names
	// the columns, and the others, such as units or questions, are not read.
	HeaderRows int
	// KeepEmpty reads a row of empty cells as one whose cells are all missing,
	// and does not skip it.
	KeepEmpty bool
	// Skip is the number of lines to skip at the top of each text file.
	Skip int
	// Encoding is that of text with no byte-order mark. Nil detects it.
	Encoding encoding.Encoding

	// Stdin is what the path "-" reads. Nil stands for os.Stdin.
	Stdin io.Reader
	// Progress, if not nil, is told how many bytes of the files Open has read.
	Progress func(stage string, done, total int64)
	// NameSetting, if not nil, words the options that errors and warnings mention,
	// so that a program can name its own flags. Nil stands for [Setting.String].
	NameSetting func(Setting) string
}

func (o *Options) check() error {
	a := adviser(o.NameSetting)
	switch separator := o.Separator; {
	case separator < 0 || separator > unicode.MaxASCII || unicode.IsLetter(separator) || unicode.IsDigit(separator) || strings.ContainsRune("\"\r\n.+-", separator):
		return fmt.Errorf("%w: %q cannot separate cells", ErrOption, separator)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return fmt.Errorf("%w: the decimal mark is a point or a comma, not %q", ErrOption, o.Decimal)
	case o.Header < DetectHeader || o.Header > NoHeader:
		return fmt.Errorf("%w: Header is %d", ErrOption, o.Header)
	case o.HeaderRows < 0:
		return fmt.Errorf("%w: a header cannot have %d rows", ErrOption, o.HeaderRows)
	case o.HeaderRows > 0 && o.Header == NoHeader:
		return fmt.Errorf("%w: %s contradicts %s", ErrOption, a.option("HeaderRows"), a.setting("Header", NoHeader))
	case o.Skip < 0:
		return fmt.Errorf("%w: cannot skip %d lines", ErrOption, o.Skip)
	case o.Variables == nil:
		return nil
	case len(o.Columns)+len(o.Categorical)+len(o.Continuous) > 0 || o.SharedLevels:
		return fmt.Errorf("%w: the model fixes the columns and their kinds, so %s, %s, %s and %s do not apply",
			ErrOption, a.option("Columns"), a.option("Categorical"), a.option("Continuous"), a.option("SharedLevels"))
	}
	return sampling.CheckVariables(o.Variables)
}
