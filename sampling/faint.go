package sampling

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
)

// faint is the size below which an entry of a state is in danger of underflow.
//
// Such an entry may still decide the answer: a long prefix can disfavour one
// component of a mixture by 1e1000, and the rest of the row favour it by more. So
// while a row has one, the walker also keeps its state as scaled numbers.
const faint = 1e-200

// hasFaint reports whether any entry is faint and not zero.
func hasFaint(entries []float64) bool {
	// Without its sign and less one, zero becomes the greatest number.
	least := uint64(math.MaxUint64)
	for _, entry := range entries {
		least = min(least, math.Float64bits(entry)<<1-1)
	}
	return least < math.Float64bits(faint)<<1
}

// step makes the next states the current ones, having recomputed those of the
// rows with faint entries. If skipped is set, the site was marginalised.
func (w *walker) step(s *site, skipped bool) {
	w.state, w.next = w.next, w.state
	if w.precise == nil {
		if !hasFaint(w.state) {
			return
		}
		w.precise = make([][]scaled, w.rows)
	}
	for row, precise := range w.precise {
		state := w.state[row*s.right:][:s.right]
		switch {
		case precise == nil:
		case skipped || math.IsNaN(w.cells[row]):
			precise = carry(state, precise, s.summed(), 1)
		case w.raw[row] > s.noise:
			precise = carry(state, precise, s.at(w.cells[row]), w.raw[row])
		default:
			// The row has forgotten its prefix.
			precise = nil
		}
		if precise == nil && hasFaint(state) {
			precise = toScaled(state)
		}
		w.precise[row] = precise
	}
	if !slices.ContainsFunc(w.precise, func(precise []scaled) bool { return precise != nil }) {
		w.precise = nil
	}
}

// carry multiplies a state by a matrix, divides it by divisor and rounds it into
// dst. It returns the result, or nil if dst holds it well enough.
func carry(dst []float64, state []scaled, matrix kernel.Matrix[float64], divisor float64) []scaled {
	next, needed := pull(matrix.Transpose(), state), false
	mantissa, exponent := math.Frexp(divisor)
	for b, entry := range next {
		next[b] = scaled{entry.mantissa / mantissa, entry.exponent - exponent}
		size := math.Abs(next[b].value())
		if !(size < runaway) {
			return nil
		}
		needed = needed || entry.mantissa != 0 && size < faint
	}
	for b, entry := range next {
		dst[b] = entry.value()
	}
	if !needed {
		return nil
	}
	return next
}

// preciseState returns a row's state as scaled numbers if it has faint entries,
// and otherwise nil. Later steps leave the result as it is.
func (w *walker) preciseState(row int) []scaled {
	if w.precise == nil {
		return nil
	}
	return w.precise[row]
}
