package table_test

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

func TestFillCounts(t *testing.T) {
	for cells, want := range map[string]string{
		"0 1 2 3 5 8":  "0 1 2 3 4 5 6 7 8",
		"1 2 4 99":     "1 2 3 4 99",
		"10 20 40":     "10 20 30 40",
		"1 2 9":        "1 2 9",
		"1 3":          "1 3",
		"-1 0 2":       "-1 0 2",
		"01 02 04":     "01 02 04",
		"1 2 4 many":   "1 2 4 many",
		"0 1 4 8 12 7": "0 1 2 3 4 5 6 7 8 12",
	} {
		text := "n\n" + strings.Repeat(strings.ReplaceAll(cells, " ", "\n")+"\n", 3)
		rows := open(t, table.Options{FillCounts: true}, text)
		if got := variablesOf(rows); got != "n["+want+"]" || cellsOf(t, rows)[1][0] != strings.Fields(cells)[1] {
			t.Errorf("%s: got %s", cells, summary(t, rows))
		}
	}
}

func copied(t *testing.T, rows *table.Table, newWriter func(*bytes.Buffer) (*table.Writer, error)) string {
	t.Helper()
	var file bytes.Buffer
	writer, err := newWriter(&file)
	if err == nil {
		err = rows.Scan(t.Context(), writer.Write)
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func asCSV(t *testing.T, rows *table.Table) string {
	return copied(t, rows, func(file *bytes.Buffer) (*table.Writer, error) { return table.NewWriter(file, rows.Variables()) })
}

func TestDatesAreReadAndWrittenBack(t *testing.T) {
	dates := table.Options{Continuous: []string{"when"}}
	for _, layout := range []string{"2006-01-02 15:04:05", "02/01/2006 15:04", "01/02/2006 3:04 PM", `"Jan 2, 2006 15:04"`} {
		// The day passes 12 only after 2,000 rows.
		text := lines("when,n", 3000, func(row int) string {
			if row%7 == 0 {
				return "NA,1"
			}
			return time.Date(2023, time.March, 1, 0, 8*row, 0, 0, time.UTC).Format(layout) + ",2"
		})
		rows := open(t, dates, text)
		if asCSV(t, rows) != text || rows.Columns()[0].Missing != 429 || asCSV(t, open(t, table.Options{Variables: rows.Variables()}, text)) != text {
			t.Errorf("%s: read as %v", layout, rows.Columns()[0])
		}
	}
	if got := summary(t, open(t, dates, "when,n\nNA,1\n", "n,when\n2,1970-02-01\n", "when,n\n3 Jan 1970,1\n")); got != "when n[1 2]; NA 1; 31 2; 2 1" {
		t.Errorf("got %s", got)
	}
	for cells, words := range map[string]string{
		"01/02/2023 03/04/2023": `whether "01/02/2023" has the day or the month first`,
		"31/01/23":              "years of four digits",
		"2023-01-31 2023-02-30": `row 2 (line 3), column 1 (when)`,
		"2023-01-31 19000":      "not a date or time like",
		"19000 2023-01-31":      "in a column of numbers",
	} {
		_, err := tryOpen(t, dates, "when,n\n"+strings.ReplaceAll(cells, " ", ",1\n")+",1\n")
		wantError(t, err, table.ErrAmbiguous, words)
	}
}

func TestMissingStateIsReadAndWrittenBack(t *testing.T) {
	const text = "word,count,size,full\n'NA,1,0.5,a\nNA,NA,NA,a\nb,3,1.5,b\n"
	rows := open(t, table.Options{ModelMissing: true}, text)
	want := "word[NA b <NA>] count[1 3 NA] size full[a b]; NA 1 0.5 a; <NA> NA -1e+300 a; b 3 1.5 b"
	array := copied(t, rows, func(file *bytes.Buffer) (*table.Writer, error) { return table.NewNPYWriter(file, rows.Variables(), 3) })
	for _, content := range []string{text, array} {
		again := open(t, table.Options{Variables: rows.Variables()}, content)
		if got := summary(t, again); got != want || asCSV(t, again) != text || summary(t, rows) != want {
			t.Errorf("got %s, written as %s", got, asCSV(t, again))
		}
	}
	var filled strings.Builder
	err := rows.Rewrite(t.Context(), &filled, func(block *sampling.Block) (*sampling.Block, error) {
		cells := make([]float64, len(block.Values))
		copy(cells[4:], []float64{rows.Variables()[0].MissingCell(), 1, rows.Variables()[2].MissingCell(), math.NaN()})
		return &sampling.Block{Rows: block.Rows, Cols: block.Cols, Values: cells}, nil
	})
	if got := fmt.Sprint(&filled); err != nil || got != strings.Replace(text, "NA,NA,NA", "NA,3,NA", 1) {
		t.Errorf("filled as %s: %v", got, err)
	}
}
