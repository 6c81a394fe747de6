package atomicfile

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// A draft is a temporary file that gathers the content of a destination.
type draft struct {
	file *os.File
	to   *destination
	// renamable says that it can take the destination's place, and nothing but the
	// content changes. Otherwise it is copied into the existing file.
	renamable bool
}

// drafts holds those that exist. It is locked while one is made or published.
var drafts = struct {
	sync.Mutex
	open map[*draft]bool
}{open: map[*draft]bool{}}

// Abandon removes the temporary files of all writes under way, and blocks them and
// later ones for ever. It is for a process that is about to end by a signal.
func Abandon() {
	drafts.Lock()
	for d := range drafts.open {
		d.remove()
	}
}

func newDraft(to *destination) (*draft, error) {
	mode := fs.FileMode(0o666)
	if to.existing != nil {
		// A rename asks only the folder's permission, so the file's is asked here.
		probe, err := os.OpenFile(to.path, os.O_WRONLY, 0)
		if err != nil {
			return nil, err
		}
		probe.Close()
		mode = 0o600
	}
	create := func(folder string) (*os.File, error) {
		return os.OpenFile(filepath.Join(folder, ".tensorail-"+rand.Text()[:10]+".tmp"), os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	}
	drafts.Lock()
	defer drafts.Unlock()
	file, err := create(filepath.Dir(to.path))
	renamable := err == nil && (to.existing == nil || imitate(file, to) && file.Chmod(to.existing.Mode().Perm()) == nil)
	if err != nil && to.existing != nil {
		// A file can be writable in a folder that is not.
		file, err = create(os.TempDir())
	}
	if err != nil {
		return nil, err
	}
	d := &draft{file, to, renamable}
	drafts.open[d] = true
	return d, nil
}

// publish gives the destination the draft's content.
func (d *draft) publish() error {
	if err := cmp.Or(d.file.Sync(), d.file.Close()); err != nil {
		return err
	}
	drafts.Lock()
	defer drafts.Unlock()
	if d.renamable {
		// A file that is mounted by itself, as in a container, cannot be renamed over.
		if err := os.Rename(d.file.Name(), d.to.path); err == nil || d.to.existing == nil {
			return err
		}
	}
	if err := overwrite(d.to.path, d.file.Name()); err != nil {
		delete(drafts.open, d)
		return fmt.Errorf("%w; the whole new content is in %s", err, d.file.Name())
	}
	return nil
}

// overwrite copies a file into an existing one. That is cut only at the end, so
// the disk needs no room for what it already holds.
func overwrite(path, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	size, err := io.Copy(file, source)
	if err == nil {
		err = cmp.Or(file.Truncate(size), file.Sync())
	}
	return cmp.Or(err, file.Close())
}

func (d *draft) discard() {
	drafts.Lock()
	defer drafts.Unlock()
	if drafts.open[d] {
		d.remove()
	}
}

// remove ignores failures, since a published draft is closed and may be gone.
func (d *draft) remove() {
	d.file.Close()
	os.Remove(d.file.Name())
	delete(drafts.open, d)
}
