package tt

import (
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// dominance is how far above 1 a coefficient of maxvol may stay.
const dominance = 1.05

// maxvol picks rows of a tall row-major matrix of full rank whose submatrix has a
// nearly locally maximal volume. It overwrites m with the coefficients that give
// every row from those picked.
func maxvol[T tensor.Scalar](m kernel.Matrix[T]) (picked []int) {
	picked = make([]int, m.Cols)
	for column := range picked {
		best := 0.0
		for i := range m.Rows {
			if magnitude := kernel.Abs(m.Row(i)[column]); magnitude > best {
				best, picked[column] = magnitude, i
			}
		}
		exchange(m, picked[column], column)
	}
	// Each exchange multiplies the volume by more than dominance, so few are
	// needed; the limit only guards against rounding.
	for range 100 * m.Cols {
		best, at := dominance, -1
		for i, value := range m.Data {
			if magnitude := kernel.Abs(value); magnitude > best {
				best, at = magnitude, i
			}
		}
		if at < 0 {
			break
		}
		picked[at%m.Cols] = at / m.Cols
		exchange(m, at/m.Cols, at%m.Cols)
	}
	return picked
}

// exchange combines the columns of m so that row pivot becomes the unit vector of
// the given column.
func exchange[T tensor.Scalar](m kernel.Matrix[T], pivot, column int) {
	direction := slices.Clone(m.Row(pivot))
	for i := range m.Rows {
		values := m.Row(i)
		weight := values[column] / direction[column]
		kernel.Axpy(-weight, direction, values)
		values[column] = weight
	}
	clear(m.Row(pivot))
	m.Row(pivot)[column] = 1
}
