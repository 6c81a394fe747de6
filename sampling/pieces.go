package sampling

import (
	"math"
	"math/bits"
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

func (p *pieces) point(piece int, t float64) float64 {
	return min(p.edges[piece]+t*p.width(piece), p.edges[piece+1])
}

// A curve is one combination of a basis' functions.
type curve struct {
	*pieces
	// points holds its control points, and masses that of its positive part on
	// each piece. The entries of both are stride apart.
	points, masses []float64
	stride         int
	// positive and negative are the whole masses of its two parts.
	positive, negative float64
}

// curve returns a combination of the functions, with its masses still to be found.
func (p *pieces) curve(coefficients []float64) *curve {
	return &curve{pieces: p, points: product(rowVector(coefficients), p.control).Data, stride: 1}
}

func (c *curve) on(piece int, store *bernsteinStore) bernstein {
	polynomial, points := store[:c.order], c.points[piece*c.order*c.stride:]
	for i := range polynomial {
		polynomial[i] = points[i*c.stride]
	}
	return polynomial
}

// split finds the masses.
func (c *curve) split() *curve {
	c.masses = make([]float64, c.count())
	for piece := range c.masses {
		c.splitPiece(piece)
	}
	return c
}

// splitPiece sets the mass of one piece and adds to the whole masses. The less a
// piece holds, the less exact its roots need be, down to none at all.
func (c *curve) splitPiece(piece int) {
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
	c.masses[piece*c.stride], c.positive, c.negative = positive, c.positive+positive, c.negative+max(positive-mass, 0)
}

// A curveTile holds the curves of a tile of rows, interleaved for the vector kernel.
type curveTile struct {
	curves         [kernel.DrawTile]curve
	points, masses []float64
	clipper        kernel.Clipper
}

// split sets the curves, with their masses, to the rows of operand times table,
// which holds control points.
func (t *curveTile) split(p *pieces, operand, table kernel.Matrix[float64]) {
	const tile = kernel.DrawTile
	t.points, t.masses = resized(t.points, table.Cols*tile), resized(t.masses, p.count()*tile)
	if operand.Rows < tile {
		clear(t.points)
	}
	kernel.GemmSerial(1, table.Transpose(), operand.Transpose(), 0, kernel.RowMajor(t.points, table.Cols, tile).Slice(0, table.Cols, 0, operand.Rows))
	curves := t.curves[:operand.Rows]
	for row := range curves {
		curves[row] = curve{pieces: p, points: t.points[row:], masses: t.masses[row:], stride: tile}
	}
	t.clipper.Reset(p.order)
	for piece := range p.count() {
		left := t.clipper.Add((*[tile]float64)(t.masses[piece*tile:]), t.points[piece*p.order*tile:], p.width(piece))
		for ; left != 0; left &= left - 1 {
			curves[bits.TrailingZeros32(left)].splitPiece(piece)
		}
	}
	for row := range curves {
		curves[row].positive += t.clipper.Positive[row]
		curves[row].negative += t.clipper.Negative[row]
	}
}

// quantile returns where the integral of a floor and the positive part reaches target.
func (c *curve) quantile(floor, target float64) float64 {
	piece := 0
	for ; piece < c.count()-1; piece++ {
		mass := c.masses[piece*c.stride] + floor*c.width(piece)
		if target <= mass {
			break
		}
		target -= mass
	}
	var store bernsteinStore
	t, _ := c.on(piece, &store).invert(target/c.width(piece), floor, true)
	return c.point(piece, t)
}

// cumulative is the inverse of quantile.
func (c *curve) cumulative(floor, x float64) float64 {
	piece := max(0, sort.SearchFloat64s(c.edges, x)-1)
	sum := floor * (x - c.edges[0])
	for before := range piece {
		sum += c.masses[before*c.stride]
	}
	var store bernsteinStore
	width := c.width(piece)
	return sum + width*c.on(piece, &store).positiveMass((x-c.edges[piece])/width, rootTolerance)
}

// positiveMean returns the centre of mass of the positive part.
func (c *curve) positiveMean() float64 {
	var store, weightedStore bernsteinStore
	low, high, moment := c.edges[0], c.edges[c.count()], 0.0
	if !(c.positive > 0) {
		return low + (high-low)/2
	}
	for piece := range c.count() {
		// The polynomial times t, which has the same sign.
		weighted, width := bernstein(weightedStore[:c.order+1]), c.width(piece)
		for i, point := range c.on(piece, &store) {
			weighted[i+1] = point * float64(i+1) / float64(c.order)
		}
		moment += c.masses[piece*c.stride]*(c.edges[piece]-low) + width*(width*weighted.positiveMass(1, rootTolerance))
	}
	return min(high, low+moment/c.positive)
}

// firstPassage returns where the integral, not clipped, first reaches target, or
// the high end if it never does. It does not need the masses.
func (c *curve) firstPassage(target float64) float64 {
	var store, integralStore bernsteinStore
	for piece := range c.count() {
		polynomial, width := c.on(piece, &store), c.width(piece)
		if t, found := polynomial.invert(target/width, 0, false); found {
			return c.point(piece, t)
		}
		target -= width * polynomial.integral(&integralStore)[c.order]
	}
	return c.edges[c.count()]
}

// mode returns where the curve is greatest. It does not need the masses.
func (c *curve) mode() float64 {
	var store bernsteinStore
	mode, best := c.edges[0], math.Inf(-1)
	for piece := range c.count() {
		if polynomial := c.on(piece, &store); slices.Max(polynomial) > best {
			if t, height := polynomial.peak(); height > best {
				mode, best = c.point(piece, t), height
			}
		}
	}
	return mode
}
