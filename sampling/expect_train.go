package sampling

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// ExpectTrain returns the exact expectation of a function given as a train, with
// one site for each column, in column order. The core of a continuous variable
// holds coefficients in the basis that bases has under its name, or else in the
// variable's own; bases may be nil.
func (d *Density) ExpectTrain(function *tt.Train[float64], bases map[string]basis.Basis) (float64, error) {
	cores, err := d.projected(function, bases)
	if err != nil {
		return 0, err
	}
	// Sorting the function's sites rounds, so it is kept for when contracting them
	// where they stand takes more than a moment.
	const moment = 1 << 26
	sum, err := d.sumTimes(cores, slices.IsSorted(d.order), moment)
	if errors.Is(err, tensor.ErrTooLarge) {
		if cores, err = d.inOrder(cores); err != nil {
			return 0, fmt.Errorf("putting the function's sites in the density's order: %w", err)
		}
		sum, err = d.sumTimes(cores, true, engine.MaxCost)
	}
	if err != nil {
		return 0, fmt.Errorf("the density times the function: %w", err)
	}
	return finiteValue(sum.Over(d.mass).Times(scale.NumberOf(scale.Factor{Log: function.LogScale()}.Split())), nil)
}

// sumTimes returns the sum of the model times a function's projected cores.
func (d *Density) sumTimes(cores []engine.Tensor[float64], inOrder bool, maxCost float64) (scale.Number[float64], error) {
	return d.sumOverTerms(func(sums *engine.Sums[float64]) engine.Tensor[float64] {
		factors := sums.Factors()
		if d.train == nil || !inOrder {
			return engine.Contract(nil, append(factors, cores...), maxCost)
		}
		// Two trains in one order are their own tree.
		behind := engine.Ones[float64]()
		for k, own := range factors {
			behind = engine.Product([]string{own.Axes()[2].Label, cores[k].Axes()[2].Label}, behind, own, cores[k])
		}
		return behind
	})
}

// projected returns the function's cores, each summed or integrated over its support
// against every one of its site's functions.
func (d *Density) projected(function *tt.Train[float64], bases map[string]basis.Basis) ([]engine.Tensor[float64], error) {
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
	cores := make([]engine.Tensor[float64], d.Dim())
	for column, variable := range vars {
		core, s := engine.FromDense(function.Core(column)), d.site(column)
		err := checkSiteSize(variable, core.Axes()[1].Size)
		if low, high := variable.cellBounds(); err == nil && (low > s.low || high < s.high) {
			err = fmt.Errorf("%w: the function's interval [%v, %v] does not cover [%v, %v]", ErrDomain, low, high, s.low, s.high)
		}
		if err == nil {
			left, right := engine.Label("f", column), engine.Label("f", column+1)
			own, weights := s.overlaps(variable.Basis)
			cores[column] = engine.Product([]string{left, s.axis.Label, right}, core.Relabel(left, own, right), weights)
			err = cores[column].Err()
		}
		if err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, variable.Name, err)
		}
	}
	return cores, nil
}

// overlaps returns the integrals of the products of other functions with the site's,
// and the label of those others. For levels, the weights are all that is needed.
func (s *site) overlaps(functions basis.Basis) (label string, integrals engine.Tensor[float64]) {
	if s.IsCategorical() {
		return s.axis.Label, s.vector(s.weights)
	}
	values := make([]float64, functions.Size())
	var all []float64
	for m := range values {
		all = append(all, s.expect(s.Variable, func(x float64) float64 {
			functions.Eval(values, []float64{x})
			return values[m]
		})...)
	}
	return "own", engine.New(all, tensor.Dim("own", len(values)), s.axis)
}

// inOrder takes a function's cores from column order to that of the draws.
func (d *Density) inOrder(cores []engine.Tensor[float64]) ([]engine.Tensor[float64], error) {
	if slices.IsSorted(d.order) {
		return cores, nil
	}
	// In the gauge of the magnitudes, what a swap rounds away is small in the whole.
	magnitudes := make([]engine.Tensor[float64], len(cores))
	for k, core := range cores {
		magnitudes[k] = core.Abs()
	}
	cores, gauges, err := engine.Chain(magnitudes, nil).Weighted(nil).Balanced(engine.Chain(cores, nil).Factors(), false)
	if err != nil {
		return nil, err
	}
	places := slices.Clone(d.siteOf)
	for sorted := 1; sorted < len(cores); sorted++ {
		for k := sorted; k > 0 && places[k] < places[k-1]; k-- {
			if cores[k-1], cores[k], err = swapped(cores[k-1], cores[k]); err != nil {
				return nil, err
			}
			places[k-1], places[k] = places[k], places[k-1]
		}
	}
	for k, core := range cores {
		cores[k] = core.Relabel(engine.Label("f", k), core.Axes()[1].Label, engine.Label("f", k+1))
	}
	if exponent := gauges[0].Exponents[0]; exponent != engine.Dead {
		cores[0] = cores[0].Shifted(exponent)
	}
	return cores, nil
}

// swapped exchanges the variables of neighbouring cores, by an SVD that drops only
// rounding error.
func swapped(first, second engine.Tensor[float64]) (_, _ engine.Tensor[float64], err error) {
	const roundingError = 1e-14
	left, early, bond, late, right := first.Axes()[0], first.Axes()[1], first.Axes()[2], second.Axes()[1], second.Axes()[2]
	joined := engine.Product([]string{left.Label, late.Label, early.Label, right.Label}, first, second)
	if joined.Err() != nil {
		return first, second, joined.Err()
	}
	_, top := joined.Span()
	_, singular, vh, err := linalg.SVD(kernel.RowMajor(joined.Shifted(-top).Values(), left.Size*late.Size, early.Size*right.Size))
	if err != nil {
		return first, second, err
	}
	bond.Size, _ = tensor.Truncation{Tol: roundingError}.Rank(singular)
	second = engine.New(vh.Data[:bond.Size*vh.Cols], bond, early, right)
	first = engine.Product([]string{left.Label, late.Label, bond.Label}, joined, second)
	return first, second, first.Err()
}
