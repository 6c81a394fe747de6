package table_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

func written(t testing.TB, vars []sampling.Variable, values []float64, asArray bool) string {
	t.Helper()
	var file strings.Builder
	block := &sampling.Block{Rows: len(values) / len(vars), Cols: len(vars), Values: values}
	writer, err := table.NewWriter(&file, vars)
	if asArray {
		file.Reset()
		writer, err = table.NewNPYWriter(&file, vars, int64(block.Rows))
	}
	if err == nil {
		err = errors.Join(writer.Write(block.Slice(0, 1)), writer.Write(block.Slice(1, block.Rows)), writer.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// rewritten fills every cell with one value.
func rewritten(t testing.TB, opened *table.Table, value float64) string {
	t.Helper()
	var text strings.Builder
	err := opened.Rewrite(t.Context(), &text, func(block *sampling.Block) (*sampling.Block, error) {
		return &sampling.Block{Rows: block.Rows, Cols: block.Cols, Values: slices.Repeat([]float64{value}, block.Rows*block.Cols)}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestWriterQuotesAndDefusesFormulas(t *testing.T) {
	vars := []sampling.Variable{sampling.Categorical("=name", "=1+1", "-3", "-x", `a,"b"`, "NA", "'@x"), sampling.Continuous("7", nil)}
	got := written(t, vars, []float64{0, -0.5, 1, 1e21, 2, 1e-7, 3, math.NaN(), 4, 1234567, 5, 0, math.NaN(), 0.1}, false)
	const want = "'=name,\"7\"\n'=1+1,-0.5\n-3,1e+21\n'-x,1e-07\n\"a,\"\"b\"\"\",NA\n'NA,1234567\n''@x,0\nNA,0.1\n"
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	var records strings.Builder
	if err := table.WriteRecords(&records, [][]string{{"", "+a", "b;c"}, {"@d", "-1e-3", "#"}}); err != nil || records.String() != ",'+a,\"b;c\"\n'@d,-1e-3,\"#\"\n" {
		t.Errorf("got %q, %v", records.String(), err)
	}
}

func TestAnyLevelIsReadBackAndIsNoFormula(t *testing.T) {
	piece := rapid.SampledFrom([]string{"a", "1", "é", " ", "\t", "\n", "\r", ",", ";", "|", `"`, "'", "=", "+", "-", "@", "#", ".", "NA", "\u00a0"})
	level := rapid.Map(rapid.SliceOfN(piece, 0, 4), func(pieces []string) string { return strings.Join(pieces, "") })
	levels := rapid.SliceOfNDistinct(level, 1, 6, rapid.ID)
	seeds := 400
	if testing.Short() {
		seeds = 60
	}
	for seed := range seeds {
		vars := []sampling.Variable{sampling.Categorical("first", levels.Example(seed)...), sampling.Categorical("second", levels.Example(seed+1000)...)}[:1+seed%2]
		var values []float64
		for row := range 6 {
			for _, variable := range vars {
				values = append(values, float64(row%variable.Size()))
			}
		}
		text := written(t, vars, values, false)
		set, err := sampling.FromValues(vars, values, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, options := range []table.Options{{Variables: vars}, {Header: table.WithHeader, Categorical: []string{"first", "second"}[:len(vars)]}} {
			if opened, err := tryOpen(t, options, text); err != nil || !reflect.DeepEqual(cellsOf(t, opened), cellsOf(t, set)) {
				t.Fatalf("%q is not read back: %v", text, err)
			}
		}
		records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, cell := range slices.Concat(records...) {
			if _, err := strconv.ParseFloat(strings.TrimLeft(cell, " "), 64); strings.ContainsAny(cell[:1], "=+@\t\r") || cell[0] == '-' && err != nil {
				t.Fatalf("%q is a formula", cell)
			}
		}
	}
}

func TestNPYWriterPicksItsTypeAndIsReadBack(t *testing.T) {
	for dtype, second := range map[string]sampling.Variable{
		"uint8":   sampling.Categorical("b", "255", "3"),
		"int8":    sampling.Categorical("b", "-1", "1"),
		"int16":   sampling.Categorical("b", "2007", "2008"),
		"int32":   sampling.Categorical("b", "70000", "1"),
		"int64":   sampling.Categorical("b", "5000000000", "1"),
		"float64": sampling.Continuous("b", nil),
	} {
		vars, values := []sampling.Variable{sampling.Categorical("a", "1", "no"), second}, []float64{1, 0, 0, 1}
		file := written(t, vars, values, true)
		if header, err := npy.ReadHeader(strings.NewReader(file)); err != nil || header.DType() != dtype {
			t.Errorf("wrote %+v, %v; want %s", header, err, dtype)
		}
		set, err := sampling.Collect(t.Context(), open(t, table.Options{Variables: vars}, file))
		if err != nil {
			t.Fatal(err)
		}
		if got := append(set.Block().Row(nil, 0), set.Block().Row(nil, 1)...); !slices.Equal(got, values) {
			t.Errorf("%s: read %v", dtype, got)
		}
	}
}

func TestWritersRefuseBadRows(t *testing.T) {
	vars := sampling.Indexed(2, 2)
	asArray := func(w io.Writer, vars []sampling.Variable) (*table.Writer, error) {
		return table.NewNPYWriter(w, vars, 3)
	}
	for _, create := range []func(io.Writer, []sampling.Variable) (*table.Writer, error){table.NewWriter, asArray} {
		writer, err := create(new(bytes.Buffer), vars)
		if err == nil {
			err = writer.Write(&sampling.Block{Rows: 1, Cols: 2, Bytes: []uint8{0, 1}})
		}
		if err != nil {
			t.Fatal(err)
		}
		wantError(t, writer.Write(&sampling.Block{Rows: 1, Cols: 2, Bytes: []uint8{0}}), tensor.ErrShape)
		wantError(t, writer.Write(&sampling.Block{Rows: 1, Cols: 2, Values: []float64{0, -1}}), sampling.ErrLevel, "row 2, column 2")
		wantError(t, writer.Close(), sampling.ErrLevel)
	}
	writer, err := asArray(io.Discard, vars)
	if err != nil {
		t.Fatal(err)
	}
	wantError(t, writer.Close(), tensor.ErrShape)
}

func TestRewriteChangesOnlyGaps(t *testing.T) {
	options := table.Options{Variables: []sampling.Variable{sampling.Continuous("mass", nil), sampling.Categorical("sex", "f", "=m;")}}
	for text, want := range map[string]string{
		"id,sex,mass,note\n007,\"f\", 1.50,\n008,NA,,\"a\nb\"\n009,new,2e0,NA\n": "id,sex,mass,note\n007,\"f\", 1.50,\n008,\"'=m;\",1,\"a\nb\"\n009,new,2e0,NA\n",
		"Title\r\nmass;sex;\xe9;\r\n1,50;;\xe8;\r\n\r\nN/A;=x;-;\r\n":            "mass;sex;é\n1,50;\"'=m;\";è\n1;'=x;-\n",
		"NA f\n2.5 f\n": "1 f\n2.5 f\n",
		array(t, []float64{math.NaN(), 0, 0.25, 5}, 2, 2): "1,0\n0.25,5\n",
	} {
		if got := rewritten(t, open(t, options, text), 1); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := rewritten(t, open(t, table.Options{}, "a;b\n1,5;NA\n", "a;b\nNA;0,5\n"), 0.25); got != "a;b\n1,5;0,25\n0,25;0,5\n" {
		t.Errorf("got %q", got)
	}
	err := open(t, options, "mass,sex\n1,NA\n").Rewrite(t.Context(), io.Discard, func(*sampling.Block) (*sampling.Block, error) {
		return &sampling.Block{Rows: 1, Cols: 2, Values: []float64{0, 2}}, nil
	})
	wantError(t, err, sampling.ErrLevel, "row 1, column 2 (sex)")
}
