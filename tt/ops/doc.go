// Package ops builds train operators from sums of terms, and holds the usual
// matrices of spins, fermions and bosons.
//
//	spin := ops.Spin(2)
//	h := ops.NewSum[float64](spin.Repeat(100))
//	for i := range 99 {
//		h.Add(1, spin.X.On(i), spin.X.On(i+1))
//		h.Add(1, spin.Y.On(i), spin.Y.On(i+1))
//		h.Add(1, spin.Z.On(i), spin.Z.On(i+1))
//	}
//	heisenberg, err := h.Operator()
//
// A [Matrix] has no scalar type, so one set serves real and complex operators.
// Mistakes in making a matrix or adding a term are kept, and [Sum.Operator]
// returns the first: one error check is enough.
//
// [Values] and [Correlations] measure the same matrices in a state.
//
// # Fermions
//
// A [Site] says which of its levels hold an odd number of fermions. A matrix
// that joins those to the other levels is a fermion factor, and anticommutes
// with the fermion factors of other sites. The sign is that of Jordan and
// Wigner: a fermion factor on site k is its matrix times the parity of every
// site before k.
package ops

import "errors"

// ErrParity reports a term with an odd number of fermion factors, a matrix that
// is only partly one, or a fermion's matrix on a site that holds none.
var ErrParity = errors.New("bad fermion parity")
