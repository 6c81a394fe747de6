package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tensorail/tensorail/tensor"
)

// Errors of this package wrap one of these, or a sentinel of package sampling
// (ErrEmpty, ErrVariable, ErrLevel, ErrWeight), tensor (ErrShape for ragged
// rows, ErrNotFinite, ErrTooLarge) or tensor/npy.
var (
	// ErrFormat reports a file that is not a table, or is damaged.
	ErrFormat = errors.New("not a readable table")
	// ErrAmbiguous reports input that can be read in more than one way. The
	// message names the option that settles it.
	ErrAmbiguous = errors.New("ambiguous")
	// ErrOption reports options that are invalid or contradict each other.
	// It is [tensor.ErrOption].
	ErrOption = tensor.ErrOption
)

// Limits, past which a table is refused with tensor.ErrTooLarge.
const (
	maxColumns    = 100_000
	maxLevels     = 65_535 // of one column
	maxLineBytes  = 16 << 20
	maxLevelBytes = 512 << 20 // of memory, for the levels of all columns
)

// A place is a row of a file. Arrays have no lines.
type place struct {
	part      *part
	row, line int64
}

func (p place) String() string {
	if p.line == 0 || p.line == p.row {
		return fmt.Sprintf("%s: row %d", p.part.name, p.row)
	}
	return fmt.Sprintf("%s: row %d (line %d)", p.part.name, p.row, p.line)
}

// cell names the cell of that row that belongs to a column.
func (p place) cell(of *column) string {
	for index, target := range p.part.targets {
		if target == of {
			return fmt.Sprintf("%v, column %d (%s)", p, index+1, shorten(of.name))
		}
	}
	return fmt.Sprintf("%v, column %s", p, shorten(of.name))
}

// longestShown is how many bytes of a name or a cell a message shows.
const longestShown = 60

// shorten cuts text from a file to a length that suits a message, and escapes
// what a terminal would not show as text.
func shorten(text string) string {
	if len(text) > longestShown {
		text = strings.ToValidUTF8(text[:longestShown], "") + "..."
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		quoted := strconv.Quote(text)
		return quoted[1 : len(quoted)-1]
	}
	return text
}

func quote(text string) string { return `"` + shorten(text) + `"` }

// listed joins the first few of some names.
func listed(names []string) string {
	const shown = 8
	var short []string
	for _, name := range names[:min(len(names), shown)] {
		short = append(short, shorten(name))
	}
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(short, ", "), len(names)-shown)
	}
	return strings.Join(short, ", ")
}

// counted writes a count with its noun, such as "1 row" or "2 rows".
func counted[N int | int64](count N, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
