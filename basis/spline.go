package basis

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
)

const (
	defaultDegree = 3
	maxDegree     = 15
)

// Spline is N B-splines on [Low, High]. They are non-negative and sum to 1, so
// non-negative coefficients give a non-negative function.
type Spline struct {
	// N is the number of functions, at least 1.
	N int
	// Low and High are the ends of the interval.
	Low, High float64
	// Degree is that of the polynomial pieces: below N, and at most 15. Zero means cubic,
	// or N-1 if that is less.
	Degree int
	// Knots are the N-Degree-1 increasing points inside the interval where the
	// pieces meet. Nil spaces them evenly.
	Knots []float64
}

// Size returns N.
func (b Spline) Size() int { return b.N }

// Domain returns Low and High.
func (b Spline) Domain() (low, high float64) { return b.Low, b.High }

// Breaks returns Low, the knots and High.
func (b Spline) Breaks() []float64 {
	pieces := b.N - b.degree()
	breaks := make([]float64, pieces+1)
	for i := range breaks {
		breaks[i] = b.Low + (b.High-b.Low)*(float64(i)/float64(pieces))
	}
	copy(breaks[1:], b.Knots)
	breaks[pieces] = b.High
	return breaks
}

// Eval stores B-spline j at points[i] in dst[j*len(points)+i].
func (b Spline) Eval(dst, points []float64) {
	clear(dst[:b.N*len(points)])
	degree, breaks := b.degree(), b.Breaks()
	inner := breaks[1 : len(breaks)-1]
	knots := slices.Concat(slices.Repeat([]float64{b.Low}, degree), breaks, slices.Repeat([]float64{b.High}, degree))
	var live [maxDegree + 1]float64
	for i, point := range points {
		piece := sort.SearchFloat64s(inner, point)
		// The Cox-de Boor recurrence raises the degree by convex combinations.
		live[0] = 1
		for order := 1; order <= degree; order++ {
			carried := 0.0
			for j := range order {
				start, end := knots[piece+degree+j+1-order], knots[piece+degree+j+1]
				share := live[j] / (end - start)
				live[j], carried = carried+(end-point)*share, (point-start)*share
			}
			live[order] = carried
		}
		for j, value := range live[:degree+1] {
			dst[(piece+j)*len(points)+i] = value
		}
	}
}

func (b Spline) degree() int { return cmp.Or(b.Degree, min(defaultDegree, b.N-1)) }

func (b Spline) checkShape() error {
	if highest := min(maxDegree, b.N-1); b.Degree < 0 || b.Degree > highest {
		return fmt.Errorf("%w: %d splines can have a degree of at most %d, not %d", ErrInvalid, b.N, highest, b.Degree)
	}
	if want := b.N - b.degree() - 1; b.Knots != nil && len(b.Knots) != want {
		return fmt.Errorf("%w: %d splines of degree %d need %d knots, not %d", ErrInvalid, b.N, b.degree(), want, len(b.Knots))
	}
	return nil
}
