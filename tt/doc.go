// Package tt holds tensor trains (matrix product states) and train operators
// (matrix product operators) over all four scalar types.
//
// A train of d sites stands for the tensor
//
//	x(i_0, ..., i_{d-1}) = exp(LogScale) · G_0[:, i_0, :] · ... · G_{d-1}[:, i_{d-1}, :]
//
// where core G_k is row-major with shape (left rank, size, right rank) and the
// outermost ranks are 1. Sites, bonds and levels count from 0; bond k joins
// sites k and k+1. A train has at least one site, every size and rank is at
// least 1, and every entry is finite.
//
// Package tt/ops builds operators from sums of terms, a [State] takes gates, and
// package tt/quantics holds functions on fine grids.
//
// # Aliasing
//
// Trains and operators are immutable and safe to share between goroutines.
// Constructors copy their input. Results may share cores with their operands,
// so what [Train.Core] returns must not be written to. The zero Train and
// Operator are not usable.
//
// # Scale
//
// Every sweep carries binary exponents beside its values, so neither a long
// train nor cores of very different sizes overflow or underflow on the way.
// Only a final value can leave the range of T, and each function that returns
// one has a twin in logarithms: [Train.LogAt], [Train.LogEvaluate],
// [Train.LogSum], [Train.LogNorm] and [LogDot]. These give the natural
// logarithm of the magnitude and a sign, which is ±1 for real types, a phase for
// complex ones, and 0 where the logarithm is -Inf. How a result divides its
// scale between the cores and LogScale is not specified.
//
// # Errors
//
// Errors wrap [tensor.ErrShape], [tensor.ErrOption], [tensor.ErrNotFinite],
// [tensor.ErrTooLarge] or a sentinel of this package. Only element access out of
// range panics.
package tt
