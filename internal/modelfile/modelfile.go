// Package modelfile reads and writes the files that hold trains and models: .npz
// archives with a member meta.json, an object with the keys "format" and "version"
// and any others that the caller adds.
//
// A train has the key "log_scale" and the arrays core_0 to core_{d-1}, each of shape
// (left rank, size, right rank). From version 2 on, a model may have the key "terms"
// in their place.
package modelfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"unsafe"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

// ErrFormat reports a file that is damaged, cut short or not a model. A model of a
// later version gives [npy.ErrUnsupported].
var ErrFormat = npy.ErrFormat

const (
	format = "tensorail"
	// A file is written as the earliest version that can hold it. A bare train never
	// needs a later one than the first.
	trainVersion, modelVersion = 1, 2

	metaName   = "meta.json"
	corePrefix = "core_"

	// MaxBytes limits the decompressed size of a file; less memory lowers it.
	MaxBytes = 16 << 30
	// MaxMetaBytes limits the size of meta.json.
	MaxMetaBytes = 256 << 20
)

func coreName(site int) string { return fmt.Sprint(corePrefix, site) }

// Write writes cores, and meta with "format", "version" and "log_scale" added. The
// same input gives the same bytes. What Read would refuse is not written.
func Write[T tensor.Scalar](w io.Writer, cores []*tensor.Dense[T], logScale float64, meta map[string]json.RawMessage) error {
	return writeTrain(w, trainVersion, cores, logScale, meta)
}

// NeedsVersion2 reports whether the JSON of a variable has what version 1 of the model and
// part files cannot hold: a point mass, a step, dates or a missing state.
func NeedsVersion2(variable json.RawMessage) bool {
	var later struct {
		Points       []float64 `json:"points"`
		Step         float64   `json:"step"`
		DateLayout   string    `json:"date_layout"`
		MissingState bool      `json:"missing_state"`
	}
	return json.Unmarshal(variable, &later) == nil && (len(later.Points) > 0 || later.Step != 0 || later.DateLayout != "" || later.MissingState)
}

// WriteVersion2 is Write for a train whose meta has keys that a reader of version 1
// would ignore, and so give other answers.
func WriteVersion2(w io.Writer, cores []*tensor.Dense[float64], logScale float64, meta map[string]json.RawMessage) error {
	if meta[TermsKey] != nil {
		return fmt.Errorf("metadata %q: %w: a file of version %d uses that key itself", TermsKey, tensor.ErrOption, modelVersion)
	}
	return writeTrain(w, modelVersion, cores, logScale, meta)
}

func writeTrain[T tensor.Scalar](w io.Writer, version int, cores []*tensor.Dense[T], logScale float64, meta map[string]json.RawMessage) (err error) {
	if math.IsNaN(logScale) || math.IsInf(logScale, 0) {
		return fmt.Errorf("log_scale is %v: %w", logScale, tensor.ErrNotFinite)
	}
	if len(cores) == 0 {
		return fmt.Errorf("%w: a model needs at least one core", tensor.ErrShape)
	}
	names, left := make([]string, len(cores)), 1
	for site, core := range cores {
		names[site] = coreName(site)
		if left, err = checkCore(core, left, site == len(cores)-1); err != nil {
			return fmt.Errorf("%s: %w", names[site], err)
		}
	}
	return writeArchive(w, meta, map[string]any{"version": version, "log_scale": logScale}, names, cores)
}

// writeArchive writes meta, with the format and its own keys added, and the named arrays.
func writeArchive[T tensor.Scalar](w io.Writer, meta map[string]json.RawMessage, own map[string]any, names []string, arrays []*tensor.Dense[T]) error {
	fields := map[string]any{}
	for key, value := range meta {
		fields[key] = value
	}
	maps.Copy(fields, own)
	fields["format"] = format
	text, err := json.Marshal(fields)
	if err != nil {
		return fmt.Errorf("%s: %w", metaName, err)
	}
	if len(text) > MaxMetaBytes {
		return errMetaSize
	}
	size := float64(len(text))
	for _, array := range arrays {
		size += headerBytes + bytesOf(array)
	}
	if size > MaxBytes {
		return fmt.Errorf("%w: the model takes %s, and a file may hold %s", tensor.ErrTooLarge, memory.Format(size), memory.Format(MaxBytes))
	}

	archive := npy.NewArchiveWriter(w)
	member, err := archive.Create(metaName)
	if err != nil {
		return err
	}
	if _, err := member.Write(text); err != nil {
		return err
	}
	for i, array := range arrays {
		archive.Deflate = worthDeflating(array.Data())
		if err := npy.WriteMember(archive, names[i], array); err != nil {
			return err
		}
	}
	return archive.Close()
}

// worthDeflating reports whether an array is large and much of it zero, as the cores of a
// sum of trains or of a counted model are. Other numbers hardly shrink, and would only be
// slower to write and to read.
func worthDeflating[T tensor.Scalar](entries []T) bool {
	const fewest, leastShare = 512, 0.25
	zeros := 0
	for _, entry := range entries {
		if entry == 0 {
			zeros++
		}
	}
	return len(entries) >= fewest && float64(zeros) >= leastShare*float64(len(entries))
}

// headerBytes is the length of the .npy header of a core.
const headerBytes = 128

var errMetaSize = fmt.Errorf("%s: %w: the limit is %s", metaName, tensor.ErrTooLarge, memory.Format(MaxMetaBytes))

func bytesOf[T tensor.Scalar](core *tensor.Dense[T]) float64 {
	return float64(core.Len()) * float64(unsafe.Sizeof(T(0)))
}

// checkCore checks a core that follows a bond of rank left, and returns its right rank.
func checkCore[T tensor.Scalar](core *tensor.Dense[T], left int, last bool) (right int, err error) {
	shape := core.Shape()
	switch {
	case len(shape) != 3 || slices.Contains(shape, 0):
		return 0, fmt.Errorf("%w: got %v, want (left rank, size, right rank), each at least 1", tensor.ErrShape, shape)
	case shape[0] != left:
		return 0, fmt.Errorf("%w: its left rank is %d, want %d", tensor.ErrShape, shape[0], left)
	case last && shape[2] != 1:
		return 0, fmt.Errorf("%w: it is the last core, and its right rank is %d, want 1", tensor.ErrShape, shape[2])
	}
	return shape[2], core.CheckFinite()
}

// Read reads a train's file of that size. The cores are row-major, finite, converted to T
// and labelled "left", "site" and "right", and their ranks agree. meta has the
// keys other than "format", "version" and "log_scale".
func Read[T tensor.Scalar](r io.ReaderAt, size int64) (cores []*tensor.Dense[T], logScale float64, meta map[string]json.RawMessage, err error) {
	archive, err := npy.NewArchive(r, size, min(MaxBytes, memory.Limit()))
	if err == nil {
		_, meta, err = readMeta(archive, trainVersion)
	}
	if err == nil {
		cores, logScale, err = readTrain[T](archive, meta)
	}
	if err != nil {
		return nil, 0, nil, err
	}
	return cores, logScale, meta, nil
}

// Load opens the file at path for read, and names the path in an error.
func Load[M any](path string, read func(io.ReaderAt, int64) (M, error)) (model M, err error) {
	file, err := os.Open(path)
	if err != nil {
		return model, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return model, err
	}
	source, size := io.ReaderAt(file), info.Size()
	if !info.Mode().IsRegular() {
		// A pipe has no size, and a zip file is read from its end.
		content, err := readAtMost(file, min(MaxBytes, memory.Limit()/4))
		if err != nil {
			return model, fmt.Errorf("%s: %w", path, err)
		}
		source, size = bytes.NewReader(content), int64(len(content))
	}
	if model, err = read(source, size); err != nil {
		return model, fmt.Errorf("%s: %w", path, err)
	}
	return model, nil
}

func readAtMost(r io.Reader, limit int64) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("%w: the limit is %s", tensor.ErrTooLarge, memory.Format(float64(limit)))
	}
	return content, err
}

func readMeta(archive *npy.Archive, latest int) (version int, meta map[string]json.RawMessage, err error) {
	member, err := archive.Open(metaName)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil, fmt.Errorf("%w: not a tensorail model: the archive has no %s", ErrFormat, metaName)
	} else if err != nil {
		return 0, nil, err
	}
	defer member.Close()
	text, err := readAtMost(member, MaxMetaBytes)
	if err == nil {
		text, err = npy.Text(text)
	}
	if err != nil {
		return 0, nil, fmt.Errorf("%s: %w", metaName, err)
	}
	if err := json.Unmarshal(text, &meta); err != nil {
		if term := termWithoutScale(text); term >= 0 {
			return 0, nil, fmt.Errorf("term %d: %w: its log_scale is %w", term, ErrFormat, tensor.ErrNotFinite)
		}
		return 0, nil, fmt.Errorf("%s: %w: not a JSON object: %v", metaName, ErrFormat, err)
	}
	name, err := take[string](meta, "format", "a string")
	if err != nil {
		return 0, nil, err
	}
	if name != format {
		return 0, nil, fmt.Errorf("%w: not a tensorail model: its format is %.40q", ErrFormat, name)
	}
	switch version, err = take[int](meta, "version", "a whole number"); {
	case err != nil:
		return 0, nil, err
	case version > modelVersion:
		return 0, nil, fmt.Errorf("format version %d is %w: this tensorail reads versions up to %d, and the file needs a newer one", version, npy.ErrUnsupported, modelVersion)
	case version > latest:
		return 0, nil, fmt.Errorf("format version %d is %w for a bare train: read the file as a density", version, npy.ErrUnsupported)
	case version < 1:
		return 0, nil, fmt.Errorf("%s: %w: there is no version %d", metaName, ErrFormat, version)
	}
	return version, meta, nil
}

func readTrain[T tensor.Scalar](archive *npy.Archive, meta map[string]json.RawMessage) (cores []*tensor.Dense[T], logScale float64, err error) {
	if logScale, err = take[float64](meta, "log_scale", "a finite number"); err == nil {
		cores, err = readCores[T](archive)
	}
	return cores, logScale, err
}

// take removes a required key from meta and returns its value.
func take[V any](meta map[string]json.RawMessage, key, want string) (V, error) {
	var value *V
	if json.Unmarshal(meta[key], &value) != nil || value == nil {
		return *new(V), fmt.Errorf("%s: %w: %q is missing or not %s", metaName, ErrFormat, key, want)
	}
	delete(meta, key)
	return *value, nil
}

func readCores[T tensor.Scalar](archive *npy.Archive) ([]*tensor.Dense[T], error) {
	// Counting the names, and then wanting each number, shows up any gap.
	count := 0
	for _, name := range archive.Names() {
		if number, ok := strings.CutPrefix(strings.TrimSuffix(name, ".npy"), corePrefix); ok && number != "" && strings.Trim(number, "0123456789") == "" {
			count++
		}
	}
	cores, left, size := make([]*tensor.Dense[T], max(count, 1)), 1, 0.0
	for site := range cores {
		core, err := npy.ReadMember[T](archive, coreName(site))
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%w: %s is missing", ErrFormat, coreName(site))
		} else if err != nil {
			return nil, err
		}
		if left, err = checkCore(core, left, site == count-1); err != nil {
			return nil, fmt.Errorf("%s: %w: %w", coreName(site), ErrFormat, err)
		}
		// Conversion to T can make the cores larger than the file said.
		size += bytesOf(core)
		if err := memory.Check(size); err != nil {
			return nil, fmt.Errorf("%s: %w", coreName(site), err)
		}
		if cores[site], err = core.Relabel("left", "site", "right"); err != nil {
			return nil, err
		}
	}
	return cores, nil
}
