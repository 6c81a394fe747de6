package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFailureLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	for _, step := range []struct {
		text string
		err  error
		want string
	}{
		{"first", nil, "first"},
		{strings.Repeat("x", 1<<20), io.ErrUnexpectedEOF, "first"},
		{"second", nil, "second"},
	} {
		err := Write(path, func(w io.Writer) error {
			_, err := io.WriteString(w, step.text)
			return errors.Join(err, step.err)
		})
		got, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(dir)
		if !errors.Is(err, step.err) || string(got) != step.want || len(entries) != 1 {
			t.Errorf("want %q: got %.20q, error %v, %d files", step.want, got, err, len(entries))
		}
	}
}

func TestMissingFolderIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "out")
	err := Write(path, func(io.Writer) error { return nil })
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}

func TestCheckLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	err := Check(filepath.Join(dir, "out"))
	if entries, _ := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Errorf("error %v, files %v", err, entries)
	}
	if Check(dir) == nil || !errors.Is(Check(filepath.Join(dir, "absent", "out")), os.ErrNotExist) {
		t.Error("a folder, or a file in none, passes")
	}
}
