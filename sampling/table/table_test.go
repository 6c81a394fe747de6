package table_test

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/shareddata"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor"
)

func TestPenguins(t *testing.T) {
	opened, err := table.Open(shareddata.Path(t, "data/penguins.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer opened.Close()
	const want = `[species: categorical, 3 levels (Adelie, Chinstrap, Gentoo) island: categorical, 3 levels (Biscoe, Dream, Torgersen) ` +
		`bill_length_mm: continuous, from 32.1 to 59.6, 2 missing bill_depth_mm: continuous, from 13.1 to 21.5, 2 missing ` +
		`flipper_length_mm: continuous, from 172 to 231, 2 missing body_mass_g: continuous, from 2700 to 6300, 2 missing ` +
		`sex: categorical, 2 levels (female, male), 11 missing year: categorical, 3 levels (2007, 2008, 2009)]`
	if got := fmt.Sprint(opened.Columns()); got != want || opened.Len() != 344 || len(opened.Warnings()) > 0 {
		t.Errorf("%d rows of %s, with warnings %q", opened.Len(), got, opened.Warnings())
	}
}

func TestKindsOfNumbers(t *testing.T) {
	for name, test := range map[string]struct {
		rows        int
		value       func(row int) float64
		categorical bool
	}{
		"constant":            {50, func(int) float64 { return 7 }, true},
		"20 whole numbers":    {100, func(row int) float64 { return float64(row%20*7 - 30) }, true},
		"21 whole numbers":    {1000, func(row int) float64 { return float64(row%21*7 - 30) }, false},
		"few and far apart":   {6, func(row int) float64 { return float64(row * row * 50) }, false},
		"codes":               {1024, func(row int) float64 { return float64(row % 256) }, true},
		"codes with a gap":    {1000, func(row int) float64 { return float64(row % 30 * 31 / 29) }, false},
		"ages":                {5000, func(row int) float64 { return float64(18 + row%60) }, false},
		"repeated fractions":  {30, func(row int) float64 { return float64(row%3) / 2 }, true},
		"a few fractions":     {6, func(row int) float64 { return float64(row%3) / 2 }, false},
		"11 fractions":        {1000, func(row int) float64 { return float64(row%11) / 2 }, false},
		"varied only at last": {9000, func(row int) float64 { return float64(max(0, row-8950)) / 4 }, false},
	} {
		opened := open(t, table.Options{}, lines("a", test.rows, func(row int) string { return fmt.Sprint(test.value(row)) }))
		if got := opened.Variables()[0].IsCategorical(); got != test.categorical {
			t.Errorf("%s: categorical is %v", name, got)
		}
		for row, cells := range cellsOf(t, opened) {
			if cells[0] != fmt.Sprint(test.value(row)) {
				t.Fatalf("%s: row %d is %s", name, row, cells[0])
			}
		}
	}
}

// The table is long enough for many rounds and a temporary file. Its columns
// change their layout on the way, and quoted line ends fall across chunks.
func TestLongTableAgreesWithEncodingCSV(t *testing.T) {
	rows := 90_000
	if testing.Short() {
		rows = 15_000
	}
	random := rand.New(rand.NewPCG(1, 2))
	words := []string{"a", "NA", "a longer level", "with, comma", "say \"no\"", "two\nlines", "x\n\n\n1,2,3,4,5\n\ny"}
	want := make([][]string, rows)
	for row := range want {
		late := fmt.Sprint(row % 3)
		if row > rows/2 {
			late = fmt.Sprint(random.NormFloat64())
		}
		want[row] = []string{words[random.IntN(len(words))], fmt.Sprint(random.IntN(12)), fmt.Sprint("level ", random.IntN(1+row/40)), late, fmt.Sprint(random.ExpFloat64())}
	}
	var text strings.Builder
	if err := csv.NewWriter(&text).WriteAll(append([][]string{{"word", "count", "growing", "late", "real"}}, want...)); err != nil {
		t.Fatal(err)
	}
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	var done, total int64
	opened := open(t, table.Options{Progress: func(_ string, now, all int64) { done, total = now, all }}, text.String())
	if done != total || total != int64(text.Len()) {
		t.Errorf("progress ended at %d of %d", done, total)
	}
	var scans sync.WaitGroup
	for range 2 {
		scans.Go(func() {
			if !reflect.DeepEqual(cellsOf(t, opened), want) {
				t.Error("the cells differ")
			}
		})
	}
	scans.Wait()
	if got := rewritten(t, opened, 0); got != strings.ReplaceAll(text.String(), "\nNA,", "\na,") {
		t.Error("the rewritten text differs")
	}
	if err := opened.Close(); err != nil {
		t.Fatal(err)
	}
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
	wantError(t, opened.Scan(t.Context(), nil), os.ErrClosed)
}

func TestTenThousandColumns(t *testing.T) {
	want := make([][]string, 30)
	for row := range want {
		for column := range 10_000 {
			want[row] = append(want[row], fmt.Sprint((row*column+row)%3))
		}
	}
	opened := open(t, table.Options{}, lines("", len(want), func(row int) string { return strings.Join(want[row], ",") }))
	if !reflect.DeepEqual(cellsOf(t, opened), want) {
		t.Error("the cells differ")
	}
	if set, err := sampling.Collect(t.Context(), opened); err != nil || set.Block().Bytes == nil {
		t.Errorf("blocks do not hold bytes: %v", err)
	}
}

func TestSeveralFilesAreOneTable(t *testing.T) {
	opened := open(t, table.Options{}, "a,b\nx,1.5\n", gzipped("b;c;a\n2,5;0;y\n"), "x\t3.5\n", "a,b\n")
	if got, want := summary(t, opened), "a[x y] b; x 1.5; y 2.5; x 3.5"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	wantWords(t, strings.Join(opened.Warnings(), "\n"), "left out 1 column", "matched by place", "file4 has no rows")
	opened = open(t, table.Options{}, "1,2\n", array(t, []int16{1, 3}, 1, 2))
	if got, want := summary(t, opened), "x1[1] x2[2 3]; 1 2; 1 3"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, err := tryOpen(t, table.Options{}, "a,b\n1,2\n", "a,c\n1,2\n")
	wantError(t, err, sampling.ErrVariable, "file2", `"b"`)
	_, err = tryOpen(t, table.Options{}, "1,2\n", "1,2,3\n")
	wantError(t, err, tensor.ErrShape, "file2", "3 columns")
}

func TestReadingAgainstVariables(t *testing.T) {
	options := table.Options{Variables: []sampling.Variable{
		sampling.Categorical("sex", "male", "female"),
		sampling.Categorical("dose", "2", "0.5"),
		sampling.Continuous("mass", basis.Legendre{N: 2, Low: 0, High: 1}),
	}}
	for text, want := range map[string]string{
		"id,mass,dose,sex\np1,7,2.0,female\np2,,0.50,Male\n": "female 2 7; ? 0.5 NA",
		"mass;sex;dose\n0,25;male;0,5\n":                     "male 0.5 0.25",
		"male,3,1\n":                                         "male ? 1",
		"male,2,\n":                                          "male 2 NA",
		array(t, []float64{1, 0.5, 9, 2, 2, 8}, 2, 3):        "female 0.5 9; ? 2 8",
	} {
		opened := open(t, options, text)
		if got := summary(t, opened); got != "sex[male female] dose[2 0.5] mass; "+want || !reflect.DeepEqual(opened.Variables(), options.Variables) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
	opened := open(t, options, "sex,dose,mass\nmale,2,1\nMale,2,1\nother,2,1\n")
	if got := opened.Columns()[0].Unseen; !reflect.DeepEqual(got, []string{"Male", "other"}) {
		t.Errorf("unseen levels %q", got)
	}
	wantWords(t, opened.Warnings()[0], "row 2 (line 3), column 1 (sex)", "Male, other", `it has "male"`)

	opened = open(t, options, "MASS,sex,dose\n1,male,2\n")
	wantWords(t, summary(t, opened)+opened.Warnings()[0], "; male 2 1", "MASS as mass")
	_, err := tryOpen(t, options, "sex,Dose,DOSE,mass\nmale,2,2,1\n")
	wantError(t, err, sampling.ErrVariable, `"dose"`, `"Dose"`)
	_, err = tryOpen(t, options, "male,2\n")
	wantError(t, err, tensor.ErrShape, "2 columns", "3 variables")
	_, err = tryOpen(t, options, "sex,dose,mass\nmale,2,heavy\n")
	wantError(t, err, table.ErrAmbiguous, "row 1", "heavy")
	_, err = tryOpen(t, table.Options{Variables: sampling.Indexed(2, 2)}, "0,1,1\n")
	wantError(t, err, tensor.ErrShape, "3 columns")

	// Variables that were picked from a table with no header find their columns.
	picked := table.Options{Variables: []sampling.Variable{sampling.Continuous("x3", nil), sampling.Continuous("x1", nil)}}
	if got := summary(t, open(t, picked, "1,2,3\n")); got != "x3 x1; 3 1" {
		t.Errorf("got %s", got)
	}
}

func TestFilesWithNoRows(t *testing.T) {
	for _, empty := range []string{"", "\n# nothing\n", gzipped(""), "a,n\n", array(t, []float64{}, 0)} {
		opened := open(t, table.Options{Weight: "n"}, empty, "a,n\nx,2\n", empty)
		wantWords(t, summary(t, opened)+opened.Warnings()[1], "a[x]; x *2", "file3 has no rows")
		alone := open(t, table.Options{Weight: "n", Variables: opened.Variables()}, empty)
		if got := summary(t, alone); got != "a[x]" || len(rewritten(t, alone, 0)) > len("a,n\n") {
			t.Errorf("%q is read as %s", empty, got)
		}
	}
	if got := variablesOf(open(t, table.Options{}, array(t, []float64{}, 0), "", array(t, []int16{5, 900}, 2))); got != "x1[5 900]" {
		t.Errorf("empty files changed the kind: %s", got)
	}
}

func TestRewriteKeepsHeaderRowsAndEmptyRows(t *testing.T) {
	opened := open(t, table.Options{HeaderRows: 2, KeepEmpty: true}, "a;b\nkg;\n;\n1;x\n\n;\n")
	if got, want := rewritten(t, opened, 0), "a;b\nkg;\n1;x\n1;x\n1;x\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The columns share cells in different orders, and some outgrow what is shared.
func TestWideTableGivesItsCells(t *testing.T) {
	cell := func(row, column int) string {
		switch level := (row*row + row/7 + column) % (2 + column%5); {
		case column == 100:
			return fmt.Sprint(row/4, ".5")
		case column == 200:
			return fmt.Sprint("w", row*3/4)
		case level == 3:
			return "NA"
		case column%2 == 0:
			return fmt.Sprint("w", level)
		default:
			return fmt.Sprint(level)
		}
	}
	text := lines("", 400, func(row int) string {
		cells := make([]string, 300)
		for column := range cells {
			cells[column] = strings.Repeat(" ", row%3/2) + cell(row, column)
		}
		return strings.Join(cells, ",")
	})
	for row, cells := range cellsOf(t, open(t, table.Options{Header: table.NoHeader}, text)) {
		for column, got := range cells {
			if want := cell(row, column); got != want {
				t.Fatalf("row %d, column %d is %s, not %s", row, column, got, want)
			}
		}
	}
}
