package basis

import (
	"errors"
	"fmt"
	"math"
)

// ErrInvalid reports a basis that cannot be used for what was asked.
var ErrInvalid = errors.New("invalid basis")

// maxSize bounds the Gram matrix and the quadrature rule of a continuous basis.
const maxSize = 2048

// Basis is a finite set of linearly independent functions on an interval.
type Basis interface {
	// Size returns the number of functions.
	Size() int
	// Domain returns the ends of the interval, which belong to it.
	Domain() (low, high float64)
	// Eval stores function j at points[i] in dst[j*len(points)+i]. The points
	// lie in the domain. It may be called from several goroutines at once.
	Eval(dst, points []float64)
}

// Piecewise is a basis with kinks or jumps. Telling where they are keeps its
// integrals exact.
type Piecewise interface {
	Basis
	// Breaks returns the increasing ends of the smooth pieces, from the low
	// end of the domain to the high end.
	Breaks() []float64
}

// Breaks returns the ends of the pieces on which b is smooth: those of its
// domain, unless it is [Piecewise].
func Breaks(b Basis) []float64 {
	if pieces, ok := b.(Piecewise); ok {
		return pieces.Breaks()
	}
	low, high := b.Domain()
	return []float64{low, high}
}

// Check returns an error wrapping [ErrInvalid] unless b has from 1 to 2,048
// functions (an [Indicator] may have more), a finite interval, increasing
// breaks, and finite values at the breaks and between them.
func Check(b Basis) error {
	if b == nil {
		return fmt.Errorf("%w: nil", ErrInvalid)
	}
	if mixed, ok := b.(Mixed); ok {
		return mixed.check()
	}
	size := b.Size()
	if _, discrete := b.(Indicator); discrete && size >= 1 {
		return nil
	}
	if size < 1 || size > maxSize {
		return fmt.Errorf("%w: size %d is not between 1 and %d", ErrInvalid, size, maxSize)
	}
	low, high := b.Domain()
	if !(low < high) || !isFinite(high-low) {
		return fmt.Errorf("%w: [%g, %g] is not a finite interval of positive length", ErrInvalid, low, high)
	}
	if spline, ok := b.(interface{ checkShape() error }); ok {
		if err := spline.checkShape(); err != nil {
			return err
		}
	}
	breaks := Breaks(b)
	if len(breaks) < 2 || breaks[0] != low || breaks[len(breaks)-1] != high {
		return fmt.Errorf("%w: the breaks %v do not run from %g to %g", ErrInvalid, breaks, low, high)
	}
	points := []float64{low}
	for i, end := range breaks[1:] {
		if !(breaks[i] < end) {
			return fmt.Errorf("%w: the breaks must increase, but %g follows %g", ErrInvalid, end, breaks[i])
		}
		points = append(points, breaks[i]+(end-breaks[i])/2, end)
	}
	for at, value := range values(b, points) {
		if !isFinite(value) {
			return fmt.Errorf("%w: function %d is %g at %g", ErrInvalid, at/len(points), value, points[at%len(points)])
		}
	}
	return nil
}

// values returns b at the points, laid out as Eval does.
func values(b Basis, points []float64) []float64 {
	table := make([]float64, b.Size()*len(points))
	b.Eval(table, points)
	return table
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
