package table

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// missingCell is how a missing cell is written. An empty one could make an empty
// row, which readers skip.
const missingCell = "NA"

// A Writer writes blocks of rows to a file, in constant memory. It does not write
// their weights.
type Writer struct {
	vars   []sampling.Variable
	format format
	rows   int64
	// unmarked is storage for blocks that have a missing state.
	unmarked []float64
	// err is the first failure, after which nothing more is written.
	err error
}

type format interface {
	// write returns errBadCell for a cell that it cannot write.
	write(*sampling.Block) error
	Close() error
}

func newWriter(vars []sampling.Variable, format format) *Writer {
	vars = slices.Clone(vars)
	for column := range vars {
		vars[column].Basis, vars[column].Low, vars[column].High = nil, 0, 0 // any finite value can be written
	}
	return &Writer{vars: vars, format: format}
}

var errBadCell = fmt.Errorf("%w: a cell cannot be written", sampling.ErrLevel)

// NewWriter writes the header of a CSV file, and returns a Writer for its rows.
// Levels are written by name, numbers in the fewest digits that read back the
// same, dates in their variable's layout, and missing cells as NA.
//
// Text that a spreadsheet would take for a formula, or a reader for a missing
// cell, gets an apostrophe in front, which [Open] removes. Negative numbers do not.
func NewWriter(w io.Writer, vars []sampling.Variable) (*Writer, error) {
	if err := sampling.CheckVariables(vars); err != nil {
		return nil, err
	}
	format := &csvFormat{out: w, levels: make([][]levelText, len(vars)), dates: make([]*dateFormat, len(vars)), texts: make([][]byte, maxWorkers)}
	var header []byte
	for column, variable := range vars {
		end := ","
		if column == len(vars)-1 {
			end = "\n"
		}
		name := csvCell(variable.Name, len(vars))
		if isNumber([]byte(name)) {
			name = inQuotes(name) // which tells the header from a row
		}
		header = append(header, name+end...)
		for _, level := range variable.Levels {
			format.levels[column] = append(format.levels[column], newLevelText(csvCell(level, len(vars))+end))
		}
		longest := len("-0.000012345678901234567,") + 1
		if dates := newDateFormat(variable, len(vars)); dates != nil {
			format.dates[column], longest = dates, longestDate
		}
		for _, level := range format.levels[column] {
			longest = max(longest, len(level.text))
		}
		format.rowBytes += longest
	}
	if _, err := w.Write(header); err != nil {
		return nil, err
	}
	return newWriter(vars, format), nil
}

// csvCell writes text as a cell of a CSV file with that many columns.
func csvCell(text string, columns int) string {
	text = escape(text)
	if columns == 1 && strings.Contains(text, " ") {
		return inQuotes(text) // or the spaces would pass for separators
	}
	return quoteCell(text, ',')
}

// Write appends the rows of a block.
func (w *Writer) Write(block *sampling.Block) error {
	if w.err != nil {
		return w.err
	}
	cells := len(block.Values)
	if block.Bytes != nil {
		cells = len(block.Bytes)
	}
	if block.Cols != len(w.vars) || cells%len(w.vars) != 0 || cells/len(w.vars) != block.Rows {
		return fmt.Errorf("%w: a block of %d rows and %d columns holds %d cells, and there are %d variables", tensor.ErrShape, block.Rows, block.Cols, cells, len(w.vars))
	}
	view := &sampling.Block{Rows: block.Rows, Cols: block.Cols, First: w.rows, Values: block.Values, Bytes: block.Bytes}
	if w.err = w.format.write(unmarkMissing(view, w.vars, &w.unmarked)); w.err == errBadCell {
		if cause := view.Check(w.vars); cause != nil {
			w.err = cause
		}
	}
	w.rows += int64(block.Rows)
	return w.err
}

// Close returns the first error of Write or, for a .npy file, an error if rows
// are still owed. It does not close the underlying writer.
func (w *Writer) Close() error {
	err := w.err
	if err == nil {
		err, w.err = w.format.Close(), os.ErrClosed
	}
	return err
}

type csvFormat struct {
	out io.Writer
	// levels is nil for a continuous column.
	levels [][]levelText
	// dates is nil for any column but one of dates.
	dates []*dateFormat
	// rowBytes bounds the length of a row.
	rowBytes int
	texts    [][]byte
}

// A levelText is a level and the separator or line end after it.
type levelText struct {
	text string
	// start is the first 8 bytes, which one store can write.
	start uint64
}

func newLevelText(text string) levelText {
	var start [8]byte
	copy(start[:], text)
	return levelText{text, binary.LittleEndian.Uint64(start[:])}
}

func (f *csvFormat) Close() error { return nil }

func (f *csvFormat) write(block *sampling.Block) error {
	const textBytes = 2 << 20
	return inRounds(context.Background(), block.Rows, max(1, textBytes/f.rowBytes), func(slot, first, count int) (err error) {
		text := slices.Grow(f.texts[slot][:0], count*f.rowBytes+slack)
		if piece := block.Slice(first, first+count); piece.Bytes != nil {
			f.texts[slot], err = formatRows(text, piece.Bytes, f.levels, f.dates)
		} else {
			f.texts[slot], err = formatRows(text, piece.Values, f.levels, f.dates)
		}
		return err
	}, func(slot, _, _ int) error {
		_, err := f.out.Write(f.texts[slot])
		return err
	})
}

// formatRows writes rows into text, which has the capacity for them and slack.
func formatRows[T uint8 | float64](text []byte, cells []T, levels [][]levelText, dates []*dateFormat) ([]byte, error) {
	text, end := text[:cap(text)], 0
	for ; len(cells) > 0; cells = cells[len(levels):] {
		for column, cell := range cells[:len(levels)] {
			if names, index := levels[column], int(cell); uint(index) < uint(len(names)) && T(index) == cell {
				name := &names[index]
				binary.LittleEndian.PutUint64(text[end:], name.start)
				if len(name.text) > 8 {
					copy(text[end:], name.text)
				}
				end += len(name.text)
				continue
			}
			switch value := float64(cell); {
			case math.IsNaN(value):
				end += copy(text[end:], missingCell)
			case levels[column] != nil || math.IsInf(value, 0):
				return nil, errBadCell
			case dates[column] != nil:
				end = len(dates[column].appendCell(text[:end], value))
			default:
				end = len(appendNumber(text[:end], value))
			}
			if text[end] = ','; column == len(levels)-1 {
				text[end] = '\n'
			}
			end++
		}
	}
	return text[:end], nil
}

// WriteRecords writes rows of text as CSV, quoted and escaped as by [NewWriter].
// An empty string is written as an empty cell.
func WriteRecords(w io.Writer, records [][]string) error {
	var text []byte
	for index, record := range records {
		for column, cell := range record {
			if column > 0 {
				text = append(text, ',')
			}
			if cell != "" {
				text = append(text, csvCell(cell, len(record))...)
			}
		}
		if text = append(text, '\n'); len(text) >= 1<<16 || index == len(records)-1 {
			if _, err := w.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
	}
	return nil
}
