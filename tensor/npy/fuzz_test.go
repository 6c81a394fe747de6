package npy

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

// isKnown reports whether err is nil or wraps a sentinel that a bad file may give.
func isKnown(err error) bool {
	sentinels := []error{nil, ErrFormat, ErrUnsupported, ErrConversion, tensor.ErrTooLarge, fs.ErrNotExist}
	return slices.ContainsFunc(sentinels, func(sentinel error) bool { return errors.Is(err, sentinel) })
}

func FuzzRead(f *testing.F) {
	for _, bad := range badFiles {
		f.Add(bad.file)
	}
	archive := must(openArchive(must(os.ReadFile("testdata/numpy.npz"))))
	for _, name := range archive.Names() {
		f.Add(must(archive.Bytes(name)))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		whole, err := Read[complex128](bytes.NewReader(file))
		if !isKnown(err) {
			t.Fatal(err)
		}
		if err != nil {
			return
		}
		reader, rows := must(openRows(file)), make([]complex128, whole.Len())
		if err := ReadRows(reader, rows, 0); err != nil || !bytes.Equal(viewAs[byte](rows), viewAs[byte](whole.Data())) {
			t.Fatalf("read as rows: %v, %v; whole: %v", rows, err, whole)
		}
		if err := ReadRows(reader, make([]uint8, whole.Len()), 0); !isKnown(err) {
			t.Fatal(err)
		}
		again := must(Read[complex128](bytes.NewReader(encoded(rows, whole.Shape()...))))
		if !slices.Equal(again.Shape(), whole.Shape()) || !bytes.Equal(viewAs[byte](again.Data()), viewAs[byte](rows)) {
			t.Fatalf("written and read again: %v; first: %v", again, whole)
		}
	})
}

func FuzzArchive(f *testing.F) {
	f.Add(smallArchive(false))
	f.Add(smallArchive(true))
	f.Add(must(os.ReadFile("testdata/numpy_compressed.npz")))
	f.Fuzz(func(t *testing.T, file []byte) {
		archive, err := openArchive(file)
		if !isKnown(err) {
			t.Fatal(err)
		}
		if err != nil {
			return
		}
		for _, name := range archive.Names() {
			_, rawErr := archive.Bytes(name)
			_, arrayErr := ReadMember[float64](archive, name)
			if !isKnown(rawErr) || !isKnown(arrayErr) || rawErr != nil && arrayErr == nil {
				t.Fatalf("member %q as bytes: %v; as an array: %v", name, rawErr, arrayErr)
			}
		}
	})
}
