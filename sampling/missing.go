package sampling

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/piecewise"
)

// This file has what follows from [Variable.MissingState]. Draws, scores and tables take the
// state as any other level or point mass. Whatever needs a number leaves it out.

const (
	// missingPoint is the point mass of a continuous variable's state. No measurement has
	// that value, and its distance from any is still finite.
	missingPoint = -1e300
	missingText  = "NA"
)

// MissingCell returns the cell that stands for the state of being missing: the index of the
// last level, or -1e300. It is NaN, which equals no cell, unless the variable has that state.
func (v Variable) MissingCell() float64 {
	switch {
	case !v.MissingState:
		return math.NaN()
	case v.IsCategorical():
		return float64(len(v.Levels) - 1)
	}
	return missingPoint
}

// IsMissing says that a variable with a [Variable.MissingState] is in that state. A range of
// numbers says that it is not.
func IsMissing(name string) Evidence { return Evidence{name: name, missing: true, text: missingText} }

func (v Variable) checkMissingState() error {
	if _, points := piecewise.Parts(v.Basis); v.MissingState && v.Basis != nil && (len(points) == 0 || points[0] != missingPoint) {
		return fmt.Errorf("%w: for its missing state, the first point mass of its basis must be %v", ErrVariable, missingPoint)
	}
	return nil
}

// asValue returns the evidence of IsMissing as that of a level or a point.
func (e Evidence) asValue(variable Variable) (Evidence, error) {
	switch {
	case !e.missing:
		return e, nil
	case !variable.MissingState:
		return e, fmt.Errorf("%w: being missing is not one of its states in this model", ErrVariable)
	case variable.IsCategorical():
		e.levels = variable.Levels[len(variable.Levels)-1:]
	default:
		e.low, e.high, e.point = missingPoint, missingPoint, true
	}
	return e, nil
}

// valueBounds is cellBounds for a continuous variable with a basis, less its missing state.
func (v Variable) valueBounds() (low, high float64) {
	if !v.MissingState {
		return v.cellBounds()
	}
	return piecewise.SpanOf(v.Basis, math.Nextafter(missingPoint, 0), math.Inf(1)).Ends()
}

// missingFunction returns the index of the state's level or basis function.
func (s *site) missingFunction() int {
	if smooth, _ := piecewise.Parts(s.Basis); smooth != nil {
		return smooth.Size()
	}
	return s.size - 1
}

// setPresent sets a site's present, but for its marginal.
func (m *model) setPresent(s *site, shared *piecewise.Cache) (err error) {
	allowed := s.support
	switch {
	case !s.holds(&s.Variable, s.MissingCell()):
		s.present = s
		return nil
	case s.IsCategorical():
		allowed.excluded = make([]bool, s.size)
		copy(allowed.excluded, s.excluded)
		if allowed.excluded[s.size-1] = true; !slices.Contains(allowed.excluded, false) {
			return nil
		}
	case s.isPoint():
		return nil
	default:
		allowed.low, _ = s.valueBounds()
	}
	s.present, err = m.newSite(s.place, allowed, shared)
	return err
}

// setPresentMarginal follows setFloors. A variable that is surely missing has no present.
func (s *site) setPresentMarginal() {
	if s.present == s || s.present == nil {
		return
	}
	if s.present.marginal, _ = s.withoutMissing(s.marginal); s.present.marginal == nil {
		s.present = nil
		return
	}
	s.present.setFloors()
}

// withoutMissing returns the coefficients of a distribution given that the cell is present, or
// nil if it cannot be, and the probability that it is missing.
func (s *site) withoutMissing(coefficients []float64) (given []float64, missing float64) {
	given = slices.Clone(coefficients)
	missing, given[s.missingFunction()] = given[s.missingFunction()], 0
	mass := kernel.Dot(given, s.weights)
	if !(mass > underflow) {
		return nil, 1
	}
	floats.Scale(1/mass, given)
	return given, missing / (missing + mass)
}

var errSurelyMissing = fmt.Errorf("%w: it is surely missing, and has no value", ErrZeroMass)

// estimate is choose for a mean or a mode. It leaves a cell missing if that is likelier than
// not, and otherwise answers for a cell that is present, whose site it returns too.
func (c *conditional) estimate(s *site, coefficients []float64, method Imputation) (float64, *site) {
	if s.present == s {
		return c.choose(s, coefficients, method, 0), s
	}
	given, missing := s.withoutMissing(coefficients)
	if s.present == nil || missing > 0.5 {
		return s.MissingCell(), s
	}
	return c.choose(s.present, given, method, 0), s.present
}
