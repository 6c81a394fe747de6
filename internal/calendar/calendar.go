// Package calendar turns dates and times into the numbers of a continuous variable, and back.
//
// A column's layout is written as in package time. Its cells count the layout's finest field,
// months, days, minutes or seconds, from the start of 1970 in UTC, or from midnight if it has
// no date. So they are whole numbers, but for parts of a second.
package calendar

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

const secondsInDay = 24 * 60 * 60

// A Format reads and writes the cells of one column.
type Format struct {
	spelling
	layout string
	unit   unit
}

// A unit has a length in seconds, which is 0 for months.
type unit struct {
	name    string
	seconds float64
}

var months, days, minutes, seconds = unit{"months", 0}, unit{"days", secondsInDay}, unit{"minutes", 60}, unit{"seconds", 1}

// example is written differently in every layout.
var example = time.Date(2023, time.October, 25, 17, 38, 49, 0, time.FixedZone("", 3600))

// New returns the format of a layout that a [Guess] can give, and nil for the empty one.
func New(layout string) (*Format, error) {
	if layout == "" {
		return nil, nil
	}
	for _, found := range spellingsOf(example.Format(layout)) {
		if found.layout() == layout {
			return found.format(), nil
		}
	}
	return nil, fmt.Errorf("%q is not a layout of dates or times, such as %q", layout, time.DateTime)
}

// Of is New for a layout that has been checked.
func Of(layout string) *Format {
	format, _ := New(layout)
	return format
}

// Layout returns what New takes.
func (f *Format) Layout() string { return f.layout }

// Unit names what the cells count, such as "days".
func (f *Format) Unit() string { return f.unit.name }

// Parse returns the cell of a text. It takes other layouts too, unless they have another
// order of day and month, or only one of the two has a date.
func (f *Format) Parse(text string) (cell float64, ok bool) {
	if moment, err := time.Parse(f.layout, text); err == nil {
		return f.cell(moment), true
	}
	cell, _, ok = f.Span(text)
	return cell, ok
}

// Span returns the first and the last cell that a text stands for. They differ if it is
// coarser than the format, as a month is among days.
func (f *Format) Span(text string) (first, last float64, ok bool) {
	for _, found := range spellingsOf(text) {
		if (found.date == "") != (f.date == "") || isAmbiguous(found.date) && !strings.HasPrefix(f.date, found.date[:2]) {
			continue
		}
		own := found.format()
		first = f.cell(found.moment)
		if own.unit == f.unit || f.unit == months || own.unit != months && own.unit.seconds < f.unit.seconds {
			return first, first, true
		}
		next := found.moment.AddDate(0, 1, 0)
		if own.unit != months {
			next = found.moment.Add(time.Duration(own.unit.seconds) * time.Second)
		}
		return first, first + next.Sub(found.moment).Seconds()/f.unit.seconds - math.Pow10(-f.decimals), true
	}
	return 0, 0, false
}

// Range reads FIRST:LAST, from the start of one to the end of the other. An end that is left
// out is infinite.
func (f *Format) Range(text string) (low, high float64, ok bool) {
	end := func(text string) (first, last float64, ok bool) {
		if text = strings.TrimSpace(text); text == "" {
			return math.Inf(-1), math.Inf(1), true
		}
		return f.Span(text)
	}
	// Times have colons of their own, so each is tried as the one between the ends.
	for at, char := range text {
		if char != ':' {
			continue
		}
		low, _, lowOK := end(text[:at])
		if _, high, highOK := end(text[at+1:]); lowOK && highOK {
			return low, high, true
		}
	}
	return 0, 0, false
}

func (f *Format) cell(moment time.Time) float64 {
	moment = moment.UTC()
	if f.unit == months {
		return float64(12*(moment.Year()-1970) + int(moment.Month()) - 1)
	}
	whole := moment.Unix()
	if f.date == "" {
		whole = (whole%secondsInDay + secondsInDay) % secondsInDay
	}
	return (float64(whole) + float64(moment.Nanosecond())/1e9) / f.unit.seconds
}

// Bounds returns the least and the greatest cell that can be written: those of the years
// 1 to 9999, or of one day.
func (f *Format) Bounds() (low, high float64) {
	if f.date == "" {
		return 0, secondsInDay/f.unit.seconds - math.Pow10(-f.decimals)
	}
	return f.cell(time.Time{}), f.cell(time.Date(10000, time.January, 1, 0, 0, 0, 0, time.UTC)) - 1
}

// Append writes the nearest date or time to a cell.
func (f *Format) Append(dst []byte, cell float64) []byte {
	low, high := f.Bounds()
	cell = min(max(cell, low), high)
	if f.unit == months {
		return time.Date(1970, time.January+time.Month(math.Round(cell)), 1, 0, 0, 0, 0, time.UTC).AppendFormat(dst, f.layout)
	}
	whole := math.Floor(cell)
	nanoseconds := math.Round((cell-whole)*math.Pow10(f.decimals)) * math.Pow10(9-f.decimals) * f.unit.seconds
	return time.Unix(int64(whole*f.unit.seconds), int64(nanoseconds)).UTC().AppendFormat(dst, f.layout)
}

// Text is Append for a new string.
func (f *Format) Text(cell float64) string { return string(f.Append(nil, cell)) }

// Example shows the layout in a message.
func (f *Format) Example() string { return example.Format(f.layout) }

// Steps lists the round lengths of time that are several cells, in cells and longest first.
func (f *Format) Steps() (steps []float64) {
	for _, length := range []float64{secondsInDay, 60 * 60, 30 * 60, 15 * 60, 10 * 60, 5 * 60, 60} {
		if f.unit != months && length > f.unit.seconds {
			steps = append(steps, length/f.unit.seconds)
		}
	}
	return steps
}

// HasDate is false for times of day alone.
func (f *Format) HasDate() bool { return f.date != "" }

// A Guess works out the format of a column from its cells.
type Guess struct {
	// fitting holds the spellings whose date fits every cell, each with the finest clock seen.
	fitting []spelling
	// doubted is a cell that two of them read differently.
	doubted string
}

// Add takes in a cell, and reports whether it is a date or a time.
func (g *Guess) Add(text string) bool {
	found := spellingsOf(text)
	var agreed []spelling
	var moments []time.Time
	for _, own := range found {
		at := slices.IndexFunc(g.fitting, func(s spelling) bool { return s.date == own.date })
		if at < 0 && g.fitting != nil {
			continue
		}
		if at >= 0 && g.fitting[at].fineness() >= own.fineness() {
			own.spelling = g.fitting[at]
		}
		agreed, moments = append(agreed, own.spelling), append(moments, own.moment)
	}
	if agreed != nil {
		if g.fitting = agreed; len(agreed) == 1 {
			g.doubted = ""
		} else if g.doubted == "" && !moments[0].Equal(moments[1]) {
			g.doubted = text
		}
	}
	return found != nil
}

// Settled reports whether no further cell can change the order of day and month.
func (g *Guess) Settled() bool {
	return len(g.fitting) == 1 || len(g.fitting) > 1 && !isAmbiguous(g.fitting[0].date)
}

// Format returns nil if no cell was a date. If the cells do not tell the day from the month,
// it also returns one that depends on it.
func (g *Guess) Format() (format *Format, doubted string) {
	if g.fitting == nil {
		return nil, ""
	}
	return g.fitting[0].format(), g.doubted
}
