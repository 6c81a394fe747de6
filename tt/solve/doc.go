// Package solve computes with tensor trains that are too large to expand, over all
// four scalar types.
//
//   - [Lowest] finds the lowest eigenvalues of a Hermitian operator (DMRG).
//   - [Linear] solves a system of equations (AMEn).
//   - [Evolve] applies the exponential of an operator (TDVP).
//   - [Complete] fits a train to scattered entries.
//   - [Extremes] searches for the smallest and the largest entry.
//
// A ground state takes one call:
//
//	spectrum, err := solve.Lowest(ctx, h, 1, solve.Options{Tol: 1e-9})
//
// Ranks, sweeps and time steps follow from the tolerance. Falling short of it is no
// error: the result then has Converged false, the reason, and the best train found.
//
// Errors wrap [tensor.ErrShape], [tensor.ErrOption], [tensor.ErrNotFinite],
// [tensor.ErrNotHermitian] or [tensor.ErrTooLarge], or are those of the context.
package solve
