package sampling

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/tensor"
)

// values returns the number that each level stands for: the level itself if they
// are all numbers, and otherwise its index.
func (v Variable) values() []float64 {
	values := v.numbers()
	for level := len(values); level < len(v.Levels); level++ {
		values = append(values, float64(level))
	}
	return values
}

// expectValue is expect for a function of values instead of cells.
func (s *site) expectValue(factor func(float64) float64) []float64 {
	if !s.IsCategorical() {
		return s.expect(s.Variable, factor)
	}
	values := s.values()
	return s.expect(s.Variable, func(cell float64) float64 { return factor(values[int(cell)]) })
}

// unit is a length in which the variable's values are neither huge nor tiny.
func (s *site) unit() float64 {
	if s.pieces == nil {
		return 1
	}
	return s.high - s.low
}

// centred returns the weights that give the expectation of the first or second
// power of (value - centre) / unit.
func (s *site) centred(centre, power float64) []float64 {
	factor := func(value float64) float64 { return math.Pow((value-centre)/s.unit(), power) }
	if s.pieces == nil {
		return s.expectValue(factor)
	}
	nodes, weights := basis.Quadrature(s.Basis, s.low, s.high)
	for i, node := range nodes {
		weights[i] *= factor(node)
	}
	return kernel.Product(piecewise.Evaluate(s.Basis, nodes), rowVector(weights).Transpose()).Data
}

// mean is taken about a likely value, which makes that of a constant exact.
func (s *site) mean() float64 {
	centre := s.low + (s.high-s.low)/2
	if s.IsCategorical() {
		centre = s.values()[floats.MaxIdx(s.marginal)]
	}
	return centre + s.unit()*kernel.Dot(s.marginal, s.centred(centre, 1))
}

// Mean returns the exact mean of each column, in dst or in a new slice if that
// is nil. As in gonum's distmv, it panics if dst has another length than Dim. In
// all moments a level counts as its number if the variable [Variable.IsNumeric],
// and otherwise as its index. All are given that their variables are not in a missing
// state, and the mean of one that surely is, is NaN.
func (d *Density) Mean(dst []float64) []float64 {
	dst = d.rowFor(dst)
	for _, s := range d.sites {
		if dst[s.column] = math.NaN(); s.present != nil {
			dst[s.column] = s.present.mean()
		}
	}
	return dst
}

// CovarianceMatrix stores the exact covariances of the columns in dst, which is
// empty or of size Dim, as in gonum's distmv. After an error its entries are
// arbitrary.
func (d *Density) CovarianceMatrix(dst *mat.SymDense) error {
	if err := d.covariancesInUnits(dst, false); err != nil {
		return err
	}
	units := make([]float64, d.Dim())
	for i, variable := range d.vars {
		units[i] = d.site(i).present.unit()
		for j := i; j >= 0; j-- {
			covariance := dst.At(i, j) * units[i] * units[j]
			if !isFinite(covariance) {
				return fmt.Errorf("the covariance of %q and %q is %w", d.vars[j].Name, variable.Name, tensor.ErrNotFinite)
			}
			dst.SetSym(i, j, covariance)
		}
	}
	return nil
}

// CorrelationMatrix stores the exact correlations of the columns, cov(x, y) / √(var x ·
// var y), in dst, which is empty or of size Dim. A column whose variance is not positive
// has correlation 0 with the others.
func (d *Density) CorrelationMatrix(dst *mat.SymDense) error {
	if err := d.covariancesInUnits(dst, true); err != nil {
		return err
	}
	scales := make([]float64, d.Dim())
	for i, variable := range d.vars {
		if variance := dst.At(i, i); !isFinite(variance) {
			return fmt.Errorf("the variance of %q is %w", variable.Name, tensor.ErrNotFinite)
		} else if variance > 0 {
			scales[i] = 1 / math.Sqrt(variance)
		}
		dst.SetSym(i, i, 1)
		for j := range i {
			dst.SetSym(i, j, dst.At(i, j)*scales[i]*scales[j])
		}
	}
	return nil
}

// covariancesInUnits stores the covariances of the columns, each divided by its unit. Where
// cells may be missing, a pair has variances of its own, over the rows that have both. To
// correlate, its covariance is then rescaled to the variances on the diagonal.
func (d *Density) covariancesInUnits(dst *mat.SymDense, correlate bool) error {
	switch {
	case dst == nil:
		return fmt.Errorf("%w: the matrix is nil", tensor.ErrShape)
	case dst.IsEmpty():
		if _, err := memory.Elements(8, d.Dim(), d.Dim()); err != nil {
			return fmt.Errorf("the covariances of %d variables: %w", d.Dim(), err)
		}
		dst.ReuseAsSym(d.Dim())
	case dst.SymmetricDim() != d.Dim():
		return fmt.Errorf("%w: a matrix of size %d for %d variables", tensor.ErrShape, dst.SymmetricDim(), d.Dim())
	}
	complete := true
	for _, s := range d.sites {
		if complete = complete && s.present == s; s.present == nil {
			return fmt.Errorf("variable %q: %w", s.Name, errSurelyMissing)
		}
	}
	return d.pairs(d.sites, func(s *site) kernel.Matrix[float64] {
		s = s.present
		mean := s.mean()
		deviations, squares := s.centred(mean, 1), s.centred(mean, 2)
		if dst.SetSym(s.column, s.column, kernel.Dot(s.marginal, squares)); complete {
			return rowVector(deviations)
		}
		return kernel.RowMajor(slices.Concat(s.weights, deviations, squares), 3, s.size)
	}, func(first, second *site, expected []float64) {
		i, j, covariance := first.column, second.column, expected[0]
		if !complete {
			var variances float64
			if covariance, variances = pairMoments(expected); correlate && variances > 0 {
				covariance *= math.Sqrt(dst.At(i, i) * dst.At(j, j) / variances)
			}
		}
		dst.SetSym(i, j, covariance)
	})
}

// pairMoments returns the covariance of x and y, and the product of their variances, from the
// sums of x^i y^j for i and j up to 2. Two that are never present together have neither.
func pairMoments(sums []float64) (covariance, variances float64) {
	if !(sums[0] > 0) {
		return 0, 0
	}
	mean := func(i, j int) float64 { return sums[3*i+j] / sums[0] }
	x, y := mean(1, 0), mean(0, 1)
	return mean(1, 1) - x*y, (mean(2, 0) - x*x) * (mean(0, 2) - y*y)
}

// Moment returns the exact expectation of the product of the named variables, each raised
// to its power: E[Π x^power]. A level counts as its number if the variable is numeric, and
// otherwise as its index.
func (d *Density) Moment(powers map[string]int) (float64, error) {
	return expectProduct(d, powers, func(s *site, power int) ([]float64, error) {
		switch {
		case power < 0:
			return nil, fmt.Errorf("%w: the power %d is negative", ErrDomain, power)
		case s.pieces != nil:
			return basis.Moments(s.Basis, power, s.low, s.high), nil
		}
		return s.expectValue(func(value float64) float64 { return math.Pow(value, float64(power)) }), nil
	})
}

// Expect returns the exact expectation of a product of functions, each of one named
// variable. They may have jumps. A level is passed as its number if the variable is
// numeric, and otherwise as its index.
func (d *Density) Expect(functions map[string]func(float64) float64) (float64, error) {
	return expectProduct(d, functions, func(s *site, function func(float64) float64) ([]float64, error) {
		if function == nil {
			return nil, fmt.Errorf("%w: its function is nil", ErrMissing)
		}
		return s.expectValue(function), nil
	})
}

func expectProduct[Factor any](d *Density, factors map[string]Factor, weigh func(*site, Factor) ([]float64, error)) (float64, error) {
	weights, present := map[int][]float64{}, map[int][]float64{}
	for _, name := range slices.Sorted(maps.Keys(factors)) {
		column, err := d.column(name)
		if err != nil {
			return 0, err
		}
		s := d.site(column).present
		if s == nil {
			return 0, fmt.Errorf("variable %q: %w", name, errSurelyMissing)
		} else if s != d.site(column) {
			present[column] = s.weights
		}
		if weights[column], err = weigh(s, factors[name]); err != nil {
			return 0, fmt.Errorf("variable %q: %w", name, err)
		}
		if !isFinite(floats.Sum(weights[column])) {
			return 0, fmt.Errorf("variable %q: its factor is %w", name, tensor.ErrNotFinite)
		}
	}
	sum, err := d.integrate(weights)
	if err != nil || len(present) == 0 {
		return finiteValue(sum, err)
	}
	mass, err := d.integrate(present)
	return finiteValue(sum.Over(mass), err)
}
