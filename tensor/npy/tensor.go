package npy

import (
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// Load reads the array in the .npy file at path. Its axes get the labels given, or with
// none "axis0", "axis1" and so on.
func Load[T tensor.Scalar](path string, labels ...string) (*tensor.Dense[T], error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	t, err := Read[T](file, labels...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// Read reads one array in .npy format, and nothing past it. Its axes get the
// labels given, or with none "axis0", "axis1" and so on.
func Read[T tensor.Scalar](r io.Reader, labels ...string) (*tensor.Dense[T], error) {
	header, err := ReadHeader(r)
	if err != nil {
		return nil, err
	}
	if len(labels) > 0 && len(labels) != len(header.Shape) {
		return nil, fmt.Errorf("%w: %d labels for an array of shape %v", tensor.ErrLabel, len(labels), header.Shape)
	}
	data, err := readData[T](r, header)
	if err != nil {
		return nil, err
	}
	axes := make([]tensor.Axis, len(header.Shape))
	for position, size := range header.Shape {
		axes[position] = tensor.Dim("axis"+strconv.Itoa(position), size)
		if len(labels) > 0 {
			axes[position].Label = labels[position]
		}
	}
	return tensor.FromSlice(data, axes...)
}

// firstGuess is how many elements get memory before any is seen, when it is not
// known that they are there.
const firstGuess = 1 << 16

func readData[T tensor.Scalar](r io.Reader, header Header) ([]T, error) {
	available, known := remaining(r)
	if known {
		if err := header.checkHeld(available); err != nil {
			return nil, err
		}
	}
	reorder, copies := header.FortranOrder && len(header.Shape) > 1, 1
	if reorder {
		copies = 2
	}
	count, err := memory.Elements(copies*sizeOf[T](), header.Shape...)
	if err != nil {
		return nil, err
	}
	var data []T
	for len(data) < count {
		// Sizes that shrink eightfold from the whole waste the least in copies.
		size := count
		for !known && size > firstGuess && size/8 > len(data) {
			size /= 8
		}
		grown := kernel.Make[T](size)
		if err := decode(grown[copy(grown, data):], r, header, len(data)); err != nil {
			return nil, err
		}
		data = grown
	}
	if !reorder || count == 0 {
		return data, nil
	}
	rowMajor := kernel.Make[T](count)
	fromFortran(rowMajor, data, header.Shape)
	return rowMajor, nil
}

// remaining returns how many bytes are left in r, if it can tell for certain.
func remaining(r io.Reader) (bytes int64, known bool) {
	switch r := r.(type) {
	case *member:
		return r.left, r.stored
	case interface{ Len() int }:
		return int64(r.Len()), true
	case *os.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			position, err := r.Seek(0, io.SeekCurrent)
			return info.Size() - position, err == nil
		}
	}
	return 0, false
}

// Save writes t to a .npy file, which appears whole or not at all.
func Save[T tensor.Scalar](path string, t *tensor.Dense[T]) error {
	if err := checkMade(t); err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return Write(w, t) })
}

// Write writes t in .npy format, which has no place for its labels.
func Write[T tensor.Scalar](w io.Writer, t *tensor.Dense[T]) error {
	if err := checkMade(t); err != nil {
		return err
	}
	writer, err := NewWriter[T](w, t.Shape()...)
	if err != nil {
		return err
	}
	return writer.Write(t.Data())
}

// checkMade refuses a nil or zero Dense before anything is written.
func checkMade[T tensor.Scalar](t *tensor.Dense[T]) error {
	if t != nil {
		if data, _ := t.Strided(); t.Order() > 0 || len(data) > 0 {
			return nil
		}
	}
	return fmt.Errorf("%w: the tensor is nil, or a zero Dense with no storage", tensor.ErrShape)
}
