package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

// maxLinks is how many links Linux follows.
const maxLinks = 40

var (
	errFolder = errors.New("it is a folder")
	errLinks  = errors.New("too many levels of symbolic links")
	// descriptorPath matches the name of an open descriptor, with its process if any.
	descriptorPath = regexp.MustCompile(`^(?:/dev|(/proc/\d+)(?:/task/\d+)?)/fd/(\d+)$`)
)

// A destination is what a path leads to.
type destination struct {
	path string
	// existing is nil if nothing is there yet.
	existing fs.FileInfo
	// held says that path names an open descriptor, whose file must stay the same
	// one. descriptor is its number if it is this process's, and otherwise -1.
	held       bool
	descriptor int
}

// locate follows links one at a time. The last may lead nowhere, and that of a
// descriptor must not be followed.
func locate(path string) (*destination, error) {
	if path == "" {
		return nil, fs.ErrNotExist
	}
	// The system says first whether the links may be followed at all.
	existing, err := os.Stat(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if err == nil && existing.IsDir() {
		return nil, errFolder
	}
	to := &destination{path: path, existing: existing, descriptor: -1}
	for range maxLinks {
		// Nothing is cleaned before links are resolved: link/.. is not the current folder.
		folder, name := filepath.Split(to.path)
		if folder, err = filepath.EvalSymlinks(folder + "."); err != nil {
			if to.isStream() {
				return to, nil // as a named pipe of Windows, which is in no folder
			}
			return nil, err
		}
		to.path = filepath.Join(folder, name)
		if match := descriptorPath.FindStringSubmatch(to.path); match != nil {
			return to, to.adoptDescriptor(match[1], match[2])
		}
		next, err := os.Readlink(to.path)
		if err != nil {
			return to, nil
		}
		if to.path = next; !filepath.IsAbs(next) {
			to.path = folder + string(filepath.Separator) + next
		}
	}
	return nil, errLinks
}

func (d *destination) adoptDescriptor(process, number string) (err error) {
	d.held = true
	if self, _ := filepath.EvalSymlinks("/proc/self"); process != "" && process != self {
		return nil
	}
	if d.descriptor, err = strconv.Atoi(number); err != nil {
		return fs.ErrNotExist
	}
	return checkDescriptor(d.descriptor)
}

func (d *destination) isStream() bool {
	return d.held || d.existing != nil && !d.existing.Mode().IsRegular()
}

func (d *destination) openStream() (*os.File, error) {
	switch {
	case d.descriptor >= 0:
		// Opened again by name, it would lose its offset and whether it appends.
		return duplicate(d.descriptor, d.path)
	case d.held:
		return os.OpenFile(d.path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return os.OpenFile(d.path, os.O_WRONLY, 0)
}
