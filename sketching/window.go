package sketching

import (
	"context"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"gonum.org/v1/gonum/floats"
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
}

// A windowSite is one site's cells in some rows, and its basis functions on them.
type windowSite struct {
	cells     buffer
	missing   []int  // rows, whose cells hold the least value
	functions buffer // size × rows; empty until needed
}

func newWindowSummer(layout *layout) *windowSummer { return &windowSummer{layout: layout} }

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
			w.scratch[worker].sumBand(w.layout, rows.planes[quarter], rows.block, members, band*sites/bands, (band+1)*sites/bands)
		}
		return nil
	})
}

// sumBand adds the members to the sums of the sites [firstSite, endSite).
func (s *windowScratch) sumBand(l *layout, plane []float64, block *sampling.Block, members []member, firstSite, endSite int) {
	s.ring = resize(s.ring, l.left.width+l.right.width+1)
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
	for site := firstSite; site < endSite; site++ {
		first, end := l.window(site)
		for ; loaded < end; loaded++ {
			s.at(loaded).load(block, members, rows, l.order[loaded], &l.sites[loaded])
		}
		observed, weight, levels := weights, allWeight, 1
		for other := first; other < end; other++ {
			if missing := s.at(other).missing; len(missing) > 0 {
				s.observed = append(s.observed[:0], observed...)
				observed = s.observed
				for _, row := range missing {
					observed[row] = 0
				}
				weight = floats.Sum(observed)
			}
			if l.sites[other].categorical() {
				levels *= l.sites[other].Size
			}
		}
		core, _, total := l.sums(plane, site)
		if *total += weight; levels > denseLevels {
			s.sumSparse(l, core, observed[:len(members)], first, end)
			continue
		}
		if unit && weight == allWeight {
			observed = nil
		}
		left := s.multiply(&s.left, l, observed, first, site)
		right := s.multiply(&s.right, l, nil, site+1, end)
		kernel.AddTriples(core, left, s.at(site).eval(&l.sites[site]), right, rows)
	}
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
	if cap(*b) < length {
		*b = make([]float64, 1<<int(math.Ceil(math.Log2(float64(length)))))
	}
	*b = (*b)[:length]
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
