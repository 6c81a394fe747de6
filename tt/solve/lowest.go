package solve

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// A Spectrum is the outcome of [Lowest]. Its slices have an element for each level.
type Spectrum[T tensor.Scalar] struct {
	// Values are the eigenvalues, in ascending order and repeated if degenerate.
	Values []float64
	// States are the eigenvectors, each of norm 1.
	States []*tt.Train[T]
	// Converged says that every one of Errors is within the tolerance.
	Converged bool
	// Reason says why the solver did not converge, and is empty if it did.
	Reason string
	// Variances estimate ⟨h²⟩ - ⟨h⟩² of the states, from random projections of their residuals.
	Variances []float64
	// Errors estimate how far each value is from the eigenvalue, in the same units:
	// what further sweeps would gain, and what the variance says that the ranks cost.
	Errors []float64
	// History lists the sweeps that found each state.
	History [][]Sweep
}

// Lowest returns the count lowest eigenvalues of a Hermitian operator and their
// eigenvectors, by one-site DMRG with subspace expansion. It finds one level after
// another, and lifts those already found out of the way. starts are optional guesses
// for the first levels. They do not confine the search to their symmetry sector.
//
// It then looks for a skipped level, from a random start and from each state with its
// spins flipped, and diagonalises close levels together. Even so, sweeps can miss a
// level in a rugged landscape, such as a spin glass has.
//
// An eigenvalue too near zero for a relative tolerance is found to rounding error.
// An operator that is not Hermitian is an error that wraps [tensor.ErrNotHermitian].
func Lowest[T tensor.Scalar](ctx context.Context, h *tt.Operator[T], count int, options Options, starts ...*tt.Train[T]) (spectrum *Spectrum[T], err error) {
	defer catch(&err)
	options = completed[T](options, defaultSweeps)
	sizes := squareSizes(h)
	if states := math.Round(math.Exp(logCells(sizes))); count < 1 || float64(count) > states || len(starts) > count {
		return nil, fmt.Errorf("%w: %d levels of %g are asked for, with %d starts", tensor.ErrOption, count, states, len(starts))
	}
	for i, start := range starts {
		if checkTrain(fmt.Sprint("start ", i+1), start, sizes); isZero(start) {
			return nil, fmt.Errorf("start %d: %w: it is zero", i+1, tensor.ErrOption)
		}
	}
	if distance := asymmetry(h, 1); distance > 0 {
		return nil, fmt.Errorf("%w: the operator differs from its adjoint by %.2g of its norm", tensor.ErrNotHermitian, distance)
	}
	operator, logUnit := operatorTerm(h)
	unit := math.Exp(logUnit)
	if math.IsInf(unit, 0) {
		return nil, errOverflow
	}
	l := &ladder[T]{Options: options, ctx: ctx, operator: operator, unit: unit, sizes: sizes, random: rand.New(options.Src)}
	l.h = must(tt.AsOperator(must(h.Train().ScaleLog(-logUnit)), sizes))
	levels := l.climb(count, starts)
	spectrum = &Spectrum[T]{Converged: true}
	for number, l := range levels {
		spectrum.Values, spectrum.States = append(spectrum.Values, l.energy*unit), append(spectrum.States, l.state)
		spectrum.Variances, spectrum.Errors = append(spectrum.Variances, l.variance*unit*unit), append(spectrum.Errors, l.error*unit)
		if spectrum.History = append(spectrum.History, l.history); l.reason != "" && spectrum.Converged {
			spectrum.Converged, spectrum.Reason = false, fmt.Sprintf("level %d: %s", number, l.reason)
		}
	}
	return spectrum, nil
}
