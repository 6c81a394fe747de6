package linalg

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// SVD returns the thin factorisation a = u diag(s) vh. With k the smaller size
// of a, u is (rows, k), vh is (k, cols), and s decreases.
func SVD[T kernel.Scalar](a kernel.Matrix[T]) (u kernel.Matrix[T], s []float64, vh kernel.Matrix[T], err error) {
	return TruncatedSVD(a, keepAll)
}

// TruncatedSVD returns every singular value, but forms only the first keep(s)
// columns of u and rows of vh. The fewer they are, the quicker it is.
func TruncatedSVD[T kernel.Scalar](a kernel.Matrix[T], keep func(s []float64) int) (u kernel.Matrix[T], s []float64, vh kernel.Matrix[T], err error) {
	u, s, v, err := singular(a, keep, true)
	return u, s, transposed(v), err
}

// LeftSingular is [TruncatedSVD] without vh.
func LeftSingular[T kernel.Scalar](a kernel.Matrix[T], keep func(s []float64) int) (u kernel.Matrix[T], s []float64, err error) {
	u, s, _, err = singular(a, keep, false)
	return u, s, err
}

// SingularValues returns the s of [SVD] alone.
func SingularValues[T kernel.Scalar](a kernel.Matrix[T]) ([]float64, error) {
	_, s, err := LeftSingular(a, func([]float64) int { return 0 })
	return s, err
}

func keepAll(s []float64) int { return len(s) }

// A side is one of the two sets of singular vectors.
type side int

const (
	left side = iota
	right
)

// singular returns a as u diag(s) wᵀ. A matrix that is not square is first
// reduced by QR, so that only the small factor is iterated on.
func singular[T kernel.Scalar](a kernel.Matrix[T], keep func([]float64) int, wantRight bool) (u kernel.Matrix[T], s []float64, w kernel.Matrix[T], err error) {
	if a.Rows == 0 || a.Cols == 0 {
		return newMatrix[T](a.Rows, 0), nil, newMatrix[T](a.Cols, 0), nil
	}
	// A square's reflectors, and the vectors of its band, take a few copies more.
	size := min(a.Rows, a.Cols)
	if err := checkRoom(a, 4+(4+bandCopies[T](size))*float64(size)/float64(max(a.Rows, a.Cols))); err != nil {
		return u, nil, w, err
	}
	scratch := borrowArena()
	defer scratch.release()
	tall, long := a, left
	if a.Rows < a.Cols {
		tall, long = a.Transpose(), right
	}
	var q *implicitQ[T]
	square := tall
	if tall.Rows > tall.Cols {
		if q, square, err = factorQR(scratch, tall, long == left || wantRight); err != nil {
			return u, nil, w, explain(a, err)
		}
	}
	factors, s, order, err := decompose(scratch, square)
	if err != nil {
		return u, nil, w, explain(a, err)
	}
	chosen := order[:min(max(keep(s), 0), len(s))]
	form := func(which side) kernel.Matrix[T] {
		ofSquare := left
		if which != long {
			ofSquare = right
		}
		vectors := newMatrix[T](len(s), len(chosen))
		factors.vectors(vectors, ofSquare, chosen)
		if which == long && q != nil {
			return q.times(vectors)
		}
		return vectors
	}
	if wantRight {
		w = form(right)
	}
	return form(left), s, w, nil
}

// decompose returns the SVD of a square matrix, with its values sorted: s[i] is
// value order[i] of the factors.
func decompose[T kernel.Scalar](scratch *arena, square kernel.Matrix[T]) (factors *bidiagonalSVD[T], s []float64, order []int, err error) {
	work := takePadded(scratch, square)
	norm, exponent, err := normalise(work.Data)
	if err != nil {
		return nil, nil, nil, err
	}
	if factors, err = newBidiagonalSVD(scratch, work, norm); err != nil {
		return nil, nil, nil, err
	}
	s, order = byMagnitude(factors.diagonal)
	return factors, s, order, rescale(s, exponent)
}

// byMagnitude returns the values in order of decreasing magnitude, and where each was.
func byMagnitude(values []float64) (sorted []float64, order []int) {
	sorted, order = make([]float64, len(values)), upTo(len(values))
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(math.Abs(values[j]), math.Abs(values[i])), i-j) })
	for i, from := range order {
		sorted[i] = values[from]
	}
	return sorted, order
}

func upTo(count int) []int {
	indices := make([]int, count)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
