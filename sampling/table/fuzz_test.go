package table_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// Whatever opens must scan, hold only valid cells, and come back the same from a
// Writer.
func FuzzOpen(f *testing.F) {
	for _, seed := range []string{
		clean, "0,1\n1,0\n", "a;b\r\n1,5;\"x\ny\"\r\n;\n# c\n", "T\n\n\"a\" \"b\"\n1 '=x\t2\n", "\xff\xfea\x00\n\x001\x00", "sep=|\na|b|\n1|NA|\n",
		gzipped(clean), array(f, []int8{1, -1}, 1, 2), array(f, []float32{1, 2}, 2), lines("a,b", 20, measurements),
	} {
		f.Add(seed, uint8(0))
		f.Add(seed, uint8(5))
		f.Add(seed, uint8(5<<3))
	}
	f.Fuzz(func(t *testing.T, content string, flags uint8) {
		options := table.Options{Header: table.Header(flags & 3 % 3), SharedLevels: flags&4 != 0}
		switch flags >> 3 {
		case 1:
			options.Weight = "1"
		case 2:
			options.Ignore = []string{"1"}
		case 3:
			options.Continuous = []string{"2"}
		case 4:
			options = table.Options{Variables: []sampling.Variable{sampling.Categorical("a", "x", "1"), sampling.Continuous("b", nil)}}
		case 5:
			options.KeepEmpty = true
		case 6:
			options.HeaderRows = 2
		}
		opened, err := tryOpen(t, options, content)
		if err != nil {
			return
		}
		vars := opened.Variables()
		if err := sampling.CheckVariables(vars); err != nil {
			t.Fatal(err)
		}
		cells := cellsOf(t, opened)
		rewritten(t, opened, math.NaN())
		if options.Variables != nil {
			return
		}
		var text strings.Builder
		writer, err := table.NewWriter(&text, vars)
		if err == nil {
			err = opened.Scan(t.Context(), writer.Write)
		}
		if err != nil {
			t.Fatal(err)
		}
		again := open(t, table.Options{Variables: vars}, text.String())
		if got := cellsOf(t, again); !reflect.DeepEqual(got, cells) {
			t.Fatalf("%q is read back as %q, not %q", text.String(), got, cells)
		}
	})
}

// Rows are parsed by a general path when their cells are new, and afterwards by
// fast ones, so a text that repeats must give cells that repeat.
func TestFastPathsAgreeWithTheGeneralOne(t *testing.T) {
	cells := []string{"1", "2", "12", "2.5", "-3,5", "1e3", "", " ", "NA", "a", " a", "a\t", "a long level", `"a"`, `"1,5"`, `"a;b, c"`, `""`, `"a""b"`, "\t\"x,y\"", `"a"b`, `a"`, "\"\n\"", "#", "# a", "\u00a0"}
	random := rand.New(rand.NewPCG(7, 8))
	trials := 250
	if testing.Short() {
		trials = 40
	}
	compared := 0
	for range trials {
		separator := []string{",", ";", "\t", " "}[random.IntN(4)]
		choices := cells[:[]int{2, 9, len(cells)}[random.IntN(3)]]
		period := lines("", 4, func(int) string {
			pick := func() string { return choices[random.IntN(len(choices))] }
			return pick() + separator + pick() + separator + pick() + []string{"", "\r", separator, " "}[random.IntN(4)]
		})
		header := strings.Join([]string{"p", "q", "r\n1", "1", "1\n"}, separator)
		options := table.Options{Separator: rune(separator[0]), Decimal: rune(".,"[random.IntN(2)]), Header: table.WithHeader, Ignore: []string{"p"}, Categorical: []string{"q", "r"}}
		if random.IntN(2) == 0 {
			options.Ignore, options.Categorical, options.Continuous = nil, []string{"p", "r"}, []string{"q"}
		}
		once, err := tryOpen(t, options, header+period)
		if err != nil {
			continue
		}
		want, repeats := cellsOf(t, once), 12_000/len(period)
		got := cellsOf(t, open(t, options, header+strings.Repeat(period, repeats)))
		if !reflect.DeepEqual(got[1:], slices.Repeat(want[1:], repeats)) {
			t.Fatalf("%q is read differently when repeated", period)
		}
		compared++
	}
	if compared < trials/4 {
		t.Errorf("only %d texts could be read", compared)
	}
}
