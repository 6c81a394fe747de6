package table_test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor"
)

func fixture(t *testing.T, name string) string {
	content, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestWhatIsNotDataIsPointedOut(t *testing.T) {
	type words = []string
	total := fixture(t, "total_row.tsv")
	amounts := lines("kind,amount", 40, func(i int) string { return fmt.Sprint(string(rune('a'+i%2)), ",", i, ".5") })
	codes := func(rows, distinct int) string {
		return lines("ticket,b", rows, func(i int) string {
			return fmt.Sprint([]string{"", "", "", "", "", "", "PC "}[i%distinct%7], 1000+i%distinct, ",", i%2)
		})
	}
	for name, test := range map[string]struct {
		text          string
		rows, columns int
		// warned is nil if there must be no warning.
		warned words
	}{
		"numbered answers":         {fixture(t, "likert.csv"), 40, 5, words{"as the header"}},
		"numbered answers from 0":  {"0,1,2\n" + strings.Repeat("2,0,1\n0,2,2\n", 10), 21, 3, words{"as a row", "--header yes"}},
		"few numbered answers":     {"0,1,2,3\n1,2,2,5\n3,1,1,4\n", 3, 4, words{"as a row"}},
		"bits that start 0,1":      {"0,1\n" + strings.Repeat("1,0\n0,1\n", 10), 21, 2, nil},
		"index with repeats":       {fixture(t, "concat.csv"), 60, 5, words{"no name", "--ignore x1"}},
		"index read and saved":     {"Unnamed: 0" + fixture(t, "concat.csv"), 60, 5, words{"no name", "--ignore 'Unnamed: 0'"}},
		"labels with repeats":      {",b\n" + strings.Repeat("p,1.5\nq,2.5\n", 3), 6, 2, words{"no name"}},
		"id with repeats":          {"user_id" + fixture(t, "concat.csv"), 60, 5, words{"like an identifier"}},
		"total":                    {total, 61, 4, words{`row 61 (line 62) is read as data, though it is labelled "Total"`}},
		"total in German":          {strings.Replace(total, "Total", "Summe:", 1), 61, 4, words{"row 61", "Summe:"}},
		"subtotal":                 {strings.Replace(total, "P030", "Subtotal", 1), 61, 4, words{"row 31", "row 61"}},
		"total after many rows":    {lines("id,b", 9000, func(i int) string { return fmt.Sprint("p", i, ",", i%2) }) + "TOTAL,1\n\n", 9001, 1, words{"row 9001 (line 9002)"}},
		"total with no label":      {amounts + ",800\n", 41, 2, words{"row 41", "amount is the sum"}},
		"large last row":           {amounts + ",801\n", 41, 2, nil},
		"numbers and codes":        {fixture(t, "mixed_codes.csv"), 300, 2, words{"ticket is left out", "identifier"}},
		"many numbers and codes":   {codes(70000, 70000), 70000, 1, words{"ticket is left out"}},
		"codes that repeat":        {codes(1000, 100), 1000, 2, words{"mixes numbers with codes"}},
		"-99 at the end of a run":  {strings.ReplaceAll(fixture(t, "negfloat.csv"), ".0,", ".0,0."), 100, 2, nil},
		"-99 after many numbers":   {amounts + "a,-99\n", 41, 2, words{"--missing=-99"}},
		"999 with later neighbour": {amounts + "a,999\nb,800\n", 42, 2, nil},
	} {
		t.Run(name, func(t *testing.T) {
			opened := open(t, table.Options{}, test.text)
			if int(opened.Len()) != test.rows || len(opened.Variables()) != test.columns {
				t.Errorf("%d rows of %d columns", opened.Len(), len(opened.Variables()))
			}
			warnings := strings.Join(opened.Warnings(), "\n")
			if test.warned == nil && warnings != "" {
				t.Errorf("warns: %s", warnings)
			}
			wantWords(t, warnings, test.warned...)
		})
	}
	wantWords(t, strings.Join(open(t, table.Options{Ignore: words{"id"}}, total).Warnings(), "\n"), "labelled")
	numbered := lines("n,b", 600, func(i int) string { return fmt.Sprint(i, ",", i%2) })
	for last, advice := range map[string]string{"Total": "if the row is a total", "AB 12": "may hold codes"} {
		_, err := tryOpen(t, table.Options{}, numbered+last+",1\n")
		wantError(t, err, table.ErrAmbiguous, advice)
	}
	// One code among quantities is a slip, and no reason to drop them.
	_, err := tryOpen(t, table.Options{}, strings.Replace(numbered, "\n5,", "\nO5,", 1))
	wantError(t, err, table.ErrAmbiguous, `"O5"`)
}

func TestOtherSpellingsOfANumberAreNotCalledMissing(t *testing.T) {
	amounts := lines("kind,amount", 40, func(i int) string { return fmt.Sprint(string(rune('a'+i%2)), ",", i, ".5") })
	for cell, plain := range map[string]string{"(12.25)": "-12.25", "12.25-": "-12.25", "１２．２５": "12.25"} {
		_, err := tryOpen(t, table.Options{}, amounts+"a,"+cell+"\n")
		wantError(t, err, table.ErrAmbiguous, "row 41", cell, "stands for "+plain)
		if strings.Contains(fmt.Sprint(err), "missing") {
			t.Errorf("bad advice: %v", err)
		}
	}
}

func TestQuotesEscapedByABackslash(t *testing.T) {
	for text, want := range map[string]string{
		fixture(t, "r_escape.txt"):                    `a[5" disk plain] b[1 2]`,
		"a,b\n" + `"say \"hi\", Al",1` + "\nx,2\n":    `a[say "hi", Al x] b[1 2]`,
		"a,b\n" + `"5\"",1` + "\n" + `"c\\",2` + "\n": `a[5" c\\] b[1 2]`,
		"a,b\n" + `"C:\data\",1` + "\n\"x\",2\n":      `a[C:\data\ x] b[1 2]`,
	} {
		opened := open(t, table.Options{}, text)
		if got := variablesOf(opened); got != want || len(opened.Warnings()) > 0 {
			t.Errorf("%q: got %s, warnings %q", text, got, opened.Warnings())
		}
		if again := open(t, table.Options{}, rewritten(t, opened, math.NaN())); summary(t, again) != summary(t, opened) {
			t.Errorf("%q is rewritten as %s", text, summary(t, again))
		}
	}
	// Rows of an odd length put a backslash at the end of every kind of buffer.
	if got := variablesOf(open(t, table.Options{}, "a,b\n"+strings.Repeat(`"5\" x",12`+"\n", 20000))); got != `a[5" x] b[12]` {
		t.Errorf("a long file: %s", got)
	}
	top := "a,b\n" + strings.Repeat("\"plain\",1\n", 9000)
	wantWords(t, strings.Join(open(t, table.Options{}, top+`"5\" disk",1`).Warnings(), "\n"), "row 9001", "backslash")
	_, err := tryOpen(t, table.Options{}, top+`"5\" disk, old",1`)
	wantError(t, err, tensor.ErrShape, "row 9001", "backslash")
	_, err = tryOpen(t, table.Options{}, top+`"5\"",1`)
	wantError(t, err, table.ErrFormat, "line 9002", "backslash")
}

func TestOtherTextFormatsAreRefusedByName(t *testing.T) {
	for text, format := range map[string]string{
		fixture(t, "rows.jsonl"):                      "JSON Lines",
		gzipped("\xef\xbb\xbf[\n {\n  \"a\": 1\n }]"): "JSON",
		"[[1, 2],\n [3, 4]]":                          "JSON",
		"[1, 2]\n[3, 4]\n":                            "JSON",
		"<!DOCTYPE html>\n<p>Not found</p>":           "HTML",
		"% iris\n\n@RELATION iris\n@data\n1,2\n":      "ARFF",
		"| a | b |\n|---|--:|\n| 1 | 2 |\n":           "Markdown",
	} {
		_, err := tryOpen(t, table.Options{}, text)
		wantError(t, err, table.ErrFormat, format, "save it as CSV")
	}
	for _, text := range []string{"[a],[b]\n1,2\n", "{x},y\n1,2\n", "<5,>5\n1,2\n"} {
		open(t, table.Options{}, text)
	}
	open(t, table.Options{Separator: '\t', Header: table.NoHeader}, "{\"a\":1}\t2\n")
}

func TestMessagesNameOptionsAndNotFlags(t *testing.T) {
	for text, want := range map[string][]string{
		"a\n1.5\noops\n2.5\n": {`Options.Missing "oops"`, `Options.Categorical "a"`},
		"a,b,a\n1,2,3\n":      {`Options.Ignore "3"`, "Options.Header NoHeader with Options.Skip 1"},
		"a\tb\n1,234\tx\n":    {"Options.Decimal ','"},
		"a,b\n1,x\n,\n":       {"Options.KeepEmpty reads"},
	} {
		opened, err := table.Options{Stdin: strings.NewReader(text)}.Open(t.Context(), "-")
		message := fmt.Sprint(err)
		if err == nil {
			message = fmt.Sprint(opened.Warnings(), opened.Close())
		}
		if wantWords(t, message, want...); strings.Contains(message, "--") {
			t.Errorf("a flag in %s", message)
		}
	}
}
