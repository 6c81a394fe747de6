package sampling

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/internal/calendar"
)

// Text words a cell for people: a level's name, a date, a number, or NA if it is missing.
func (v Variable) Text(cell float64) string {
	switch {
	case cell >= 0 && cell < float64(len(v.Levels)):
		return v.Levels[int(cell)]
	case math.IsNaN(cell) || cell == v.MissingCell():
		return missingText
	}
	if format := calendar.Of(v.DateLayout); format != nil && !math.IsInf(cell, 0) {
		return format.Text(cell)
	}
	return strconv.FormatFloat(cell, 'g', -1, 64)
}

func (v Variable) checkDateLayout() error {
	if v.DateLayout != "" && v.IsCategorical() {
		return fmt.Errorf("%w: it is categorical, and cannot have a layout of dates", ErrVariable)
	}
	if _, err := calendar.New(v.DateLayout); err != nil {
		return fmt.Errorf("%w: %w", ErrVariable, err)
	}
	return nil
}

// parseDates reads DATE or FIRST:LAST for a variable of dates. A date that is coarser than
// the variable's stands for all that it spans.
func (v Variable) parseDates(text string) (Evidence, error) {
	format := calendar.Of(v.DateLayout)
	if first, last, ok := format.Span(strings.TrimSpace(text)); ok {
		return Evidence{name: v.Name, low: first, high: last, point: first == last, text: text}, nil
	}
	if low, high, ok := format.Range(text); ok {
		return Evidence{name: v.Name, low: low, high: high, text: text}, nil
	}
	return Evidence{}, fmt.Errorf("%s=%s: %w: %s takes a date or time such as %s, or FIRST:LAST", v.Name, text, strconv.ErrSyntax, v.Name, format.Example())
}
