package ops

import (
	"math"
	"math/cmplx"

	"github.com/tensorail/tensorail/internal/linalg"
)

// The share of its length by which a vector may leave the span of others and
// still count as dependent: the rounding error of a sweep in double precision,
// and that of the coefficients themselves in single precision.
const (
	doubleTolerance = 0x1p-46
	singleTolerance = 0x1p-21
)

// dropDependent removes each state whose operator on the later sites is a
// combination of those of the other states. Unlike an SVD, this leaves the arcs
// of the remaining states alone, so that the cores stay sparse.
func (g automaton) dropDependent(formal bool, tolerance float64) {
	// The operator of each state of the right bond, in an orthonormal basis.
	after := []vector{{places: []int{0}, values: []complex128{1}}}
	for k := len(g) - 1; k >= 0; k-- {
		s := &g[k]
		operators, dimension := s.operators(after, formal)
		span := spanOf(operators, dimension, tolerance)
		groups := s.arcsByState()
		s.left, s.arcs, after = len(span.basis), nil, nil
		for state, old := range span.basis {
			for _, a := range groups[old] {
				a.from = int32(state)
				s.arcs = append(s.arcs, a)
			}
			after = append(after, span.coordinates[old])
		}
		if k > 0 {
			g[k-1].substitute(span)
		}
	}
}

// arcsByState groups the arcs by their state on the left bond.
func (s *stage) arcsByState() [][]arc {
	groups := make([][]arc, s.left)
	for _, a := range s.arcs {
		groups[a.from] = append(groups[a.from], a)
	}
	return groups
}

// operators returns the operator of each state of the left bond, given those of
// the right. Each is scaled by the length that it would have if nothing cancelled.
func (s *stage) operators(after []vector, formal bool) (operators []vector, dimension int) {
	letters, width := s.coordinates(formal)
	sum := newScatter(width * s.right)
	for _, arcs := range s.arcsByState() {
		top := math.MinInt32
		for _, a := range arcs {
			_, exponent := math.Frexp(cmplx.Abs(a.weight))
			top = max(top, exponent+letters[a.letter].exponent+after[a.to].exponent)
		}
		gross := 0.0
		for _, a := range arcs {
			here, rest := letters[a.letter], after[a.to]
			weight := timesPowerOfTwo(a.weight, here.exponent+rest.exponent-top)
			gross = math.Hypot(gross, cmplx.Abs(weight)*linalg.Norm(here.values)*linalg.Norm(rest.values))
			for i, place := range here.places {
				sum.add(place*s.right, weight*here.values[i], rest)
			}
		}
		operator := sum.take()
		_, exponent := math.Frexp(gross)
		for i, value := range operator.values {
			operator.values[i] = timesPowerOfTwo(value, -exponent)
		}
		operator.exponent = top + exponent
		operators = append(operators, operator)
	}
	return operators, width * s.right
}

// substitute writes each state of the right bond as its combination of the basis.
func (s *stage) substitute(states span) {
	groups, rank := s.arcsByState(), len(states.basis)
	sum := newScatter(len(s.letters) * rank)
	s.right, s.arcs = rank, nil
	for from, arcs := range groups {
		for _, a := range arcs {
			sum.add(int(a.letter)*rank, a.weight, states.combinations[a.to])
		}
		merged := sum.take()
		for i, place := range merged.places {
			s.arcs = append(s.arcs, arc{int32(from), int32(place % rank), int32(place / rank), merged.values[i]})
		}
	}
}
