// Package atomicfile writes files that appear whole or not at all, and that are
// otherwise as the shell's > would leave them.
package atomicfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// Write gives path the bytes that fill writes. If fill fails, a file that was at
// path stays as it was.
//
// A link is followed, even to a file that is not there yet. A file that may not be
// written is an error, and any other keeps its owner, permissions and other names.
// A device, a pipe or an open descriptor such as /dev/stdout is written directly.
func Write(path string, fill func(io.Writer) error) error {
	to, err := locate(path)
	if err != nil {
		return writeError(path, err)
	}
	if to.isStream() {
		file, err := to.openStream()
		if err != nil {
			return writeError(path, err)
		}
		return errors.Join(fillBuffered(file, fill), file.Close())
	}
	draft, err := newDraft(to)
	if err != nil {
		return writeError(path, err)
	}
	defer draft.discard()
	if err := fillBuffered(draft.file, fill); err != nil {
		if failed := new(fs.PathError); errors.As(err, &failed) && failed.Path == draft.file.Name() {
			return writeError(path, failed)
		}
		return err
	}
	return writeError(path, draft.publish())
}

// Check returns the error that Write would give before it calls fill, so that
// long work need not come first. It changes no file.
func Check(path string) error {
	to, err := locate(path)
	// Opening a pipe could block, and closing it would end its reader.
	if err != nil || to.isStream() {
		return writeError(path, err)
	}
	draft, err := newDraft(to)
	if err == nil {
		draft.discard()
	}
	return writeError(path, err)
}

// writeError names path in place of the temporary file, which would only puzzle
// the reader.
func writeError(path string, err error) error {
	switch err.(type) {
	case nil:
		return nil
	case *fs.PathError, *os.LinkError:
		err = cmp.Or(errors.Unwrap(err), err)
	}
	return fmt.Errorf("write %s: %w", path, err)
}

func fillBuffered(file *os.File, fill func(io.Writer) error) error {
	buffer := bufio.NewWriterSize(file, 1<<18)
	if err := fill(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}
