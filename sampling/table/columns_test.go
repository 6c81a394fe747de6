package table_test

import (
	"strings"
	"testing"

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
