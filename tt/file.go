package tt

import (
	"io"

	"github.com/tensorail/tensorail/internal/atomicfile"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/modelfile"
	"github.com/tensorail/tensorail/tensor"
)

// Write writes the train as a .npz archive that numpy.load opens: the arrays
// core_0 to core_{d-1}, and meta.json with the log scale. The same train gives
// the same bytes.
func (t *Train[T]) Write(w io.Writer) error {
	if err := checkMade(t); err != nil {
		return err
	}
	cores := make([]*tensor.Dense[T], len(t.cores))
	for site := range cores {
		cores[site] = t.Core(site)
	}
	return modelfile.Write(w, cores, t.logScale, nil)
}

// Save writes the train to a .npz file that [Load] and numpy.load open. The file appears
// whole or not at all.
func (t *Train[T]) Save(path string) error {
	if err := checkMade(t); err != nil {
		return err
	}
	return atomicfile.Write(path, t.Write)
}

// Read reads a file of that size written by [Train.Write], or the train in a
// density's file. Entries are converted to T as package npy does. A damaged or
// foreign file gives npy.ErrFormat, a later version npy.ErrUnsupported, and one
// that expands to more than 16 GiB, or the memory, [tensor.ErrTooLarge].
func Read[T tensor.Scalar](r io.ReaderAt, size int64) (*Train[T], error) {
	arrays, logScale, _, err := modelfile.Read[T](r, size)
	if err != nil {
		return nil, err
	}
	cores := make([]engine.Tensor[T], len(arrays))
	for site, array := range arrays {
		cores[site] = coreOf(array)
	}
	return fromCores(cores, logScale)
}

// Load reads the train in the file at path, which [Train.Save] or a density wrote. Entries
// are converted to T. [Read] lists the errors.
func Load[T tensor.Scalar](path string) (*Train[T], error) { return modelfile.Load(path, Read[T]) }
