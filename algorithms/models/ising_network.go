package models

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// TreeIsing returns spins of -1 and 1 on a complete tree, with probability proportional to
// exp(coupling·Σ x_i·x_j) over its edges. Counted from 0, site i has the parent
// (i-1)/children: 2 children make a binary tree, 1 a chain, and sites-1 a star.
func TreeIsing(sites, children int, coupling float64) (*Model, error) {
	if children < 1 {
		return nil, fmt.Errorf("%w: a node has %d children", ErrInvalid, children)
	}
	return isingOn(sites, coupling, func(site int) []int { return []int{(site - 1) / children} })
}

// LatticeIsing returns spins of -1 and 1 on a two-dimensional lattice with open
// boundaries, with probability proportional to exp(coupling·Σ x_i·x_j) over neighbours.
// The sites are in row-major order. Its cost is exponential in the shorter side, and one
// beyond about 16 is an error.
func LatticeIsing(rows, columns int, coupling float64) (*Model, error) {
	if rows < 1 || columns < 1 || rows > math.MaxInt32/columns {
		return nil, fmt.Errorf("%w: a lattice of %d × %d", ErrInvalid, rows, columns)
	}
	return isingOn(rows*columns, coupling, func(site int) (earlier []int) {
		if site%columns > 0 {
			earlier = append(earlier, site-1)
		}
		if site >= columns {
			earlier = append(earlier, site-columns)
		}
		return earlier
	})
}

// isingOn returns the network in which each site but the first is coupled to earlier ones.
func isingOn(sites int, coupling float64, earlier func(site int) []int) (*Model, error) {
	if err := checkSize(sites, 2, 2); err != nil {
		return nil, err
	}
	if math.IsNaN(coupling - coupling) {
		return nil, fmt.Errorf("%w: the coupling is %v", ErrInvalid, coupling)
	}
	variables := sampling.Indexed(sites, 2)
	for site := range variables {
		variables[site].Levels = []string{"-1", "1"}
	}
	spin := func(site int) tensor.Axis { return tensor.Dim(variables[site].Name, 2) }
	// The larger weight is 1, so that no coupling overflows. The shapes are the data's.
	alike, unlike := math.Exp(2*min(coupling, 0)), math.Exp(-2*max(coupling, 0))
	first, _ := tensor.FromSlice([]float64{1, 1}, spin(0))
	term := sampling.Term{Factors: []*tensor.Dense[float64]{first}}
	for site := 1; site < sites; site++ {
		for _, other := range earlier(site) {
			edge, _ := tensor.FromSlice([]float64{alike, unlike, unlike, alike}, spin(other), spin(site))
			term.Factors = append(term.Factors, edge)
		}
	}
	density, err := sampling.NewNetworkDensity(variables, term)
	if err != nil {
		return nil, err
	}
	logMass, _ := density.LogMass()
	term.LogScale = -logMass
	if density, err = sampling.NewNetworkDensity(variables, term); err != nil {
		return nil, err
	}
	return &Model{density: density, sample: density.Sample}, nil
}
