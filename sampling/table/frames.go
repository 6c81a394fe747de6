package table

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// blockBytes is about the size of the blocks that a Table yields.
	blockBytes = 4 << 20
	// byteBlockBytes is for blocks of bytes from an array. Those are read and counted so
	// quickly that in smaller ones the threads would spend much of their time waking.
	byteBlockBytes = 8 << 20
)

// newBlock returns storage, of about that size, for some of that many rows.
func (t *Table) newBlock(rows int64, bytes int) *sampling.Block {
	rowBytes := 8 * len(t.kept)
	if t.bytes {
		rowBytes = len(t.kept)
	}
	if t.weight != nil {
		rowBytes += 8
	}
	block := &sampling.Block{Rows: int(min(rows, int64(max(1, bytes/rowBytes)))), Cols: len(t.kept)}
	if t.bytes {
		block.Bytes = kernel.MakeBytes(block.Rows * block.Cols)
	} else {
		block.Values = make([]float64, block.Rows*block.Cols)
	}
	if t.weight != nil {
		block.Weights = make([]float64, block.Rows)
	}
	return block
}

// A frameReader gives back the parsed rows of a text file.
type frameReader struct {
	part   *part
	stored io.Reader
	// sizes and rowBytes are the layout of the current frame, and rows how many
	// of its rows are left, at the end of parsed.
	sizes          []uint8
	rowBytes, rows int
	start, parsed  []byte
}

func (t *Table) scanText(ctx context.Context, p *part, yield func(*sampling.Block) error) error {
	frames := &frameReader{part: p, stored: io.NewSectionReader(&t.frames, p.framesFrom, p.framesTo-p.framesFrom), start: make([]byte, 4+len(p.targets))}
	return inBlocks(ctx, p, t.newBlock(p.rows, blockBytes), frames.fill, yield)
}

// inBlocks fills and yields storage until the rows of a file are done.
func inBlocks(ctx context.Context, p *part, storage *sampling.Block, fill, yield func(*sampling.Block) error) error {
	for done := int64(0); done < p.rows; done += int64(storage.Rows) {
		if err := ctx.Err(); err != nil {
			return err
		}
		block := storage.Slice(0, int(min(int64(storage.Rows), p.rows-done)))
		block.First = p.before + done
		if err := fill(block); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		if err := yield(block); err != nil {
			return err
		}
	}
	return nil
}

func (f *frameReader) fill(block *sampling.Block) error {
	for done := 0; done < block.Rows; {
		if f.rows == 0 {
			if err := f.next(); err != nil {
				return fmt.Errorf("reading the parsed rows back: %w", err)
			}
		}
		rows := min(f.rows, block.Rows-done)
		f.decode(block.Slice(done, done+rows), f.parsed[len(f.parsed)-f.rows*f.rowBytes:])
		f.rows, done = f.rows-rows, done+rows
	}
	return nil
}

func (f *frameReader) next() error {
	if _, err := io.ReadFull(f.stored, f.start); err != nil {
		return err
	}
	f.rows, f.sizes, f.rowBytes = int(binary.LittleEndian.Uint32(f.start)), f.start[4:], 0
	for _, size := range f.sizes {
		f.rowBytes += int(size)
	}
	f.parsed = slices.Grow(f.parsed[:0], f.rows*f.rowBytes)[:f.rows*f.rowBytes]
	_, err := io.ReadFull(f.stored, f.parsed)
	return err
}

// decode fills a block from the first of some parsed rows.
func (f *frameReader) decode(block *sampling.Block, parsed []byte) {
	for index, c := range f.part.targets {
		size := f.sizes[index]
		switch {
		case size == skippedCell:
		case c.role == asWeight:
			decodeNumbers(block.Weights, 1, parsed, f.rowBytes)
		case c.place < 0:
		case size == numberCell:
			decodeNumbers(block.Values[c.place:], block.Cols, parsed, f.rowBytes)
		case block.Bytes != nil:
			decodeTokens(block.Bytes[c.place:], block.Cols, parsed, f.rowBytes, size, c.codes)
		default:
			decodeTokens(block.Values[c.place:], block.Cols, parsed, f.rowBytes, size, c.cells)
		}
		parsed = parsed[size:]
	}
}

func decodeNumbers(dst []float64, step int, parsed []byte, rowBytes int) {
	for to, from := 0, 0; to < len(dst); to, from = to+step, from+rowBytes {
		dst[to] = math.Float64frombits(binary.LittleEndian.Uint64(parsed[from:]))
	}
}

func decodeTokens[T uint8 | float64](dst []T, step int, parsed []byte, rowBytes int, size uint8, cells []T) {
	if size == narrowCell {
		for to, from := 0, 0; to < len(dst); to, from = to+step, from+rowBytes {
			dst[to] = cells[parsed[from]]
		}
		return
	}
	for to, from := 0, 0; to < len(dst); to, from = to+step, from+rowBytes {
		dst[to] = cells[binary.LittleEndian.Uint16(parsed[from:])]
	}
}
