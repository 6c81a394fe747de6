// Package models provides distributions that are known exactly, to test
// estimators on: the Ginzburg-Landau and Ising models of the TT-RS paper, Markov and
// hidden Markov chains, and Ising models on trees and lattices.
//
// Each is a tensor train or network of mass 1. Its draws are therefore exact and
// independent, and the error of an estimate needs no enumeration. Models are
// immutable and safe for concurrent use, and their variables are x1, x2, ...
package models

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// ErrInvalid reports parameters that describe no distribution.
var ErrInvalid = errors.New("invalid model")

// Model is a true distribution.
type Model struct {
	density *sampling.Density
	sample  func(rows int, src rand.Source) (*sampling.Set, error)
}

// FromDensity makes a model of any density that equals a non-negative train. One that
// evidence restricts is an error, since a model is its whole train.
func FromDensity(density *sampling.Density) (*Model, error) {
	if density == nil {
		return nil, fmt.Errorf("%w: the density is nil", ErrInvalid)
	}
	density, err := density.ToTrain(0)
	if err != nil {
		return nil, err
	}
	model, err := fromTrain(density.Train(), density.Variables(), density.Order())
	if err != nil {
		return nil, err
	}
	whole := density.Train().LogScale() - model.density.Train().LogScale()
	if allowed, _ := density.LogMass(); math.Abs(allowed-whole) > 1e-9*max(1, math.Abs(whole)) {
		return nil, fmt.Errorf("%w: the density is conditioned on evidence", ErrInvalid)
	}
	return model, nil
}

// fromTrain finds the mass from the train, since preparing a density only for that
// would double the cost of a long chain.
func fromTrain(train *tt.Train[float64], variables []sampling.Variable, order []int) (*Model, error) {
	integrals := make([][]float64, train.Len())
	for site, size := range train.Sizes() {
		variable := variables[site]
		if order != nil {
			variable = variables[order[site]]
		}
		if variable.IsCategorical() {
			integrals[site] = slices.Repeat([]float64{1}, size)
		} else {
			integrals[site] = basis.Integrals(variable.Basis, math.Inf(-1), math.Inf(1))
		}
	}
	measure, err := tt.RankOne(integrals...)
	if err != nil {
		return nil, err
	}
	logMass, sign, err := tt.LogDot(measure, train)
	if err != nil {
		return nil, err
	}
	if !(sign > 0) {
		return nil, fmt.Errorf("%w: the train's mass is not positive", ErrInvalid)
	}
	if train, err = train.ScaleLog(-logMass); err != nil {
		return nil, err
	}
	density, err := sampling.NewDensity(train, variables, order)
	if err != nil {
		return nil, err
	}
	return &Model{density: density, sample: density.Sample}, nil
}

// Density returns the distribution, whose train or network has mass 1.
func (m *Model) Density() *sampling.Density { return m.density }

// Sample returns independent draws.
func (m *Model) Sample(rows int, src rand.Source) (*sampling.Set, error) {
	return m.sample(rows, src)
}

func fromCores(cores []*tensor.Dense[float64], variables []sampling.Variable) (*Model, error) {
	train, err := tt.New(cores, 0)
	if err != nil {
		return nil, err
	}
	return fromTrain(train, variables, nil)
}

func newCore(left, size, right int) (*tensor.Dense[float64], error) {
	return tensor.Zeros[float64](tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("right", right))
}

func coresOf(train *tt.Train[float64]) []*tensor.Dense[float64] {
	cores := make([]*tensor.Dense[float64], train.Len())
	for site := range cores {
		cores[site] = train.Core(site)
	}
	return cores
}

// checkSize refuses a chain without sites or levels, or one that cannot be held.
func checkSize(sites, levels int, rank float64) error {
	if sites < 1 || levels < 1 {
		return fmt.Errorf("%w: %d sites of %d levels; both must be at least 1", ErrInvalid, sites, levels)
	}
	const bytesPerSite = 512
	if err := memory.Check(float64(sites) * (bytesPerSite + 8*rank*rank*float64(levels))); err != nil {
		return fmt.Errorf("%d sites of %d levels at rank %g: %w", sites, levels, rank, err)
	}
	return nil
}
