package npy

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

// The file is in the page cache, so "uint8" is the speed of merely reading it.
func BenchmarkReadRows(b *testing.B) {
	b.Run("uint8", func(b *testing.B) { benchmarkRows[uint8, uint8](b, "False") })
	b.Run("uint8 in Fortran order", func(b *testing.B) { benchmarkRows[uint8, uint8](b, "True ") })
	b.Run("int64 as uint8", func(b *testing.B) { benchmarkRows[uint8, int64](b, "False") })
	b.Run("int64 as float64", func(b *testing.B) { benchmarkRows[float64, int64](b, "False") })
	b.Run("float32 as float64", func(b *testing.B) { benchmarkRows[float64, float32](b, "False") })
	b.Run("float64 in Fortran order", func(b *testing.B) { benchmarkRows[float64, float64](b, "True ") })
}

func benchmarkRows[To, From Element](b *testing.B, fortranOrder string) {
	const cols, blockRows = 32, 1 << 13
	rows, path := 1<<20/sizeOf[From](), filepath.Join(b.TempDir(), "rows.npy")
	contents := bytes.Replace(encoded(make([]From, rows*cols), rows, cols), []byte("False"), []byte(fortranOrder), 1)
	must(0, os.WriteFile(path, contents, 0o600))
	file := must(os.Open(path))
	defer file.Close()
	reader, block := must(NewReader(file, int64(len(contents)))), make([]To, blockRows*cols)
	b.SetBytes(int64(len(contents)))
	for b.Loop() {
		for first := 0; first < rows; first += blockRows {
			must(0, ReadRows(reader, block, first))
		}
	}
}
