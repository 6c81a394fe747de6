package tt

import (
	"cmp"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Expect returns the expectation ⟨x|o|x⟩ / ⟨x|x⟩ of a square operator in the state x,
// which must not be zero.
func (o *Operator[T]) Expect(x *Train[T]) (T, error) {
	unit, err := o.unitState(x)
	if err != nil {
		return 0, err
	}
	mean, err := sandwich(unit, o)
	return mean.Scaled(o.train.factor()), err
}

// Variance returns |(o - e)x|² / |x|², where e = ⟨x|o|x⟩ / ⟨x|x⟩. It is zero just if x is
// an eigenvector, and for a Hermitian operator it is ⟨o²⟩ - ⟨o⟩². Like that difference it
// is accurate to some machine epsilons of ⟨o²⟩.
func (o *Operator[T]) Variance(x *Train[T]) (float64, error) {
	unit, err := o.unitState(x)
	if err != nil {
		return 0, err
	}
	mean, err := sandwich(unit, o)
	if err != nil {
		return 0, err
	}
	square, err := sandwich(unit, o, o.Adjoint())
	if err != nil {
		return 0, err
	}
	variance := square.Plus(mean.Times(scale.Number[T]{Mantissa: -kernel.Conj(mean.Mantissa), Exponent: mean.Exponent}))
	factor := o.train.factor()
	return scale.NumberOf(max(0, real(kernel.ToComplex(variance.Mantissa))), variance.Exponent).Scaled(factor.Times(factor)), nil
}

// unitState checks that the operator maps x to its own sizes, and returns x.unit().
func (o *Operator[T]) unitState(x *Train[T]) (*Train[T], error) {
	if err := cmp.Or(checkOperators(o), checkMade(x)); err != nil {
		return nil, err
	}
	if err := cmp.Or(matchSizes(o.columns, x.Sizes()), matchSizes(o.rows, x.Sizes())); err != nil {
		return nil, err
	}
	return x.unit()
}

// unit returns the train over its norm, with no log scale, and with every core
// right-orthonormal.
func (t *Train[T]) unit() (*Train[T], error) {
	t, err := t.Orthogonalise(0)
	if err != nil {
		return nil, err
	}
	first := t.Core(0).Clone()
	norm := first.Norm()
	if norm == 0 {
		return nil, errZeroState
	}
	scale.Multiply(first.Data(), 1/norm)
	t.cores[0] = coreOf(first)
	return fromCores(t.cores, 0)
}

// sandwich returns ⟨x|…·second·first|x⟩, without the log scales.
func sandwich[T tensor.Scalar](x *Train[T], operators ...*Operator[T]) (scale.Number[T], error) {
	// Layer 0 is x, then come the operators, and the last is the conjugate of x.
	layers := len(operators) + 2
	ends, before, after, levels := make([]tensor.Axis, layers), make([]string, layers), make([]string, layers), make([]string, layers)
	for layer := range layers {
		before[layer], after[layer], levels[layer] = engine.Label("left", layer), engine.Label("right", layer), engine.Label("site", layer)
		ends[layer] = tensor.Dim(before[layer], 1)
	}
	return numberOf(engine.NewSweep(x.Len(), engine.Ones[T](ends...), func(site int, message engine.Tensor[T]) engine.Tensor[T] {
		absorb := func(layer int, core engine.Tensor[T]) {
			message = engine.Product(slices.Concat(before[layer+1:], levels[layer:layer+1], after[:layer+1]), message, core)
		}
		absorb(0, x.cores[site].Relabel(before[0], levels[0], after[0]))
		for i, o := range operators {
			absorb(i+1, o.core(site).Relabel(before[i+1], levels[i+1], levels[i], after[i+1]))
		}
		absorb(layers-1, x.cores[site].Conj().Relabel(before[layers-1], levels[layers-2], after[layers-1]))
		return message.Relabel(before...)
	}, nil).Forward())
}

// SchmidtValues returns, for each bond, the singular values of the train unfolded
// there, over its norm. They decrease, and their squares sum to 1. Those at the level of
// rounding noise are left out. The train must not be zero.
func (t *Train[T]) SchmidtValues() ([][]float64, error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	values, chain := make([][]float64, 0, t.Len()-1), t.chain()
	triangles := chain.triangles()
	if norm, err := numberOf(triangles.After(0)); err != nil || norm.Mantissa == 0 {
		return nil, cmp.Or(err, errZeroState)
	}
	_, err := chain.project(triangles, func(unfolding kernel.Matrix[T]) (kernel.Matrix[T], error) {
		columns, _, err := linalg.LeftSingular(unfolding, func(singular []float64) int {
			rank, _ := tensor.Truncation{Tol: noise * scale.Epsilon[T]()}.Rank(singular)
			kept := slices.Clone(singular[:rank])
			scale.Multiply(kept, 1/linalg.Norm(kept))
			values = append(values, kept)
			return rank
		})
		return columns, err
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// Entropies returns the entanglement entropy -Σ s² ln s² of the [Train.SchmidtValues]
// at each bond, in nats.
func (t *Train[T]) Entropies() ([]float64, error) {
	schmidt, err := t.SchmidtValues()
	if err != nil {
		return nil, err
	}
	entropies := make([]float64, len(schmidt))
	for bond, values := range schmidt {
		for _, s := range values {
			entropies[bond] += max(0, -2*s*s*math.Log(s))
		}
	}
	return entropies, nil
}
