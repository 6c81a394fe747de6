package table_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/tableflag"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/tensor/npy"
)

// tryOpen reads one content from standard input, or several from files. Unless
// the options say otherwise, messages are worded as the command words them.
func tryOpen(t testing.TB, options table.Options, contents ...string) (*table.Table, error) {
	t.Helper()
	paths := []string{"-"}
	if options.NameSetting == nil {
		options.NameSetting = tableflag.Name
	}
	if options.Stdin = strings.NewReader(contents[0]); len(contents) > 1 {
		paths = nil
		for index, content := range contents {
			paths = append(paths, writeFile(t, fmt.Sprint("file", index+1), content))
		}
	}
	opened, err := options.Open(t.Context(), paths...)
	if err == nil {
		t.Cleanup(func() {
			if err := opened.Close(); err != nil {
				t.Error(err)
			}
		})
	}
	return opened, err
}

func open(t testing.TB, options table.Options, contents ...string) *table.Table {
	t.Helper()
	opened, err := tryOpen(t, options, contents...)
	if err != nil {
		t.Fatal(err)
	}
	return opened
}

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// cellsOf returns the rows of a table, with levels by name, NA for a missing
// cell, ? for an unseen level and any weight last.
func cellsOf(t testing.TB, samples sampling.Samples) (rows [][]string) {
	t.Helper()
	vars := samples.Variables()
	err := samples.Scan(t.Context(), func(block *sampling.Block) error {
		if block.First != int64(len(rows)) {
			t.Fatalf("a block starts at row %d after %d rows", block.First, len(rows))
		}
		var cells []float64
		for row := range block.Rows {
			cells = block.Row(cells, row)
			texts := make([]string, len(cells))
			for column, cell := range cells {
				switch {
				case math.IsNaN(cell):
					texts[column] = "NA"
				case !vars[column].IsCategorical():
					texts[column] = fmt.Sprint(cell)
				case cell == -1:
					texts[column] = "?"
				default:
					texts[column] = vars[column].Levels[int(cell)]
				}
			}
			if block.Weights != nil {
				texts = append(texts, fmt.Sprint("*", block.Weights[row]))
			}
			rows = append(rows, texts)
		}
		return nil
	})
	if err != nil || int64(len(rows)) != samples.Len() {
		t.Fatalf("scanned %d of %d rows: %v", len(rows), samples.Len(), err)
	}
	return rows
}

// summary writes a table's variables, as name[levels] or name, and then its rows.
func summary(t testing.TB, samples sampling.Samples) string {
	t.Helper()
	lines := []string{variablesOf(samples)}
	for _, row := range cellsOf(t, samples) {
		lines = append(lines, strings.Join(row, " "))
	}
	return strings.Join(lines, "; ")
}

func variablesOf(samples sampling.Samples) string {
	var names []string
	for _, variable := range samples.Variables() {
		if names = append(names, variable.Name); variable.IsCategorical() {
			names[len(names)-1] += fmt.Sprint(variable.Levels)
		}
	}
	return strings.Join(names, " ")
}

func wantError(t *testing.T, err, sentinel error, words ...string) {
	t.Helper()
	if !errors.Is(err, sentinel) {
		t.Fatalf("got error %v, want %v", err, sentinel)
	}
	wantWords(t, err.Error(), words...)
}

func wantWords(t *testing.T, message string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(message, word) {
			t.Errorf("%q is not in %q", word, message)
		}
	}
}

// lines joins what row gives for 0 to count-1, under a header if there is one.
func lines(header string, count int, row func(index int) string) string {
	var text strings.Builder
	if header != "" {
		text.WriteString(header + "\n")
	}
	for index := range count {
		text.WriteString(row(index) + "\n")
	}
	return text.String()
}

func gzipped(content string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	writer.Write([]byte(content))
	writer.Close()
	return packed.String()
}

func array[E npy.Element](t testing.TB, elements []E, shape ...int) string {
	t.Helper()
	var file bytes.Buffer
	writer, err := npy.NewWriter[E](&file, shape...)
	if err == nil {
		err = errors.Join(writer.Write(elements), writer.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.String()
}
