// Package piecewise holds a basis as polynomials on short intervals, so that any
// combination of its functions can be clipped at zero, integrated and inverted
// by finding the roots of polynomials.
package piecewise

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// Pieces holds a basis as polynomials on short intervals, equal to it up to
// rounding error. Any combination of its functions can then be clipped,
// integrated and inverted from its control points alone.
//
// A point mass is a piece of no length, on which its own function is 1.
type Pieces struct {
	// ends holds those of each piece, in increasing order.
	ends [][2]float64
	// floorMeasures holds the mass, on each piece, of a floor of density 1.
	floorMeasures []float64
	// leastWidth is that of the narrowest piece.
	leastWidth float64
	// order is the number of control points on each piece.
	order int
	// Control holds the control points, and has shape (functions, pieces × order).
	Control kernel.Matrix[float64]
}

func (p *Pieces) count() int { return len(p.ends) }

func (p *Pieces) length(piece int) float64 { return p.ends[piece][1] - p.ends[piece][0] }

func (p *Pieces) isPoint(piece int) bool { return p.length(piece) == 0 }

// width is the measure of a piece: its length, or 1 for a point mass.
func (p *Pieces) width(piece int) float64 {
	if p.isPoint(piece) {
		return 1
	}
	return p.length(piece)
}

func (p *Pieces) point(piece int, t float64) float64 {
	return min(p.ends[piece][0]+t*p.length(piece), p.ends[piece][1])
}

// A Curve is one combination of a basis' functions.
type Curve struct {
	*Pieces
	// points holds its control points, and masses that of its positive part on
	// each piece. The entries of both are stride apart.
	points, masses []float64
	stride         int
	// Positive and Negative are the whole masses of its two parts.
	Positive, Negative float64
}

// Curve returns a combination of the functions, with its masses still to be found.
func (p *Pieces) Curve(coefficients []float64) *Curve {
	return &Curve{Pieces: p, points: kernel.Product(kernel.RowMajor(coefficients, 1, len(coefficients)), p.Control).Data, stride: 1}
}

func (c *Curve) on(piece int, store *bernsteinStore) bernstein {
	polynomial, points := store[:c.order], c.points[piece*c.order*c.stride:]
	for i := range polynomial {
		polynomial[i] = points[i*c.stride]
	}
	return polynomial
}

// Split finds the masses of the positive and negative parts, and returns c.
func (c *Curve) Split() *Curve {
	c.masses = make([]float64, c.count())
	for piece := range c.masses {
		c.splitPiece(piece)
	}
	return c
}

// splitPiece sets the mass of one piece and adds to the whole masses. The less a
// piece holds, the less exact its roots need be, down to none at all.
func (c *Curve) splitPiece(piece int) {
	const negligible, coarsest = 1e-17, 0.01
	var store bernsteinStore
	polynomial, width := c.on(piece, &store), c.width(piece)
	mass, size, share := 0.0, 0.0, width/float64(c.order)
	for _, point := range polynomial {
		mass, size = mass+point*share, size+math.Abs(point)*share
	}
	positive := max(mass, 0)
	if size > negligible && size > math.Abs(mass) {
		positive = width * polynomial.positiveMass(1, min(coarsest, math.Sqrt(math.Sqrt(negligible/size))))
	}
	c.setMass(piece, positive, mass)
}

// setMass takes the integrals, over one piece, of the positive part and of the whole.
func (c *Curve) setMass(piece int, positive, mass float64) {
	c.masses[piece*c.stride], c.Positive, c.Negative = positive, c.Positive+positive, c.Negative+max(positive-mass, 0)
}

// mass returns that of a floor and the positive part on one piece.
func (c *Curve) mass(piece int, floor float64) float64 {
	return c.masses[piece*c.stride] + floor*c.floorMeasures[piece]
}

// locate returns the piece in which the integral of a floor and the positive part
// reaches target, and how much of target lies in that piece.
func (c *Curve) locate(floor, target float64) (piece int, rest float64) {
	masses, at := c.masses, 0
	for piece, measure := range c.floorMeasures[:c.count()-1] {
		mass := masses[at] + floor*measure
		if target <= mass {
			return piece, target
		}
		target, at = target-mass, at+c.stride
	}
	return c.count() - 1, target
}

// Quantile returns where the integral of a floor and the positive part reaches target.
func (c *Curve) Quantile(floor, target float64) float64 {
	piece, target := c.locate(floor, target)
	if c.isPoint(piece) {
		return c.ends[piece][0]
	}
	var store bernsteinStore
	t, _ := c.on(piece, &store).invert(target/c.width(piece), floor, true)
	return c.point(piece, t)
}

// Cumulative is the inverse of Quantile. For a point mass it gives the middle of the
// targets that lead to it.
func (c *Curve) Cumulative(floor, x float64) (sum float64) {
	for piece, ends := range c.ends {
		switch from, to := ends[0], ends[1]; {
		case from == x && to == x:
			return sum + c.mass(piece, floor)/2
		case to <= x:
			sum += c.mass(piece, floor)
		case from < x:
			var store bernsteinStore
			return sum + floor*(x-from) + (to-from)*c.on(piece, &store).positiveMass((x-from)/(to-from), rootTolerance)
		}
	}
	return sum
}

// PositiveMean returns the centre of mass of the positive part.
func (c *Curve) PositiveMean() float64 {
	var store, weightedStore bernsteinStore
	low, high, moment := c.ends[0][0], c.ends[c.count()-1][1], 0.0
	if !(c.Positive > 0) {
		return low + (high-low)/2
	}
	for piece := range c.count() {
		// The polynomial times t, which has the same sign.
		weighted, width := bernstein(weightedStore[:c.order+1]), c.length(piece)
		for i, point := range c.on(piece, &store) {
			weighted[i+1] = point * float64(i+1) / float64(c.order)
		}
		moment += c.masses[piece*c.stride]*(c.ends[piece][0]-low) + width*(width*weighted.positiveMass(1, rootTolerance))
	}
	return min(high, low+moment/c.Positive)
}

// FirstPassage returns where the integral, not clipped, first reaches target, or
// the high end if it never does. It does not need the masses.
func (c *Curve) FirstPassage(target float64) float64 {
	var store, integralStore bernsteinStore
	for piece := range c.count() {
		polynomial, width := c.on(piece, &store), c.width(piece)
		if t, found := polynomial.invert(target/width, 0, false); found {
			return c.point(piece, t)
		}
		target -= width * polynomial.integral(&integralStore)[c.order]
	}
	return c.ends[c.count()-1][1]
}

// Mode returns where the curve is greatest. A probability and a density have different
// units, so the likeliest point mass is held against the mass of the piece that has the
// peak. It does not need the masses.
func (c *Curve) Mode() float64 {
	var store, integralStore bernsteinStore
	mode, best, around := c.ends[0][0], math.Inf(-1), math.Inf(-1)
	point, likeliest := 0.0, math.Inf(-1)
	for piece := range c.count() {
		switch polynomial := c.on(piece, &store); {
		case c.isPoint(piece):
			if polynomial[0] > likeliest {
				point, likeliest = c.ends[piece][0], polynomial[0]
			}
		case slices.Max(polynomial) > best:
			if t, height := polynomial.peak(); height > best {
				mode, best, around = c.point(piece, t), height, c.width(piece)*polynomial.integral(&integralStore)[c.order]
			}
		}
	}
	if likeliest > around {
		return point
	}
	return mode
}
