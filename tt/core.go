package tt

import (
	"fmt"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// core is a row-major (left, size, right) array, never written once shared.
type core[T tensor.Scalar] struct {
	data              []T
	left, size, right int
	// moderate says that a few entries can be multiplied with no rescaling. It
	// is false until the core has been through inspect.
	moderate bool
}

// allocate returns zeros for an array of the given shape, if they fit.
func allocate[T tensor.Scalar](shape ...int) ([]T, error) {
	count, err := memory.Elements(limitsOf[T]().bytes, shape...)
	if err != nil {
		return nil, err
	}
	return kernel.Make[T](count), nil
}

// checkMemory refuses that many elements in all, before any is allocated.
func checkMemory[T tensor.Scalar](elements float64) error {
	return memory.Check(elements * float64(limitsOf[T]().bytes))
}

// blank returns a zero core whose size the caller has checked.
func blank[T tensor.Scalar](left, size, right int) core[T] {
	return core[T]{data: kernel.Make[T](left * size * right), left: left, size: size, right: right}
}

// inspect sets moderate, and refuses entries that are not finite.
func (c *core[T]) inspect() error {
	if c.moderate {
		return nil
	}
	low, high := extent(c.data)
	if !isFinite(high) {
		at := firstNotFinite(c.data)
		return fmt.Errorf("entry (%d, %d, %d) is %v: %w", at/c.right/c.size, at/c.right%c.size, at%c.right, c.data[at], tensor.ErrNotFinite)
	}
	c.moderate = limitsOf[T]().holds(low, high)
	return nil
}

// tall views the core as a (left·size, right) matrix.
func (c core[T]) tall() kernel.Matrix[T] { return kernel.RowMajor(c.data, c.left*c.size, c.right) }

// wide views the core as a (left, size·right) matrix.
func (c core[T]) wide() kernel.Matrix[T] { return kernel.RowMajor(c.data, c.left, c.size*c.right) }

// level views the (left, right) matrix of one level.
func (c core[T]) level(level int) kernel.Matrix[T] {
	return c.wide().Slice(0, c.left, level*c.right, (level+1)*c.right)
}

// levels copies the levels in [from, to).
func (c core[T]) levels(from, to int) core[T] {
	part := blank[T](c.left, to-from, c.right)
	for a := range c.left {
		copy(part.wide().Row(a), c.wide().Row(a)[from*c.right:])
	}
	part.moderate = c.moderate
	return part
}

// mirrored copies the core with its two bonds exchanged.
func (c core[T]) mirrored() core[T] {
	mirror := blank[T](c.right, c.size, c.left)
	kernel.Copy(mirror.data, c.data, []int{c.right, c.size, c.left}, []int{c.size * c.left, c.left, 1}, []int{1, c.right, c.size * c.right})
	mirror.moderate = c.moderate
	return mirror
}

// after returns m·c, for a matrix m on the left bond.
func (c core[T]) after(m kernel.Matrix[T]) core[T] {
	return core[T]{data: multiply(m, c.wide()).Data, left: m.Rows, size: c.size, right: c.right}
}

// before returns c·m, for a matrix m on the right bond.
func (c core[T]) before(m kernel.Matrix[T]) core[T] {
	return core[T]{data: multiply(c.tall(), m).Data, left: c.left, size: c.size, right: m.Cols}
}

// times returns the core multiplied by mantissa·2^exponent.
func (c core[T]) times(mantissa T, exponent int) core[T] {
	if mantissa == 1 && exponent == 0 {
		return c
	}
	scaled := blank[T](c.left, c.size, c.right)
	copy(scaled.data, c.data)
	shift(scaled.data, exponent)
	kernel.Scale(mantissa, scaled.data)
	return scaled
}

func multiply[T tensor.Scalar](a, b kernel.Matrix[T]) kernel.Matrix[T] {
	return new(workspace[T]).multiply(a, b)
}

// workspace holds one product at a time, so that a sweep does not allocate and
// clear a large matrix at every site.
type workspace[T tensor.Scalar] struct{ data []T }

// matrix returns a matrix of stale entries, which lasts until the next call.
func (w *workspace[T]) matrix(rows, columns int) kernel.Matrix[T] {
	if cap(w.data) < rows*columns {
		w.data = kernel.Make[T](rows * columns)
	}
	return kernel.RowMajor(w.data[:rows*columns], rows, columns)
}

func (w *workspace[T]) multiply(a, b kernel.Matrix[T]) kernel.Matrix[T] {
	product := w.matrix(a.Rows, b.Cols)
	kernel.Gemm(1, a, b, 0, product)
	return product
}

// multiplyByFactor is multiply for a row-major factor. If that is large and lower
// triangular, the block of zeros, a quarter of the work, is skipped.
func (w *workspace[T]) multiplyByFactor(a, factor kernel.Matrix[T]) kernel.Matrix[T] {
	rows, columns := factor.Rows, factor.Cols
	split := min(rows, columns) / 32 * 16 // about half, in whole vectors
	if split < 32 {
		return w.multiply(a, factor)
	}
	for i := range split {
		if _, high := extent(factor.Row(i)[split:]); high != 0 {
			return w.multiply(a, factor)
		}
	}
	product := w.matrix(a.Rows, columns)
	kernel.Gemm(1, a, factor.Slice(0, rows, 0, split), 0, product.Slice(0, a.Rows, 0, split))
	kernel.Gemm(1, a.Slice(0, a.Rows, split, rows), factor.Slice(split, rows, split, columns), 0, product.Slice(0, a.Rows, split, columns))
	return product
}

// packed returns a row-major copy of m.
func packed[T tensor.Scalar](m kernel.Matrix[T]) kernel.Matrix[T] {
	data := make([]T, m.Rows*m.Cols)
	kernel.Copy(data, m.Data, []int{m.Rows, m.Cols}, []int{m.Cols, 1}, []int{m.RowStride, m.ColStride})
	return kernel.RowMajor(data, m.Rows, m.Cols)
}

// adjoint returns the conjugate transpose of a row-major matrix; for real types
// it is a view.
func adjoint[T tensor.Scalar](m kernel.Matrix[T]) kernel.Matrix[T] {
	m.Data = conjugated(m.Data)
	return m.Transpose()
}

// conjugated returns the conjugates, which for real types are values itself.
func conjugated[T tensor.Scalar](values []T) []T {
	if !linalg.IsComplex[T]() {
		return values
	}
	result := make([]T, len(values))
	for i, value := range values {
		result[i] = kernel.Conj(value)
	}
	return result
}

// unit returns the 1×1 identity, with which sweeps start.
func unit[T tensor.Scalar]() kernel.Matrix[T] { return kernel.RowMajor([]T{1}, 1, 1) }
