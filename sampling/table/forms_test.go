package table_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tensorail/tensorail/sampling/table"
)

const (
	clean     = "città,mass,year\nZürich,-1.5,2007\nMálaga,1002.25,2009\nZürich,NA,2007\nMálaga,0.125,2007\n"
	cleanRows = "Zürich -1.5 2007; Málaga 1002.25 2009; Zürich NA 2007; Málaga 0.125 2007"
)

func encoded(t *testing.T, with encoding.Encoding, text string) string {
	t.Helper()
	result, err := with.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// forms returns a clean table, with no quotes, as people save it.
func forms(t *testing.T, text string) map[string]string {
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }
	each := func(pattern, with string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
	return map[string]string{
		"clean":                 text,
		"byte-order mark":       "\ufeff" + text,
		"UTF-16":                encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t", "\n", "\r\n")),
		"UTF-16 big-endian":     encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text),
		"UTF-16 with no mark":   encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text),
		"UTF-16BE with no mark": encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text),
		"UTF-32":                encoded(t, utf32.UTF32(utf32.BigEndian, utf32.UseBOM), text),
		"Windows-1252":          encoded(t, charmap.Windows1252, text),
		"decomposed":            swap("ü", "u\u0308", "à", "a\u0300"),
		"semicolons":            swap(",", ";"),
		"tabs":                  swap(",", "\t"),
		"bars":                  swap(",", "|"),
		"spaces":                swap(",", " "),
		"aligned":               "  " + swap(",", "  \t ", "\n", " \n  "),
		"sep line":              "sep=:\n" + swap(",", ":"),
		"decimal commas":        swap(",", ";", ".", ","),
		"tabs, decimal commas":  swap(",", "\t", ".", ","),
		"space, decimal commas": swap(",", " ", ".", ","),
		"quoted decimal commas": each(`(-?\d+)\.(\d+)`, `"$1,$2"`),
		"thousands":             swap("1002.25", `"1,002.25"`),
		"European thousands":    swap("1002.25", "1.002,25", ",", ";", ".", ","),
		"typographic minus":     swap("-", "\u2212"),
		"exponents":             swap("0.125", "1.25E-01", "2009", "2.009e3", "2007", "2007.0"),
		"CRLF":                  swap("\n", "\r\n"),
		"CR":                    swap("\n", "\r"),
		"CRCRLF":                swap("\n", "\r\r\n"),
		"no last line end":      strings.TrimSuffix(text, "\n"),
		"Ctrl-Z":                text + "\x1a",
		"quotes":                each(`[^,\n]+`, `"$0"`),
		"padding":               swap(",", " , ", "\n", "\u00a0\n"),
		"spaces after commas":   swap(",", ", "),
		"padded quotes":         each(`[^,\n]+`, ` "$0" `),
		"empty rows":            "\n" + swap("\n", "\n\n,,\n \n"),
		"trailing separators":   swap("\n", ",,\n"),
		"some trailing":         swap("2007\n", "2007,\n"),
		"title":                 "Survey of towns\n" + text,
		"title with a gap":      "Survey, 2024\n\n" + text,
		"title in a sheet":      "Survey of towns,,\n,,\n" + text,
		"title over semicolons": "Survey, spring, 2024\n" + swap(",", ";"),
		"title over spaces":     "A survey of some towns\n" + swap(",", " "),
		"comments":              "# one, two, three; four\n#\n" + text + "# end\n",
		"gzip":                  gzipped(text),
		"gzipped UTF-16":        gzipped(encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text)),
		"NaN":                   swap("NA", "NaN"),
		"N/A":                   swap("NA", "N/A"),
		"empty cell":            swap("NA", ""),
	}
}

func TestFormsGiveTheCleanResult(t *testing.T) {
	_, rows, _ := strings.Cut(clean, "\n")
	for text, want := range map[string]string{
		clean:                          "città[Málaga Zürich] mass year[2007 2009]; " + cleanRows,
		rows:                           "x1[Málaga Zürich] x2 x3[2007 2009]; " + cleanRows,
		"a,b\nyes,no\nno,no\nyes,up\n": "a[no yes] b[no up]; yes no; no no; yes up",
		"0,1,1\n1,0,1\n0,0,1\n":        "x1[0 1] x2[0 1] x3[1]; 0 1 1; 1 0 1; 0 0 1",
		"0.5,1.5\n2.5,3.5\n":           "x1 x2; 0.5 1.5; 2.5 3.5",
	} {
		for name, form := range forms(t, text) {
			// Over two columns, a title with one separator has a row's shape.
			if strings.HasPrefix(name, "title with") && strings.HasPrefix(want, "x1 x2;") {
				continue
			}
			t.Run(fmt.Sprintf("%.6s/%s", want, name), func(t *testing.T) {
				if got := summary(t, open(t, table.Options{}, form)); got != want {
					t.Errorf("got  %s\nwant %s", got, want)
				}
			})
		}
	}
}

func TestShapesAndOptions(t *testing.T) {
	type options = table.Options
	for name, test := range map[string]struct {
		options    options
		text, want string
	}{
		"one column":         {options{}, "a\nx\ny\n", "a[x y]; x; y"},
		"one cell":           {options{}, "3", "x1[3]; 3"},
		"one row":            {options{}, "a,b,c\nx,1,2.5\n", "a[x] b[1] c; x 1 2.5"},
		"one bare row":       {options{}, "0,1,2\n", "x1[0] x2[1] x3[2]; 0 1 2"},
		"words with spaces":  {options{}, "city\nNew York\nSan Jose\nNew York\n", "city[New York San Jose]; New York; San Jose; New York"},
		"one decimal column": {options{}, "mass\n1,5\n2\n3,25\n", "mass; 1.5; 2; 3.25"},
		"quoted structure":   {options{}, "a,b\n\"x,\"\"y\"\"\",1\n\"p\nq\",2\n5'11\",1\n", "a[5'11\" p\nq x,\"y\"] b[1 2]; x,\"y\" 1; p\nq 2; 5'11\" 1"},
		"quoted semicolons":  {options{}, "x,\"a;b\"\nx,\"a;c\"\n", "x1[x] x2[a;b a;c]; x a;b; x a;c"},
		"hash in a row":      {options{}, "colour,n\n#f00,1\n#N/A,2\n", "colour[#f00] n[1 2]; #f00 1; NA 2"},
		"savetxt header":     {options{}, "# u v\n1.5e+00 2.0e+00\n2.5e+00 2.0e+00\n", "u v[2]; 1.5 2; 2.5 2"},
		"savetxt confirmed":  {options{Header: table.WithHeader}, "# u v\n1 2\n3 2\n", "u[1 3] v[2]; 1 2; 3 2"},
		"number of":          {options{}, "# of rooms,b\n1,x\n", "# of rooms[1] b[x]; 1 x"},
		"header rows":        {options{HeaderRows: 3}, "# note\na b\nkg cm\n1 2\n3 4\n", "a[3] b[4]; 3 4"},
		"empty rows kept":    {options{KeepEmpty: true}, "a,b\n,\n1,x\n\n\"\",\n", "a[1] b[x]; NA NA; 1 x; NA NA"},
		"empty cells kept":   {options{KeepEmpty: true}, "\r\n1\r\n\r\n2\r\n", "x1[1 2]; NA; 1; NA; 2"},
		"pandas index":       {options{}, ",a\n0,x\n1,y\n2,x\n", "a[x y]; x; y; x"},
		"R row names":        {options{}, "\"a\" \"b\"\n\"1\" 0.5 \"x\"\n\"2\" 1.5 \"y\"\n\"3\" 2.5 \"x\"\n", "a b[x y]; 0.5 x; 1.5 y; 2.5 x"},
		"quoted years":       {options{}, "\"2019\",\"2020\"\n1,2\n", "2019[1] 2020[2]; 1 2"},
		"margin":             {options{}, ",,\n,a,b\n,x,1\n,y,2\n", "a[x y] b[1 2]; x 1; y 2"},
		"all missing row":    {options{}, "a,b\nNA,NA\n1,x\n,y\n", "a[1] b[x y]; NA NA; 1 x; NA y"},
		"levels by value":    {options{}, "a\n10\n9\n-1\n9.0\n-0\n10\n0\n", "a[-1 0 9 10]; 10; 9; -1; 9; 0; 10; 0"},
		"postcodes":          {options{}, "zip\n01234\n90210\n01234\n90210\n", "zip[01234 90210]; 01234; 90210; 01234; 90210"},
		"long codes":         {options{}, "n\n9007199254740993\n9007199254740992\n", "n[9007199254740992 9007199254740993]; 9007199254740993; 9007199254740992"},
		"header given":       {options{Header: table.WithHeader}, "1,2\n3,4\n", "1[3] 2[4]; 3 4"},
		"no header given":    {options{Header: table.NoHeader}, "a,b\nc,d\n", "x1[a c] x2[b d]; a b; c d"},
		"skip":               {options{Skip: 2}, "1,2\n\"\na,b\n3,4\n", "a[3] b[4]; 3 4"},
		"separator":          {options{Separator: ';'}, "a,b\nc,d\n", "a,b[c,d]; c,d"},
		"decimal comma":      {options{Decimal: ','}, "1,250\n2,500\n", "x1; 1.25; 2.5"},
		"decimal point":      {options{Decimal: '.'}, "a\tb\n1,250\tx\n2,500\ty\n", "a b[x y]; 1250 x; 2500 y"},
		"encoding":           {options{Encoding: charmap.Windows1251}, "a\n\xe4\xe0\n", "a[да]; да"},
		"missing marks":      {options{Missing: []string{"?", "-99"}, Continuous: []string{"a"}}, "a,b\n?,x\n-99.0,?\n1.5,-99\n", "a b[x]; NA x; NA NA; 1.5 NA"},
		"columns":            {options{Columns: []string{"c", "1"}}, "a,b,c\nx,Inf,y\n", "c[y] a[x]; y x"},
		"ignore a twin":      {options{Ignore: []string{"2"}}, "a,a,c\nx,y,1\n", "a[x] c[1]; x 1"},
		"kinds":              {options{Categorical: []string{"a"}, Continuous: []string{"b"}}, "a,b\n1.10,1\n1.1,2\n0.5,1\n", "a[0.5 1.1 1.10] b; 1.10 1; 1.1 2; 0.5 1"},
		"weight":             {options{Weight: "n"}, "a,n\nx,2\ny,0.5\n", "a[x y]; x *2; y *0.5"},
		"shared levels":      {options{SharedLevels: true}, "a,b,c\nx,y,0.5\nz,y,1.5\n", "a[x y z] b[x y z] c; x y 0.5; z y 1.5"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := summary(t, open(t, test.options, test.text)); got != test.want {
				t.Errorf("got  %s\nwant %s", got, test.want)
			}
		})
	}
}
