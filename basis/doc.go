// Package basis provides the functions of one variable in which a density is
// expanded, and their integrals.
//
// [Indicator] serves a categorical variable. [Fourier] and [Legendre] are
// orthonormal on their interval, and [Spline] is non-negative. [Mixed] adds point
// masses to any of them.
//
// Any type with the three methods of [Basis] works wherever these do: its integrals
// come from Gauss-Legendre quadrature, and it need not be orthonormal. Its functions
// should be of like size and far from dependent, as monomials are not, since estimators
// weigh them as they are. Only the built-in bases can be written to a model file.
//
// Bases are immutable values, safe for concurrent use. A batch of values is
// stored function by function, so that each function's values are contiguous.
// Functions that return slices allocate them afresh. All but [Check], [Constant]
// and [Encode] expect a basis that passes [Check].
package basis
