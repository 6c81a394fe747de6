package sketching

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// windowRows is how many rows' basis functions are held at once: few enough
	// that the kernel finds a site's in the first-level cache.
	windowRows = 256
	// bandSites bounds the sites of a task, so that its sums stay in cache.
	bandSites = 24
	// denseLevels is the most combinations of levels for which a window's
	// indicators are multiplied out like other functions, zeros and all.
	denseLevels = 16
)

// A windowSummer sums the Markov sketch where some variables are continuous. A
// task is one quarter of the rows at a band of sites, so no two share a sum.
type windowSummer struct {
	layout  *layout
	scratch []windowScratch
}

type windowScratch struct {
	// ring holds the sites of the current window, each at its number modulo the
	// length.
	ring                    []windowSite
	weights, observed       buffer
	left, right, spare, row buffer
	offsets, nextOffsets    []int
	// pairs sums the products of the functions of the site paired and the next.
	pairs  buffer
	paired int
}

// A windowSite is one site's cells in some rows, and its basis functions on them.
type windowSite struct {
	cells     buffer
	missing   []int  // rows, whose cells hold the least value
	functions buffer // size × rows; empty until needed
}

func (w *windowSummer) sum(ctx context.Context, rows *span) error {
	w.scratch = withWorkers(w.scratch)
	sites := len(w.layout.sites)
	bands := min(sites, max(ceilDiv(sites, bandSites), ceilDiv(2*len(w.scratch), quarters)))
	return parallel.For(ctx, bands*quarters, func(worker, task int) error {
		band, quarter := task/quarters, task%quarters
		for members := range slices.Chunk(rows.members[quarter], windowRows) {
			if err := ctx.Err(); err != nil {
				return err
			}
			w.scratch[worker].sumBand(w.layout, rows.arrays[quarter], rows.block, members, band*sites/bands, (band+1)*sites/bands)
		}
		return nil
	})
}

// sumBand adds the members to the sums of the sites [firstSite, endSite).
func (s *windowScratch) sumBand(l *layout, array []float64, block *sampling.Block, members []member, firstSite, endSite int) {
	s.ring = memory.Resized(s.ring, l.left.width+l.right.width+1)
	// The kernel takes whole vectors of rows. Those added have no weight.
	rows := ceilDiv(len(members), kernel.TripleRows) * kernel.TripleRows
	weights := s.weights.matrix(1, rows).Data
	clear(weights)
	for row, member := range members {
		weights[row] = member.weight
	}
	allWeight := floats.Sum(weights)
	unit := !slices.ContainsFunc(weights, func(weight float64) bool { return weight != 1 })
	loaded, _ := l.window(firstSite)
	s.paired = -1
	for site := firstSite; site < endSite; site++ {
		first, end := l.window(site)
		for ; loaded < end; loaded++ {
			s.at(loaded).load(block, members, rows, l.order[loaded], &l.sites[loaded])
		}
		observed, weight, levels, complete := weights, allWeight, 1, true
		for other := first; other < end; other++ {
			if missing := s.at(other).missing; len(missing) > 0 {
				s.observed = append(s.observed[:0], observed...)
				observed, complete = s.observed, false
				for _, row := range missing {
					observed[row] = 0
				}
				weight = floats.Sum(observed)
			}
			if l.sites[other].categorical() {
				levels *= l.sites[other].Size
			}
		}
		core, _, total := l.sums(array, site)
		if *total += weight; levels > denseLevels {
			s.sumSparse(l, core, observed[:len(members)], first, end)
			continue
		}
		if complete && first == site-1 && end == site+2 && startWithConstant(l.sites[first:end]) {
			s.sumThree(l, core, weights, unit, site)
			continue
		}
		if complete && unit {
			observed = nil
		}
		left := s.multiply(&s.left, l, observed, first, site)
		right := s.multiply(&s.right, l, nil, site+1, end)
		kernel.AddTriples(core, len(right)/rows, left, s.at(site).eval(&l.sites[site]), right, rows)
	}
}

// startWithConstant reports whether each site's first function is constant, as in
// Fourier and Legendre bases.
func startWithConstant(sites []Site) bool {
	for i := range sites {
		if sites[i].Size < 2 || floats.Norm(sites[i].Constant[1:], 1) != 0 {
			return false
		}
	}
	return true
}

// sumThree adds to the core of a window of three sites that start with constants.
// The faces of the core where an outer site's function is constant are sums over
// two sites, which adjacent windows share.
func (s *windowScratch) sumThree(l *layout, core, weights []float64, unit bool, site int) {
	rows, before, middle, after := len(weights), &l.sites[site-1], &l.sites[site], &l.sites[site+1]
	sumPairs := func(first int) {
		pairs := s.pairs.matrix(l.sites[first].Size, l.sites[first+1].Size)
		clear(pairs.Data)
		kernel.AddTriples(pairs.Data, pairs.Cols, weights, s.at(first).eval(&l.sites[first]), s.at(first+1).eval(&l.sites[first+1]), rows)
		s.paired = first
	}
	if s.paired != site-1 {
		sumPairs(site - 1)
	}
	constant := 1 / after.Constant[0]
	for pair := middle.Size; pair < len(s.pairs); pair++ {
		core[pair*after.Size] += constant * s.pairs[pair]
	}
	sumPairs(site)
	kernel.Axpy(1/before.Constant[0], s.pairs, core[:len(s.pairs)])

	left := s.at(site - 1).eval(before)
	if !unit {
		left = s.multiply(&s.left, l, weights, site-1, site)
	}
	kernel.AddTriples(core[len(s.pairs)+1:], after.Size, left[rows:], s.at(site).eval(middle), s.at(site + 1).eval(after)[rows:], rows)
}

func (s *windowScratch) at(site int) *windowSite { return &s.ring[site%len(s.ring)] }

func (w *windowSite) load(block *sampling.Block, members []member, rows, column int, site *Site) {
	cells := w.cells.matrix(1, rows).Data
	low, _ := site.Basis.Domain()
	w.missing, w.functions = w.missing[:0], w.functions[:0]
	for row, member := range members {
		if cells[row] = cellAt(block, member.row, column); math.IsNaN(cells[row]) {
			cells[row], w.missing = low, append(w.missing, row)
		}
	}
	for row := len(members); row < rows; row++ {
		cells[row] = low
	}
}

func (w *windowSite) eval(site *Site) []float64 {
	if len(w.functions) == 0 {
		site.Basis.Eval(w.functions.aligned(site.Size*len(w.cells)), w.cells)
	}
	return w.functions
}

// aligned resizes the buffer so that it starts on a cache line, as the allocator
// arranges for powers of two.
func (b *buffer) aligned(length int) []float64 {
	*b = memory.Resized(*b, 1<<bits.Len(uint(length-1)))[:length]
	return *b
}

// multiply returns, function by function, every product of the weights and one
// basis function of each site in [first, end). Nil weights are 1.
func (s *windowScratch) multiply(dst *buffer, l *layout, weights []float64, first, end int) []float64 {
	rows := len(s.weights)
	products := weights
	if first == end && products == nil {
		products = dst.aligned(rows)
		clear(products)
		floats.AddConst(1, products)
	}
	for site := first; site < end; site++ {
		functions := s.at(site).eval(&l.sites[site])
		if products == nil {
			products = functions
			continue
		}
		out := s.spare.aligned(len(products) / rows * len(functions))
		for product := range slices.Chunk(products, rows) {
			for function := range slices.Chunk(functions, rows) {
				kernel.Multiply(out[:rows], product, function)
				out = out[rows:]
			}
		}
		*dst, s.spare = s.spare, *dst
		products = *dst
	}
	return products
}

// sumSparse adds each row's non-zero products to the core of the window [first, end).
func (s *windowScratch) sumSparse(l *layout, core, weights []float64, first, end int) {
	rows := len(s.weights)
	for row, weight := range weights {
		if weight == 0 {
			continue
		}
		offsets, values := append(s.offsets[:0], 0), append(s.row[:0], weight)
		for site := first; site < end; site++ {
			size := l.sites[site].Size
			if l.sites[site].categorical() {
				for i := range offsets {
					offsets[i] = offsets[i]*size + int(s.at(site).cells[row])
				}
				continue
			}
			functions := s.at(site).eval(&l.sites[site])
			nextOffsets, nextValues := s.nextOffsets[:0], s.spare[:0]
			for j := range size {
				if function := functions[j*rows+row]; function != 0 {
					for i, offset := range offsets {
						nextOffsets, nextValues = append(nextOffsets, offset*size+j), append(nextValues, values[i]*function)
					}
				}
			}
			offsets, s.nextOffsets = nextOffsets, offsets
			values, s.spare = nextValues, values
		}
		for i, offset := range offsets {
			core[offset] += values[i]
		}
		s.offsets, s.row = offsets, values
	}
}
