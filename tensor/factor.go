package tensor

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
)

// SVDFactors is a tensor as U diag(S) V, summed over the axis Bond.
type SVDFactors[T Scalar] struct {
	// U has the row axes and then Bond. Its columns are orthonormal.
	U *Dense[T]
	// S holds the singular values that were kept, in decreasing order.
	S []float64
	// V has Bond and then the other axes. Its rows are orthonormal, and it
	// needs no further conjugation: it is what LAPACK calls Vᴴ.
	V *Dense[T]
	// Bond is the label of the new axis: "bond", or "bond2", "bond3" and so on, one past
	// the highest such label on the tensor.
	Bond string
	// Dropped holds the singular values that follow S.
	Dropped []float64
	// Discarded is the Frobenius error of the truncation, relative to the tensor.
	Discarded float64
}

// Weights returns S as a tensor on the axis Bond, so that U.Mul(Weights()) is
// U diag(S).
func (f *SVDFactors[T]) Weights() *Dense[T] {
	return Map(rowMajor(f.S, axisList{{f.Bond, len(f.S)}}), kernel.FromFloat[T])
}

// SVD returns the singular value decomposition of t, seen as a matrix with the
// axes rowLabels as its rows and the others, in their order, as its columns.
//
// The new axis is labelled "bond", "bond2", "bond3" and so on: one past the
// highest such label on t. A run of factorisations, each of a factor that the
// last one left, therefore never repeats a label. Two that do not follow from
// each other can, and their product would then sum both bonds as one: name
// those with [SVDFactors.RenameBond].
func SVD[T Scalar](t *Dense[T], rowLabels []string, truncation Truncation) (*SVDFactors[T], error) {
	if err := truncation.Check(); err != nil {
		return nil, err
	}
	view, err := t.unfold(rowLabels)
	if err != nil {
		return nil, err
	}
	u, s, vh, err := linalg.TruncatedSVD(view.matrix, truncation.keep)
	if err != nil {
		return nil, t.locate(err)
	}
	rank, discarded := truncation.Rank(s)
	bond := axisList{{t.axes.freshLabel(), rank}}
	return &SVDFactors[T]{
		U: fold(u, view.rows, bond), S: s[:rank:rank], V: fold(vh, bond, view.cols),
		Bond: bond[0].Label, Dropped: s[rank:], Discarded: discarded,
	}, nil
}

// QRFactors is a tensor as Q R, summed over the axis Bond.
type QRFactors[T Scalar] struct {
	// Q has the row axes and then Bond. Its columns are orthonormal.
	Q *Dense[T]
	// R has Bond and then the other axes. As a matrix it is upper triangular,
	// with a real diagonal of either sign.
	R *Dense[T]
	// Bond is the label of the new axis: "bond", or "bond2", "bond3" and so on, one past
	// the highest such label on the tensor.
	Bond string
}

// QR returns the thin QR factorisation of t, seen as a matrix with the axes rowLabels as
// its rows and the others, in their order, as its columns. The size of the bond is the
// smaller of the matrix's two.
func QR[T Scalar](t *Dense[T], rowLabels []string) (*QRFactors[T], error) {
	view, err := t.unfold(rowLabels)
	if err != nil {
		return nil, err
	}
	q, r, err := linalg.QR(view.matrix)
	if err != nil {
		return nil, t.locate(err)
	}
	bond := axisList{{t.axes.freshLabel(), q.Cols}}
	return &QRFactors[T]{Q: fold(q, view.rows, bond), R: fold(r, bond, view.cols), Bond: bond[0].Label}, nil
}

// EighFactors is a Hermitian tensor as U diag(Values) Uᴴ, summed over the axis
// Bond.
type EighFactors[T Scalar] struct {
	// U has the row axes and then Bond. Its columns are orthonormal eigenvectors.
	U *Dense[T]
	// Values holds the eigenvalues that were kept, in order of decreasing magnitude.
	// [EighFactors.Ascending] sorts them by value.
	Values []float64
	// Bond is the label of the new axis: "bond", or "bond2", "bond3" and so on, one past
	// the highest such label on the tensor.
	Bond string
	// Dropped holds the eigenvalues that follow Values.
	Dropped []float64
	// Discarded is the Frobenius error of the truncation, relative to the tensor.
	Discarded float64
}

// Eigh returns the eigendecomposition of t, seen as a matrix with the axes
// rowLabels as its rows and the others, in their order, as its columns. The two
// lists must have the same sizes. If t differs from its conjugate transpose by
// more than about the square root of T's rounding unit, relative to its norm,
// the error wraps [ErrNotHermitian].
func Eigh[T Scalar](t *Dense[T], rowLabels []string, truncation Truncation) (*EighFactors[T], error) {
	if err := truncation.Check(); err != nil {
		return nil, err
	}
	view, err := t.unfoldSquare(rowLabels)
	if err != nil {
		return nil, err
	}
	values, vectors, err := linalg.Eigh(view.matrix, truncation.keep)
	if err != nil {
		return nil, t.locate(fmt.Errorf("rows %v, columns %v: %w", view.rows, view.cols, err))
	}
	rank, discarded := truncation.Rank(values)
	bond := axisList{{t.axes.freshLabel(), rank}}
	return &EighFactors[T]{
		U: fold(vectors, view.rows, bond), Values: values[:rank:rank],
		Bond: bond[0].Label, Dropped: values[rank:], Discarded: discarded,
	}, nil
}

// LeastSquares returns the x that brings the product of a and x closest to b,
// and of those the one of least norm. The labels that a and b share index the
// equations; x has the other axes of a and then the other axes of b.
//
// It also returns the singular values of a, in decreasing order. Those at or
// below the largest, times T's rounding unit, times the number of equations or
// unknowns (whichever is more, but at most 100 in single precision) count as zero.
func LeastSquares[T Scalar](a, b *Dense[T]) (x *Dense[T], singular []float64, err error) {
	if err := checkMade[T](a, b); err != nil {
		return nil, nil, err
	}
	shared, _, err := a.axes.match(b.axes)
	if err != nil {
		return nil, nil, err
	}
	system, err := a.unfold(shared)
	if err != nil {
		return nil, nil, err
	}
	target, err := b.unfold(shared)
	if err != nil {
		return nil, nil, err
	}
	solution, singular, err := linalg.LeastSquares(system.matrix, target.matrix)
	if err != nil {
		return nil, nil, a.locate(b.locate(err))
	}
	return fold(solution, system.cols, target.cols), singular, nil
}

// unfolding is a tensor seen as a matrix.
type unfolding[T Scalar] struct {
	matrix     kernel.Matrix[T]
	rows, cols axisList
}

// unfold shares t's storage if the strides allow.
func (t *Dense[T]) unfold(rowLabels []string) (unfolding[T], error) {
	if err := checkMade[T](t); err != nil {
		return unfolding[T]{}, err
	}
	named, rest, err := t.axes.partition(rowLabels)
	if err != nil {
		return unfolding[T]{}, err
	}
	ordered, split := t.permuted(append(named, rest...)), len(named)
	view := unfolding[T]{rows: ordered.axes[:split], cols: ordered.axes[split:]}
	// With no elements, the sizes on one side can have any product.
	rows, rowsFit := memory.Product(view.rows.shape()...)
	cols, colsFit := memory.Product(view.cols.shape()...)
	if !rowsFit || !colsFit {
		return view, fmt.Errorf("%w: rows %v or columns %v are more than an int can count", ErrTooLarge, view.rows, view.cols)
	}
	rowStride, rowsMerge := mergedStride(view.rows, ordered.strides[:split])
	colStride, colsMerge := mergedStride(view.cols, ordered.strides[split:])
	if rowsMerge && colsMerge && rows*cols > 0 {
		view.matrix = kernel.Matrix[T]{Data: t.data, Rows: rows, Cols: cols, RowStride: rowStride, ColStride: colStride}
	} else {
		view.matrix = kernel.RowMajor(ordered.Data(), rows, cols)
	}
	return view, nil
}

// unfoldSquare is unfold for rows and columns of the same sizes.
func (t *Dense[T]) unfoldSquare(rowLabels []string) (unfolding[T], error) {
	view, err := t.unfold(rowLabels)
	if err == nil && !slices.Equal(view.rows.shape(), view.cols.shape()) {
		err = fmt.Errorf("%w: the row axes %v and the column axes %v differ in size", ErrShape, view.rows, view.cols)
	}
	return view, err
}

// fold is the tensor whose unfolding is the row-major matrix m.
func fold[T Scalar](m kernel.Matrix[T], rows, cols axisList) *Dense[T] {
	return rowMajor(m.Data, slices.Concat(rows, cols))
}

// locate replaces the error of a factorisation by one that names an element of
// t that is not finite, if there is one.
func (t *Dense[T]) locate(err error) error {
	if notFinite := t.CheckFinite(); notFinite != nil {
		return notFinite
	}
	return err
}
