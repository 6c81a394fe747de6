// Package npy reads and writes NumPy's .npy and .npz files.
//
// [Load], [Save], [Read] and [Write] move whole tensors. [Reader] and [Writer]
// move blocks of rows, integers too, in constant memory. [Archive] and
// [ArchiveWriter] handle .npz files.
//
// # What is read
//
// Header versions 1 to 3, either byte order, C or Fortran order, and booleans,
// integers of 1 to 8 bytes, floats of 2 to 8 and complex numbers of 8 or 16.
// Object arrays, which hold pickles, are refused, as are strings, dates, records
// and long doubles. Only [Text] reads a string. Memory is taken only for data
// that is really there, whatever a header promises.
//
// Results are row-major, with storage of their own. Files are written row-major,
// in the machine's byte order.
//
// # Conversion
//
// Elements are converted to the type asked for. Floats are rounded if that is
// narrower. Any other change of value is an error that wraps [ErrConversion]: an
// imaginary part that is not zero, an overflow, a fraction read as an integer,
// or an integer that the float type cannot hold exactly.
package npy

import (
	"errors"

	"github.com/tensorail/tensorail/tensor"
)

var (
	// ErrFormat reports a file that is damaged, cut short or of another kind.
	ErrFormat = errors.New("bad file format")
	// ErrUnsupported reports a valid file with an element type or a version that
	// this package does not read.
	ErrUnsupported = errors.New("not supported")
	// ErrConversion reports an element that the type asked for cannot hold.
	ErrConversion = tensor.ErrConversion
)
