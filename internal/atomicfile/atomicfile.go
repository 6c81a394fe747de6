// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write gives path the bytes that fill writes. If anything fails, a file that
// was at path stays as it was. A link is followed, the permissions of a
// replaced file are kept, and a device or pipe is written in place.
func Write(path string, fill func(io.Writer) error) error {
	existing, err := os.Stat(path)
	if err == nil && !existing.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(fillBuffered(file, fill), file.Close())
	}
	file, target, err := createBeside(path)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(finish(file, existing, fill), file.Close()); err != nil {
		if failed := new(fs.PathError); errors.As(err, &failed) && failed.Path == file.Name() {
			return writeError(path, failed)
		}
		return err
	}
	if err := os.Rename(file.Name(), target); err != nil {
		return writeError(path, err)
	}
	return nil
}

// Check returns the error that Write would give before it calls fill, so that
// long work need not come first. It changes no file.
func Check(path string) error {
	if existing, err := os.Stat(path); err == nil && existing.IsDir() {
		return fmt.Errorf("write %s: it is a folder", path)
	} else if err == nil && !existing.Mode().IsRegular() {
		return nil // opening a pipe could block, and closing it would end its reader
	}
	file, _, err := createBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// createBeside makes a temporary file next to the target that path leads to.
func createBeside(path string) (file *os.File, target string, err error) {
	if target, err = filepath.EvalSymlinks(path); err != nil {
		target = path
	}
	temporary := filepath.Join(filepath.Dir(target), ".tensorail-"+rand.Text()[:10]+".tmp")
	if file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
		return nil, "", writeError(path, err)
	}
	return file, target, nil
}

// writeError names path in place of the temporary file, which would only puzzle
// the reader.
func writeError(path string, err error) error {
	return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
}

func finish(file *os.File, replaced fs.FileInfo, fill func(io.Writer) error) error {
	if replaced != nil {
		if err := file.Chmod(replaced.Mode().Perm()); err != nil {
			return err
		}
	}
	if err := fillBuffered(file, fill); err != nil {
		return err
	}
	return file.Sync()
}

func fillBuffered(file *os.File, fill func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(file, 1<<18)
	if err := fill(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}
