package sampling

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// ExpectTrain returns the exact expectation of a function given as a train, with
// one site for each column, in column order. The core of a continuous variable
// holds coefficients in the basis that bases has under its name, or else in the
// variable's own; bases may be nil.
func (d *Density) ExpectTrain(function *tt.Train[float64], bases map[string]basis.Basis) (float64, error) {
	factors, err := d.factorsOf(function, bases)
	if err != nil {
		return 0, err
	}
	logScale := function.LogScale()
	// Insertion sort takes the function's sites into chain order.
	for sorted := 1; sorted < len(factors); sorted++ {
		for k := sorted; k > 0 && factors[k].site < factors[k-1].site; k-- {
			logNorm, err := swapFactors(&factors[k-1], &factors[k])
			if err != nil {
				return 0, fmt.Errorf("putting the function's sites in chain order: %w", err)
			}
			logScale += logNorm
		}
	}
	// behind has shape (the density's rank, the function's rank).
	behind := rowVector(d.chain.sites[0].before)
	for k, s := range d.chain.sites {
		factor := factors[k].projected(s)
		ahead := kernel.RowMajor(make([]float64, s.right*factor.right), s.right, factor.right)
		for j := range s.size {
			kernel.Gemm(1, kernel.Product(s.slice(j).Transpose(), behind), factor.slice(j), 1, ahead)
		}
		behind, logScale = ahead, logScale+normalise(ahead.Data)
	}
	logAbs, sign := scaled{mantissa: behind.Data[0]}.logAndSign()
	return finiteValue(scaled{mantissa: sign * math.Exp(logAbs+logScale)})
}

// normalise divides values by the largest, unless it is zero, and returns the
// logarithm of the divisor.
func normalise(values []float64) float64 {
	largest := floats.Norm(values, math.Inf(1))
	if largest == 0 {
		return 0
	}
	for i := range values {
		values[i] /= largest
	}
	return math.Log(largest)
}

// A factor is one core of a function, with shape (left, size, right).
type factor struct {
	data              []float64
	left, size, right int
	// site is its variable's place in the density's chain.
	site      int
	functions basis.Basis
}

func (f factor) slice(j int) kernel.Matrix[float64] {
	return kernel.RowMajor(f.data, f.left, f.size*f.right).Slice(0, f.left, j*f.right, (j+1)*f.right)
}

func (d *Density) factorsOf(function *tt.Train[float64], bases map[string]basis.Basis) ([]factor, error) {
	if function == nil || function.Len() != d.Dim() {
		return nil, fmt.Errorf("%w: the function must be a train of %d sites", tensor.ErrShape, d.Dim())
	}
	vars := d.Variables()
	for _, name := range slices.Sorted(maps.Keys(bases)) {
		column, err := d.column(name)
		if err != nil {
			return nil, err
		}
		vars[column].Basis = bases[name]
	}
	if err := CheckVariables(vars); err != nil {
		return nil, err
	}
	factors := make([]factor, d.Dim())
	for column, variable := range vars {
		core, s := function.Core(column), d.site(column)
		shape := core.Shape()
		err := checkSiteSize(variable, shape[1])
		if low, high := variable.cellBounds(); err == nil && (low > s.low || high < s.high) {
			err = fmt.Errorf("%w: the function's interval [%v, %v] does not cover [%v, %v]", ErrDomain, low, high, s.low, s.high)
		}
		if err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, variable.Name, err)
		}
		factors[column] = factor{core.Data(), shape[0], shape[1], shape[2], d.siteOf[column], variable.Basis}
	}
	return factors, nil
}

// projected returns the factor's integrals against each of a site's functions.
func (f factor) projected(s *site) factor {
	if s.IsCategorical() {
		return f
	}
	values, overlaps := make([]float64, f.size), make([]float64, 0, f.size*s.size)
	for m := range f.size {
		overlaps = append(overlaps, s.expect(s.Variable, func(x float64) float64 {
			f.functions.Eval(values, []float64{x})
			return values[m]
		})...)
	}
	projected := factor{left: f.left, size: s.size, right: f.right}
	for state := range slices.Chunk(f.data, f.size*f.right) {
		integrals := kernel.Product(kernel.RowMajor(overlaps, f.size, s.size).Transpose(), kernel.RowMajor(state, f.size, f.right))
		projected.data = append(projected.data, integrals.Data...)
	}
	return projected
}

// swapFactors exchanges neighbours by an SVD that drops only rounding error, and
// returns the logarithm of the scale that it takes out of them.
func swapFactors(first, second *factor) (logScale float64, err error) {
	const roundingError = 1e-14
	left, right := first.left, second.right
	if err := memory.Check(64 * float64(left*first.size) * float64(second.size*right)); err != nil {
		return 0, err
	}
	tall, wide := slices.Clone(first.data), slices.Clone(second.data)
	logScale = normalise(tall) + normalise(wide)
	joined := kernel.Product(kernel.RowMajor(tall, left*first.size, first.right), kernel.RowMajor(wide, second.left, second.size*right))
	swapped := make([]float64, len(joined.Data))
	kernel.Copy(swapped, joined.Data, []int{left, first.size, second.size, right},
		[]int{first.size * second.size * right, right, first.size * right, 1},
		[]int{first.size * second.size * right, second.size * right, right, 1})
	matrix := kernel.RowMajor(swapped, left*second.size, first.size*right)
	_, singular, vh, err := linalg.SVD(matrix)
	if err != nil {
		return 0, err
	}
	rank, _ := tensor.Truncation{Tol: roundingError}.Rank(singular)
	vh = vh.Slice(0, rank, 0, vh.Cols)
	*first, *second = *second, *first
	first.data, first.left, first.right = kernel.Product(matrix, vh.Transpose()).Data, left, rank
	second.data, second.left, second.right = vh.Data[:rank*vh.Cols], rank, right
	return logScale, nil
}
