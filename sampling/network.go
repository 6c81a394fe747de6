package sampling

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

// A Term is one tensor network: exp(LogScale) times the product of its factors.
type Term struct {
	// LogScale is the logarithm of the term's weight.
	LogScale float64
	// Factors are matched by label, and any number of them may share one. A label
	// that is a variable's name stands for its level, or for the index of its basis
	// function. Any other label is hidden, and is summed within the term.
	Factors []*tensor.Dense[float64]
}

// NewNetworkDensity returns the density proportional to the sum of the terms: a
// tree, a mixture, a Bayesian network or any other shape. Every variable must be on
// a factor of every term. The sum may be negative in places, and need not be 1.
//
// A term whose exact contraction takes more than about 2e9 multiply-adds, beyond
// reading its factors, is refused with an error that wraps [tensor.ErrTooLarge] and
// states the cost. Errors count terms and factors from 0.
func NewNetworkDensity(vars []Variable, terms ...Term) (*Density, error) {
	owned := make([]Term, len(terms))
	for t, term := range terms {
		owned[t].LogScale = term.LogScale
		for f, factor := range term.Factors {
			// This also finds a tensor that is nil or the zero value.
			if err := factor.CheckFinite(); err != nil {
				return nil, fmt.Errorf("term %d, factor %d: %w", t, f, err)
			}
			owned[t].Factors = append(owned[t].Factors, factor.Clone())
		}
	}
	return newNetworkDensity(vars, owned, nil, nil, engine.MaxCost)
}

// newNetworkDensity takes over finite terms. Draws follow the listed order of columns
// where the first term's shape leaves a choice.
func newNetworkDensity(vars []Variable, terms []Term, listed []int, supports []support, maxCost float64) (*Density, error) {
	m, err := newModel(vars)
	if err == nil {
		err = m.setOrder(listed)
	}
	if err != nil {
		return nil, err
	}
	for column, variable := range vars {
		if err := checkBasis(variable); err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, variable.Name, err)
		}
	}
	if len(terms) == 0 {
		return nil, fmt.Errorf("%w: there is no term", tensor.ErrShape)
	}
	m.terms, m.listed = terms, m.order
	networks := make([]*engine.Network[float64], len(terms))
	err = parallel.For(context.Background(), len(terms), func(_, t int) error {
		if !isFinite(terms[t].LogScale) {
			return fmt.Errorf("term %d: its log scale is %v: %w", t, terms[t].LogScale, tensor.ErrNotFinite)
		}
		factors, err := m.factorsOf(t)
		if err != nil {
			return err
		}
		if networks[t], err = engine.Compile(factors, m.listed, maxCost); err != nil {
			return fmt.Errorf("term %d: %w", t, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	m.setNetworks(networks)
	if err := m.setOrder(networks[0].Order()); err != nil {
		return nil, err
	}
	return m.restrictedTo(supports)
}

// factorsOf checks the factors of a term, and gives them the engine's labels.
func (m *model) factorsOf(term int) ([]engine.Tensor[float64], error) {
	type use struct {
		label        string
		size, factor int
	}
	uses, factors := map[string]use{}, make([]engine.Tensor[float64], len(m.terms[term].Factors))
	for f, factor := range m.terms[term].Factors {
		labels := factor.Labels()
		for at, axis := range factor.Axes() {
			first, used := uses[axis.Label]
			column, isVariable := m.columns[axis.Label]
			var err error
			switch {
			case isVariable && axis.Size != m.vars[column].Size():
				err = fmt.Errorf("the variable %q has size %d", axis.Label, m.vars[column].Size())
			case used && axis.Size != first.size:
				err = fmt.Errorf("the same label, %q, has size %d on factor %d", axis.Label, first.size, first.factor)
			case axis.Size == 0:
				err = fmt.Errorf("every axis needs an index")
			case !used && isVariable:
				uses[axis.Label] = use{engine.VariableLabel(column), axis.Size, f}
			case !used:
				uses[axis.Label] = use{engine.Label("h", len(uses)), axis.Size, f}
			}
			if err != nil {
				return nil, fmt.Errorf("term %d, factor %d: %w: axis %d has size %d, and %v", term, f, tensor.ErrShape, at, axis.Size, err)
			}
			labels[at] = uses[axis.Label].label
		}
		factors[f] = engine.FromDense(factor).Relabel(labels...)
	}
	for _, variable := range m.vars {
		if _, used := uses[variable.Name]; !used {
			return nil, fmt.Errorf("term %d: %w: %q is on no factor", term, ErrVariable, variable.Name)
		}
	}
	return factors, nil
}

// Terms returns a copy of the model as a sum of networks: not divided by its mass,
// and not restricted by any evidence. A train is one term, whose factors are its cores.
func (d *Density) Terms() []Term {
	terms := slices.Clone(d.givenTerms())
	for t, term := range terms {
		terms[t].Factors = make([]*tensor.Dense[float64], len(term.Factors))
		for f, factor := range term.Factors {
			terms[t].Factors[f] = factor.Clone()
		}
	}
	return terms
}

// givenTerms is Terms without the copy.
func (d *Density) givenTerms() []Term {
	if d.train == nil {
		return d.terms
	}
	bond, cores := hiddenLabels(d.vars), make([]*tensor.Dense[float64], d.Dim())
	for k, s := range d.sites {
		// The labels are distinct, so this cannot fail.
		cores[k], _ = d.train.Core(k).Relabel(bond(k), s.Name, bond(k+1))
	}
	return []Term{{d.logScale, cores}}
}

// hiddenLabels returns a source of numbered labels that are not names of variables.
func hiddenLabels(vars []Variable) func(number int) string {
	prefix := "#"
	for _, variable := range vars {
		for strings.HasPrefix(variable.Name, prefix) {
			prefix += "#"
		}
	}
	return func(number int) string { return engine.Label(prefix, number) }
}

// Parameters returns the number of entries in all the model's tensors.
func (d *Density) Parameters() (count int) {
	for _, network := range d.networks {
		for _, factor := range network.Factors() {
			count += factor.Len()
		}
	}
	return count
}

// Cost returns about how many multiply-adds one exact query takes.
func (d *Density) Cost() (multiplyAdds float64) {
	for _, network := range d.networks {
		total, _ := network.Cost()
		multiplyAdds += total
	}
	return multiplyAdds
}
