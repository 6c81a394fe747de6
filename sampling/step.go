package sampling

import (
	"math"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/internal/piecewise"
)

// A lattice is the multiples of a variable's step. The step is units/scale, with a power
// of ten for scale, so that a multiple is the float that its decimal form would give.
type lattice struct{ units, scale float64 }

func latticeOf(step float64) lattice {
	const exactPowers = 22 // of ten, in a float64
	_, decimals, _ := strings.Cut(strconv.FormatFloat(step, 'f', -1, 64), ".")
	if len(decimals) > exactPowers {
		return lattice{step, 1}
	}
	scale := math.Pow10(len(decimals))
	return lattice{math.Round(step * scale), scale}
}

// at returns a multiple. Adding zero turns -0 into 0.
func (l lattice) at(index float64) float64 { return index*l.units/l.scale + 0 }

func (l lattice) place(value float64) float64 { return value * l.scale / l.units }

// within returns the indices of the first and the last multiple in [low, high], and
// whether there is any, and float64 can tell them from their neighbours.
func (l lattice) within(low, high float64) (first, last float64, ok bool) {
	const exact = 1 << 51
	if first = math.Round(l.place(low)); l.at(first) < low {
		first++
	}
	if last = math.Round(l.place(high)); l.at(last) > high {
		last--
	}
	return first, last, first <= last && first > -exact && last < exact
}

// A rounder gives a site's cells their precision. The zero value changes nothing.
type rounder struct {
	lattice
	// first and last are the indices of the multiples that a cell may take.
	first, last float64
}

func newRounder(step, low, high float64) rounder {
	if step == 0 {
		return rounder{}
	}
	l := latticeOf(step)
	if first, last, ok := l.within(low, high); ok {
		return rounder{l, first, last}
	}
	return rounder{}
}

// nearest returns the multiple that is nearest to a value.
func (r rounder) nearest(value float64) float64 {
	if r.units == 0 {
		return value
	}
	return r.at(min(max(math.Round(r.place(value)), r.first), r.last))
}

// rounded returns a drawn cell at the variable's precision. A point mass has its own
// probability, so a value from the smooth part goes to the nearest multiple that is none.
func (s *site) rounded(cell float64) float64 {
	r := s.rounder
	if r.units == 0 || s.span.IsPoint(cell) {
		return cell
	}
	place := r.place(cell)
	below, above := min(math.Floor(place), r.last), max(math.Ceil(place), r.first)
	for below >= r.first && s.span.IsPoint(r.at(below)) {
		below--
	}
	for above <= r.last && s.span.IsPoint(r.at(above)) {
		above++
	}
	switch hasBelow, hasAbove := below >= r.first, above <= r.last; {
	case hasBelow && (!hasAbove || place-below < above-place):
		return r.at(below)
	case hasAbove:
		return r.at(above)
	}
	return r.nearest(cell)
}

// roundingInto returns the interval of the values that are drawn as a multiple within
// [low, high], so that a range of whole numbers has all the probability of those at its
// ends. It holds the same point masses. A range with no multiple is returned as it is.
func (v Variable) roundingInto(low, high float64) (float64, float64) {
	span := piecewise.SpanOf(v.Basis, math.Inf(-1), math.Inf(1))
	r := newRounder(v.Step, max(low, span.From), min(high, span.To))
	if r.units == 0 {
		return low, high
	}
	const hair = 1e-9 // of a step: it leaves out a point mass, and next to nothing else
	// border parts a multiple in the range from its neighbour outside, as rounded does.
	border := func(given, inner, outer float64) float64 {
		border := inner + (outer-inner)/2
		switch innerPoint, outerPoint := span.IsPoint(inner), span.IsPoint(outer); {
		case outer < span.From || outer > span.To:
			border = min(max(outer, span.From), span.To)
		case innerPoint && !outerPoint:
			border = inner
		case outerPoint && !innerPoint:
			border = math.Nextafter(outer+hair*(inner-outer), inner)
		}
		for _, point := range span.Points {
			if point != inner && point >= min(given, border) && point <= max(given, border) {
				return given
			}
		}
		return border
	}
	return border(low, r.at(r.first), r.at(r.first-1)), border(high, r.at(r.last), r.at(r.last+1))
}
