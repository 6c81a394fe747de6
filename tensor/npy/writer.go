package npy

import (
	"fmt"
	"io"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// Writer writes a .npy file of known shape, a block at a time.
type Writer[E Element] struct {
	w              io.Writer
	written, total int
}

// NewWriter writes the header of a row-major array of E with that shape.
func NewWriter[E Element](w io.Writer, shape ...int) (*Writer[E], error) {
	if slices.ContainsFunc(shape, func(size int) bool { return size < 0 }) {
		return nil, fmt.Errorf("%w: shape %v has a negative size", tensor.ErrShape, shape)
	}
	header := nativeHeader[E](shape...)
	if err := header.checkCountable(); err != nil {
		return nil, err
	}
	if _, err := w.Write(header.encode()); err != nil {
		return nil, err
	}
	return &Writer[E]{w: w, total: header.elements()}, nil
}

// Write appends elements in row-major order. It does not buffer them.
func (w *Writer[E]) Write(block []E) error {
	if len(block) > w.total-w.written {
		return fmt.Errorf("%w: %d elements written to an array of %d", tensor.ErrShape, w.written+len(block), w.total)
	}
	count, err := w.w.Write(viewAs[byte](block))
	w.written += count / sizeOf[E]()
	return err
}

// Close checks that every element was written. It does not close the
// underlying writer.
func (w *Writer[E]) Close() error {
	if w.written != w.total {
		return fmt.Errorf("%w: only %d elements written to an array of %d", tensor.ErrShape, w.written, w.total)
	}
	return nil
}
