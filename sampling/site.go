package sampling

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/tensor"
)

// A site is one variable of a density, with what the evidence has left of it.
type site struct {
	Variable
	support
	// column is its place in a row, and place is its place in the order of the draws.
	column, place int
	signed        bool
	// axis is the variable's in the engine. It has an index for each of size functions:
	// the indicators of the levels, or the basis.
	axis tensor.Axis
	size int
	// weights holds the sum or integral of each function over the support, and
	// vanishing lists the functions that are zero all over it.
	weights   []float64
	vanishing []int
	// marginal holds the coefficients of the variable's exact marginal.
	marginal []float64
	// noise is the probability, or the density, up to which a value counts as zero.
	noise float64
	// spread shares the floor among the levels, and least is the probability of
	// a level that would otherwise have none.
	spread, least []float64
	// odds is the further floor that [Density.WithFloor] asks for, over all other mass.
	odds float64
	// pieces approximates a continuous variable's basis. It is nil if the variable
	// is categorical or has a given value.
	pieces func() *piecewise.Pieces
	// span and rounder are set along with pieces.
	span    piecewise.Span
	rounder rounder
	// present is the site given that its cell is not in a missing state: the site itself if
	// it cannot be, and nil if it must be.
	present *site
}

func (m *model) newSite(place int, allowed support, shared *piecewise.Cache) (*site, error) {
	column := m.order[place]
	s := &site{Variable: m.vars[column], support: allowed, column: column, place: place, signed: m.signed, size: m.vars[column].Size()}
	s.axis, s.weights = tensor.Dim(engine.VariableLabel(column), s.size), s.integrals(s.Variable)
	if !isFinite(floats.Sum(s.weights)) {
		return nil, fmt.Errorf("column %d (%s): the integrals of its basis are %w", column+1, s.Name, tensor.ErrNotFinite)
	}
	for j, weight := range s.weights {
		// A function that changes sign may integrate to zero and still count.
		if weight == 0 && (s.IsCategorical() || !s.signed) {
			s.vanishing = append(s.vanishing, j)
		}
	}
	if !s.IsCategorical() && !s.isPoint() {
		s.pieces = shared.Lazily(s.Basis, s.low, s.high)
		s.span = piecewise.SpanOf(s.Basis, s.low, s.high)
		s.rounder = newRounder(s.Step, s.span.From, s.span.To)
	}
	return s, m.setPresent(s, shared)
}

// isPoint reports whether the variable is continuous and has a given value.
func (s *site) isPoint() bool { return s.Levels == nil && s.low == s.high }

// vector returns a weight for each function as a tensor.
func (s *site) vector(weights []float64) engine.Tensor[float64] { return engine.New(weights, s.axis) }

// onSupport returns a tensor that has the site's axis, with zeros for the functions
// that vanish. Their entries could otherwise dwarf those that count.
func (s *site) onSupport(t engine.Tensor[float64]) engine.Tensor[float64] {
	if s.vanishing == nil {
		return t
	}
	mask := engine.Gauge{Label: s.axis.Label, Exponents: make([]int, s.size)}
	for _, j := range s.vanishing {
		mask.Exponents[j] = engine.Dead
	}
	return t.Gauged(mask)
}

func rowVector(values []float64) kernel.Matrix[float64] {
	return kernel.RowMajor(values, 1, len(values))
}
