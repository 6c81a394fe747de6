package ops

import (
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A Matrix is an immutable square matrix that acts on one site. One that was
// made wrongly holds the error, and so does whatever is made from it.
type Matrix struct {
	size      int
	entries   []complex128 // row-major
	fermionic bool         // it makes sense only on a site of fermions
	err       error
}

// NewMatrix returns the matrix with these rows, which it copies.
func NewMatrix[T tensor.Scalar](rows [][]T) *Matrix {
	for i, row := range rows {
		if len(row) != len(rows) {
			return &Matrix{err: fmt.Errorf("%w: row %d of a matrix of %d rows has %d entries", tensor.ErrShape, i+1, len(rows), len(row))}
		}
	}
	return tabulate(len(rows), func(i, j int) complex128 { return kernel.ToComplex(rows[i][j]) })
}

// MatrixOf returns the matrix whose rows and columns are the first and the
// second axis of a tensor, which it copies.
func MatrixOf[T tensor.Scalar](dense *tensor.Dense[T]) *Matrix {
	if dense == nil {
		return nil
	}
	if dense.Order() != 2 || dense.Axis(0).Size != dense.Axis(1).Size {
		return &Matrix{err: fmt.Errorf("%w: axes %v are not those of a square matrix", tensor.ErrShape, dense.Axes())}
	}
	return tabulate(dense.Axis(0).Size, func(i, j int) complex128 { return kernel.ToComplex(dense.At(i, j)) })
}

func tabulate(size int, entry func(row, column int) complex128) *Matrix {
	if size < 1 {
		return &Matrix{err: fmt.Errorf("%w: a matrix of %d rows, want at least 1", tensor.ErrShape, size)}
	}
	count, err := memory.Elements(16, size, size)
	if err != nil {
		return &Matrix{err: fmt.Errorf("a matrix of %d rows: %w", size, err)}
	}
	entries := make([]complex128, count)
	for at := range entries {
		entries[at] = entry(at/size, at%size)
	}
	if at := scale.FirstNotFinite(entries); at >= 0 {
		return &Matrix{err: fmt.Errorf("%w: row %d, column %d of a matrix is %v", tensor.ErrNotFinite, at/size+1, at%size+1, entries[at])}
	}
	return &Matrix{size: size, entries: entries}
}

// band returns the matrix whose only entries are value(i) in row i and column i+offset.
func band(size, offset int, value func(row int) float64) *Matrix {
	return tabulate(size, func(i, j int) complex128 {
		if j != i+offset {
			return 0
		}
		return complex(value(i), 0)
	})
}

func identity(size int) *Matrix { return band(size, 0, func(int) float64 { return 1 }) }

func (m *Matrix) at(row, column int) complex128 { return m.entries[row*m.size+column] }

func (m *Matrix) check() error {
	if m == nil || m.size == 0 && m.err == nil {
		return fmt.Errorf("%w: the matrix is nil or empty", tensor.ErrShape)
	}
	return m.err
}

// derive tabulates a matrix of the size that m and other share.
func (m *Matrix) derive(other *Matrix, entry func(row, column int) complex128) *Matrix {
	for _, operand := range []*Matrix{m, other} {
		if err := operand.check(); err != nil {
			return &Matrix{err: err}
		}
	}
	if m.size != other.size {
		return &Matrix{err: fmt.Errorf("%w: matrices of %d and %d rows", tensor.ErrShape, m.size, other.size)}
	}
	result := tabulate(m.size, entry)
	result.fermionic = m.fermionic || other.fermionic
	return result
}

// Times returns the matrix product m·other, in which other acts first.
func (m *Matrix) Times(other *Matrix) *Matrix {
	return m.derive(other, func(i, j int) (sum complex128) {
		for k := range m.size {
			sum += m.at(i, k) * other.at(k, j)
		}
		return sum
	})
}

// Add returns the sum of two matrices.
func (m *Matrix) Add(other *Matrix) *Matrix {
	return m.derive(other, func(i, j int) complex128 { return m.at(i, j) + other.at(i, j) })
}

// Scale returns factor times the matrix.
func (m *Matrix) Scale(factor complex128) *Matrix {
	return m.derive(m, func(i, j int) complex128 { return factor * m.at(i, j) })
}

// Adjoint returns the conjugate transpose.
func (m *Matrix) Adjoint() *Matrix {
	return m.derive(m, func(i, j int) complex128 { return cmplx.Conj(m.at(j, i)) })
}

// Dense returns a copy of the matrix with the axes "row" and "column".
func (m *Matrix) Dense() (*tensor.Dense[complex128], error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	return tensor.FromSlice(slices.Clone(m.entries), tensor.Dim("row", m.size), tensor.Dim("column", m.size))
}

// On places the matrix on a site, counted from 0.
func (m *Matrix) On(site int) Factor { return Factor{site, m} }

// A Factor is a matrix on a site, as [Matrix.On] makes it.
type Factor struct {
	site   int
	matrix *Matrix
}
