package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"

	"github.com/tensorail/tensorail/tensor"
)

// slack is how many bytes past the end of its text a parser may load.
const slack = 8

var errLongLine = fmt.Errorf("%w: a row is longer than the limit of %d MiB, or a quote is not closed", tensor.ErrTooLarge, maxLineBytes>>20)

// A lineReader hands out a text in runs of whole lines.
type lineReader struct {
	stream io.Reader
	stored *io.SectionReader
	buffer []byte
	// start is how much of buffer has been consumed.
	start int
	ended bool
}

func newLineReader(from *source, text encoding.Encoding, backslashes bool) (*lineReader, error) {
	stream, stored, err := from.stream()
	if err != nil {
		return nil, err
	}
	if text != nil {
		stream = text.NewDecoder().Reader(stream)
	}
	if backslashes {
		stream = transform.NewReader(stream, quoteDoubler{})
	}
	lines := &lineReader{stream: stream, stored: stored}
	if err := lines.fill(len(byteOrderMark)); err != nil {
		return nil, err
	}
	if bytes.HasPrefix(lines.buffer, []byte(byteOrderMark)) {
		lines.consume(len(byteOrderMark))
	}
	return lines, nil
}

// peek returns the next whole lines, about size bytes of them and at least one,
// and whether the text ends there. They end in a line end, have slack spare
// capacity, and are valid until the next peek.
func (r *lineReader) peek(size int) (text []byte, last bool, err error) {
	for ; ; size *= 2 {
		if err := r.fill(size); err != nil {
			return nil, false, err
		}
		text = r.buffer[r.start:]
		if len(text) <= size && r.ended {
			return text, true, nil
		}
		if whole := wholeLines(text[:size]); whole > 0 {
			return text[:whole], false, nil
		}
		if size >= maxLineBytes {
			return nil, false, errLongLine
		}
	}
}

func (r *lineReader) consume(count int) { r.start += count }

// fill reads until size bytes are waiting or the text ends.
func (r *lineReader) fill(size int) error {
	waiting := r.buffer[r.start:]
	if len(waiting) >= size || r.ended {
		return nil
	}
	if cap(r.buffer) < size+1+slack {
		r.buffer = make([]byte, 0, size+1+slack)
	}
	r.buffer, r.start = append(r.buffer[:0], waiting...), 0
	count, err := io.ReadFull(r.stream, r.buffer[len(r.buffer):size])
	r.buffer = r.buffer[:len(r.buffer)+count]
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return err
	}
	r.ended = true
	// DOS programs end a text with Ctrl-Z.
	r.buffer = bytes.TrimSuffix(r.buffer, []byte{0x1a})
	if len(r.buffer) > 0 && r.buffer[len(r.buffer)-1] != '\n' {
		r.buffer = append(r.buffer, '\n')
	}
	return nil
}

// skip consumes up to that many lines.
func (r *lineReader) skip(lines int) error {
	for lines > 0 {
		text, _, err := r.peek(1 << 16)
		if err != nil || len(text) == 0 {
			return err
		}
		position := 0
		for ; lines > 0 && position < len(text); lines-- {
			position = nextLine(text, position)
		}
		r.consume(position)
	}
	return nil
}

// position returns how much of the stored file has been read.
func (r *lineReader) position() int64 {
	offset, _ := r.stored.Seek(0, io.SeekCurrent) // cannot fail
	return offset
}

// wholeLines returns the length of text up to its last line end. A final
// carriage return does not count, since a line feed may follow it.
func wholeLines(text []byte) int {
	for end := len(text); end > 0; end-- {
		if text[end-1] == '\n' || text[end-1] == '\r' && end < len(text) {
			return end
		}
	}
	return 0
}

func isLineEnd(char byte) bool { return char == '\n' || char == '\r' }

// nextLine returns the start of the line after the one that holds position.
func nextLine(text []byte, position int) int {
	for !isLineEnd(text[position]) {
		position++
	}
	if text[position] == '\r' && position+1 < len(text) && text[position+1] == '\n' {
		position++
	}
	return position + 1
}

func countLines(text []byte) int {
	return bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n"))
}
