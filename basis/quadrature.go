package basis

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"
)

// Quadrature returns increasing nodes, and weights, over the part of b's domain
// within [low, high]. The rule integrates the product of two of b's functions
// and a polynomial of degree up to 16 to rounding error. For an [Indicator] the
// nodes are levels and the weights 1, as they are for the points of a [Mixed] basis.
func Quadrature(b Basis, low, high float64) (nodes, weights []float64) {
	return quadrature(b, low, high, 0)
}

// quadrature is Quadrature with room for a polynomial of extraDegree more.
func quadrature(b Basis, low, high float64, extraDegree int) (nodes, weights []float64) {
	if mixed, ok := b.(Mixed); ok {
		mixed.between(low, high, func(from, to float64) {
			more, theirs := quadrature(mixed.Smooth, from, to, extraDegree)
			for i, node := range more {
				// On a stretch of a few floats, a node may round onto its end.
				if node != from && node != to {
					nodes, weights = append(nodes, node), append(weights, theirs[i])
				}
			}
		}, func(index int) { nodes, weights = append(nodes, mixed.Points[index]), append(weights, 1) })
		return nodes, weights
	}
	low, high = withinDomain(b, low, high)
	if _, discrete := b.(Indicator); discrete {
		for level := math.Ceil(low); level <= high; level++ {
			nodes, weights = append(nodes, level), append(weights, 1)
		}
		return nodes, weights
	}
	breaks := Breaks(b)
	unit := gaussLegendre(nodesPerPiece(b, len(breaks)-1) + (extraDegree+1)/2)
	for i, end := range breaks[1:] {
		from, to := max(low, breaks[i]), min(high, end)
		if !(from < to) {
			continue
		}
		for at, node := range unit.nodes {
			nodes = append(nodes, min(to, from+(to-from)*node))
			weights = append(weights, (to-from)*unit.weights[at])
		}
	}
	return nodes, weights
}

func nodesPerPiece(b Basis, pieces int) int {
	switch b := b.(type) {
	case Spline:
		return b.degree() + 9
	case Legendre:
		return b.N + 8
	}
	// A product of two Fourier functions has up to N periods, and Gauss-Legendre
	// converges once it has π/2 nodes a period.
	return 2*b.Size()/pieces + 32
}

func withinDomain(b Basis, low, high float64) (float64, float64) {
	start, end := b.Domain()
	return max(low, start), min(high, end)
}

// unitRule is a Gauss-Legendre rule on [0, 1].
type unitRule struct{ nodes, weights []float64 }

var unitRules sync.Map

func gaussLegendre(count int) unitRule {
	if known, ok := unitRules.Load(count); ok {
		return known.(unitRule)
	}
	rule := unitRule{make([]float64, count), make([]float64, count)}
	quad.Legendre{}.FixedLocations(rule.nodes, rule.weights, 0, 1)
	if rule.nodes[0] > rule.nodes[count-1] {
		slices.Reverse(rule.nodes)
		slices.Reverse(rule.weights)
	}
	unitRules.Store(count, rule)
	return rule
}
