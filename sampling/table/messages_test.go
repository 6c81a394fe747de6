package table_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor"
)

func measurements(index int) string { return fmt.Sprintf("x,%d.5", index) }

func TestBadInputNamesCauseAndPlace(t *testing.T) {
	type options = table.Options
	type words = []string
	long := lines("a,b", 3000, measurements)
	for name, test := range map[string]struct {
		options options
		text    string
		want    error
		words   words
	}{
		"empty":              {options{}, "", sampling.ErrEmpty, words{"standard input"}},
		"blank":              {options{}, "\n \n,,\n", sampling.ErrEmpty, nil},
		"header only":        {options{}, "a,b\n", sampling.ErrEmpty, words{"--header no"}},
		"nothing but gaps":   {options{}, "a,b\nNA,NA\n", sampling.ErrEmpty, words{"every cell is missing"}},
		"short row":          {options{}, "a,b,c\n1,2,3\n\n1,2\n1,2,3\n", tensor.ErrShape, words{"row 2 (line 4), column 3", "2 cells, not 3"}},
		"long row":           {options{}, "1,2\n1,2\n1,2,3\n", tensor.ErrShape, words{"row 3, column 3"}},
		"short first row":    {options{}, "1,2\n1,2,3\n1,2,3\n", tensor.ErrShape, words{"row 1"}},
		"short header":       {options{}, "a,b\n1,2,3\n1,2,3\n", tensor.ErrShape, words{"row 1 (line 2), column 3"}},
		"two uneven rows":    {options{}, "a,b\nx,y\nz\n", tensor.ErrShape, words{"row 2 (line 3)"}},
		"uneven words":       {options{}, "a,b\nx,y\np,q,r\n", tensor.ErrShape, words{"row 2 (line 3)"}},
		"uneven numbers":     {options{}, "a,b\n1\n2\n3\n", tensor.ErrShape, words{"row 1 (line 2)"}},
		"late short row":     {options{}, long + "x\n", tensor.ErrShape, words{"row 3001 (line 3002)"}},
		"Inf":                {options{}, "a,b\nx,1.5\ny,-Inf\n", tensor.ErrNotFinite, words{"row 2 (line 3), column 2 (b)"}},
		"only Inf":           {options{}, "a,b\nx,inf\n", tensor.ErrNotFinite, words{"row 1"}},
		"late overflow":      {options{}, long + "x,1e999\n", tensor.ErrNotFinite, words{"row 3001"}},
		"stray word":         {options{}, "a\n1.5\noops\n2.5\n", table.ErrAmbiguous, words{`"oops"`, "row 2", "--missing=oops", "--categorical a"}},
		"early stray word":   {options{}, strings.Replace(long, "x,1.5", "x,?", 1), table.ErrAmbiguous, words{"row 2 ", "--missing='?'"}},
		"late stray word":    {options{}, long + "x,oops\n", table.ErrAmbiguous, words{"row 3001", "column 2 (b)"}},
		"units":              {options{}, strings.Replace(long, "\n", "\n,kg\n", 1), table.ErrAmbiguous, words{`"kg"`, "--header-rows 2"}},
		"too tall a header":  {options{HeaderRows: 3}, "a,b\nx,y\n", table.ErrFormat, words{"only 2 rows"}},
		"rows of no header":  {options{HeaderRows: 1, Header: table.NoHeader}, long, table.ErrOption, nil},
		"joined files":       {options{}, long + long, table.ErrFormat, words{"line 3002", "repeats the header"}},
		"mixed marks":        {options{}, "a;b\n1.5;x\n2.5;x\n3,5;x\n", table.ErrAmbiguous, words{"row 3", "--decimal"}},
		"comma in doubt":     {options{}, "a\tb\n1,234\tx\n", table.ErrAmbiguous, words{"1,234", "--decimal"}},
		"amounts":            {options{}, lines("price", 30, func(i int) string { return fmt.Sprint("$", i) }), table.ErrAmbiguous, words{"$0", "--categorical price"}},
		"repeated name":      {options{}, "a,b,a\n1,2,3\n", table.ErrAmbiguous, words{"columns 1 and 3", "--ignore 3"}},
		"open quote":         {options{}, long + "\"x,1\nx,2\n", table.ErrFormat, words{"line 3002", "quote"}},
		"stray quote":        {options{}, "a,b\n\"x,1\ny,2\n\"z\",3\n", table.ErrFormat, words{"line 2", "quote"}},
		"zero byte":          {options{}, long + "x\x00,1\n", table.ErrFormat, words{"row 3001", "zero byte"}},
		"workbook":           {options{}, "PK\x03\x04....", table.ErrFormat, words{".xlsx"}},
		"cut gzip":           {options{}, gzipped(long)[:2000], table.ErrFormat, words{"gzip"}},
		"negative weight":    {options{Weight: "b"}, long + "x,-1\n", sampling.ErrWeight, words{"row 3001", "column 2 (b)"}},
		"missing weight":     {options{Weight: "b"}, long + "x,\n", sampling.ErrWeight, words{"row 3001", "missing"}},
		"infinite weight":    {options{Weight: "b"}, "a,b\nx,1\nx,Inf\n", sampling.ErrWeight, words{"row 2"}},
		"no weight":          {options{Weight: "b"}, "a,b\nx,0\n", sampling.ErrWeight, words{"every weight is 0"}},
		"unknown column":     {options{Columns: words{"body mass"}}, "Body_Mass\n1\n", sampling.ErrVariable, words{"--columns", `"Body_Mass"`}},
		"words as numbers":   {options{Continuous: words{"a"}}, long, table.ErrAmbiguous, words{"row 1", `"x"`}},
		"both kinds":         {options{Continuous: words{"b"}, Categorical: words{"b"}}, long, table.ErrOption, nil},
		"bad separator":      {options{Separator: '"'}, long, table.ErrOption, nil},
		"kinds of a model":   {options{Variables: sampling.Indexed(2, 2), SharedLevels: true}, long, table.ErrOption, nil},
		"too many columns":   {options{}, strings.Repeat("1,", 100_000) + "1\n", tensor.ErrTooLarge, words{"100000"}},
		"too long a line":    {options{}, "a\n" + strings.Repeat("x", 17<<20), tensor.ErrTooLarge, words{"line 2", "16 MiB"}},
		"too many levels":    {options{Categorical: words{"a"}}, lines("a", 65536, func(i int) string { return fmt.Sprint(i) }), tensor.ErrTooLarge, words{"row 65536", "65535"}},
		"only an identifier": {options{}, lines("a", 30, func(i int) string { return fmt.Sprint("p", i) }), sampling.ErrEmpty, words{"--categorical a"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tryOpen(t, test.options, test.text)
			wantError(t, err, test.want, test.words...)
		})
	}
}

func TestDoubtsAreToldAndFlagsSettleThem(t *testing.T) {
	type options = table.Options
	type words = []string
	beside := func(name string, rows int, format string) string {
		return lines(name+",b", rows, func(i int) string { return fmt.Sprintf(format+",%d", i/28+1, i%28+1, i%2) })
	}
	numbered := func(name string) string {
		return lines(name+",b", 100, func(i int) string { return fmt.Sprint(i+1, ",", i%2) })
	}
	for name, test := range map[string]struct {
		text, variables string
		words           words
		settled         options
	}{
		"case":                {"a\nmale\nMale\nmale\n", "a[Male male]", words{`"Male"`, "row 2", "--categorical a"}, options{Categorical: words{"a"}}},
		"word in levels":      {"a\n0\n1\n?\n1\n", "a[0 1 ?]", words{"row 3", "--missing='?'"}, options{Missing: words{"?"}}},
		"null":                {"a\nx\nNULL\nx\n", "a[NULL x]", words{"--missing=NULL"}, options{Missing: words{"NULL"}}},
		"total":               {"a,b\nx,1\nx,2\nTotal,3\n", "a[Total x] b[1 2 3]", words{"row 3", "total"}, options{Categorical: words{"a"}}},
		"identifier":          {beside("who", 50, "p%d_%d"), "b[0 1]", words{"who", "identifier", "--ignore who"}, options{Ignore: words{"who"}}},
		"many identifiers":    {beside("who", 70000, "p%d_%d"), "b[0 1]", words{"--categorical who"}, options{Ignore: words{"who"}}},
		"numeric id":          {numbered("user_id"), "b[0 1]", words{"--continuous user_id"}, options{Continuous: words{"user_id"}}},
		"counter":             {numbered("t"), "t b[0 1]", words{"--ignore t"}, options{Ignore: words{"t"}}},
		"dates":               {beside("day", 200, "2024-%02d-%02d"), "b[0 1]", words{"dates", "2024-01-01"}, options{Categorical: words{"day"}}},
		"few dates":           {"day\n1 Jan 2024\n1 Jan 2024\n", "day[1 Jan 2024]", words{"dates"}, options{Categorical: words{"day"}}},
		"empty column":        {"a,b\n,1\n,2\n", "b[1 2]", words{"column a is left out"}, options{Ignore: words{"a"}}},
		"years as names":      {"who,2019\nx,1\nx,2\n", "x1[who x] x2", words{"line 1", "--header yes"}, options{Header: table.WithHeader}},
		"colour codes":        {"a\nred\n\x1b[31mred\x1b[0m\nred\n", "a[\x1b[31mred\x1b[0m red]", words{"hidden codes", "row 2"}, options{Categorical: words{"a"}}},
		"pandas numbers":      {"0,1,2\n" + strings.Repeat("0,1,1\n", 10), "0[0] 1[1] 2[1]", words{"--header no"}, options{Header: table.WithHeader}},
		"only years":          {lines("2019,2020", 9, func(i int) string { return fmt.Sprint(i, ".5,", i%2) }), "2019 2020[0 1]", words{"as the header"}, options{Header: table.WithHeader}},
		"name and years":      {lines("who,2019,2020", 9, func(i int) string { return fmt.Sprint("x,1,", i%2) }), "who[x] 2019[1] 2020[0 1]", words{"as the header"}, options{Header: table.WithHeader}},
		"ages over words":     {"15,16\n" + strings.Repeat("x,y\n", 5), "15[x] 16[y]", words{"as the header"}, options{Header: table.WithHeader}},
		"counting from 1":     {"1,2,3\n" + strings.Repeat("0,1,1\n1,0,0\n", 5), "1[0 1] 2[0 1] 3[0 1]", words{"as the header"}, options{Header: table.WithHeader}},
		"numbers in no order": {"8,9,7\n" + strings.Repeat("0,1,1\n", 5), "x1[0 8] x2[1 9] x3[1 7]", words{"as a row"}, options{Header: table.NoHeader}},
		"questions":           {"p,q\nWhy,How\n" + strings.Repeat("x,y\n", 20), "p[Why x] q[How y]", words{"line 2", "--header-rows 2"}, options{HeaderRows: 2}},
		"shuffled index":      {lines(",b", 30, func(i int) string { return fmt.Sprint(i*7%31, ",", i%2) }), "b[0 1]", words{"identifier"}, options{Ignore: words{"1"}}},
		"padded codes":        {beside("area", 90, "%02d%03d"), "area b[0 1]", words{`"01001"`, "--categorical area"}, options{Categorical: words{"area"}}},
		"named codes":         {beside("Zip", 90, "9%d%03d"), "Zip b[0 1]", words{"codes"}, options{Continuous: words{"Zip"}}},
		"name with a comma":   {beside(`"Who's, then"`, 50, "p%d_%d"), "b[0 1]", words{`--ignore '"Who'\''s, then"'`}, options{Ignore: words{"Who's, then"}}},
		"long name":           {beside(strings.Repeat("who", 30), 50, "p%d_%d"), "b[0 1]", words{"--ignore 1"}, options{Ignore: words{"1"}}},
		"compact dates":       {beside("day", 90, "2024%02d%02d"), "day b[0 1]", words{"dates"}, options{Ignore: words{"day"}}},
		"missing code":        {"a\n1.5\n-999\n2.5\n", "a", words{"--missing=-999"}, options{Missing: words{"-999"}}},
		"empty row":           {"a,b\n1,x\n,\n", "a[1] b[x]", words{"line 3", "--keep-empty"}, options{KeepEmpty: true}},
		"point in doubt":      {"a;b\n1.250;x\n", "a b[x]", words{"1.250", "--decimal ."}, options{Decimal: '.'}},
		"thousands":           {"a\tb\n1,250\t0.5\n", "a[1250] b", words{"1,250", "--decimal ."}, options{Decimal: '.'}},
		"title over rows":     {"Counts\n1,2,3\n", "x1[1] x2[2] x3[3]", words{`"Counts"`, "--skip"}, options{Skip: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			opened := open(t, options{}, test.text)
			if got := variablesOf(opened); got != test.variables {
				t.Errorf("variables %s, want %s", got, test.variables)
			}
			wantWords(t, strings.Join(opened.Warnings(), "\n"), test.words...)
			if left := open(t, test.settled, test.text).Warnings(); len(left) > 0 {
				t.Errorf("still warns: %q", left)
			}
		})
	}
}

func TestSkippedLinesAreCounted(t *testing.T) {
	opened := open(t, table.Options{}, "Title\na;b\n1,5;\xe9\n\n;\n# note\n2;x\n")
	wantWords(t, strings.Join(opened.Notes(), "\n"), `line 1 ("Title")`, "2 rows of 2 columns, a header, separated by semicolons, decimal commas, Windows-1252", "1 blank line")
	wantWords(t, strings.Join(opened.Warnings(), "\n"), "--encoding", "1 empty row", "1 line starting with #")
}

func TestPathsThatCannotBeRead(t *testing.T) {
	_, err := table.Open(t.TempDir() + "/absent.csv")
	wantError(t, err, fs.ErrNotExist, "absent.csv")
	_, err = table.Open(t.TempDir())
	wantError(t, err, table.ErrFormat, "folder")
	_, err = table.Open()
	wantError(t, err, sampling.ErrEmpty)
	_, err = table.Open("-", "-")
	wantError(t, err, table.ErrOption)
}

func TestOpenStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	options := table.Options{Progress: func(string, int64, int64) { cancel() }}
	_, err := options.Open(ctx, writeFile(t, "long.csv", lines("a,b", 20000, measurements)))
	wantError(t, err, context.Canceled)

	silent, writer := io.Pipe()
	defer writer.Close()
	_, err = table.Options{Stdin: silent}.Open(ctx, "-")
	wantError(t, err, context.Canceled)
}
