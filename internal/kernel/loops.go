package kernel

import "slices"

// The three arrays of a contraction. A copy goes from A to C.
const (
	inA = iota
	inB
	inC
)

// offsets is a position in each of the three arrays.
type offsets [3]int

func (o *offsets) advance(by *offsets, times int) {
	o[inA] += times * by[inA]
	o[inB] += times * by[inB]
	o[inC] += times * by[inC]
}

// loop is one index of a nest. Block is how much of it one box holds.
type loop struct {
	size, block int
	stride      offsets
}

func newLoop(size, a, b, c int) loop { return loop{size, 1, offsets{a, b, c}} }

// loops is a nest, innermost first. Its blocks cut it into boxes, which are
// numbered with the first loop varying fastest.
type loops []loop

// simplify drops loops of size 1 and merges those that continue one another in
// every array. It works in place.
func (nest loops) simplify() loops {
	nest = slices.DeleteFunc(nest, func(l loop) bool { return l.size == 1 })
	for i := 0; i < len(nest); i++ {
		inner := &nest[i]
		for j := range nest {
			outer := &nest[j].stride
			if j != i && outer[inA] == inner.size*inner.stride[inA] &&
				outer[inB] == inner.size*inner.stride[inB] && outer[inC] == inner.size*inner.stride[inC] {
				inner.size *= nest[j].size
				nest, i = slices.Delete(nest, j, j+1), -1
				break
			}
		}
	}
	return nest
}

// sortIn orders the loops by their stride in one array, keeping the order of ties.
func (nest loops) sortIn(array int) {
	for i := 1; i < len(nest); i++ {
		for j := i; j > 0 && nest[j].stride[array] < nest[j-1].stride[array]; j-- {
			nest[j], nest[j-1] = nest[j-1], nest[j]
		}
	}
}

// toFront makes loop i the first.
func (nest loops) toFront(i int) {
	moved := nest[i]
	copy(nest[1:], nest[:i])
	nest[0] = moved
}

// unitIn returns the index of the loop that is contiguous in an array, or -1.
func (nest loops) unitIn(array int) int {
	for i := range nest {
		if nest[i].stride[array] == 1 {
			return i
		}
	}
	return -1
}

// volume is the number of points in the nest.
func (nest loops) volume() int {
	volume := 1
	for i := range nest {
		volume *= nest[i].size
	}
	return volume
}

// boxVolume is the number of points in a full box.
func (nest loops) boxVolume() int {
	volume := 1
	for i := range nest {
		volume *= nest[i].block
	}
	return volume
}

func (nest loops) boxes() int {
	count := 1
	for i := range nest {
		count *= ceilDiv(nest[i].size, nest[i].block)
	}
	return count
}

// reach is the length that each array must have.
func (nest loops) reach() offsets {
	reach := offsets{1, 1, 1}
	for i := range nest {
		reach.advance(&nest[i].stride, nest[i].size-1)
	}
	return reach
}

// footprint is the number of elements of each array that the nest touches.
func (nest loops) footprint() offsets {
	count := offsets{1, 1, 1}
	for i := range nest {
		for array := range count {
			if nest[i].stride[array] != 0 {
				count[array] *= nest[i].size
			}
		}
	}
	return count
}

// evenStep reports whether one stride walks a whole box in an array, and which.
func (nest loops) evenStep(array int) (step int, ok bool) {
	span := 1
	for i := range nest {
		l := &nest[i]
		if l.block == 1 {
			continue
		}
		if span == 1 {
			step = l.stride[array]
		} else if l.stride[array] != step*span {
			return 0, false
		}
		// Nothing can follow on from a loop that is cut.
		if span *= l.block; l.block < l.size {
			return step, nest[i+1:].boxVolume() == 1
		}
	}
	return step, true
}

// urgency weighs the arrays for grow: the larger an array, the more it gains
// from being visited in long contiguous runs.
type urgency [3]float64

func urgencyOf(footprint offsets) urgency {
	return urgency{1 / float64(footprint[inA]), 1 / float64(footprint[inB]), 1 / float64(footprint[inC])}
}

// span is how far count steps of a loop go in the array where that is shortest
// for the array's size.
func (u *urgency) span(l *loop, count int) float64 {
	shortest := 1e300
	for array, weight := range u {
		if stride := l.stride[array]; stride != 0 {
			shortest = min(shortest, weight*float64(stride*count))
		}
	}
	return shortest
}

// grow enlarges the blocks until a box holds about budget points. It keeps
// doubling the one that ends the shortest contiguous run. The block that a loop
// starts with stays a divisor of its block, unless that covers the loop.
func (nest loops) grow(budget int, weights *urgency) {
	if nest.volume() <= max(budget, nest.boxVolume()) {
		for i := range nest {
			nest[i].block = nest[i].size
		}
		return
	}
	var few [8]int
	grains := few[:0]
	for i := range nest {
		grains = append(grains, nest[i].block)
	}
	for {
		next := -1
		for i := range nest {
			l := &nest[i]
			if l.block < l.size && (next < 0 || weights.span(l, l.block) < weights.span(&nest[next], nest[next].block)) {
				next = i
			}
		}
		l := &nest[next]
		room := budget / (nest.boxVolume() / l.block)
		if wanted := min(2*l.block, l.size); wanted <= room {
			l.block = wanted
			continue
		}
		l.block = max(l.block, room-room%grains[next])
		break
	}
	// Even blocks leave no sliver at the end.
	for i, grain := range grains {
		l := &nest[i]
		if grain == 1 && l.block >= 16 {
			grain = 8
		}
		l.block = min(l.block, roundUp(ceilDiv(l.size, ceilDiv(l.size, l.block)), grain))
	}
}

// halve cuts a box of at least smallest points in two along its outermost loop,
// and reports whether it did. The first block stays a multiple of grain.
func (nest loops) halve(grain, smallest int) bool {
	if nest.boxVolume() < smallest {
		return false
	}
	for i := len(nest) - 1; i > 0; i-- {
		if nest[i].block > 1 {
			nest[i].block = ceilDiv(nest[i].block, 2)
			return true
		}
	}
	nest[0].block = roundUp(ceilDiv(nest[0].block, 2), grain)
	return true
}

// locate sets the sizes of box, a copy of the nest, to those of the box with
// that number, and adds its origin to at. It reports whether any size changed.
func (nest loops) locate(number int, box loops, at *offsets) (changed bool) {
	for i := range nest {
		l, start := &nest[i], 0
		if number > 0 && l.block < l.size {
			count := ceilDiv(l.size, l.block)
			start, number = number%count*l.block, number/count
			at.advance(&l.stride, start)
		}
		if size := min(l.block, l.size-start); size != box[i].size {
			box[i].size, changed = size, true
		}
	}
	return changed
}

// tabulate lists the offsets of every point of the nest, reusing table.
func (nest loops) tabulate(table []offsets) []offsets {
	volume := nest.volume()
	table = slices.Grow(table[:0], volume)[:volume]
	table[0] = offsets{}
	filled := 1
	for i := range nest {
		a, b, c := nest[i].stride[inA], nest[i].stride[inB], nest[i].stride[inC]
		next := table[filled : filled*nest[i].size]
		for j := range next {
			from, to := &table[j], &next[j]
			to[inA], to[inB], to[inC] = from[inA]+a, from[inB]+b, from[inC]+c
		}
		filled += len(next)
	}
	return table
}

// mustHold panics if a slice is shorter than its reach. Assembly checks no bounds.
func mustHold(reach offsets, a, b, c int) {
	if reach[inA] > a || reach[inB] > b || reach[inC] > c {
		panic("kernel: a slice is too short for its strides")
	}
}

// mustBeValid panics if a size or stride is negative.
func (nest loops) mustBeValid() {
	for i := range nest {
		if l := &nest[i]; l.size|l.stride[inA]|l.stride[inB]|l.stride[inC] < 0 {
			panic("kernel: negative size or stride")
		}
	}
}
