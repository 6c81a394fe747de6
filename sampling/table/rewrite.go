package table

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

// Rewrite writes the table as text with its gaps filled. It calls fill with each
// block in turn, for a block of the same shape, and takes from that only the
// cells that were missing; NaN, or a missing state, leaves one missing.
//
// Every other cell stays as it was written, in columns that were not read too,
// and so do the header, the separator and the decimal mark. The exceptions are
// that the text is UTF-8 with line feeds; that titles, comments, skipped rows and
// trailing separators are gone; and that a name or a level that a spreadsheet
// would take for a formula is escaped, as by [NewWriter]. An array becomes CSV.
// Several files must have the same columns in the same form.
func (t *Table) Rewrite(ctx context.Context, w io.Writer, fill func(*sampling.Block) (*sampling.Block, error)) error {
	if len(t.parts) == 0 {
		return nil
	}
	first := t.parts[0]
	for _, p := range t.parts {
		if !slices.Equal(p.targets, first.targets) || p.separator != first.separator || p.hasHeader && first.hasHeader && !slices.Equal(p.names, first.names) ||
			p.decimal != 0 && first.decimal != 0 && p.decimal != first.decimal {
			return fmt.Errorf("%s: %w: its columns or their form differ from those of %s, so the two cannot be written as one", p.name, tensor.ErrShape, first.name)
		}
	}
	out := &rewriter{out: bufio.NewWriterSize(w, 1<<16), vars: t.Variables(), separator: first.separator}
	if first.array != nil {
		out.separator = ','
	}
	for _, names := range first.header {
		out.writeHeader(names)
	}
	for _, p := range t.parts {
		var rows rowSource = &arrayRows{part: p}
		if p.array == nil {
			rows = &textRows{part: p, keepEmpty: t.options.KeepEmpty}
		}
		err := t.scanPart(ctx, p, func(block *sampling.Block) error {
			filled, err := fill(block)
			if err != nil {
				return err
			}
			return out.writeBlock(p, rows, block, filled)
		})
		if err != nil {
			return err
		}
	}
	return out.out.Flush()
}

type rewriter struct {
	// out keeps its first error, so not every write is checked.
	out       *bufio.Writer
	vars      []sampling.Variable
	separator byte
	line      []byte
}

func (r *rewriter) writeHeader(names []string) {
	cells := make([]string, len(names))
	for index, name := range names {
		if name != "" {
			cells[index] = quoteCell(escape(name), r.separator)
		} else if r.separator == ' ' {
			cells[index] = inQuotes("")
		}
	}
	r.out.WriteString(strings.Join(cells, string(r.separator)) + "\n")
}

func (r *rewriter) writeBlock(p *part, rows rowSource, block, filled *sampling.Block) error {
	if filled == nil || filled.Rows != block.Rows || filled.Cols != block.Cols || max(len(filled.Values), len(filled.Bytes)) != block.Rows*block.Cols {
		return fmt.Errorf("%w: a block of %d rows and %d columns was filled in as one of another shape", tensor.ErrShape, block.Rows, block.Cols)
	}
	var before, after []float64
	for row := range block.Rows {
		at := place{part: p, row: block.First - p.before + int64(row) + 1}
		cells, err := rows.next()
		if err != nil {
			return fmt.Errorf("%v: %w", at, err)
		}
		before, after = block.Row(before, row), filled.Row(after, row)
		r.line = r.line[:0]
		for index, c := range p.targets {
			read := c != nil && c.place >= 0
			switch cell := cells[index]; {
			case read && math.IsNaN(before[c.place]) && !math.IsNaN(after[c.place]) && after[c.place] != c.variable.MissingCell():
				if err := r.appendFilled(p, c, after[c.place]); err != nil {
					return fmt.Errorf("%s: %w", at.cell(c), err)
				}
			case read && c.variable.IsCategorical() && !math.IsNaN(before[c.place]) && startsFormula(bare(cell)):
				r.line = append(r.line, quoteCell(escape(cellText(cell)), r.separator)...)
			case utf8.Valid(cell):
				r.line = append(r.line, cell...)
			default:
				r.line = append(r.line, windows1252(cell)...)
			}
			r.line = append(r.line, r.separator)
		}
		r.line[len(r.line)-1] = '\n'
		if _, err := r.out.Write(r.line); err != nil {
			return err
		}
	}
	return nil
}

func startsFormula(cell []byte) bool {
	return len(cell) > 0 && strings.IndexByte("=+-@", cell[0]) >= 0 && !isNumber(cell)
}

// appendFilled writes a value as the file would have it.
func (r *rewriter) appendFilled(p *part, c *column, value float64) error {
	var text string
	switch levels := c.variable.Levels; {
	case math.IsInf(value, 0):
		return fmt.Errorf("%w: %v", tensor.ErrNotFinite, value)
	case c.calendar != nil && p.array == nil:
		text = c.calendar.Text(value)
	case levels == nil:
		text = string(appendNumber(nil, value))
	case !isWhole(value) || value < 0 || value >= float64(len(levels)):
		return fmt.Errorf("%w: index %v is not a whole number from 0 to %d", sampling.ErrLevel, value, len(levels)-1)
	default:
		text = escape(levels[int(value)])
	}
	if _, number := plainNumber([]byte(text), '.'); number && p.decimal == ',' {
		if text = strings.Replace(text, ".", ",", 1); r.separator != ',' {
			r.line = append(r.line, text...)
			return nil
		}
	}
	r.line = append(r.line, quoteCell(text, r.separator)...)
	return nil
}

// A rowSource gives the cells of a file's rows as text, valid until the next call.
type rowSource interface {
	next() ([][]byte, error)
}

type textRows struct {
	*part
	lines     *lineReader
	text      []byte
	record    record
	keepEmpty bool
}

func (r *textRows) next() (cells [][]byte, err error) {
	if r.lines == nil {
		if r.lines, err = r.reopen(); err != nil {
			return nil, err
		}
	}
	for size := chunkBytes; ; {
		if len(r.text) > 0 && r.record.split(r.text, 0, r.separator) == nil {
			r.text = r.text[r.record.end:]
			r.lines.consume(r.record.end)
			if kindOfLine(&r.record, len(r.names), r.keepEmpty) != rowLine {
				continue
			}
			if len(r.record.cells) < len(r.names) {
				return nil, errChanged
			}
			return r.record.cells, nil
		}
		if len(r.text) > 0 {
			size *= 2 // for a quoted cell that goes past the text
		}
		if r.text, _, err = r.lines.peek(size); err != nil {
			return nil, err
		}
		if len(r.text) == 0 || size > 4*maxLineBytes {
			return nil, errChanged
		}
	}
}

type arrayRows struct {
	*part
	done    int
	waiting []float64
	cells   [][]byte
}

func (r *arrayRows) next() ([][]byte, error) {
	width := len(r.names)
	if r.cells == nil {
		r.cells = make([][]byte, width)
	}
	if len(r.waiting) == 0 {
		r.waiting = make([]float64, min(r.pieceRows(8), int(r.rows)-r.done)*width)
		if err := npy.ReadRows(r.array, r.waiting, r.done); err != nil {
			return nil, err
		}
	}
	for index, value := range r.waiting[:width] {
		r.cells[index] = appendNumber(r.cells[index][:0], value)
	}
	r.waiting, r.done = r.waiting[width:], r.done+1
	return r.cells, nil
}
