package sampling

import (
	"math"
	"slices"
	"sort"

	"github.com/tensorail/tensorail/internal/kernel"
)

// pieces holds a basis as polynomials on short intervals, equal to it up to
// rounding error. Any combination of its functions can then be clipped,
// integrated and inverted from its control points alone.
type pieces struct {
	edges []float64
	// order is the number of control points on each piece.
	order int
	// control has shape (functions, pieces × order).
	control kernel.Matrix[float64]
}

func (p *pieces) count() int { return len(p.edges) - 1 }

func (p *pieces) width(piece int) float64 { return p.edges[piece+1] - p.edges[piece] }

func (p *pieces) on(piece int, control []float64) bernstein {
	return control[piece*p.order:][:p.order]
}

func (p *pieces) point(piece int, t float64) float64 {
	return min(p.edges[piece]+t*p.width(piece), p.edges[piece+1])
}

// curve returns the control points of one combination of the functions.
func (p *pieces) curve(coefficients []float64) []float64 {
	return product(rowVector(coefficients), p.control).Data
}

// split stores the mass of a curve's positive part on each piece, and returns
// the whole masses of its positive and negative parts.
func (p *pieces) split(masses, control []float64) (positive, negative float64) {
	const signBit = 1 << 63
	share := 1 / float64(p.order)
	for piece := range masses {
		curve, width := p.on(piece, control), p.width(piece)
		sum, some, all := 0.0, uint64(0), uint64(signBit)
		for _, point := range curve {
			bits := math.Float64bits(point)
			sum, some, all = sum+point, some|bits, all&bits
		}
		mass := sum * share * width
		above := max(mass, 0)
		if some&signBit != all {
			above = mixedMass(curve, width, above)
		}
		masses[piece], positive, negative = above, positive+above, negative+max(above-mass, 0)
	}
	return positive, negative
}

// mixedMass returns the positive mass of a curve that may change sign. The less
// mass it has, the less exact its roots need be, down to none at all.
func mixedMass(curve bernstein, width, roughly float64) float64 {
	const negligible = 1e-17
	size := 0.0
	for _, point := range curve {
		size += math.Abs(point)
	}
	size *= width / float64(len(curve))
	if !(size > negligible) {
		return roughly
	}
	return width * curve.positiveMass(1, min(0.01, math.Sqrt(math.Sqrt(negligible/size))))
}

// quantile returns where the integral of the floor and a curve's positive part,
// whose masses split found, reaches target.
func (p *pieces) quantile(masses, control []float64, floor, target float64) float64 {
	piece := 0
	for ; piece < len(masses)-1; piece++ {
		mass := masses[piece] + floor*p.width(piece)
		if target <= mass {
			break
		}
		target -= mass
	}
	t, _ := p.on(piece, control).invert(target/p.width(piece), floor, true)
	return p.point(piece, t)
}

// cumulative is the inverse of quantile.
func (p *pieces) cumulative(masses, control []float64, floor, x float64) float64 {
	piece := max(0, sort.SearchFloat64s(p.edges, x)-1)
	sum := floor * (x - p.edges[0])
	for _, mass := range masses[:piece] {
		sum += mass
	}
	width := p.width(piece)
	return sum + width*p.on(piece, control).positiveMass((x-p.edges[piece])/width, rootTolerance)
}

// firstPassage returns where the integral of a curve, not clipped, first reaches
// target, or the high end if it never does.
func (p *pieces) firstPassage(control []float64, target float64) float64 {
	var store bernsteinStore
	for piece := range p.count() {
		curve, width := p.on(piece, control), p.width(piece)
		if t, found := curve.invert(target/width, 0, false); found {
			return p.point(piece, t)
		}
		target -= width * curve.integral(&store)[p.order]
	}
	return p.edges[p.count()]
}

// mode returns where a curve is greatest.
func (p *pieces) mode(control []float64) float64 {
	mode, best := p.edges[0], math.Inf(-1)
	for piece := range p.count() {
		if curve := p.on(piece, control); slices.Max(curve) > best {
			if t, height := curve.peak(); height > best {
				mode, best = p.point(piece, t), height
			}
		}
	}
	return mode
}

// positiveMean returns the centre of mass of a curve's positive part, whose
// masses split found.
func (p *pieces) positiveMean(masses, control []float64) float64 {
	var store bernsteinStore
	low, high := p.edges[0], p.edges[p.count()]
	total, moment := 0.0, 0.0
	for piece, mass := range masses {
		// The curve times t, which has the same sign.
		weighted, width := bernstein(store[:p.order+1]), p.width(piece)
		for i, point := range p.on(piece, control) {
			weighted[i+1] = point * float64(i+1) / float64(p.order)
		}
		total += mass
		moment += mass*(p.edges[piece]-low) + width*(width*weighted.positiveMass(1, rootTolerance))
	}
	if !(total > 0) {
		return low + (high-low)/2
	}
	return min(high, low+moment/total)
}
