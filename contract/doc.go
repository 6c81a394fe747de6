// Package contract multiplies any number of dense and sparse tensors together
// and sums over their common axes.
//
// [Product] and [Onto] match axes by their labels. [Einsum] matches them by an
// equation with NumPy's meaning. To repeat a contraction, to see what it will
// cost, or to bound its memory, describe its shapes as a [Network] and make a
// [Plan], which runs by label in [Plan.RunByLabel] and by position in [Plan.Run].
// An [Optimiser] chooses the order in which the plan contracts pairs.
//
// # Large networks
//
// Those calls compute in the scalar type, so a product of many factors can overflow
// or underflow with no error. [Plan.RunScaled] gives a result of any magnitude,
// [Plan.Gradients] its derivative for every operand, and [Approximate] contracts a
// network that is too wide, with compressed bonds.
//
// # Storage and aliasing
//
// Operands may be views with any strides, and are never modified. A
// result is fresh and row-major, and shares nothing with the operands, even for
// a plain transposition. Complex operands are not conjugated.
//
// # Sparse operands
//
// A sparse operand is never made dense: the work follows its stored entries,
// whatever its shape. Absent entries are skipped, so a NaN or an infinity
// that meets only them may not reach the result. [SparseOnto], [SparseEinsum] and [Plan.RunSparse]
// keep the result sparse too.
//
// # Errors
//
// Errors wrap [ErrEquation], [ErrPath], [tensor.ErrOption], [tensor.ErrShape],
// [tensor.ErrLabel], [tensor.ErrNotFinite] or [tensor.ErrTooLarge], and count
// operands from 1. A result or an intermediate too large for memory is refused
// before it is allocated.
package contract

import "errors"

var (
	// ErrEquation reports an einsum equation that is malformed, or that has the
	// wrong number of terms for its operands.
	ErrEquation = errors.New("bad equation")
	// ErrPath reports a path that does not contract its network to one tensor.
	ErrPath = errors.New("bad path")
)
