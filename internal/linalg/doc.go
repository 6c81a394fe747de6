// Package linalg factorises matrices of every scalar type: QR, SVD, Hermitian
// eigendecomposition and least squares.
//
// Inputs may have any strides and any shape, wide and empty included, and are
// never changed. Results are row-major, with storage of their own, and do not
// depend on the number of threads. Everything is done by orthogonal
// transformations, so errors are a small multiple of the rounding unit times
// the norm of the input, at any scale. An input or result that holds NaN or an
// infinity is an error. [Exp] and a [Splitter] say where they differ.
package linalg

import "errors"

var (
	// ErrNotFinite reports NaN or an infinity.
	ErrNotFinite = errors.New("not finite")
	// ErrNotHermitian reports a matrix that differs from its conjugate transpose.
	ErrNotHermitian = errors.New("not Hermitian")
	// ErrNoConvergence reports an iteration that reached its limit.
	ErrNoConvergence = errors.New("no convergence")
)
