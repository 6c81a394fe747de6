package npy

import (
	"archive/zip"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"time"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// Archive is a .npz file open for reading: a zip file whose members are stored
// or deflated. NumPy keeps the array x in the member "x.npy". An Archive is safe
// for concurrent use.
type Archive struct {
	names   []string
	members map[string]*zip.File
}

// NewArchive reads the directory of a .npz file of that size. If its members
// expand to more than limit bytes in all, the error wraps [tensor.ErrTooLarge].
// A limit of 0 stands for the machine's memory.
func NewArchive(r io.ReaderAt, size, limit int64) (*Archive, error) {
	if limit < 0 {
		return nil, fmt.Errorf("%w: the limit on an archive's size is %d", tensor.ErrOption, limit)
	}
	if limit == 0 {
		limit = memory.Limit()
	}
	// The section turns an offset outside the file into an early end.
	r = io.NewSectionReader(r, 0, size)
	directory, err := zip.NewReader(r, size)
	// Names are never used as paths, so none is insecure.
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		if isDamage(err) {
			return nil, fmt.Errorf("%w: not a .npz file, or one that is cut short", ErrFormat)
		}
		return nil, err
	}
	archive, expanded := &Archive{members: make(map[string]*zip.File, len(directory.File))}, 0.0
	for _, file := range directory.File {
		switch {
		case archive.members[file.Name] != nil:
			return nil, fmt.Errorf("%w: the archive has two members named %q", ErrFormat, file.Name)
		case file.CompressedSize64 > uint64(size), file.Method == zip.Store && file.CompressedSize64 != file.UncompressedSize64:
			return nil, fmt.Errorf("%w: member %q claims more than the archive holds", ErrFormat, file.Name)
		}
		if err := checkName(r, file); err != nil {
			return nil, fmt.Errorf("member %q: %w", file.Name, err)
		}
		archive.names, archive.members[file.Name] = append(archive.names, file.Name), file
		expanded += float64(file.UncompressedSize64)
	}
	if expanded > float64(limit) {
		return nil, fmt.Errorf("%w: the archive expands to %s, and the limit is %s", tensor.ErrTooLarge, memory.Format(expanded), memory.Format(float64(limit)))
	}
	return archive, nil
}

// checkName compares a member's name in the directory with the copy before its
// data. No checksum covers names, and package zip does not compare them, so a
// damaged one would make the member vanish.
func checkName(r io.ReaderAt, file *zip.File) error {
	dataAt, err := file.DataOffset()
	if err != nil {
		return memberError(err)
	}
	// Before the data stand a fixed header, which ends with the lengths of the name
	// and of an extra field, then those two. The extra field is nearly always short.
	const signature, fixedBytes, shortExtra = "PK\x03\x04", 30, 64
	for _, longestExtra := range []int{shortExtra, math.MaxUint16} {
		before := make([]byte, max(0, min(dataAt, int64(fixedBytes+len(file.Name)+longestExtra))))
		if count, err := r.ReadAt(before, dataAt-int64(len(before))); count < len(before) {
			return memberError(err)
		}
		for extra := 0; fixedBytes+len(file.Name)+extra <= len(before); extra++ {
			header := before[len(before)-extra-len(file.Name)-fixedBytes:]
			lengths := binary.LittleEndian.Uint32(header[fixedBytes-4:])
			if string(header[:len(signature)]) == signature && lengths == uint32(len(file.Name))|uint32(extra)<<16 &&
				string(header[fixedBytes:][:len(file.Name)]) == file.Name {
				return nil
			}
		}
	}
	return fmt.Errorf("%w: the archive is damaged (its two copies of this name differ)", ErrFormat)
}

// isDamage tells an error in the bytes of an archive from a failure to read them.
func isDamage(err error) bool {
	var corrupt flate.CorruptInputError
	return errors.Is(err, zip.ErrFormat) || errors.Is(err, zip.ErrChecksum) || errors.As(err, &corrupt) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// Names returns the names of the members, in the archive's order.
func (a *Archive) Names() []string { return append([]string(nil), a.names...) }

// Open returns the bytes of the member called name or, failing that, name+".npy".
// Reading the last of them verifies the checksum. If there is no such member,
// the error wraps [fs.ErrNotExist].
func (a *Archive) Open(name string) (io.ReadCloser, error) {
	file := a.members[name]
	if file == nil {
		file = a.members[name+".npy"]
	}
	if file == nil {
		return nil, missingMember(name)
	}
	const encrypted = 1
	if file.Flags&encrypted != 0 || file.Method != zip.Store && file.Method != zip.Deflate {
		return nil, fmt.Errorf("%w: member %q is encrypted, or compressed other than by deflate", ErrUnsupported, name)
	}
	contents, err := file.Open()
	if err != nil {
		return nil, fmt.Errorf("member %q: %w", name, memberError(err))
	}
	return &member{contents, int64(file.UncompressedSize64), file.Method == zip.Store}, nil
}

// missingMember is the error for a name that an archive does not have.
type missingMember string

func (m missingMember) Error() string { return fmt.Sprintf("the archive has no member %q", string(m)) }

func (missingMember) Unwrap() error { return fs.ErrNotExist }

// Bytes returns the whole of the member called name or, failing that, name+".npy".
func (a *Archive) Bytes(name string) ([]byte, error) { return readMember(a, name, io.ReadAll) }

// ReadMember reads the array in the member called name or, failing that, name+".npy". Its
// axes get the labels given, or with none "axis0", "axis1" and so on.
func ReadMember[T tensor.Scalar](a *Archive, name string, labels ...string) (*tensor.Dense[T], error) {
	return readMember(a, name, func(r io.Reader) (*tensor.Dense[T], error) { return Read[T](r, labels...) })
}

func readMember[V any](a *Archive, name string, read func(io.Reader) (V, error)) (V, error) {
	var none V
	contents, err := a.Open(name)
	if err != nil {
		return none, err
	}
	defer contents.Close()
	value, err := read(contents)
	if err == nil {
		// The checksum is verified only at the end.
		_, err = io.Copy(io.Discard, contents)
	}
	if err != nil {
		return none, fmt.Errorf("member %q: %w", name, err)
	}
	return value, nil
}

// member reads one file of an archive.
type member struct {
	io.ReadCloser
	left   int64
	stored bool // so left is not a mere claim
}

func (m *member) Read(buffer []byte) (int, error) {
	count, err := m.ReadCloser.Read(buffer)
	if m.left -= int64(count); m.left == 0 && err == nil {
		_, err = io.Copy(io.Discard, m.ReadCloser)
	}
	if err != nil && err != io.EOF {
		// With a full count, io.ReadFull would drop the error.
		return 0, memberError(err)
	}
	return count, err
}

func memberError(err error) error {
	if isDamage(err) {
		return fmt.Errorf("%w: the archive is damaged (%v)", ErrFormat, err)
	}
	return err
}

// ArchiveWriter writes a .npz file, of any size. The same members give the same
// bytes.
type ArchiveWriter struct {
	// Deflate compresses the members that are created while it is set.
	Deflate bool

	zip   *zip.Writer
	names map[string]bool
}

// NewArchiveWriter starts an archive, which is complete only once it is closed.
func NewArchiveWriter(w io.Writer) *ArchiveWriter {
	return &ArchiveWriter{zip: zip.NewWriter(w), names: map[string]bool{}}
}

// Create adds a member with exactly that name, such as "meta.json". It can be
// written to until the next is added.
func (w *ArchiveWriter) Create(name string) (io.Writer, error) {
	if name == "" || w.names[name] {
		return nil, fmt.Errorf("%w: the member name %q is empty or already in the archive", tensor.ErrLabel, name)
	}
	w.names[name] = true
	header := &zip.FileHeader{Name: name, Method: zip.Store, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)}
	if w.Deflate {
		header.Method = zip.Deflate
	}
	return w.zip.CreateHeader(header)
}

// WriteMember adds t as the member name+".npy", which NumPy loads as name.
func WriteMember[T tensor.Scalar](w *ArchiveWriter, name string, t *tensor.Dense[T]) error {
	if err := checkMade(t); err != nil {
		return err
	}
	contents, err := w.Create(name + ".npy")
	if err != nil {
		return err
	}
	return Write(contents, t)
}

// Close writes the archive's directory. It does not close the underlying writer.
func (w *ArchiveWriter) Close() error { return w.zip.Close() }
