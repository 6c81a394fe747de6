package sampling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
)

const (
	// leastMass is the mass of the floor when nothing is clipped, so that no
	// value is impossible.
	leastMass = 1e-12
	// underflow is the least probability that can safely be divided by.
	underflow = 1e-280
	// leastDivisor is the least density whose reciprocal is finite, with room to spare.
	leastDivisor = 0x1p-1020
)

// setFloors sets noise, spread and least.
func (s *site) setFloors() {
	extent := s.span.Extent()
	if s.IsCategorical() {
		extent = floats.Sum(s.weights)
	}
	switch {
	case s.isPoint():
	case s.signed:
		s.noise = max(leastMass/extent, leastDivisor)
	default:
		s.noise = max(underflow/extent, leastDivisor)
	}
	if !s.IsCategorical() {
		return
	}
	s.least, s.spread = slices.Clone(s.weights), slices.Clone(s.weights)
	floats.Scale(leastMass/extent, s.least)
	floats.Scale(1/extent, s.spread)
	// The floor follows the variable's marginal, itself clipped and floored evenly.
	var marginal conditional
	marginal.clipLevels(s, s.marginal)
	floats.ScaleTo(s.spread, 1/marginal.total, marginal.masses)
}

// A conditional is the distribution of one variable after a prefix: clipped at
// zero and given a floor. It is normalised by dividing by total.
//
// The floor has the mass that was clipped. That measures the estimate's error, and
// so how probable a value it has missed may be; and it vanishes if there is none.
type conditional struct {
	site *site
	// masses holds the mass of each level.
	masses []float64
	// curve is a continuous variable's raw conditional, and floor the density
	// added to its positive part.
	curve *piecewise.Curve
	floor float64
	// clipped is the negative mass that was cut off.
	total, clipped float64
}

// clipLevels sets the conditional from the raw probabilities of the levels.
func (c *conditional) clipLevels(s *site, raw []float64) {
	clipped, total := 0.0, 0.0
	for _, value := range raw {
		if value < 0 {
			clipped -= value
		}
	}
	// The raw values sum to 1, so the positive ones and the floor sum to 1 + 2·clipped.
	floor := clipped + s.odds*(1+2*clipped)
	c.site, c.masses = s, memory.Resized(c.masses, len(raw))
	masses, spread := c.masses[:len(raw)], s.spread[:len(raw)]
	for level, value := range raw {
		mass := floor * spread[level]
		if value > 0 {
			mass += value
		}
		if !(mass > s.noise) {
			mass = s.least[level]
		}
		masses[level] = mass
		total += mass
	}
	c.total, c.clipped = total, clipped
}

// clipCurve sets the conditional from a raw curve with its masses, and its
// coefficients. If the model is not signed the curve may be nil, which leaves
// quantile and cumulative unusable.
func (c *conditional) clipCurve(s *site, coefficients []float64, raw *piecewise.Curve) {
	if c.site, c.curve = s, raw; raw == nil {
		c.total, c.clipped = kernel.Dot(coefficients, s.weights), 0
	} else {
		c.total, c.clipped = raw.Positive, raw.Negative
	}
	floor := c.clipped + s.odds*(c.total+c.clipped)
	if s.signed || s.hasGap(coefficients) {
		floor += leastMass
	}
	c.total += floor
	c.floor = floor / s.span.Extent()
}

// hasGap reports whether a non-negative spline may vanish within the support.
func (s *site) hasGap(coefficients []float64) bool {
	for j, coefficient := range coefficients {
		if !(coefficient > s.noise) && s.weights[j] > 0 {
			return true
		}
	}
	return false
}

// at returns the probability or density of a cell whose raw value is given.
func (c *conditional) at(cell, raw float64) float64 {
	if c.site.Levels != nil {
		return c.masses[int(cell)] / c.total
	}
	if span := &c.site.span; span.IsPoint(cell) {
		return (max(raw, 0) + c.floor*span.PointFloor()) / c.total
	}
	return (max(raw, 0) + c.floor) / c.total
}

// quantile returns the cell at which the distribution function passes share.
func (c *conditional) quantile(share float64) float64 {
	target := share * c.total
	if c.site.Levels == nil {
		return c.curve.Quantile(c.floor, target)
	}
	sum, last := 0.0, 0
	for level, mass := range c.masses {
		if mass > 0 {
			if sum, last = sum+mass, level; sum > target {
				break
			}
		}
	}
	return float64(last)
}

// cumulative is the inverse of quantile. For a level or a point mass it gives the middle
// of the shares that lead to it.
func (c *conditional) cumulative(cell float64) float64 {
	if c.site.Levels == nil {
		return math.Min(1, c.curve.Cumulative(c.floor, cell)/c.total)
	}
	return (floats.Sum(c.masses[:int(cell)]) + c.masses[int(cell)]/2) / c.total
}
