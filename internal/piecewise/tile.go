package piecewise

import (
	"math"
	"math/bits"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

const tile = kernel.DrawTile

// A Tile holds the curves of a tile of rows, interleaved for the vector kernels. What
// those cannot do is done row by row, so a curve does not depend on the others.
type Tile struct {
	// Curves holds one curve for each row of the last Split.
	Curves         [tile]Curve
	points, masses []float64
	clipper        kernel.Clipper
	left           []uint32 // the rows that the clipper has left on each piece
	// dips wait for the finder, where each has two lanes.
	dips   []dip
	finder kernel.RootFinder
}

// A dip is a piece that the clipper has left, usually because it dips across zero and
// comes back. Too few rows have one in the same piece to fill a tile, so they queue.
type dip struct {
	curve *Curve
	piece int
	// twice says that its control points change sign exactly twice.
	twice, startsNegative bool
	mean                  float64
}

// Split sets the curves, with their masses, to the rows of operand times table,
// which holds control points.
func (t *Tile) Split(p *Pieces, operand, table kernel.Matrix[float64]) {
	if len(t.points) < table.Cols*tile {
		// Every piece has at least two control points.
		t.points, t.masses = kernel.MakeAligned(table.Cols*tile), kernel.MakeAligned(table.Cols/2*tile)
	}
	if operand.Rows < tile {
		clear(t.points[:table.Cols*tile])
	}
	kernel.GemmSerial(1, table.Transpose(), operand.Transpose(), 0, kernel.RowMajor(t.points, table.Cols, tile).Slice(0, table.Cols, 0, operand.Rows))
	curves := t.Curves[:operand.Rows]
	for row := range curves {
		curves[row] = Curve{Pieces: p, points: t.points[row:], masses: t.masses[row:], stride: tile}
	}
	t.clipper.Reset(p.order)
	t.finder.Reset(p.order)
	// With no branch on their results, one piece's steps overlap the next one's.
	t.left = memory.Resized(t.left, p.count())
	for piece := range t.left {
		t.left[piece] = t.clipper.Add((*[tile]float64)(t.masses[piece*tile:]), t.points[piece*p.order*tile:], p.width(piece))
	}
	for piece, left := range t.left {
		for ; left != 0; left &= left - 1 {
			if t.queue(&curves[bits.TrailingZeros32(left)], piece); 2*len(t.dips) == tile {
				t.splitDips()
			}
		}
	}
	t.splitDips()
	for row := range curves {
		c := &curves[row]
		c.Positive, c.Negative = c.Positive+t.clipper.Positive[row], c.Negative+t.clipper.Negative[row]
		if !c.fitsLanes() {
			c.Positive, c.Negative = 0, 0
			for piece := range p.count() {
				c.splitPiece(piece)
			}
		}
	}
}

// fitsLanes reports whether the masses show that a curve is too low to overflow in the
// vector kernels, which multiply its control points by up to 1e160.
func (c *Curve) fitsLanes() bool {
	const highest = 1e120
	return c.Positive+c.Negative < highest*c.leastWidth
}

// queue starts each of a dip's roots where its control points cross zero.
func (t *Tile) queue(c *Curve, piece int) {
	lane, points := 2*len(t.dips), c.points[piece*c.order*tile:]
	control, sum, negative := t.finder.Control[lane:], 0.0, uint64(0)
	for i := range c.order {
		point := points[i*tile]
		control[i*tile], control[i*tile+1], sum = point, point, sum+point
		negative |= math.Float64bits(point) >> 63 << (i & 63)
	}
	// Bit i says that points i and i+1 differ in sign. Branching on each would be slower.
	changes := (negative ^ negative>>1) & (1<<(c.order-1) - 1)
	t.dips = append(t.dips, dip{c, piece, bits.OnesCount64(changes) == 2, negative&1 == 1, sum / float64(c.order)})
	if changes == 0 {
		return
	}
	for end, i := range [2]int{bits.TrailingZeros64(changes), bits.Len64(changes) - 1} {
		before, after := points[i*tile], points[(i+1)*tile]
		t.finder.Start(lane+end, crossing(i+1, before, after, c.order), after-before)
	}
}

// crossing returns where the line between control points i-1 and i is zero.
func crossing(i int, before, after float64, order int) float64 {
	return (float64(i-1) + before/(before-after)) / float64(order-1)
}

// splitDips empties the queue. Two roots with opposite slopes are all that two changes
// of sign allow.
func (t *Tile) splitDips() {
	if len(t.dips) == 0 {
		return
	}
	left := t.finder.Refine(2*len(t.dips), rootTolerance)
	for i, d := range t.dips {
		first, toFirst := t.finder.Root(2 * i)
		second, toSecond := t.finder.Root(2*i + 1)
		// Newton's error is the square of its step only if the other root is far beyond that.
		const leastApart = 20 * rootTolerance
		if !d.twice || left>>(2*i)&3 != 0 || !(second-first > leastApart) {
			d.curve.splitPiece(d.piece)
			continue
		}
		positive, width := toSecond-toFirst, d.curve.width(d.piece)
		if !d.startsNegative {
			positive = d.mean - positive
		}
		d.curve.setMass(d.piece, width*max(positive, 0), width*d.mean)
	}
	t.dips = t.dips[:0]
}

// Quantiles finds those of many curves, a tile at a time.
type Quantiles struct {
	waiting []quantile
	finder  kernel.RootFinder
}

type quantile struct {
	pieces *Pieces
	piece  int
	guess  float64
	result *float64
}

// Add sets result to [Curve.Quantile], by the next Flush at the latest. Until then, all
// curves must have the same pieces.
func (q *Quantiles) Add(result *float64, c *Curve, floor, target float64) {
	piece, rest := c.locate(floor, target)
	if c.isPoint(piece) || !c.fitsLanes() || !q.queue(result, c, piece, floor, rest/c.width(piece)) {
		*result = c.Quantile(floor, target)
	} else if len(q.waiting) == tile {
		q.Flush()
	}
}

// queue takes a piece with nothing to clip, on which the integral less target has one root.
func (q *Quantiles) queue(result *float64, c *Curve, piece int, floor, target float64) bool {
	q.finder.Reset(c.order + 1)
	lane, points, share := len(q.waiting), c.points[piece*c.order*c.stride:], 1/float64(c.order)
	control, sum := q.finder.Control[lane:], -target
	var negative, below uint64 // whether a control point is, and how many of the integral's are
	for i := range c.order {
		point := points[i*c.stride]
		negative, below = negative|math.Float64bits(point)>>63, below+math.Float64bits(sum)>>63
		control[i*tile], sum = sum, sum+(point+floor)*share
	}
	control[c.order*tile] = sum
	if negative != 0 || !(target > 0 && sum > 0) {
		return false
	}
	guess := crossing(int(below), control[(below-1)*tile], control[below*tile], c.order+1)
	q.finder.Start(lane, guess, 1)
	q.waiting = append(q.waiting, quantile{c.Pieces, piece, guess, result})
	return true
}

// Flush finds the quantiles that are waiting.
func (q *Quantiles) Flush() {
	if len(q.waiting) == 0 {
		return
	}
	left := q.finder.Refine(len(q.waiting), quantileTolerance)
	for lane, w := range q.waiting {
		t, _ := q.finder.Root(lane)
		if left>>lane&1 == 1 || t >= kernel.GreatestRoot {
			var store bernsteinStore
			integral := bernstein(store[:w.pieces.order+1])
			for i := range integral {
				integral[i] = q.finder.Control[i*tile+lane]
			}
			t = integral.solve(0, 0, 1, w.guess, true, quantileTolerance)
		}
		*w.result = w.pieces.point(w.piece, t)
	}
	clear(q.waiting)
	q.waiting = q.waiting[:0]
}
