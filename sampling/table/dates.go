package table

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/calendar"
	"github.com/tensorail/tensorail/sampling"
)

// guessedRows is how many cells of a column of dates tell how fine its times are. More are
// read only while the order of day and month is in doubt.
const guessedRows = 300

// findDates gives a format to each column that is said to be continuous, and whose first
// cell is a date or a time. It reads the top of a text file before the parser does, and
// leaves whatever is wrong there for the parser to report.
func (t *Table) findDates(ctx context.Context, p *part) error {
	type sought struct {
		index, cells int
		guess        calendar.Guess
	}
	var all []*sought
	for index, c := range p.targets {
		if c != nil && c.role == asContinuous && c.given == nil && c.low > c.high {
			all = append(all, &sought{index: index})
		}
	}
	rows := &textRows{part: p, keepEmpty: t.options.KeepEmpty}
	for open := slices.Clone(all); len(open) > 0 && ctx.Err() == nil; {
		cells, err := rows.next()
		if err != nil {
			break
		}
		open = slices.DeleteFunc(open, func(s *sought) bool {
			text := bare(cells[s.index])
			if t.missing.has(text) {
				return false
			}
			s.cells++
			return isNumber(text) || !s.guess.Add(string(text)) || s.cells >= guessedRows && s.guess.Settled()
		})
	}
	for _, s := range all {
		c := p.targets[s.index]
		format, doubted := s.guess.Format()
		if c.calendar = format; doubted != "" && ctx.Err() == nil {
			return fmt.Errorf("%s: column %s: %w: no cell shows whether %s has the day or the month first; write the dates as in 2024-01-31",
				p.name, c.label(), ErrAmbiguous, quote(doubted))
		}
	}
	return ctx.Err()
}

// learnDate is learnCell for a column of dates, and a cell that is not missing.
func (c *column) learnDate(text []byte, at place) (float64, error) {
	if value, ok := c.calendar.Parse(string(text)); ok {
		return value, nil
	}
	return 0, fmt.Errorf("%s: %w: %s is not a date or time like the column's, such as %s; %s",
		at.cell(c), ErrAmbiguous, quote(string(text)), c.calendar.Example(), at.part.ifMissing(string(text)))
}

// date is [encoder.number] for a column of dates. It takes only what the parser would.
func (e *encoder) date(text []byte, start int, slot *slot) (value float64, end int) {
	token, end := e.token(text, start, slot)
	if token == missingToken {
		return math.NaN(), end
	}
	if cell := bare(text[start:end]); !e.marks.has(cell) {
		if value, ok := slot.calendar.Parse(string(cell)); ok {
			return value, end
		}
	}
	return 0, -1
}

// longestDate bounds the bytes of a date in any layout, with its quotes and separator.
const longestDate = 64

// A dateFormat writes the cells of a column of dates as CSV.
type dateFormat struct {
	*calendar.Format
	quote string
}

// newDateFormat returns nil unless the variable, one of so many, has dates.
func newDateFormat(variable sampling.Variable, columns int) *dateFormat {
	format := calendar.Of(variable.DateLayout)
	switch {
	case format == nil:
		return nil
	case csvCell(format.Example(), columns) != format.Example():
		return &dateFormat{format, `"`}
	}
	return &dateFormat{format, ""}
}

func (f *dateFormat) appendCell(dst []byte, cell float64) []byte {
	return append(f.Append(append(dst, f.quote...), cell), f.quote...)
}
