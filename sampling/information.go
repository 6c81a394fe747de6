package sampling

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// MutualInformation returns that of every two of the named categorical
// variables, or of all the variables if none is named, in nats. The diagonal
// holds their entropies. Negative cells of a pair's table count as zero.
func (d *Density) MutualInformation(names ...string) (*mat.SymDense, error) {
	if len(names) > 0 {
		marginal, err := d.Marginal(names...)
		if err != nil {
			return nil, err
		}
		return marginal.MutualInformation()
	}
	levels, widest := 0.0, 0.0
	for _, s := range d.chain.sites {
		if !s.IsCategorical() {
			return nil, fmt.Errorf("%w: %q is continuous, and mutual information is for categorical variables", ErrVariable, s.Name)
		}
		levels, widest = levels+float64(s.size), max(widest, float64(s.size+s.right))
	}
	if err := memory.Check(8*float64(d.Dim())*float64(d.Dim()) + 24*levels*widest); err != nil {
		return nil, fmt.Errorf("mutual information of %d variables: %w", d.Dim(), err)
	}
	result := mat.NewSymDense(d.Dim(), nil)
	d.chain.pairs(func(s *site) kernel.Matrix[float64] {
		result.SetSym(s.column, s.column, entropy(s.marginal))
		indicators := make([]float64, s.size*s.size)
		for level := range s.size {
			indicators[level*s.size+level] = 1
		}
		return kernel.RowMajor(indicators, s.size, s.size)
	}, func(first, second *site, joint kernel.Matrix[float64]) {
		result.SetSym(first.column, second.column, information(joint.Data[:joint.Rows*joint.Cols], joint.Cols))
	})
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
