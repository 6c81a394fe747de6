package em

import (
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
)

// Smoothing holds the weights, in rows, with which each estimate is pulled
// towards a coarser one.
type Smoothing struct {
	// Transition pulls p(right | left) towards p(right).
	Transition float32
	// Pair pulls p(symbol | left, right) towards p(symbol | right). When it is
	// large, the train is a hidden Markov model.
	Pair float32
	// Emission pulls p(symbol | right) towards p(symbol).
	Emission float32
	// Spread is the share of a spline's count that goes to each neighbour.
	Spread float32
}

// updater holds one worker's scratch space for turning counts into a core.
type updater struct {
	sums, pairs, own, emission, unblurred, states, symbols, ones []float32
}

func zeroed(buffer *[]float32, length int) []float32 {
	*buffer = memory.Resized(*buffer, length)
	clear(*buffer)
	return *buffer
}

func (u *updater) unit(length int) []float32 {
	for len(u.ones) < length {
		u.ones = append(u.ones, 1)
	}
	return u.ones[:length]
}

var adding = kernel.Blend{Keep: 1, Gain: 1}

// estimate is the M-step: it sets the core of s from its counts.
func (u *updater) estimate(s *site, smoothing Smoothing) {
	if s.core == nil {
		s.core, s.transposed = make([]float32, (s.size+1)*s.area()), make([]float32, (s.size+1)*s.back.area())
	}
	if s.terms == 1 {
		// Many levels spread the same rows more thinly.
		crowding := max(1, float32(s.size)/8)
		smoothing.Pair, smoothing.Emission = crowding*smoothing.Pair, crowding*smoothing.Emission
	}
	ones := u.unit(max(s.depth, s.width))
	pairs, emission := zeroed(&u.pairs, s.area()), zeroed(&u.emission, s.size*s.width)
	for symbol := range s.size {
		counts := s.matrix(s.counts, symbol)
		kernel.BlendRows(pairs, counts, ones[:s.width], adding)
		kernel.MultiplyRows(emission[symbol*s.width:], ones, counts, []int32{0}, kernel.RowShape{Inner: s.depth, Width: s.width})
	}
	states := u.emit(s, emission, smoothing)

	// core = own · (counts + Pair · emission), with a factor for each pair of states.
	own := zeroed(&u.own, s.area())
	for a := range s.left {
		row, ownRow := pairs[a*s.width:][:s.right], own[a*s.width:][:s.right]
		var total float32
		for b, count := range row {
			kept := count + smoothing.Transition*states[b]
			total += kept
			ownRow[b] = kept / (count + smoothing.Pair)
		}
		kernel.Scale(1/total, ownRow)
	}
	missing := s.matrix(s.core, s.size)
	clear(missing)
	for symbol := range s.size {
		core := s.matrix(s.core, symbol)
		s.blur(core, s.counts, symbol, own, smoothing.Spread)
		kernel.BlendRows(core, own, emission[symbol*s.width:][:s.width], kernel.Blend{Keep: 1, Gain: smoothing.Pair, Floor: floor})
		kernel.BlendRows(missing, core, ones[:s.width], adding)
	}
	for symbol := range s.size + 1 {
		s.transpose(symbol)
	}
}

// blur sets dst to factors times the symbol's part of stack, mixed for a spline
// with the parts of its neighbours.
func (s *site) blur(dst, stack []float32, symbol int, factors []float32, spread float32) {
	kernel.BlendRows(dst, stack[symbol*len(dst):], factors, kernel.Blend{Gain: 1})
	if s.terms > 1 && spread > 0 && symbol < s.splines {
		kernel.BlendRows(dst, stack[max(symbol-1, 0)*len(dst):], factors, kernel.Blend{Keep: 1 - 2*spread, Gain: spread})
		kernel.BlendRows(dst, stack[min(symbol+1, s.splines-1)*len(dst):], factors, kernel.Blend{Keep: 1, Gain: spread})
	}
}

// emit turns counts by symbol and right state into p(symbol | right), in
// place, and returns p(right).
func (u *updater) emit(s *site, emission []float32, smoothing Smoothing) []float32 {
	const tiny = 1e-6 // keeps the shares of an unused state defined
	u.unblurred = append(u.unblurred[:0], emission...)
	for symbol := range s.size {
		s.blur(emission[symbol*s.width:][:s.width], u.unblurred, symbol, u.unit(s.width), smoothing.Spread)
	}
	states, symbols := zeroed(&u.states, s.width), zeroed(&u.symbols, s.size)
	var total float32
	for symbol := range symbols {
		for b, count := range emission[symbol*s.width:][:s.right] {
			states[b] += count
			symbols[symbol] += count
		}
		total += symbols[symbol]
	}
	for symbol, count := range symbols {
		prior := smoothing.Emission * (count + 0.5) / (total + 0.5*float32(s.size))
		row := emission[symbol*s.width:][:s.width]
		for b := range s.right {
			row[b] = (row[b] + prior) / (states[b] + smoothing.Emission)
		}
		clear(row[s.right:])
	}
	for b := range s.right {
		states[b] = (states[b] + tiny) / (total + tiny*float32(s.right))
	}
	return states
}

// transpose copies a matrix of the core for the backward sweep, four rows at a
// time, which the padding of both layouts allows.
func (s *site) transpose(symbol int) {
	from, to := s.matrix(s.core, symbol), s.back.matrix(s.transposed, symbol)
	width := s.back.width
	for a := 0; a < s.left; a += 4 {
		w, x, y, z := from[a*s.width:][:s.right], from[(a+1)*s.width:][:s.right], from[(a+2)*s.width:][:s.right], from[(a+3)*s.width:][:s.right]
		for b := range w {
			out := (*[4]float32)(to[b*width+a:])
			out[0], out[1], out[2], out[3] = w[b], x[b], y[b], z[b]
		}
	}
}
