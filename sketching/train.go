package sketching

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// OfTrain returns the moments of a train over the categorical variables x1, x2,
// ..., which may be signed and is not normalised. It works core by core, at any
// length and scale. Only a sketch from [FromFunctions] needs the train enumerated,
// which is an error beyond about four million cells. On a tree, the train's sum must not be 0.
func OfTrain(p *tt.Train[float64], sketch Sketch) (*Moments, error) {
	if p == nil {
		return nil, fmt.Errorf("%w: the train is nil", sampling.ErrEmpty)
	}
	names := make([]string, p.Len())
	for site := range names {
		names[site] = "x" + strconv.Itoa(site+1)
	}
	vars, err := numbered(names, p.Sizes())
	if err != nil {
		return nil, err
	}
	if _, isTree := TreeOf(sketch); isTree {
		density, err := sampling.NewDensity(p, vars, nil)
		if err != nil {
			return nil, err
		}
		return OfDensity(density, sketch)
	}
	return ofCoefficients(p, vars, nil, sketch)
}

// OfDensity returns the exact moments of a density's train, as stored, with its variables,
// bases and order. The moments are those that infinitely many samples would give. On a
// tree, it enumerates the columns that each core reads, which is an error beyond about
// four million
// cells.
func OfDensity(density *sampling.Density, sketch Sketch) (*Moments, error) {
	if density == nil {
		return nil, fmt.Errorf("%w: the density is nil", sampling.ErrEmpty)
	}
	if _, isTree := TreeOf(sketch); isTree {
		return ofTerms(density.Variables(), density.Terms(), sketch)
	}
	density, err := density.ToTrain(0)
	if err != nil {
		return nil, err
	}
	return ofCoefficients(density.Train(), density.Variables(), density.Order(), sketch)
}

// ofCoefficients sketches the function whose coefficients in the variables' bases
// are a train.
func ofCoefficients(p *tt.Train[float64], vars []sampling.Variable, order []int, sketch Sketch) (*Moments, error) {
	l, err := newExactLayout(vars, sketch, order)
	if err != nil {
		return nil, err
	}
	// A continuous site's core becomes its integrals against the basis functions.
	cores := coresOf(p, func(site int) *mat.Dense {
		if l.sites[site].categorical() {
			return nil
		}
		return mat.DenseCopyOf(basis.Gram(l.sites[site].Basis))
	})
	lefts, rights := l.left.messages(cores), l.right.messages(cores)
	if lefts == nil || rights == nil {
		return enumerate(l, p, l.allSites)
	}
	m := &Moments{layout: l, means: make([]float64, l.cells())}
	for site, core := range cores {
		right := rights(site).Relabel("right", "far")
		phi := engine.Product([]string{"from", "site", "right"}, lefts(site), core, right)
		across := engine.New[float64](nil, tensor.Dim("from", 0))
		if l.bondRows(site) > 0 {
			across = engine.Product([]string{"from", "right"}, lefts(site+1).Relabel("from", "far"), right)
		}
		if err := cmp.Or(phi.Err(), across.Err()); err != nil {
			return nil, fmt.Errorf("site %d (%s): %w", site, l.sites[site].Variable.Name, err)
		}
		_, top := phi.Span()
		sums := m.means[l.offsets[site]:l.offsets[site+1]]
		copy(sums, slices.Concat(phi.Shifted(-top).Values(), across.Shifted(-top).Values()))
		m.logScale = applyIfSafe(sums, scale.Factor{Log: p.LogScale(), Exponent: top})
		if err := m.checkFinite(site); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// coresOf returns the cores, labelled "near", "site" and "far", each with its site
// multiplied by a matrix unless that is nil.
func coresOf(p *tt.Train[float64], matrixOf func(site int) *mat.Dense) []scaled {
	cores := make([]scaled, p.Len())
	for site := range cores {
		cores[site] = engine.FromDense(p.Core(site)).Relabel("near", "site", "far")
		if matrix := matrixOf(site); matrix != nil {
			raw := matrix.RawMatrix()
			by := engine.New(raw.Data, tensor.Dim("site", raw.Rows), tensor.Dim("new", raw.Cols))
			cores[site] = engine.Product([]string{"near", "new", "far"}, cores[site], by).Relabel("near", "site", "far")
		}
	}
	return cores
}

// messages gives each site's message from this side, with the families one above
// the other, or is nil if one of them has none. The cores are as [coresOf] gives them.
func (s *stack) messages(cores []scaled) func(site int) scaled {
	seen := slices.Clone(cores)
	if s.mirrored {
		for site, core := range cores {
			seen[s.site(site)] = core.Relabel("far", "site", "near")
		}
	}
	parts := make([]func(int) scaled, len(s.families))
	for i, family := range s.families {
		if parts[i] = family.messages(seen); parts[i] == nil {
			return nil
		}
	}
	return func(site int) scaled {
		position := s.site(site)
		if position == 0 || len(parts) == 1 {
			return parts[0](position)
		}
		var numbers []scale.Number[float64]
		for _, part := range parts {
			message := part(position)
			if message.Err() != nil {
				return message
			}
			numbers = append(numbers, message.Numbers()...)
		}
		return engine.FromNumbers(numbers, tensor.Dim("from", s.sizes[position]), tensor.Dim("near", len(numbers)/s.sizes[position]))
	}
}

// enumerate sketches a train at every combination of levels and quadrature nodes. Its
// cores belong to the listed sites, and any others stay at their least value.
func enumerate(l *layout, p *tt.Train[float64], sites []int) (*Moments, error) {
	const maxPoints = 1 << 22 // they take seconds to sketch
	nodes, weights, points := make([][]float64, p.Len()), make([][]float64, p.Len()), 1
	for k, site := range sites {
		nodes[k], weights[k] = basis.Quadrature(l.sites[site].Basis, math.Inf(-1), math.Inf(1))
		if points *= len(nodes[k]); points > maxPoints {
			if l.tree != nil {
				return nil, fmt.Errorf("%w: the columns that it reads have more than %d cells together; use a narrower sketch, or samples", tensor.ErrTooLarge, maxPoints)
			}
			return nil, fmt.Errorf("%w: a sketch given by its functions must visit every cell of a train, and this one has more than %d; give the sketch by its cores, or use samples", tensor.ErrTooLarge, maxPoints)
		}
	}
	grid := merged(coresOf(p, func(k int) *mat.Dense {
		site := &l.sites[sites[k]]
		if site.categorical() {
			return nil
		}
		functions := mat.NewDense(site.Size, len(nodes[k]), nil)
		site.Basis.Eval(functions.RawMatrix().Data, nodes[k])
		functions.Apply(func(_, node int, value float64) float64 { return value * weights[k][node] }, functions)
		return functions
	}))
	return ofPoints(l, grid, p.LogScale(), func(row []float64, point int) {
		for k, own := range slices.Backward(nodes) {
			row[l.order[sites[k]]], point = own[point%len(own)], point/len(own)
		}
	})
}

// merged returns neighbouring cores as one, whose site runs over all their cells.
// Merging by halves keeps the products small until both outer bonds are gone.
func merged(cores []scaled) scaled {
	if len(cores) == 1 {
		return cores[0]
	}
	first, second := merged(cores[:len(cores)/2]), merged(cores[len(cores)/2:])
	both := engine.Product([]string{"near", "site", "next", "far"}, first.Relabel("near", "site", "bond"), second.Relabel("bond", "next", "far"))
	if both.Err() != nil {
		return both
	}
	axes := both.Axes()
	return both.Reshape(axes[0], tensor.Dim("site", axes[1].Size*axes[2].Size), axes[3])
}
