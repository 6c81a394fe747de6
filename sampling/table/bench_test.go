package table_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
)

// benchmarkSets returns rows of 30 columns, of about 50 MB as text.
func benchmarkSets(b *testing.B) map[string]*sampling.Set {
	random := rand.New(rand.NewPCG(1, 2))
	sets := map[string]*sampling.Set{}
	add := func(name string, rows int, levels []string) {
		vars, values := sampling.Indexed(30, 1), make([]float64, 30*rows)
		for column := range vars {
			vars[column].Levels = levels
		}
		for index := range values {
			if values[index] = random.NormFloat64(); levels != nil {
				values[index] = float64(random.IntN(len(levels)))
			}
		}
		set, err := sampling.FromValues(vars, values, nil)
		if err != nil {
			b.Fatal(err)
		}
		sets[name] = set
	}
	add("digits", 800_000, sampling.Indexed(1, 9)[0].Levels)
	add("integers", 650_000, sampling.Indexed(1, 20)[0].Levels)
	add("words", 200_000, []string{"Parent", "Left", "Left+Marr", "Left+Marr+Child", "Married", "Child", "Divorced"})
	add("floats", 85_000, nil)
	return sets
}

func writeSet(b *testing.B, w io.Writer, set *sampling.Set, ending string) {
	create := func() (*table.Writer, error) { return table.NewWriter(w, set.Variables()) }
	if ending == "npy" {
		create = func() (*table.Writer, error) { return table.NewNPYWriter(w, set.Variables(), set.Len()) }
	}
	writer, err := create()
	if err == nil {
		err = set.Scan(b.Context(), writer.Write)
	}
	if err != nil {
		b.Fatal(err)
	}
}

func BenchmarkFiles(b *testing.B) {
	sets := benchmarkSets(b)
	for _, name := range []string{"digits", "integers", "words", "floats"} {
		for _, ending := range []string{"csv", "npy"} {
			var file bytes.Buffer
			writeSet(b, &file, sets[name], ending)
			path := writeFile(b, "rows", file.String())
			run := func(step string, work func()) {
				b.Run(fmt.Sprint(step, "/", name, ".", ending), func(b *testing.B) {
					b.SetBytes(int64(file.Len()))
					for b.Loop() {
						work()
					}
				})
			}
			run("write", func() { writeSet(b, io.Discard, sets[name], ending) })
			run("open+scan", func() {
				opened, err := table.Open(path)
				if err != nil {
					b.Fatal(err)
				}
				defer opened.Close()
				if err := opened.Scan(b.Context(), func(*sampling.Block) error { return nil }); err != nil {
					b.Fatal(err)
				}
			})
		}
	}
}
