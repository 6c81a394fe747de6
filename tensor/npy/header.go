package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// Kind is the class of an array's elements. Its value is NumPy's letter for it.
type Kind byte

// The kinds of element that can be read.
const (
	// Bool is NumPy's bool, in one byte.
	Bool Kind = 'b'
	// Int is a signed integer of 1, 2, 4 or 8 bytes.
	Int Kind = 'i'
	// Uint is an unsigned integer of 1, 2, 4 or 8 bytes.
	Uint Kind = 'u'
	// Float is an IEEE 754 number of 2, 4 or 8 bytes.
	Float Kind = 'f'
	// Complex is a real and an imaginary part, in 8 or 16 bytes together.
	Complex Kind = 'c'
)

var kinds = map[Kind]struct {
	name      string
	itemSizes []int
}{
	Bool:    {"bool", []int{1}},
	Int:     {"int", []int{1, 2, 4, 8}},
	Uint:    {"uint", []int{1, 2, 4, 8}},
	Float:   {"float", []int{2, 4, 8}},
	Complex: {"complex", []int{8, 16}},
}

// Header describes the array in a file.
type Header struct {
	// Shape holds the size of each axis. It is empty for a scalar.
	Shape []int
	// Kind is the class of the elements.
	Kind Kind
	// ItemSize is the number of bytes in an element.
	ItemSize int
	// BigEndian says that the most significant byte of a number comes first in the file.
	BigEndian bool
	// FortranOrder says that the first axis varies fastest in the file.
	FortranOrder bool
}

// DType returns NumPy's name for the element type, such as "float64".
func (h Header) DType() string {
	if h.Kind == Bool {
		return "bool"
	}
	if h.Kind == byteString || h.Kind == unicodeString {
		return "string"
	}
	return kinds[h.Kind].name + strconv.Itoa(8*h.ItemSize)
}

const (
	magic = "\x93NUMPY"
	// maxHeaderBytes is a hundred times what NumPy itself accepts by default.
	maxHeaderBytes = 1 << 20
	// alignment is the multiple of bytes at which the data starts.
	alignment = 64
)

// ReadHeader reads the header of a .npy file, and nothing past it.
func ReadHeader(r io.Reader) (Header, error) { return readHeader(r, (*parser).numberType) }

func readHeader(r io.Reader, elementType func(*parser, *Header)) (Header, error) {
	var start [len(magic) + 2]byte
	count, err := io.ReadFull(r, start[:])
	switch found := string(start[:count]); {
	case err == io.EOF:
		return Header{}, fmt.Errorf("%w: the file is empty", ErrFormat)
	case strings.HasPrefix(found, "PK"):
		return Header{}, fmt.Errorf("%w: this is a zip or .npz archive, not a .npy file", ErrFormat)
	case !strings.HasPrefix(magic, found[:min(count, len(magic))]):
		return Header{}, fmt.Errorf("%w: not a .npy file", ErrFormat)
	case err != nil:
		return Header{}, headerError(err)
	}
	major, minor := start[len(magic)], start[len(magic)+1]
	if major < 1 || major > 3 || minor != 0 {
		return Header{}, fmt.Errorf("%w: .npy version %d.%d; versions 1.0 to 3.0 can be read", ErrUnsupported, major, minor)
	}
	var field [4]byte
	if _, err := io.ReadFull(r, field[:min(2*major, 4)]); err != nil {
		return Header{}, headerError(err)
	}
	length := binary.LittleEndian.Uint32(field[:])
	if length > maxHeaderBytes {
		return Header{}, fmt.Errorf("%w: the header claims %d bytes, and the limit is %d", ErrFormat, length, maxHeaderBytes)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return Header{}, headerError(err)
	}
	header, err := parseHeader(string(text), elementType)
	if err != nil {
		return Header{}, err
	}
	return header, header.checkCountable()
}

// headerError turns an early end of file into ErrFormat, and passes on other errors.
func headerError(err error) error {
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return fmt.Errorf("%w: the file is cut short inside its header", ErrFormat)
	}
	return err
}

// checkCountable makes sure that no product of sizes overflows, even if a zero
// elsewhere in the shape leaves the array empty.
func (h Header) checkCountable() error {
	sizes := slices.DeleteFunc(slices.Clone(h.Shape), func(size int) bool { return size == 0 })
	if _, ok := memory.Product(append(sizes, h.ItemSize)...); !ok {
		return fmt.Errorf("%w: shape %v of %s has more bytes than an int can count", tensor.ErrTooLarge, h.Shape, h.DType())
	}
	return nil
}

// checkHeld refuses a header that promises more than the bytes that follow it.
func (h Header) checkHeld(available int64) error {
	if promised := int64(h.elements() * h.ItemSize); promised > available {
		return fmt.Errorf("%w: the file is cut short: its header promises %d bytes (shape %v of %s), but %d follow",
			ErrFormat, promised, h.Shape, h.DType(), available)
	}
	return nil
}

func (h Header) elements() int {
	count, _ := memory.Product(h.Shape...)
	return count
}

// index returns the index of the element at that position in the file.
func (h Header) index(position int) []int {
	index := make([]int, len(h.Shape))
	for step := range index {
		axis := len(index) - 1 - step
		if h.FortranOrder {
			axis = step
		}
		index[axis], position = position%h.Shape[axis], position/h.Shape[axis]
	}
	return index
}

// encode returns the header of a row-major array, as NumPy writes it.
func (h Header) encode() []byte {
	order := '<'
	if h.ItemSize == 1 {
		order = '|'
	} else if h.BigEndian {
		order = '>'
	}
	shape := strings.ReplaceAll(strings.Trim(fmt.Sprint(h.Shape), "[]"), " ", ", ")
	if len(h.Shape) == 1 {
		shape += ","
	}
	text := fmt.Sprintf("{'descr': '%c%c%d', 'fortran_order': False, 'shape': (%s), }", order, h.Kind, h.ItemSize, shape)
	version, fieldBytes := byte(1), 2
	if len(text)+alignment > math.MaxUint16 {
		version, fieldBytes = 2, 4
	}
	encoded := append([]byte(magic), version, 0)
	text += strings.Repeat(" ", alignment-1-(len(encoded)+fieldBytes+len(text))%alignment) + "\n"
	field := binary.LittleEndian.AppendUint32(nil, uint32(len(text)))
	return append(append(encoded, field[:fieldBytes]...), text...)
}
