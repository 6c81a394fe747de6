package engine

import (
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// The class of a mixture is on every tensor, so its products have no matrix in them: each
// row multiplies a few short vectors, with one lane for each class. They are taken here
// straight from where the slices lie, with nothing gathered or planned.
const (
	// fewestLanes fill a vector unit. Beyond mostLaneTerms a planned product is as quick.
	fewestLanes, mostLaneTerms = 8, 64
)

// A laneTerm places one product of vectors in the slices of a row.
type laneTerm struct {
	a, b, result int
	// adds reports that an earlier term has the same place in the result.
	adds bool
}

// laneTerms lists the terms of a product whose operands end in the same contiguous axis,
// or returns nil if it is of another kind. That axis is either summed or ends the result.
func (s *scratch[T]) laneTerms(result *Rows[T]) (terms []laneTerm, lanes int, summed bool) {
	a, b := &s.first, &s.second
	lastA, lastB := len(a.open)-1, len(b.open)-1
	if min(lastA, lastB) < 0 || a.open[lastA] != b.open[lastB] || a.strides[lastA] != 1 || b.strides[lastB] != 1 {
		return nil, 0, false
	}
	lane, at := a.open[lastA], position(result.axes, a.open[lastA].Label)
	if lane.Size < fewestLanes || at >= 0 && at != len(result.axes)-1 || volume(union(a.open, b.open)) > mostLaneTerms*lane.Size {
		return nil, 0, false
	}
	terms = []laneTerm{{}}
	for _, loop := range nest(a.open[:lastA], a.strides, b.open[:lastB], b.strides, result.axes)[1:] {
		earlier := terms
		for index := 1; index < loop.Size; index++ {
			for _, t := range earlier {
				terms = append(terms, laneTerm{t.a + index*loop.A, t.b + index*loop.B, t.result + index*loop.C, t.adds || loop.C == 0})
			}
		}
	}
	return terms, lane.Size, at < 0
}

// multiplyLanes takes a product of vectors for each term of each row, and reports false
// if the product is of another kind.
func (s *scratch[T]) multiplyLanes(result *Rows[T]) bool {
	own, isReal := any(s).(*scratch[float64])
	if !isReal {
		return false
	}
	terms, lanes, summed := s.laneTerms(result)
	if terms == nil {
		return false
	}
	own.left = memory.Resized(own.left, lanes)
	data, length := any(result.data).([]float64), volume(result.axes)
	for pair := range result.parts {
		result.parts[pair].offset = pair * length
		a, b, into := own.first.data[s.lefts[pair]:], own.second.data[s.rights[pair]:], data[pair*length:]
		for _, t := range terms {
			switch x, y := a[t.a:][:lanes], b[t.b:][:lanes]; {
			case summed && t.adds:
				into[t.result] += kernel.Dot(x, y)
			case summed:
				into[t.result] = kernel.Dot(x, y)
			case t.adds:
				kernel.Multiply(own.left, x, y)
				kernel.Axpy(1, own.left, into[t.result:])
			default:
				kernel.Multiply(into[t.result:][:lanes], x, y)
			}
		}
	}
	return true
}
