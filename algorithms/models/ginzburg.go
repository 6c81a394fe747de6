package models

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// fieldLimit bounds each variable of the Ginzburg-Landau models on both sides.
const fieldLimit = 4

// fieldBasis resolves the continuous model to about 1e-12.
var fieldBasis = basis.Legendre{N: 112, Low: -fieldLimit, High: fieldLimit}

// well is the energy of one variable, and spring that of two neighbours.
func well(x float64) float64      { return (x*x - 1) * (x*x - 1) / 4 }
func spring(x, y float64) float64 { return (x - y) * (x - y) / 2 }

// GinzburgLandau returns the paper's order-1 chain on levels evenly spaced
// points of [-4, 4]; the paper has 9. Its probability is proportional to
// exp(-Σ ((x_k - x_{k+1})²/2 + (x_k² - 1)²/4)), with the chain tied to 0 at both ends.
func GinzburgLandau(sites, levels int) (*Model, error) {
	if levels < 2 {
		return nil, fmt.Errorf("%w: a grid needs at least 2 levels, not %d", ErrInvalid, levels)
	}
	if err := checkSize(sites, levels, float64(levels)); err != nil {
		return nil, err
	}
	grid := floats.Span(make([]float64, levels), -fieldLimit, fieldLimit)
	return onGrid(sites, grid, 1, func(site int, window []float64) float64 {
		previous, x := 0.0, window[len(window)-1]
		if site > 0 {
			previous = window[0]
		}
		if site == sites-1 {
			return spring(previous, x) + well(x) + spring(x, 0)
		}
		return spring(previous, x) + well(x)
	})
}

// ContinuousGinzburgLandau returns the paper's order-1 chain of real variables on [-4, 4].
// Its density is proportional to exp(-Σ ((x_k - x_{k+1})²/2 + (x_k² - 1)²/4)), with the
// chain tied to 0 at both ends. Its train holds the density to about 1e-12 in a Legendre
// basis. Its samples carry no basis, so an estimator chooses its own.
func ContinuousGinzburgLandau(sites int) (*Model, error) {
	nodes, weights := basis.Quadrature(fieldBasis, -fieldLimit, fieldLimit)
	ends, inner, err := splitSprings(nodes, weights)
	if err != nil {
		return nil, err
	}
	if err := checkSize(sites, fieldBasis.N, float64(inner.Shape()[1])); err != nil {
		return nil, err
	}
	functions, err := tensor.Zeros[float64](tensor.Dim("site", fieldBasis.N), tensor.Dim("node", len(nodes)))
	if err != nil {
		return nil, err
	}
	fieldBasis.Eval(functions.Data(), nodes)
	cores, variables := make([]*tensor.Dense[float64], sites), make([]sampling.Variable, sites)
	for site := range cores {
		variables[site] = sampling.Continuous(fmt.Sprint("x", site+1), fieldBasis)
		left, right := inner, inner
		if site == 0 {
			left = ends
		}
		if site == sites-1 {
			right = ends
		} else if site > 1 {
			cores[site] = cores[1]
			continue
		}
		if cores[site], err = contract.Einsum("xa,jx,xb->ajb", left, functions, right); err != nil {
			return nil, err
		}
	}
	model, err := fromCores(cores, variables)
	if err != nil {
		return nil, err
	}
	model.sample = newFieldSampler(sites, nodes, weights).sample
	return model, nil
}

// splitSprings factorises the weight of a link between two nodes, which holds
// half of each one's well and quadrature weight, as inner·innerᵀ (node × rank).
// ends (node × 1) is the link to a fixed end.
func splitSprings(nodes, weights []float64) (ends, inner *tensor.Dense[float64], err error) {
	half := func(i int) float64 { return math.Sqrt(weights[i]) * math.Exp(-well(nodes[i])/2) }
	var endValues, linkValues []float64
	for i, x := range nodes {
		endValues = append(endValues, half(i)*math.Exp(-spring(x, 0)))
		for j, y := range nodes {
			linkValues = append(linkValues, half(i)*math.Exp(-spring(x, y))*half(j))
		}
	}
	node := tensor.Dim("node", len(nodes))
	link, err := tensor.FromSlice(linkValues, node, tensor.Dim("other", len(nodes)))
	if err != nil {
		return nil, nil, err
	}
	// A Gaussian kernel is positive definite, so U and V coincide.
	factors, err := tensor.SVD(link, []string{"node"}, tensor.Truncation{Tol: 1e-14})
	if err != nil {
		return nil, nil, err
	}
	innerValues := factors.U.Data()
	for at := range innerValues {
		innerValues[at] *= math.Sqrt(factors.S[at%len(factors.S)])
	}
	if inner, err = tensor.FromSlice(innerValues, node, tensor.Dim("bond", len(factors.S))); err != nil {
		return nil, nil, err
	}
	ends, err = tensor.FromSlice(endValues, node, tensor.Dim("bond", 1))
	return ends, inner, err
}
