package solve

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// ladder finds the levels of an operator one after another.
type ladder[T tensor.Scalar] struct {
	Options
	ctx      context.Context
	h        *tt.Operator[T] // over unit
	operator term[T]         // of h
	unit     float64
	sizes    []int
	random   *rand.Rand
	levels   []level[T]
}

// climb returns the count lowest levels in ascending order.
func (l *ladder[T]) climb(count int, starts []*tt.Train[T]) []level[T] {
	for _, start := range append(slices.Clone(starts), make([]*tt.Train[T], count-len(starts))...) {
		l.add(start, exploringSweeps, math.Inf(1))
	}
	slices.SortStableFunc(l.levels, byEnergy)
	// Sweeps can settle on a higher level than the next, and cannot tell two close
	// ones apart. One more search finds the level that was skipped, or the partner.
	for float64(len(l.levels)) < math.Round(math.Exp(logCells(l.sizes))) && len(l.levels) < 2*count+mostRivals {
		last := l.levels[count-1]
		if !l.add(nil, exploringSweeps, last.energy) {
			break
		}
		rival := l.levels[len(l.levels)-1]
		if slices.SortStableFunc(l.levels, byEnergy); rival.energy > last.energy-last.allowed {
			break
		}
	}
	l.addFlipped(count)
	if mixed := l.diagonalised(count); mixed != nil {
		before := l.levels
		l.levels = nil
		for number, start := range mixed {
			l.add(start, 0, math.Inf(1))
			l.levels[number].history = append(before[number].history, l.levels[number].history...)
		}
		slices.SortStableFunc(l.levels, byEnergy)
	}
	return l.levels[:count]
}

// add finds the lowest level beside those known, from a random start if that is nil.
// It reports false, and adds nothing, if the level is clearly above a ceiling.
func (l *ladder[T]) add(start *tt.Train[T], explorations int, ceiling float64) bool {
	if start == nil {
		start = must(tt.Random[T](l.random, l.sizes, startRank))
	}
	terms := []term[T]{l.operator}
	for _, lower := range l.levels {
		terms = append(terms, unitTerm(lower.state, 0))
	}
	d := &descent[T]{Options: l.Options, projector: newProjector(l.ctx, start, l.random, terms...), lower: l.levels, unit: l.unit, explorations: explorations}
	d.cells = math.Round(math.Exp(logCells(l.sizes)))
	found := d.run(ceiling)
	if found.state != nil {
		l.levels = append(l.levels, found)
	}
	return found.state != nil
}

// addFlipped searches from each of the count lowest states with the levels of every site
// reversed, if its energy proves that a level was skipped. An ordered magnet has such
// a partner, to which no change of a few sites leads.
func (l *ladder[T]) addFlipped(count int) {
	var reversals []*tensor.Dense[T]
	for _, size := range l.sizes {
		reversal := must(tensor.Zeros[T](tensor.Dim("row", size), tensor.Dim("column", size)))
		for row := range size {
			reversal.Set(1, row, size-1-row)
		}
		reversals = append(reversals, reversal)
	}
	flip := must(tt.ProductOperator(reversals...))
	for _, original := range slices.Clone(l.levels[:count]) {
		check(l.ctx.Err())
		flipped, last := must(flip.Apply(original.state)), l.levels[count-1]
		// The parts of the state along the known levels have this weight, and add this energy.
		var weight, energy float64
		for _, known := range l.levels {
			overlap := kernel.Abs(must(tt.Dot(known.state, flipped)))
			weight, energy = weight+overlap*overlap, energy+overlap*overlap*known.energy
		}
		if math.Sqrt(weight) < fallenOverlap && real(kernel.ToComplex(must(l.h.Expect(flipped))))-energy < (1-weight)*(last.energy-last.allowed) {
			l.add(flipped, 0, math.Inf(1))
			slices.SortStableFunc(l.levels, byEnergy)
		}
	}
}

// diagonalised returns the count lowest eigenvectors of h within the span of the levels,
// or nil if their energies are those of the levels already.
func (l *ladder[T]) diagonalised(count int) (states []*tt.Train[T]) {
	size := len(l.levels)
	// Below this shift all eigenvalues are negative, so the lowest comes first.
	shift := 2*l.levels[size-1].energy - l.levels[0].energy
	matrix := zeros[complex128](size, size)
	for j, ket := range l.levels {
		for i, bra := range l.levels[:j] {
			// No coupling exceeds the norm of either residual, so most cannot matter.
			if bound := 4 * min(bra.variance, ket.variance); bound <= min(bra.allowed, ket.allowed)/4*(ket.energy-bra.energy) {
				continue
			}
			check(l.ctx.Err())
			// The second term makes the two states orthogonal, to first order.
			coupling := kernel.ToComplex(must(tt.Dot(bra.state, must(l.h.Apply(ket.state))))) -
				kernel.ToComplex(must(tt.Dot(bra.state, ket.state)))*complex((bra.energy+ket.energy)/2, 0)
			matrix.Row(i)[j], matrix.Row(j)[i] = coupling, kernel.Conj(coupling)
		}
	}
	shift += 2 * linalg.Norm(matrix.Data)
	for j, ket := range l.levels {
		matrix.Row(j)[j] = complex(ket.energy-shift, 0)
	}
	values, vectors, err := linalg.Eigh(matrix, func([]float64) int { return count })
	check(err)
	moved := false
	for j, ket := range l.levels[:count] {
		moved = moved || math.Abs(values[j]+shift-ket.energy) > (ket.allowed-min(ket.error, ket.allowed/2))/2
	}
	for j := 0; moved && j < count; j++ {
		var parts []*tt.Train[T]
		for i, part := range l.levels {
			if weight := vectors.Row(i)[j]; kernel.Abs(weight) > math.Sqrt(scale.Epsilon[T]()) {
				parts = append(parts, must(part.state.Scale(kernel.FromComplex[T](weight))))
			}
		}
		sum, _, err := must(tt.Add(parts[0], parts[1:]...)).Round(tensor.Truncation{Tol: math.Sqrt(l.Tol) / 100})
		check(err)
		states = append(states, sum)
	}
	return states
}
