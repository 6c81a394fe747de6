package sketching

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// Complete rows without weights are counted as bytes. A chunk of them is turned
// into columns, vector code makes the columns of a window into cell indices, and
// a table of small counters is bumped. The bumps are what costs, so one table
// covers the windows of several adjacent sites, which are summed out at the end.
const (
	chunkRows   = 4096
	chunkStride = chunkRows + 64 // keeps the columns in different cache sets
	taskRows    = 1 << 20        // the most between two looks at the context
	tableCells  = 1 << 13        // of a widened table: what the first-level cache holds
	bandCells   = 1 << 17        // of a task's tables: what the second-level cache holds
	bandWidth   = 128            // the most sites of a task
	// A table is worth clearing and summing out if a task has this many rows to a cell.
	rowsPerCell = 8
)

// A cover is a table over the variables [first, end), which hold the windows of
// the sites [firstSite, endSite). On a tree it is the window of one core.
type cover struct {
	firstSite, endSite, first, end int
	offset, cells                  int      // among the band's counters
	columns                        []int    // of each variable, its offset in a chunk
	sizes                          []uint16 // of each variable
}

// A band is the covers that one task counts.
type band struct {
	covers []cover
	cells  int
	// tiles are the first columns of the groups of kernel.ByteTile that are read.
	tiles []int
}

// A byteSummer counts the rows of a countSummer with vector code, where it can.
type byteSummer struct {
	layout  *layout
	plans   map[int][]band // by the most cells in a table
	pending []float64      // counts that may yet be dropped
	scratch []byteScratch  // for each thread
}

type byteScratch struct {
	chunk    []uint8 // column by column
	cells    []uint16
	counters []uint32
}

var errNotComplete = errors.New("a cell is missing or bad")

// tryAdd counts a block if it is large, unweighted, complete and free of bad
// cells. If it reports false, it has changed nothing.
func (b *byteSummer) tryAdd(ctx context.Context, a *Accumulator, block *sampling.Block) bool {
	l := b.layout
	// Few rows would not repay a pass over all the tables.
	if block.Weights != nil || block.Rows < 64 || block.Rows < l.cells()/l.cores()/4 {
		return false
	}
	b.scratch = withWorkers(b.scratch)
	pieces := max(min(len(b.scratch), ceilDiv(block.Rows, chunkRows)), ceilDiv(block.Rows, taskRows))
	limit := tableCells
	for limit > 1 && limit*rowsPerCell > block.Rows/pieces {
		limit /= 4
	}
	bands, known := b.plans[limit]
	if !known {
		bands = planBands(l, limit)
		b.plans[limit] = bands
	}
	if bands == nil {
		return false
	}
	// With many bands to share out, more pieces would only add sums.
	pieces = max(ceilDiv(pieces, max(1, len(bands)/4)), ceilDiv(block.Rows, taskRows))
	b.pending = memory.Resized(b.pending, l.cells())
	clear(b.pending)
	// Whole numbers add exactly, so the order of the tasks does not matter.
	locks := make([]sync.Mutex, len(bands))
	err := parallel.For(ctx, len(bands)*pieces, func(worker, task int) error {
		index, piece, scratch := task/pieces, task%pieces, &b.scratch[worker]
		rows := block.Slice(piece*block.Rows/pieces, (piece+1)*block.Rows/pieces)
		if !scratch.count(l, &bands[index], rows) {
			return errNotComplete
		}
		locks[index].Lock()
		defer locks[index].Unlock()
		for _, cover := range bands[index].covers {
			cover.sumOut(l, b.pending, scratch.counters[cover.offset:][:cover.cells], rows.Rows)
		}
		return nil
	})
	if err == nil {
		kernel.Axpy(1, b.pending, a.array(wholeSums))
	}
	return err == nil
}

// planBands covers the sites with tables of up to limit cells, or of one window.
// It returns nil if levels do not fit in bytes or a window's cells in 16 bits.
func planBands(l *layout, limit int) []band {
	bands := []band{{}}
	for site := 0; site < l.cores(); {
		next, variables := coverFrom(l, site, limit)
		if site = next.endSite; next.cells > kernel.CountCells {
			return nil
		}
		last := &bands[len(bands)-1]
		if last.cells > 0 && (last.cells+next.cells > bandCells || site-last.covers[0].firstSite > bandWidth) {
			bands = append(bands, band{})
			last = &bands[len(bands)-1]
		}
		for _, other := range variables {
			if l.sites[other].Size > 256 {
				return nil
			}
			next.columns = append(next.columns, last.place(l.order[other]))
			next.sizes = append(next.sizes, uint16(l.sites[other].Size))
		}
		next.offset = last.cells
		last.covers, last.cells = append(last.covers, next), last.cells+next.cells
	}
	return bands
}

// coverFrom returns the widest cover that starts at a site, and its variables.
func coverFrom(l *layout, site, limit int) (cover, []int) {
	next := cover{firstSite: site, cells: 1}
	if l.tree != nil {
		left, size, right := l.shape(site)
		next.endSite, next.cells = site+1, left*size*right
		return next, l.reads(site)
	}
	next.first, _ = l.window(site)
	for next.end = next.first; site < len(l.sites) && site-next.firstSite < bandWidth; site++ {
		_, end := l.window(site)
		cells := next.cells * cellsBetween(l, next.end, end)
		if site > next.firstSite && cells > max(limit, next.cells) {
			break
		}
		next.end, next.cells = end, cells
	}
	next.endSite = site
	return next, l.allSites[next.first:next.end]
}

func cellsBetween(l *layout, first, end int) int {
	cells := 1
	for site := first; site < end; site++ {
		cells *= l.sites[site].Size
	}
	return cells
}

// place makes the band read a column, and returns the column's offset in a chunk.
func (b *band) place(column int) int {
	within := column % kernel.ByteTile
	tile := slices.Index(b.tiles, column-within)
	if tile < 0 {
		tile, b.tiles = len(b.tiles), append(b.tiles, column-within)
	}
	return (tile*kernel.ByteTile + within) * chunkStride
}

// count fills the counters of a band, and reports whether all its cells were levels.
func (s *byteScratch) count(l *layout, band *band, block *sampling.Block) bool {
	s.chunk = memory.Resized(s.chunk, len(band.tiles)*kernel.ByteTile*chunkStride)
	s.cells = memory.Resized(s.cells, chunkRows)
	s.counters = memory.Resized(s.counters, band.cells+kernel.CountCells)
	clear(s.counters[:band.cells])
	for first := 0; first < block.Rows; first += chunkRows {
		rows := min(chunkRows, block.Rows-first)
		for tile, column := range band.tiles {
			columns, width := s.chunk[tile*kernel.ByteTile*chunkStride:], min(kernel.ByteTile, block.Cols-column)
			if start := first*block.Cols + column; block.Bytes != nil {
				kernel.TransposeBytes(columns, chunkStride, block.Bytes[start:], block.Cols, rows, width)
			} else if !narrow(columns, block.Values[start:], block.Cols, rows, width) {
				return false
			}
			for i := range width {
				if int(kernel.MaxByte(columns[i*chunkStride:][:rows])) >= len(l.vars[column+i].Levels) {
					return false
				}
			}
		}
		// A band that reads most of each row fetches the next chunk while it counts.
		var upcoming []uint8
		if block.Bytes != nil && 2*len(band.tiles)*kernel.ByteTile > block.Cols {
			upcoming = block.Bytes[(first+rows)*block.Cols : min(first+rows+chunkRows, block.Rows)*block.Cols]
		}
		for i := range band.covers {
			cover, share := &band.covers[i], upcoming[i*len(upcoming)/len(band.covers):(i+1)*len(upcoming)/len(band.covers)]
			kernel.CellIndices(s.cells[:rows], s.chunk, cover.columns, cover.sizes)
			kernel.Count((*[kernel.CountCells]uint32)(s.counters[cover.offset:]), s.cells[:rows], share)
		}
	}
	return true
}

// narrow is kernel.TransposeBytes from float64. It reports whether all are bytes.
func narrow(columns []uint8, values []float64, stride, rows, width int) bool {
	for row := range rows {
		for i, value := range values[row*stride:][:width] {
			level := uint8(int32(value))
			if float64(level) != value {
				return false
			}
			columns[i*chunkStride+row] = level
		}
	}
	return true
}

// sumOut adds the table's marginal on each of its sites' windows to an array. It
// goes through the sites backwards, summing the table down in place.
func (c *cover) sumOut(l *layout, array []float64, table []uint32, rows int) {
	for site, held := c.endSite-1, c.end; site >= c.firstSite; site-- {
		end := held
		if l.tree == nil {
			_, end = l.window(site)
		}
		if after := cellsBetween(l, end, held); after > 1 {
			for cell := range len(table) / after {
				sum := uint32(0)
				for _, count := range table[cell*after:][:after] {
					sum += count
				}
				table[cell] = sum
			}
			table = table[:len(table)/after]
		}
		counts, _, total := l.sums(array, site)
		for slice := range slices.Chunk(table, len(counts)) {
			for cell, count := range slice[:len(counts)] {
				counts[cell] += float64(count)
			}
		}
		*total, held = *total+float64(rows), end
	}
}
