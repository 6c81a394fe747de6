package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	gzipMagic     = "\x1f\x8b"
	arrayMagic    = "\x93NUMPY"
	byteOrderMark = "\xef\xbb\xbf"
	// magicBytes is how much of a file decides its format and encoding.
	magicBytes = 1024
)

type storage interface {
	io.ReaderAt
	io.Closer
}

// A source is the content of a file, which can be read any number of times.
type source struct {
	name    string
	content storage
	size    int64
	gzipped bool
	// start holds the first bytes, after any gzip is undone.
	start []byte
}

// openSource opens a file, and copies it if it can be read only once.
func openSource(ctx context.Context, path string, stdin io.Reader) (*source, error) {
	opened := &source{name: path}
	var err error
	if path == "-" {
		opened.name = "standard input"
		err = opened.keep(ctx, stdin)
	} else if err = opened.openFile(ctx); errors.As(err, new(*os.PathError)) && opened.content == nil {
		return nil, err
	}
	if err == nil {
		err = opened.identify(ctx)
	}
	if err != nil {
		if opened.content != nil {
			opened.content.Close()
		}
		return nil, fmt.Errorf("%s: %w", opened.name, err)
	}
	return opened, nil
}

func (s *source) openFile(ctx context.Context) error {
	file, err := os.Open(s.name)
	if err != nil {
		return err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		s.content, s.size = file, info.Size()
		return nil
	}
	defer file.Close()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return fmt.Errorf("%w: it is a folder", ErrFormat)
	}
	return s.keep(ctx, file)
}

// keep makes a copy of a stream the source's content.
func (s *source) keep(ctx context.Context, stream io.Reader) error {
	kept := new(spool)
	s.content = kept
	buffer := make([]byte, 1<<16) // what a pipe holds
	for {
		count, err := readUnlessDone(ctx, stream, buffer)
		if _, err := kept.Write(buffer[:count]); err != nil {
			return err
		}
		s.size = kept.size
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// readUnlessDone is stream.Read, which it abandons when ctx ends, since a pipe
// or a terminal can block for ever.
func readUnlessDone(ctx context.Context, stream io.Reader, buffer []byte) (int, error) {
	var (
		count int
		err   error
		done  = make(chan struct{})
	)
	go func() {
		defer close(done)
		count, err = stream.Read(buffer)
	}()
	select {
	case <-ctx.Done():
		return 0, ctx.Err()
	case <-done:
		return count, err
	}
}

// identify reads the first bytes, and refuses formats that are not read.
func (s *source) identify(ctx context.Context) error {
	magic := make([]byte, len(gzipMagic))
	count, _ := s.content.ReadAt(magic, 0) // a failure shows in the next read
	s.gzipped = string(magic[:count]) == gzipMagic
	stream, _, err := s.stream()
	if err != nil {
		return err
	}
	if s.start, err = io.ReadAll(io.LimitReader(stream, magicBytes)); err != nil {
		return err
	}
	for magic, format := range binaryFormats {
		if bytes.HasPrefix(s.start, []byte(magic)) {
			return foreignError(format)
		}
	}
	if !s.gzipped || !s.isArray() {
		return nil
	}
	// Arrays are read at random, which gzip does not allow.
	defer s.content.Close()
	s.gzipped = false
	return s.keep(ctx, io.MultiReader(bytes.NewReader(s.start), stream))
}

func (s *source) isArray() bool { return bytes.HasPrefix(s.start, []byte(arrayMagic)) }

// stream reads the content from its start, with gzip undone. The position of
// stored tells how far it has come.
func (s *source) stream() (stream io.Reader, stored *io.SectionReader, err error) {
	stored = io.NewSectionReader(s.content, 0, s.size)
	if !s.gzipped {
		return stored, stored, nil
	}
	inflated, err := gzip.NewReader(bufio.NewReaderSize(stored, 1<<16))
	if err != nil {
		return nil, nil, gzipError(err)
	}
	return gzipStream{inflated}, stored, nil
}

// gzipStream tells damage apart from the end of the data.
type gzipStream struct{ inflated io.Reader }

func (g gzipStream) Read(data []byte) (int, error) {
	count, err := g.inflated.Read(data)
	if err != nil && err != io.EOF {
		err = gzipError(err)
	}
	return count, err
}

func gzipError(cause error) error {
	return fmt.Errorf("%w: its gzip data is damaged or cut short (%v)", ErrFormat, cause)
}

// encoding returns the encoding that the first bytes show, else the given one,
// and its name. Nil stands for UTF-8, or Windows-1252 in cells that are not UTF-8.
func (s *source) encoding(given encoding.Encoding) (encoding.Encoding, string) {
	starts := func(mark string) bool { return bytes.HasPrefix(s.start, []byte(mark)) }
	var zeros [2]int
	for index, char := range s.start {
		if char == 0 {
			zeros[index%2]++
		}
	}
	// The separators and digits of UTF-16 have a zero byte, always on one side.
	oneSided := func(side int) bool { return given == nil && zeros[side] > len(s.start)/16+8*zeros[1-side] }
	switch {
	case starts(byteOrderMark):
		return nil, ""
	case starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"
	case starts("\xff\xfe") || starts("\xfe\xff") || oneSided(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"
	case oneSided(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"
	}
	return given, ""
}
