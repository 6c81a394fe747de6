package linalg

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// lanes is the multiple to which rows are padded, so that vector loops need no
// remainder and stay aligned.
const lanes = 8

func roundUp(count, multiple int) int { return (count + multiple - 1) / multiple * multiple }

func newMatrix[T kernel.Scalar](rows, cols int) kernel.Matrix[T] {
	return kernel.RowMajor(kernel.Make[T](rows*cols), rows, cols)
}

// paddedRow is m.Row(i) with the padding that follows it.
func paddedRow[T kernel.Scalar](m kernel.Matrix[T], i int) []T {
	return m.Data[i*m.RowStride:][:m.RowStride]
}

// assign copies src to dst, which has its shape.
func assign[T kernel.Scalar](dst, src kernel.Matrix[T]) {
	if src.Rows*src.Cols > 64 {
		kernel.Copy(dst.Data, src.Data, []int{src.Rows, src.Cols},
			[]int{dst.RowStride, dst.ColStride}, []int{src.RowStride, src.ColStride})
		return
	}
	for i := range src.Rows {
		for j := range src.Cols {
			dst.Data[i*dst.RowStride+j*dst.ColStride] = src.Data[i*src.RowStride+j*src.ColStride]
		}
	}
}

// transposed returns the transpose of a row-major matrix as another, which may
// share its storage.
func transposed[T kernel.Scalar](m kernel.Matrix[T]) kernel.Matrix[T] {
	if m.Rows <= 1 || m.Cols <= 1 {
		return kernel.RowMajor(m.Data, m.Cols, m.Rows)
	}
	result := newMatrix[T](m.Cols, m.Rows)
	assign(result, m.Transpose())
	return result
}

// checkRoom refuses a matrix if that many copies of it do not fit in memory.
func checkRoom[T kernel.Scalar](a kernel.Matrix[T], copies float64) error {
	if err := memory.Check(copies * float64(a.Rows) * float64(a.Cols) * float64(sizeOf[T]())); err != nil {
		return fmt.Errorf("factorising a %d by %d matrix: %w", a.Rows, a.Cols, err)
	}
	return nil
}

// checkFinite names the first element of a that is not finite.
func checkFinite[T kernel.Scalar](a kernel.Matrix[T]) error {
	for i := 0; i < a.Rows && a.Cols > 0; i++ {
		for j := range a.Cols {
			if value := a.Data[i*a.RowStride+j*a.ColStride]; value*0 != 0 {
				return fmt.Errorf("%w: row %d, column %d of a %d by %d matrix is %v", ErrNotFinite, i+1, j+1, a.Rows, a.Cols, value)
			}
		}
	}
	return nil
}

// explain returns the error for a factorisation of a that met a value that is
// not finite: either a holds one, or a result overflowed.
func explain[T kernel.Scalar](a kernel.Matrix[T], err error) error {
	if err != ErrNotFinite {
		return err
	}
	if err := checkFinite(a); err != nil {
		return err
	}
	return fmt.Errorf("%w: a result for a %d by %d matrix overflows %T", ErrNotFinite, a.Rows, a.Cols, T(0))
}

// normalise divides x by 2^exponent, if need be, to bring its norm so near 1
// that no product of a few elements that matter can overflow or underflow. It
// returns the new norm, or a bare ErrNotFinite for explain to fill in.
func normalise[T kernel.Scalar](x []T) (norm float64, exponent int, err error) {
	reach := 0x1p60
	if isSingle[T]() {
		reach = 0x1p16
	}
	norm = Norm(x)
	switch {
	case norm == 0 || 1/reach < norm && norm < reach:
		return norm, 0, nil
	case norm <= math.MaxFloat64:
		_, exponent = math.Frexp(norm)
	case checkFinite(kernel.RowMajor(x, 1, len(x))) != nil:
		return 0, 0, ErrNotFinite
	default:
		exponent = 1024 // only the norm overflowed
	}
	err = rescale(x, -exponent)
	return Norm(x), exponent, err
}

// rescale multiplies x by 2^exponent, and returns a bare ErrNotFinite if an
// element overflows.
func rescale[T kernel.Scalar](x []T, exponent int) error {
	if exponent == 0 {
		return nil
	}
	// The whole factor may be out of range where its halves are not.
	kernel.Scale(kernel.FromFloat[T](math.Ldexp(1, exponent/2)), x)
	kernel.Scale(kernel.FromFloat[T](math.Ldexp(1, exponent-exponent/2)), x)
	if !(Norm(x) <= math.MaxFloat64) && checkFinite(kernel.RowMajor(x, 1, len(x))) != nil {
		return ErrNotFinite
	}
	return nil
}
