package table

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/sampling"
)

// A Column tells how a variable was read.
type Column struct {
	// Variable has the column's name, and its levels if it is categorical.
	Variable sampling.Variable
	// Missing counts the missing cells.
	Missing int64
	// Low and High are the least and greatest values of a continuous column.
	// They are 0 if it is categorical or every cell is missing.
	Low, High float64
	// Unseen holds the text of the levels that the table has and a variable of
	// Options.Variables does not, in order of appearance.
	Unseen []string
}

// String gives the name, the kind, the levels or range and the missing cells, on
// one line.
func (c Column) String() string {
	line := fmt.Sprintf("%s: continuous, from %.8g to %.8g", shorten(c.Variable.Name), c.Low, c.High)
	if c.Variable.DateLayout != "" {
		line = fmt.Sprintf("%s: dates or times, from %s to %s", shorten(c.Variable.Name), c.Variable.Text(c.Low), c.Variable.Text(c.High))
	}
	if levels := presentLevels(c.Variable); c.Variable.IsCategorical() {
		line = fmt.Sprintf("%s: categorical, %s (%s)", shorten(c.Variable.Name), counted(len(levels), "level"), listed(levels))
	}
	if c.Missing > 0 {
		line += fmt.Sprintf(", %d missing", c.Missing)
		if c.Variable.MissingState {
			line += ", as a state"
		}
	}
	return line
}

// Columns tells how each variable was read.
func (t *Table) Columns() []Column {
	columns := make([]Column, len(t.kept))
	for place, c := range t.kept {
		columns[place] = Column{Variable: c.variable, Missing: c.missing, Unseen: slices.Clone(c.unseen)}
		if !c.variable.IsCategorical() && c.low <= c.high {
			columns[place].Low, columns[place].High = c.low, c.high
		}
	}
	return columns
}

// Notes tells how each file was read: its size, separator and header, and the
// titles and blank lines that were passed over.
func (t *Table) Notes() []string { return slices.Clone(t.notes) }

// Warnings lists what a user should check: each guess that could be wrong and
// everything left out, with the flag that settles it.
func (t *Table) Warnings() []string {
	const shown = 30
	if len(t.warnings) <= shown {
		return slices.Clone(t.warnings)
	}
	warnings := slices.Clone(t.warnings[:shown])
	// What was left out is never only counted.
	var leftOut []string
	for _, c := range t.columns {
		if c.leftOut != "" {
			leftOut = append(leftOut, c.name)
		}
	}
	rest := fmt.Sprintf("%s not shown", counted(len(t.warnings)-shown, "more warning"))
	if len(leftOut) > 0 {
		rest += fmt.Sprintf("; %s left out in all: %s", counted(len(leftOut), "column"), listed(leftOut))
	}
	return append(warnings, rest)
}

func (t *Table) notef(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

func (t *Table) warnf(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !t.warned[warning] {
		t.warned[warning], t.warnings = true, append(t.warnings, warning)
	}
}
