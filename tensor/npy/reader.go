package npy

import (
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/tensor"
)

// Reader gives random access to the rows of a .npy file, through [ReadRows]. A
// row is all the elements at one index of the first axis; a scalar is one row.
// It is safe for concurrent use.
type Reader struct {
	header Header
	data   *io.SectionReader
}

// NewReader reads the header of a file of that size, and checks that the file
// holds the data it promises.
func NewReader(r io.ReaderAt, size int64) (*Reader, error) {
	file := io.NewSectionReader(r, 0, size)
	header, err := ReadHeader(file)
	if err != nil {
		return nil, err
	}
	start, _ := file.Seek(0, io.SeekCurrent) // cannot fail
	if err := header.checkHeld(size - start); err != nil {
		return nil, err
	}
	return &Reader{header, io.NewSectionReader(r, start, size-start)}, nil
}

// Header returns a copy of the file's header.
func (r *Reader) Header() Header {
	header := r.header
	header.Shape = slices.Clone(header.Shape)
	return header
}

// ReadRows fills dst, in row-major order, with whole rows from row first on,
// counted from 0. If E is the file's own type and the file is row-major, the
// bytes go straight into dst. A file in Fortran order takes one read for each
// column, so it is best read in large blocks.
func ReadRows[E Element](r *Reader, dst []E, first int) error {
	shape := r.header.Shape
	if len(shape) == 0 {
		shape = []int{1}
	}
	rows, width := shape[0], Header{Shape: shape[1:]}.elements()
	count := len(dst) / max(width, 1)
	if count*width != len(dst) || first < 0 || first > rows-count {
		return fmt.Errorf("%w: %d elements from row %d on are not whole rows of shape %v", tensor.ErrShape, len(dst), first, r.header.Shape)
	}
	readAt := func(dst []E, position int) error {
		offset := int64(position * r.header.ItemSize)
		return decode(dst, io.NewSectionReader(r.data, offset, r.data.Size()-offset), r.header, position)
	}
	if !r.header.FortranOrder || width == 1 || len(dst) == 0 {
		return readAt(dst, first*width)
	}
	columns, release := borrow[E](len(dst))
	defer release()
	for column := range width {
		if err := readAt(columns[column*count:][:count], column*rows+first); err != nil {
			return err
		}
	}
	fromFortran(dst, columns, append([]int{count}, shape[1:]...))
	return nil
}

// chunkBytes is how much is read at a time for conversion, so that it stays in cache.
const chunkBytes = 1 << 17

// decode fills dst from r, which stands at that position among the elements.
func decode[E Element](dst []E, r io.Reader, header Header, position int) error {
	native := nativeHeader[E]()
	if native.ItemSize == header.ItemSize && (native.Kind == header.Kind || header.Kind == Bool) {
		return readNative(viewAs[byte](dst), r, header, position)
	}
	buffer, release := borrow[byte](chunkBytes)
	defer release()
	for chunk := range slices.Chunk(dst, chunkBytes/header.ItemSize) {
		raw := buffer[:len(chunk)*header.ItemSize]
		if err := readNative(raw, r, header, position); err != nil {
			return err
		}
		if bad := convert(chunk, raw, header); bad >= 0 {
			return fmt.Errorf("%w: element %v of the %s array is %s, which %s cannot hold", ErrConversion,
				header.index(position+bad), header.DType(), describe(raw[bad*header.ItemSize:][:header.ItemSize], header), native.DType())
		}
		position += len(chunk)
	}
	return nil
}

func readNative(raw []byte, r io.Reader, header Header, position int) error {
	count, err := io.ReadFull(r, raw)
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return header.checkHeld(int64(position*header.ItemSize + count))
	}
	if err != nil {
		return err
	}
	header.makeNative(raw)
	return nil
}

// describe writes one element in full.
func describe(raw []byte, header Header) string {
	switch header.Kind {
	case Int:
		return describeAs[int64](raw, header)
	case Float:
		return describeAs[float64](raw, header)
	case Complex:
		return describeAs[complex128](raw, header)
	}
	return describeAs[uint64](raw, header)
}

func describeAs[E Element](raw []byte, header Header) string {
	value := make([]E, 1)
	convert(value, raw, header)
	return fmt.Sprint(value[0])
}

// buffers holds words, so that they are aligned for any element.
var buffers = sync.Pool{New: func() any { return new([]uint64) }}

func borrow[E Element](count int) (values []E, release func()) {
	words := buffers.Get().(*[]uint64)
	if need := count*sizeOf[E]()/8 + 1; len(*words) < need {
		*words = make([]uint64, need)
	}
	return viewAs[E](*words)[:count], func() { buffers.Put(words) }
}
