package piecewise

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
)

const (
	// probeDegree is the degree of the interpolant whose terms beyond maxDegree
	// tell whether a piece is short enough.
	probeDegree = maxDegree + 5
	// maxHalvings ends the work on a basis that is rough everywhere.
	maxHalvings = 4096
	// mostBend is the share of a function that its cubic and higher terms may have on a
	// piece: about that of half a wave. More pieces than that cost more than they save.
	mostBend = 0.15
	// finestShare times the basis' size is the most pieces into which bends alone cut an interval.
	finestShare = 8
	epsilon     = 0x1p-52
)

// Cache lets variables with the same basis and interval share pieces.
type Cache struct {
	known map[cacheKey]knownPieces
	// Bytes estimates the memory of all the pieces, were they built.
	Bytes float64
}

type cacheKey struct {
	size      int
	low, high float64
}

type knownPieces struct {
	functions basis.Basis
	get       func() *Pieces
}

// Lazily returns a function that fits the pieces when it is first called.
func (c *Cache) Lazily(functions basis.Basis, low, high float64) func() *Pieces {
	key := cacheKey{functions.Size(), low, high}
	if known, ok := c.known[key]; ok && reflect.DeepEqual(known.functions, functions) {
		return known.get
	}
	if c.known == nil {
		c.known = make(map[cacheKey]knownPieces)
	}
	c.Bytes += 8 * (maxDegree + 1) * 2 * float64(key.size) * float64(key.size)
	c.known[key] = knownPieces{functions, sync.OnceValue(func() *Pieces { return fitPieces(functions, low, high) })}
	return c.known[key].get
}

// A probe is a basis on one interval, as Chebyshev series.
type probe struct {
	from, to float64
	// series has shape (functions, probeDegree+1).
	series kernel.Matrix[float64]
}

// chebyshevTransform takes values at the Chebyshev-Lobatto points, in increasing
// order, to the coefficients of their interpolant.
var chebyshevTransform = func() kernel.Matrix[float64] {
	const count = probeDegree + 1
	transform := make([]float64, count*count)
	for at := range transform {
		point, term := at/count, at%count
		turns := term * (probeDegree - point) % (2 * probeDegree)
		transform[at] = math.Cos(math.Pi*float64(turns)/probeDegree) * 2 / probeDegree
		for _, index := range []int{point, term} {
			if index == 0 || index == probeDegree {
				transform[at] /= 2
			}
		}
	}
	return kernel.RowMajor(transform, count, count)
}()

func newProbe(functions basis.Basis, from, to float64) probe {
	// The ends move in a hair, so that a jump at a break is seen from one side.
	hair := min(2*epsilon*max(math.Abs(from), math.Abs(to)), (to-from)/4)
	points := make([]float64, probeDegree+1)
	for i := range points {
		share := (1 - math.Cos(math.Pi*float64(i)/probeDegree)) / 2
		points[i] = max(from+hair, min(to-hair, from+(to-from)*share))
	}
	return probe{from, to, kernel.Product(Evaluate(functions, points), chebyshevTransform)}
}

// Evaluate returns the basis at the points, with shape (functions, points).
func Evaluate(functions basis.Basis, points []float64) kernel.Matrix[float64] {
	values := make([]float64, functions.Size()*len(points))
	functions.Eval(values, points)
	return kernel.RowMajor(values, functions.Size(), len(points))
}

// degree returns that of the last term above its function's tolerance.
func (p probe) degree(tolerances []float64, slack float64) (degree int) {
	for at, coefficient := range p.series.Data {
		if math.Abs(coefficient) > slack*tolerances[at/p.series.Cols] {
			degree = max(degree, at%p.series.Cols)
		}
	}
	return degree
}

// isWavy reports whether some function bends so much on the piece that a combination
// would often have more roots there than the vector kernels take.
func (p probe) isWavy() bool {
	for series := range slices.Chunk(p.series.Data, p.series.Cols) {
		if floats.Norm(series[3:], math.Inf(1)) > mostBend*floats.Norm(series, math.Inf(1)) {
			return true
		}
	}
	return false
}

// roundingErrors estimates the error with which each function is evaluated.
func roundingErrors(functions basis.Basis) []float64 {
	low, high := functions.Domain()
	nodes, _ := basis.Quadrature(functions, low, high)
	relative := epsilon * (16 + 2*float64(functions.Size())*max(math.Abs(low), math.Abs(high))/(high-low))
	var errs []float64
	for values := range slices.Chunk(Evaluate(functions, nodes).Data, len(nodes)) {
		errs = append(errs, relative*floats.Norm(values, math.Inf(1)))
	}
	return errs
}

// fitPieces returns the pieces of a basis within [low, high].
func fitPieces(functions basis.Basis, low, high float64) *Pieces {
	smooth, _ := Parts(functions)
	span, breaks := SpanOf(functions, low, high), basis.Breaks(functions)
	var probes []probe
	for i, end := range breaks[1:] {
		if from, to := max(span.From, breaks[i]), min(span.To, end); from < to {
			probes = append(probes, newProbe(smooth, from, to))
		}
	}
	if spline, ok := smooth.(basis.Spline); ok && spline.Degree <= maxDegree {
		const cubic = 3
		fitted := assemblePieces(functions.Size(), probes, cmp.Or(spline.Degree, cubic), span)
		// Rounding must not make a non-negative spline seem to change sign.
		for at, point := range fitted.Control.Data {
			fitted.Control.Data[at] = max(point, 0)
		}
		return fitted
	}
	probes, degree := refine(smooth, probes, span.To-span.From)
	return assemblePieces(functions.Size(), probes, degree, span)
}

// refine halves probes of that total length until polynomials of some degree match the
// basis. Kinks and jumps that it does not declare end up in pieces too short to matter.
func refine(functions basis.Basis, pending []probe, length float64) (done []probe, degree int) {
	tolerances, degree := roundingErrors(functions), 1
	for halvings := 0; len(pending) > 0; pending = pending[1:] {
		piece := pending[0]
		middle := piece.from + (piece.to-piece.from)/2
		// The error of a short piece adds little to any integral.
		needed := piece.degree(tolerances, max(1, length/(piece.to-piece.from)/64))
		wavy := piece.isWavy() && (piece.to-piece.from)*float64(finestShare*functions.Size()) > length
		if (needed > maxDegree || wavy) && halvings < maxHalvings && piece.from < middle && middle < piece.to {
			pending = append(pending, newProbe(functions, piece.from, middle), newProbe(functions, middle, piece.to))
			halvings++
			continue
		}
		done, degree = append(done, piece), max(degree, min(needed, maxDegree))
	}
	slices.SortFunc(done, func(a, b probe) int { return cmp.Compare(a.from, b.from) })
	return done, degree
}

// assemblePieces cuts the series of consecutive probes at a degree, and puts the span's
// points between them. The basis has size functions.
func assemblePieces(size int, probes []probe, degree int, span Span) *Pieces {
	order, count := degree+1, len(probes)+len(span.Points)
	var conversion []float64
	for term := range order {
		conversion = append(conversion, chebyshevControl(term, degree)...)
	}
	p := &Pieces{order: order, Control: kernel.RowMajor(make([]float64, size*count*order), size, count*order)}
	for i, point := 0, 0; i < count; i++ {
		if point < len(span.Points) && (len(probes) == 0 || span.Points[point] <= probes[0].from) {
			p.ends = append(p.ends, [2]float64{span.Points[point], span.Points[point]})
			floats.AddConst(1, p.Control.Row(span.First + point)[i*order:][:order])
			point++
			continue
		}
		piece, smooth := probes[0], probes[0].series.Rows
		p.ends, probes = append(p.ends, [2]float64{piece.from, piece.to}), probes[1:]
		kernel.GemmSerial(1, piece.series.Slice(0, smooth, 0, order), kernel.RowMajor(conversion, order, order), 0, p.Control.Slice(0, smooth, i*order, (i+1)*order))
	}
	p.leastWidth = math.Inf(1)
	for piece := range count {
		p.leastWidth = min(p.leastWidth, p.width(piece))
		p.floorMeasures = append(p.floorMeasures, cmp.Or(p.length(piece), span.PointFloor()))
	}
	return p
}
