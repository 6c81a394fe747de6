package sketching

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
	"gonum.org/v1/gonum/floats"
)

const (
	partFormat  = "tensorail-part"
	partVersion = 2 // the newest; a part is written in the first version that holds it
	headerName  = "meta.json"
)

// A header is the member meta.json of a part.
type header struct {
	stamp
	Fingerprint string `json:"fingerprint"`
	identity
	tally
	// Filled lists the arrays that are stored. The others are zero.
	Filled   []int  `json:"filled"`
	Checksum string `json:"checksum"`
}

// A stamp is what every version's header starts with.
type stamp struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

func arrayName(index int) string { return "sums_" + strconv.Itoa(index) }

// checksum hashes the rest of the header, and the arrays.
func (h header) checksum(arrays [][]float64) string {
	hash := sha256.New()
	h.Checksum = ""
	data, _ := json.Marshal(h) // its numbers are finite
	hash.Write(data)
	for _, array := range arrays {
		for values := range slices.Chunk(array, 1<<12) {
			data = data[:0]
			for _, value := range values {
				data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
			}
			hash.Write(data)
		}
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Write writes the accumulator as a part: a .npz file that holds sums, and no rows.
func (a *Accumulator) Write(w io.Writer) error {
	id, err := a.identify()
	if err != nil {
		return err
	}
	h := header{stamp: stamp{partFormat, id.version()}, Fingerprint: id.fingerprint(), identity: *id, tally: *a.closedTally(), Filled: []int{}}
	for index, array := range a.arrays {
		if !allFinite(array) {
			return fmt.Errorf("%w: the sums of the basis and sketch functions", tensor.ErrNotFinite)
		}
		if array != nil {
			h.Filled = append(h.Filled, index)
		}
	}
	h.Checksum = h.checksum(a.arrays)
	return writePart(w, &h, a.arrays)
}

func writePart(w io.Writer, h *header, arrays [][]float64) error {
	archive := npy.NewArchiveWriter(w)
	member, err := archive.Create(headerName)
	if err != nil {
		return err
	}
	if err := json.NewEncoder(member).Encode(h); err != nil {
		return err
	}
	for index, array := range arrays {
		if array == nil {
			continue
		}
		sums, err := tensor.FromSlice(array, tensor.Dim("cell", len(array)))
		if err != nil {
			return err
		}
		if err := npy.WriteMember(archive, arrayName(index), sums); err != nil {
			return err
		}
	}
	return archive.Close()
}

// Save writes the accumulator to a file, which appears whole or not at all.
func (a *Accumulator) Save(path string) error { return atomicfile.Write(path, a.Write) }

// Read reads a part. A damaged or foreign one, or one of a newer version, is an
// error wrapping [ErrFormat].
//
// A part made with built-in sketches and bases comes back ready for use. One made
// with a user's can be merged and written, and becomes usable when it is merged
// with an accumulator that has them.
func Read(r io.ReaderAt, size int64) (*Accumulator, error) {
	a, err := readPart(r, size)
	for _, damage := range []error{npy.ErrFormat, npy.ErrUnsupported, npy.ErrConversion, fs.ErrNotExist, tensor.ErrLabel} {
		if errors.Is(err, damage) {
			return nil, fmt.Errorf("%w: %v", ErrFormat, err)
		}
	}
	return a, err
}

// Load reads the part in the file at path. A damaged or foreign one, or one of a newer
// version, is an error wrapping [ErrFormat]. [Read] says when a part is ready for use.
func Load(path string) (*Accumulator, error) { return modelfile.Load(path, Read) }

// MarshalBinary returns the accumulator as a part: the bytes of a .npz file that holds
// sums, and no rows.
func (a *Accumulator) MarshalBinary() ([]byte, error) {
	var part bytes.Buffer
	if err := a.Write(&part); err != nil {
		return nil, err
	}
	return part.Bytes(), nil
}

// UnmarshalBinary replaces the accumulator by the part in data. A damaged or foreign one
// is an error wrapping [ErrFormat].
func (a *Accumulator) UnmarshalBinary(data []byte) error {
	part, err := Read(bytes.NewReader(data), int64(len(data)))
	if err == nil {
		*a = *part
	}
	return err
}

func unreadable(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrFormat, fmt.Sprintf(format, args...))
}

func readPart(r io.ReaderAt, size int64) (*Accumulator, error) {
	// Parts are written uncompressed. This leaves room for a tool's repacking.
	const expansion, allowance = 100, 1 << 26
	archive, err := npy.NewArchive(r, size, allowance+expansion*max(0, min(size, 1<<50)))
	if err != nil {
		return nil, err
	}
	h, err := readHeader(archive)
	if err != nil {
		return nil, err
	}
	a := &Accumulator{identity: &h.identity, tally: h.tally, arrays: make([][]float64, h.Arrays)}
	for _, index := range h.Filled {
		sums, err := npy.ReadMember[float64](archive, arrayName(index), "cell")
		if err != nil {
			return nil, err
		}
		if a.arrays[index] = sums.Data(); sums.Len() != h.Cells || !allFinite(sums.Data()) {
			return nil, unreadable("%s does not hold %d finite numbers", arrayName(index), h.Cells)
		}
	}
	if h.Checksum != h.checksum(a.arrays) || h.Fingerprint != h.fingerprint() {
		return nil, unreadable("its checksum is wrong: it was changed after it was written")
	}
	if h.Probe == nil {
		if a.layout, err = h.rebuild(); errors.Is(err, tensor.ErrTooLarge) {
			return nil, err
		} else if err != nil {
			return nil, unreadable("%v", err)
		}
		if a.layout.counted && !h.squaresMatch() {
			return nil, unreadable("%s contradicts itself", headerName)
		}
	}
	return a, nil
}

func readHeader(archive *npy.Archive) (*header, error) {
	data, err := archive.Bytes(headerName)
	if err != nil {
		return nil, err
	}
	if data, err = npy.Text(data); err != nil {
		return nil, fmt.Errorf("%s: %w", headerName, err)
	}
	var h header
	switch err := json.Unmarshal(data, &h.stamp); {
	case err != nil:
		return nil, unreadable("%s: %v", headerName, err)
	case h.Format == "tensorail":
		return nil, unreadable("it is a model or a train, not the sketch of some rows")
	case h.Format != partFormat:
		return nil, unreadable("its format is %.40q, not %q", h.Format, partFormat)
	case h.Version > partVersion:
		return nil, unreadable("it has version %d, and this program reads up to %d; use a newer one", h.Version, partVersion)
	}
	if err := json.Unmarshal(data, &h); err != nil {
		return nil, unreadable("%s: %v", headerName, err)
	}
	if h.Version > 0 && h.Version != h.identity.version() {
		return nil, unreadable("%s contradicts itself: it has version %d, and a sketch of version %d", headerName, h.Version, h.identity.version())
	}
	if !h.consistent() {
		return nil, unreadable("%s contradicts itself", headerName)
	}
	return &h, nil
}

// consistent reports whether an accumulator could have written the header.
func (h *header) consistent() bool {
	if h.Version < 1 || h.Cells < 1 || len(h.Order) != len(h.Variables) || h.Arrays < 1 || h.Arrays > maxArrays {
		return false
	}
	if h.Version == 1 && h.Arrays != countedArrays && h.Arrays != quarters {
		return false
	}
	for i, index := range h.Filled {
		if index < 0 || index >= h.Arrays || i > 0 && index <= h.Filled[i-1] {
			return false
		}
	}
	if h.Version == 1 && h.Arrays == countedArrays && !h.squaresMatch() {
		return false
	}
	return min(h.Incomplete, h.Frequencies, h.Fractions) >= 0 && max(h.Incomplete, h.Frequencies, h.Fractions) <= h.Rows &&
		h.Weight >= 0 && h.Weight <= maxWeight && (h.Weight == 0 || len(h.Filled) > 0 && h.Spread > 0) &&
		h.Spread >= 0 && max(h.Spread, floats.Norm(h.Ties[:], math.Inf(1))) <= maxWeight
}

// squaresMatch reports whether counted fractions come with their squares.
func (h *header) squaresMatch() bool {
	return slices.Contains(h.Filled, fractionSums) == slices.Contains(h.Filled, squareSums)
}

// rebuild returns the layout of an identity that has only built-in parts.
func (id *identity) rebuild() (*layout, error) {
	vars := make([]sampling.Variable, len(id.Variables))
	for column, data := range id.Variables {
		if err := json.Unmarshal(data, &vars[column]); err != nil {
			return nil, fmt.Errorf("column %d: %w", column+1, err)
		}
	}
	sketch, err := id.Sketch.sketch()
	if err != nil {
		return nil, err
	}
	l, err := newLayout(vars, sketch, id.Order)
	if err != nil {
		return nil, err
	}
	if l.cells() != id.Cells || l.arrays() != id.Arrays {
		return nil, fmt.Errorf("it has %d × %d sums, and its sketch %d × %d", id.Arrays, id.Cells, l.arrays(), l.cells())
	}
	return l, nil
}
