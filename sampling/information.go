package sampling

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// MutualInformation returns the mutual information Σ p(x,y) ln(p(x,y) / p(x)p(y)) of every
// two of the named categorical variables, or of all the variables if none is named, in
// nats. The diagonal holds their entropies. Negative cells of a pair's table count as
// zero.
func (d *Density) MutualInformation(names ...string) (*mat.SymDense, error) {
	if len(names) == 0 {
		names = namesOf(d.vars)
	}
	columns, err := d.distinctColumns(names)
	if err != nil {
		return nil, err
	}
	sites, places := d.sitesOf(columns)
	cells := float64(len(sites)) * float64(len(sites))
	for _, s := range sites {
		if !s.IsCategorical() {
			return nil, fmt.Errorf("%w: %q is continuous, and mutual information is for categorical variables", ErrVariable, s.Name)
		}
		// A site's indicators, their copy in a batch, and a pair's table.
		cells += 3 * float64(s.size) * float64(s.size)
	}
	if err := memory.Check(8 * cells); err != nil {
		return nil, fmt.Errorf("mutual information of %d variables: %w", len(sites), err)
	}
	result := mat.NewSymDense(len(sites), nil)
	err = d.pairs(sites, func(s *site) kernel.Matrix[float64] {
		result.SetSym(places[s.column], places[s.column], entropy(s.marginal))
		indicators := make([]float64, s.size*s.size)
		for level, allowed := range s.weights {
			indicators[level*s.size+level] = allowed
		}
		return kernel.RowMajor(indicators, s.size, s.size)
	}, func(first, second *site, joint []float64) {
		result.SetSym(places[first.column], places[second.column], information(joint, second.size))
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

// entropy returns that of the distribution proportional to the positive masses.
func entropy(masses []float64) float64 {
	total, sum := 0.0, 0.0
	for _, mass := range masses {
		if mass > 0 {
			total, sum = total+mass, sum+mass*math.Log(mass)
		}
	}
	if total == 0 {
		return 0
	}
	return max(0, math.Log(total)-sum/total)
}

// information returns the mutual information of a row-major table.
func information(joint []float64, columns int) float64 {
	rowSums, columnSums := make([]float64, len(joint)/columns), make([]float64, columns)
	for at, mass := range joint {
		rowSums[at/columns] += max(mass, 0)
		columnSums[at%columns] += max(mass, 0)
	}
	return max(0, entropy(rowSums)+entropy(columnSums)-entropy(joint))
}
