package sampling

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// maxCancellation is how many times larger than a signed model's mass the terms
// that sum to it may be, before the mass is only rounding error.
const maxCancellation = 1e14

// restrictedTo returns the model's density on the supports, which are in column
// order. Nil ones exclude nothing.
func (m model) restrictedTo(supports []support) (*Density, error) {
	d := &Density{model: m, sites: make([]*site, len(m.vars)), source: lock(nil)}
	var shared piecewise.Cache
	weights := make([]engine.Tensor[float64], d.Dim())
	for place, column := range m.order {
		allowed := fullSupport(m.vars[column])
		if supports != nil {
			allowed = supports[column]
		}
		s, err := m.newSite(place, allowed, &shared)
		if err != nil {
			return nil, err
		}
		d.sites[place], weights[column] = s, s.vector(s.weights)
	}
	if err := memory.Check(shared.Bytes); err != nil {
		return nil, fmt.Errorf("preparing the density for queries: %w", err)
	}
	for _, network := range m.networks {
		d.sums = append(d.sums, network.Weighted(weights))
	}
	d.weighTerms()
	if err := d.normalise(); err != nil {
		return nil, err
	}
	return d, nil
}

// weighTerms sets logScale to the greatest of a term that has any mass, and the weights
// relative to it. Those of terms far below are not exact, so a term that is zero, or
// that the evidence rules out, must not set the scale.
func (d *Density) weighTerms() {
	if d.train != nil {
		d.logScale, d.weights = d.train.LogScale(), []scale.Number[float64]{{Mantissa: 1}}
		return
	}
	d.logScale = -math.MaxFloat64
	for t, sums := range d.sums {
		if total := sums.Total(); total.Err() != nil || total.Number().Mantissa != 0 {
			d.logScale = max(d.logScale, d.terms[t].LogScale)
		}
	}
	for _, term := range d.terms {
		d.weights = append(d.weights, scale.NumberOf(scale.Factor{Log: term.LogScale}.Over(scale.Factor{Log: d.logScale}).Split()))
	}
}

// normalise derives the mass, the marginals and all the rest from sums and sites.
func (d *Density) normalise() (err error) {
	if d.mass, err = d.sumOverTerms((*engine.Sums[float64]).Total); err != nil {
		return err
	}
	if d.mass.Mantissa == 0 {
		return fmt.Errorf("%w: the %s sums to zero", ErrZeroMass, d.shape())
	}
	if d.signed {
		if err := d.checkCancellation(); err != nil {
			return err
		}
	}
	for _, s := range d.sites {
		s.marginal, err = d.overMass(func(sums *engine.Sums[float64]) engine.Tensor[float64] { return s.onSupport(sums.Toward(s.column)) })
		if err != nil {
			return err
		}
		if !isFinite(floats.Sum(s.marginal)) {
			return fmt.Errorf("column %d (%s): its marginal is %w", s.column+1, s.Name, tensor.ErrNotFinite)
		}
		s.setFloors()
		s.odds = d.floor / (1 - d.floor)
		s.setPresentMarginal()
	}
	d.batch, d.chain, d.components = d.batchRows(), sync.OnceValue(d.newChain), sync.OnceValues(d.splitMixture)
	return nil
}

// shape names the model in errors.
func (m *model) shape() string {
	if m.train != nil {
		return "train"
	}
	return "network"
}

func (d *Density) checkCancellation() error {
	weights := make([]engine.Tensor[float64], d.Dim())
	for _, s := range d.sites {
		// Excluded levels count, since their rounding errors were made together
		// with those of the levels that remain.
		if weights[s.column] = s.vector(s.weights); s.IsCategorical() {
			weights[s.column] = engine.Ones[float64](s.axis)
		}
	}
	cancellation := 0.0
	for t, sums := range d.sums {
		magnitude, err := sums.Magnitude(weights)
		if err != nil {
			return err
		}
		cancellation += math.Abs(magnitude.Times(d.share(t)).Value())
	}
	if !(cancellation < maxCancellation) {
		return fmt.Errorf("%w: the %s sums to zero within rounding error", ErrZeroMass, d.shape())
	}
	return nil
}

// share returns what a term's network is multiplied by in the density.
func (d *Density) share(term int) scale.Number[float64] { return d.weights[term].Over(d.mass) }

// A contraction is the same question put to each term.
type contraction func(*engine.Sums[float64]) engine.Tensor[float64]

// sumOverTerms adds up a contraction that leaves no axis, with the terms' weights.
func (d *Density) sumOverTerms(contract contraction) (sum scale.Number[float64], err error) {
	for t, sums := range d.sums {
		result := contract(sums)
		if result.Err() != nil {
			return sum, result.Err()
		}
		sum = sum.Plus(result.Number().Times(d.weights[t]))
	}
	return sum, nil
}

// overMass is sumOverTerms for any axes, divided by the mass and rounded to float64.
func (d *Density) overMass(contract contraction) (values []float64, err error) {
	for t, sums := range d.sums {
		result := contract(sums)
		if result.Err() != nil {
			return nil, result.Err()
		}
		if own := result.Over(d.mass.Over(d.weights[t])); t == 0 {
			values = own
		} else {
			floats.Add(values, own)
		}
	}
	return values, nil
}

// integrate returns the sum of the density with other weights for some columns.
func (d *Density) integrate(weights map[int][]float64) (scale.Number[float64], error) {
	replaced := make(map[int]engine.Tensor[float64], len(weights))
	for column, own := range weights {
		if s := d.site(column); !slices.Equal(own, s.weights) {
			replaced[column] = s.vector(own)
		}
	}
	sum, err := d.sumOverTerms(func(sums *engine.Sums[float64]) engine.Tensor[float64] { return sums.With(replaced) })
	return sum.Over(d.mass), err
}

func finiteValue(result scale.Number[float64], err error) (float64, error) {
	if err != nil {
		return 0, err
	}
	if value := result.Value(); isFinite(value) {
		return value, nil
	}
	return 0, fmt.Errorf("the result is %w", tensor.ErrNotFinite)
}

// supports returns those of the sites, in column order.
func (d *Density) supports() []support {
	supports := make([]support, d.Dim())
	for _, s := range d.sites {
		supports[s.column] = s.support
	}
	return supports
}
