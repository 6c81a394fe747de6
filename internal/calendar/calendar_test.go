package calendar

import (
	"math"
	"strings"
	"testing"
)

func guess(cells ...string) (*Format, string) {
	var g Guess
	for _, cell := range cells {
		g.Add(cell)
	}
	return g.Format()
}

// 12 October 2023 is day 19,642, and its midnight is second 1,697,068,800.
func TestCellsAndTexts(t *testing.T) {
	const day, midnight = 19_642, 1_697_068_800
	for _, c := range []struct {
		cells, unit, written string
		first                float64
	}{
		{"2023-10-12", "days", "", day},
		{"1969/12/31", "days", "", -1},
		{"12/10/2023|13/10/2023", "days", "", day},
		{"10/12/2023|1/13/2023", "days", "", day},
		{"2.1.1970", "days", "02.01.1970", 1},
		{"1 May 1970|3 June 1970", "days", "", 120},
		{"Oct 12, 2023", "days", "", day},
		{"2023-10", "months", "", 53*12 + 9},
		{"2023-10-12 00:01", "minutes", "", midnight/60 + 1},
		{"2023-10-12 01:00:05", "seconds", "", midnight + 3605},
		{"2023-10-12|2023-10-12 01:00:05|2023-10-12 01:00", "seconds", "2023-10-12 00:00:00", midnight},
		{"2023-10-12T00:00:00.250Z", "seconds", "", midnight + 0.25},
		{"2023-10-12T02:00:00+02:00", "seconds", "2023-10-12T00:00:00Z", midnight},
		{"10/12/2023 1:30 AM|10/13/2023 12:00 PM", "minutes", "", midnight/60 + 90},
		{"7:05pm", "minutes", "", 19*60 + 5},
		{"23:59:59", "seconds", "", 86_399},
	} {
		cells := strings.Split(c.cells, "|")
		if c.written == "" {
			c.written = cells[0]
		}
		guessed, doubted := guess(cells...)
		if guessed == nil || doubted != "" {
			t.Fatalf("%s: format %v, doubt %q", c.cells, guessed, doubted)
		}
		format, err := New(guessed.Layout())
		if err != nil {
			t.Fatalf("%s: %v", c.cells, err)
		}
		if cell, ok := format.Parse(cells[0]); !ok || cell != c.first || format.Unit() != c.unit || format.Text(cell) != c.written {
			t.Errorf("%s: got %v %s, written %s", c.cells, cell, format.Unit(), format.Text(cell))
		}
	}
}

func TestWhatIsNoDate(t *testing.T) {
	for _, text := range []string{"", "2023-02-30", "12/10/23", "25:00", "20231012", "soon"} {
		if format, _ := guess(text); format != nil {
			t.Errorf("%q has the layout %s", text, format.Layout())
		}
	}
	if _, doubted := guess("01/01/2023", "02/03/2023", "04/03/2023"); doubted != "02/03/2023" {
		t.Errorf("the doubt is about %q", doubted)
	}
	for _, text := range []string{"10/13/2023", "08:00", "19642"} {
		if cell, ok := Of("02/01/2006").Parse(text); ok {
			t.Errorf("%s is read as %v", text, cell)
		}
	}
	if _, err := New("yyyy-mm-dd"); err == nil {
		t.Error("any text is a layout")
	}
}

func TestCoarseTextsSpanCells(t *testing.T) {
	for _, c := range [][4]string{
		{"02/01/2006", "2024-02", "01/02/2024", "29/02/2024"},
		{"2006-01-02 15:04:05", "2019-03-05", "2019-03-05 00:00:00", "2019-03-05 23:59:59"},
		{"15:04:05.00", "08:30", "08:30:00.00", "08:30:59.99"},
		{"2006-01", "2019-03-05", "2019-03", "2019-03"},
	} {
		format := Of(c[0])
		if first, last, ok := format.Span(c[1]); !ok || format.Text(first) != c[2] || format.Text(last) != c[3] {
			t.Errorf("%s spans %s to %s", c[1], format.Text(first), format.Text(last))
		}
	}
	if text := Of("2006-01-02").Text(math.MaxFloat64); text != "9999-12-31" {
		t.Errorf("the last day is %s", text)
	}
}
