// Package tensor provides dense and sparse tensors with labelled axes, over
// float32, float64, complex64 and complex128, and their factorisations.
//
// # Labels
//
// Every axis has a label, which is not empty and is unique in its tensor.
// Operations name axes by label, and those on two tensors match axes by label,
// whatever their order. A tensor with no axes is a scalar. An axis may have
// size 0.
//
// A factorisation makes a new axis, the bond. Name it wherever the factors will
// meet those of another tensor, since equal labels are taken for one axis:
//
//	f, err := tensor.QR(x, []string{"i"})
//	f, err = f.RenameBond("ij") // f.Q has the axes i and ij
//
// # Storage and aliasing
//
// A [Dense] tensor is a slice with a stride for each axis. New tensors are
// row-major: the last axis varies fastest. [FromSlice] shares its argument, and
// Permute, Relabel, Rename, Slice, Index and Split return views that share
// storage with their receiver, as Fuse does when the strides allow. Every other
// result has storage of its own. Only [Dense.Set] and [Dense.Assign] write to a
// tensor; without them, tensors are safe to share between goroutines.
//
// A [Sparse] tensor is an immutable list of non-zero entries, sorted in
// row-major order with no index repeated. Its shape may have more cells than an
// int can count.
//
// # Errors
//
// Whatever depends on data returns an error that wraps one of this package's
// sentinels and names the label or size at fault. A nil tensor or a zero Dense
// is such an error. A function with no error to return panics on them, and on an
// index out of range, as a slice does.
package tensor
