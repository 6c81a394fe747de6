package sketching

import (
	"cmp"
	"fmt"
)

// Markov is the sketch whose functions are all products of the basis functions
// of the variables next to a bond. Core k of its moments is then the marginal of
// the sites from k-Left to k+Right, with the sites in chain order. It recovers
// a Markov chain whose order is at most both widths.
//
// Its size grows exponentially with the widths: see [Cluster] for wide windows.
type Markov struct {
	// Order is the width of both windows. Zero means 1.
	Order int
	// Left and Right, if not zero, replace Order on their side.
	Left, Right int
}

func (Markov) recursive() {}

func (m Markov) describe() description {
	return description{Kind: markovKind, Left: cmp.Or(m.Left, m.Order, 1), Right: cmp.Or(m.Right, m.Order, 1)}
}

func (m Markov) check() error {
	if min(m.Order, m.Left, m.Right) < 0 {
		return fmt.Errorf("%w: Markov%+v has a negative width", ErrSketch, m)
	}
	return nil
}

func (m Markov) families(side side) ([]family, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	width := m.describe().Left
	if side.mirrored {
		width = m.describe().Right
	}
	sizes := uniformSizes(side.len(), 1)
	// kept returns the size of a position's window less the variable that the
	// next window drops.
	kept := func(position int) int {
		if position < width {
			return sizes[position]
		}
		return sizes[position] / side.at(position-width).Size
	}
	for position := range side.len() - 1 {
		size := side.at(position).Size
		if err := side.checkCount(position, float64(kept(position))*float64(size)); err != nil {
			return nil, err
		}
		sizes[position+1] = kept(position) * size
	}
	return []family{newChain(side, sizes, width, func(position int) *step {
		dropped := []float64{1}
		if position >= width {
			dropped = side.at(position - width).Constant
		}
		return slideWindow(dropped, kept(position), side.at(position).Size, side.mirrored)
	})}, nil
}

// slideWindow returns the step that sums a window's oldest variable against
// dropped and takes in a new one. Both sides index a window in chain order.
func slideWindow(dropped []float64, kept, size int, mirrored bool) *step {
	slide := newStep(len(dropped)*kept, size, kept*size)
	for function := range size {
		for oldest, coefficient := range dropped {
			for middle := range kept {
				if mirrored {
					slide.add(middle*len(dropped)+oldest, function, function*kept+middle, coefficient)
				} else {
					slide.add(oldest*kept+middle, function, middle*size+function, coefficient)
				}
			}
		}
	}
	return slide
}
