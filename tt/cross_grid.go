package tt

import (
	"math/rand/v2"
	"slices"
)

// grid is the sizes of a tensor, seen as the space in which a search moves. Its
// lists of indices are row-major.
//
// Sites may be the digits of coordinates. Then close points can differ at every
// site, as 0111 and 1000 do, and only a carry leads from one to the other.
type grid []int

// largestBase is the largest size of a site that may be a digit.
const largestBase = 10

// strides are the distances from a digit to the next less significant one that
// are tried: either order of digits, and up to four interleaved coordinates.
var strides = []int{1, -1, 2, -2, 3, -3, 4, -4}

func (g grid) isDigit(site int) bool { return site >= 0 && site < len(g) && g[site] <= largestBase }

// cells returns the number of entries.
func (g grid) cells() float64 {
	cells := 1.0
	for _, size := range g {
		cells *= float64(size)
	}
	return cells
}

// row returns index i of a list.
func (g grid) row(indices []int, i int) []int { return indices[i*len(g):][:len(g):len(g)] }

// span lists the indices from one place in row-major order up to another.
func (g grid) span(from, to int) []int {
	indices := make([]int, (to-from)*len(g))
	for i := range to - from {
		rest := from + i
		for site, size := range slices.Backward(g) {
			indices[i*len(g)+site], rest = rest%size, rest/size
		}
	}
	return indices
}

// draw lists uniformly random indices.
func (g grid) draw(random *rand.Rand, count int) []int {
	indices := make([]int, count*len(g))
	for at := range indices {
		indices[at] = random.IntN(g[at%len(g)])
	}
	return indices
}

// corners returns the first index and the last. As columns they are the two ends
// of an interval of digits, which differ if it holds a jump.
func (g grid) corners() [][]int {
	last := make([]int, len(g))
	for site, size := range g {
		last[site] = size - 1
	}
	return [][]int{make([]int, len(g)), last}
}

// add adds 1 or -1 to the digit at site, and carries. If the carry finds no digit
// to take it, the index has wrapped round and add reports false.
func (g grid) add(index []int, site, stride, amount int) bool {
	for ; g.isDigit(site); site -= stride {
		if index[site] += amount; index[site] >= 0 && index[site] < g[site] {
			return true
		}
		index[site] -= amount * g[site]
	}
	return false
}

// neighbours passes to visit each index that differs from centre at one site or by
// one carry, until visit returns false. The slice is reused.
func (g grid) neighbours(centre []int, visit func(index []int) bool) {
	index := slices.Clone(centre)
	for site, size := range g {
		for level := range size {
			if index[site] = level; level != centre[site] && !visit(index) {
				return
			}
		}
		index[site] = centre[site]
		amount := 1
		if centre[site] == 0 {
			amount = -1
		} else if centre[site] < size-1 {
			continue
		}
		for _, stride := range strides {
			if g.add(index, site, stride, amount) && !visit(index) {
				return
			}
			copy(index, centre)
		}
	}
}

// appendAdjacent appends the indices that are one step from centre along each of
// the coordinates that a stride interleaves. finest is the last digit of one.
func (g grid) appendAdjacent(indices, centre []int, finest, stride int) []int {
	direction := stride / max(stride, -stride)
	for g.isDigit(finest + direction) {
		finest += direction
	}
	for site := finest; site != finest-stride; site -= direction {
		for _, amount := range []int{1, -1} {
			if index := slices.Clone(centre); g.add(index, site, stride, amount) {
				indices = append(indices, index...)
			}
		}
	}
	return indices
}

// appendCarry appends two indices that a stride makes adjacent: the last whose
// digits up to site are those of index, and the next. If that digit is at its
// highest, they start from the one below.
func (g grid) appendCarry(indices, index []int, site, stride int) []int {
	pair := slices.Concat(index, index)
	if g.isDigit(site) && g[site] > 1 {
		low, high := g.row(pair, 0), g.row(pair, 1)
		low[site] = min(low[site], g[site]-2)
		high[site] = low[site] + 1
		for site += stride; g.isDigit(site); site += stride {
			low[site], high[site] = g[site]-1, 0
		}
	}
	return append(indices, pair...)
}
