package solve

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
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
	// Reason says why not, and is empty if Converged is true.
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
	unit, random := math.Exp(logUnit), rand.New(options.Src)
	if math.IsInf(unit, 0) {
		return nil, errOverflow
	}
	terms, levels := []term[T]{operator}, []level[T]{}
	for number := range count {
		start := must(tt.Random[T](random, sizes, startRank))
		if number < len(starts) {
			start = starts[number]
		}
		d := &descent[T]{Options: options, projector: newProjector(ctx, start, random, terms...), lower: levels, unit: unit}
		if levels = append(levels, d.run()); number+1 < count {
			terms = append(terms, trainTerm(levels[number].state))
		}
	}
	slices.SortStableFunc(levels, func(a, b level[T]) int { return cmp.Compare(a.energy, b.energy) })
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

// level is an eigenpair and its evidence. Energies are in the units of the operator's term.
type level[T tensor.Scalar] struct {
	state                   *tt.Train[T]
	energy, variance, error float64
	history                 []Sweep
	reason                  string // why it did not converge
}

// allowed returns the error that the present energy may have.
func (d *descent[T]) allowed() float64 { return max(d.Tol*math.Abs(d.energy), d.roundingError()) }

func (d *descent[T]) roundingError() float64 {
	return energyNoise * scale.Epsilon[T]() * math.Sqrt(float64(len(d.cores))) * max(d.largest, math.SmallestNonzeroFloat32)
}

// run sweeps until the energy has settled and the variance agrees, or nothing more is gained.
func (d *descent[T]) run() (found level[T]) {
	d.share, d.effort, d.energy, d.lift = truncationShare, 1, math.Inf(1), 1
	change, least, highest := math.Inf(1), math.Inf(1), 0
	for idle := 0; ; idle++ {
		before, previous := d.energy, change
		d.exploring = len(found.history) < exploringSweeps
		d.pass(&found)
		change = math.Abs(before - d.energy)
		// Sweeps that shrink the change by this ratio have this much left to gain.
		ratio := min(change/previous, 0.9)
		remaining := change * max(0.5, ratio/(1-ratio))
		if change <= d.roundingError() {
			remaining = change / 2
		}
		if change < least/2 || d.rank() > highest {
			idle, least, highest = 0, min(least, change), max(highest, d.rank())
		} else if !d.exploring && remaining > d.allowed() {
			d.effort = min(2*d.effort, mostLanczos)
			d.share /= 2
		}
		last := idle >= patience || len(found.history) >= d.MaxSweeps
		if !last && (d.exploring || remaining > d.allowed()) {
			continue
		}
		if d.exceedsRank(d.rank()) {
			before, d.closing = d.energy, true
			d.pass(&found)
			remaining, d.closing = remaining+max(0, d.energy-before), false
			last = last || d.energy-before > d.allowed()
		}
		d.measure(&found)
		if found.error += remaining; found.error <= d.allowed() {
			break
		}
		if last {
			found.reason = d.stalled("the estimated relative error", found.error/math.Abs(found.energy), len(found.history), d.rank(), "the energy stopped falling")
			break
		}
		if cost := found.error - remaining; cost > d.allowed()/2 {
			d.share *= max(0.1, d.allowed()/cost/3)
		}
	}
	found.state = d.train(0)
	return found
}

// pass makes one sweep, and records it.
func (d *descent[T]) pass(found *level[T]) {
	before := d.energy
	d.tally = tally{}
	d.sweep(d, d.visited(fmt.Sprintf("level %d, sweep %d", len(d.lower), len(found.history)+1), len(d.cores)))
	found.history = append(found.history, Sweep{
		Rank: d.rank(), Value: d.energy * d.unit, Discarded: d.discarded,
		Error: min(1, math.Abs(before-d.energy)/max(math.Abs(d.energy), d.roundingError())),
	})
	if len(d.lower) > 0 {
		// The lift must exceed the distance to the level sought, which the energy bounds
		// once it is below the lifted levels. Until then this makes the lift grow.
		d.lift = 2*max(0, d.energy-d.lower[0].energy) + 1/math.Sqrt(float64(len(d.cores)))
	}
}
