package models

import (
	"errors"
	"math"
	"testing"
)

func TestLatticeIsingMatchesEnumeration(t *testing.T) {
	const rows, columns, coupling = 2, 3, -0.4
	density, weights, total := must(LatticeIsing(rows, columns, coupling)).Density(), make([]float64, 1<<6), 0.0
	spin := func(state, site int) float64 { return float64(state>>site&1)*2 - 1 }
	for state := range weights {
		for _, edge := range [][2]int{{0, 1}, {1, 2}, {3, 4}, {4, 5}, {0, 3}, {1, 4}, {2, 5}} {
			weights[state] += coupling * spin(state, edge[0]) * spin(state, edge[1])
		}
		total += math.Exp(weights[state])
	}
	for state, weight := range weights {
		row := make([]float64, 6)
		for site := range row {
			row[site] = float64(state >> site & 1)
		}
		if got, want := density.LogProb(row), weight-math.Log(total); math.Abs(got-want) > 1e-10 {
			t.Fatalf("state %b: %v, want %v", state, got, want)
		}
	}
	for _, size := range [][2]int{{0, 3}, {3, -1}} {
		if _, err := LatticeIsing(size[0], size[1], 1); !errors.Is(err, ErrInvalid) {
			t.Errorf("%v: %v", size, err)
		}
	}
}

// The edges of a tree agree independently, so both measures have closed forms.
func TestMeasuresBetweenIsingTrees(t *testing.T) {
	p, q := 1/(1+math.Exp(-2*0.5)), 1/(1+math.Exp(-2*0.45))
	for sites, tolerance := range map[int]float64{7: 1e-9, 18: 0.02} { // by enumeration, and by draws
		truth, other, edges := must(TreeIsing(sites, 3, 0.5)), must(TreeIsing(sites, 3, 0.45)).Density(), float64(sites-1)
		want := edges * (p*math.Log(p/q) + (1-p)*math.Log((1-p)/(1-q)))
		if got := must(truth.KL(t.Context(), other, nil)); math.Abs(got/want-1) > tolerance {
			t.Errorf("%d sites: the divergence is %v, want %v", sites, got, want)
		}
		dot := func(a, b float64) float64 { return math.Pow(a*b+(1-a)*(1-b), edges) }
		want = math.Sqrt((dot(p, p) - 2*dot(p, q) + dot(q, q)) / dot(p, p))
		if got := must(truth.Distance(other)).Total; math.Abs(got-want) > 1e-9 {
			t.Errorf("%d sites: the distance is %v, want %v", sites, got, want)
		}
	}
}
