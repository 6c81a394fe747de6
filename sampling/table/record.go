package table

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/tensorail/tensorail/tensor"
)

var (
	errOpenQuote    = fmt.Errorf("%w: a quote opens here and is not closed", ErrFormat)
	errStrayQuote   = fmt.Errorf("%w: a quote opens here and runs into a later row", ErrFormat)
	errManyColumns  = fmt.Errorf("%w: more columns than the limit of %d", tensor.ErrTooLarge, maxColumns)
	separatorsNamed = map[byte]string{',': "commas", ';': "semicolons", '\t': "tabs", ' ': "spaces"}
)

// A record is a row of text, split into cells that keep their quotes and padding.
type record struct {
	cells [][]byte
	// start and end are its offsets in the text, with the line end.
	start, end int
	lines      int
	// spaced says that spaces part its cells.
	spaced bool
}

// split reads the record at start, in a text that ends with a line end. It
// returns errOpenQuote if the text ends inside quotes.
func (r *record) split(text []byte, start int, separator byte) error {
	r.cells, r.start, r.lines = r.cells[:0], start, 1
	spaced := separator == ' '
	r.spaced = spaced
	for position := start; ; position++ {
		from := position
		for text[position] == ' ' || text[position] == '\t' && separator != '\t' {
			position++
		}
		if spaced {
			from = position
		}
		closed, lines := position, 0
		if text[position] == '"' {
			if closed = closingQuote(text, position); closed < 0 {
				return errOpenQuote
			}
			lines = countLines(text[position:closed])
		}
		for position = closed; text[position] != separator && !isLineEnd(text[position]) && !(spaced && text[position] == '\t'); {
			position++
		}
		if lines > 0 && len(trim(text[closed:position])) > 0 {
			return errStrayQuote
		}
		r.lines += lines
		if !spaced || position > from {
			r.cells = append(r.cells, text[from:position])
		}
		// The one cell over is for a trailing separator.
		if len(r.cells) > maxColumns+1 {
			return errManyColumns
		}
		if isLineEnd(text[position]) {
			r.end = nextLine(text, position)
			return nil
		}
	}
}

// closingQuote returns the offset after the quote that closes the one at
// opening, or -1.
func closingQuote(text []byte, opening int) int {
	for position := opening + 1; ; position++ {
		distance := bytes.IndexByte(text[position:], '"')
		if distance < 0 {
			return -1
		}
		position += distance + 1
		if position == len(text) || text[position] != '"' {
			return position
		}
	}
}

// filled returns the number of cells up to the last one that is not empty.
func (r *record) filled() int {
	count := len(r.cells)
	for count > 0 && len(bare(r.cells[count-1])) == 0 {
		count--
	}
	return count
}

// isComment reports whether the record is a comment among rows of that width.
// A row can start with # too, as in #ff0000, #N/A or "# of rooms".
func (r *record) isComment(width int) bool {
	if len(r.cells) == 0 {
		return false
	}
	first := trim(r.cells[0])
	if len(first) == 0 || first[0] != '#' {
		return false
	}
	if r.spaced && len(first) == 1 {
		return true
	}
	return len(r.cells) < width || r.filled() > width || len(first) > 1 && first[1] == ' ' && !bytes.HasPrefix(first, []byte("# of "))
}

func isPadding(char rune) bool { return unicode.IsSpace(char) || char == '\ufeff' || char == '\u200b' }

func trim(cell []byte) []byte {
	if len(cell) > 0 && cell[0]-'!' <= '~'-'!' && cell[len(cell)-1]-'!' <= '~'-'!' {
		return cell
	}
	if !utf8.Valid(cell) {
		cell = windows1252(cell)
	}
	return bytes.TrimFunc(cell, isPadding)
}

func windows1252(text []byte) []byte {
	decoded, _ := charmap.Windows1252.NewDecoder().Bytes(text) // every byte decodes
	return decoded
}

func isQuoted(cell []byte) bool {
	return len(cell) > 1 && cell[0] == '"' && closingQuote(cell, 0) == len(cell)
}

// bare returns a cell with no quotes and no padding, inside them or outside.
func bare(cell []byte) []byte {
	if cell = trim(cell); isQuoted(cell) {
		return trim(cell[1 : len(cell)-1])
	}
	return cell
}

// cellText returns the text that a cell stands for, in composed UTF-8. Padding
// inside quotes is kept.
func cellText(cell []byte) string {
	if !utf8.Valid(cell) {
		cell = windows1252(cell)
	}
	cell = trim(cell)
	text := string(cell)
	if isQuoted(cell) {
		text = strings.ReplaceAll(text[1:len(text)-1], `""`, `"`)
	}
	return norm.NFC.String(unescape(text))
}

// cellName is cellText for a header.
func cellName(cell []byte) string { return strings.TrimFunc(cellText(cell), isPadding) }
