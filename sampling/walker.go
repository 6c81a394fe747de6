package sampling

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/internal/piecewise"
)

const (
	// A train's batch holds from minBatch to maxBatch rows, and if it can, keeps each
	// of its buffers within batchCells, which stay in the processor's cache.
	minBatch, maxBatch = kernel.DrawTile, 256
	batchCells         = 1 << 20
	// maxNetworkBatch is larger, as the engine plans each step anew for each batch.
	// networkCells bounds the entries of a step, and of the cells, over all its rows.
	maxNetworkBatch = 512
	networkCells    = 1 << 24
)

// batchRows returns how many rows to handle together.
func (d *Density) batchRows() int {
	if d.train == nil {
		cells := 0
		for _, s := range d.sites {
			if cells++; !s.IsCategorical() {
				cells += s.size
			}
		}
		rows := min(maxNetworkBatch, networkCells/float64(cells*len(d.networks)))
		for _, network := range d.networks {
			_, step := network.Cost()
			rows = min(rows, networkCells/step)
		}
		return max(1, int(rows))
	}
	rows, widest := maxBatch, slices.Max(slices.Concat(d.train.Sizes(), d.train.Ranks()))
	for rows > minBatch && rows*widest > batchCells {
		rows /= 2
	}
	return rows
}

// inBatches shares rows among the processors, in batches that do not depend on
// their number.
func (d *Density) inBatches(ctx context.Context, rows int, run func(from, to int) error) error {
	return parallel.For(ctx, (rows+d.batch-1)/d.batch, func(_, task int) error {
		return run(task*d.batch, min(rows, (task+1)*d.batch))
	})
}

// A walker takes a batch of rows through the sites in order, and gives each row's
// conditional at each. There expand comes first and advance last; evaluate, once the
// cells are known, and conditionals come between.
type walker struct {
	rows int
	// prefixes is the chain walk if that is in use, and otherwise the network walk.
	prefixes
	onChain chainWalk
	// coefficients (rows, size) are those of each row's raw conditional.
	coefficients []float64
	// cells holds each row's cell at this site; NaN marginalises it. raw and
	// marginal are its conditional value and, if that counts as zero, its marginal one.
	cells, raw, marginal []float64
	// functions (rows, size) holds the basis at the cells. For each row only
	// width of them, from first on, are not zero; first is size for a NaN cell.
	functions []float64
	first     []int
	width     int

	conditional            conditional
	points, values, shares []float64
	tile                   piecewise.Tile
	quantiles              piecewise.Quantiles
	lanes                  *laneBuffers
}

// prefixes is what a walker's rows remember of the cells that they have passed.
type prefixes interface {
	// expand sets the walker's coefficients.
	expand(s *site) error
	// curveFactors returns two matrices whose product holds the control points of each
	// row's raw conditional.
	curveFactors(s *site) (rows, table kernel.Matrix[float64])
	// advance takes in the walker's cells.
	advance(s *site) error
	// skip marginalises the site for every row.
	skip(s *site) error
}

var walkers = sync.Pool{New: func() any { return new(walker) }}

// newWalker returns one that has no prefixes yet. The caller releases it.
func newWalker(rows int) *walker {
	w := walkers.Get().(*walker)
	w.rows, w.first = rows, memory.Resized(w.first, rows)
	for _, buffer := range []*[]float64{&w.cells, &w.raw, &w.marginal, &w.points} {
		*buffer = memory.Resized(*buffer, rows)
	}
	return w
}

func (w *walker) release() {
	w.prefixes, w.onChain.links = nil, nil
	walkers.Put(w)
}

// walk calls run for a batch of that many rows, with a walker on the chain if plain
// floats are enough. Otherwise it calls run again, for some rows at a time, with
// one on the networks.
func (d *Density) walk(rows int, run func(w *walker, from, to int) error) error {
	if c := d.chain(); c != nil && c.least < 1 {
		w := newWalker(rows)
		defer w.release()
		w.startOnChain(c.links, c.least)
		if err := run(w, 0, rows); !errors.Is(err, errUnderflow) {
			return err
		}
	}
	return d.walkNetworks(rows, run)
}

func (w *walker) coefficientsOf(s *site, row int) []float64 {
	return w.coefficients[row*s.size:][:s.size]
}

// pass moves the rows past their cells. Between finding the conditionals and taking
// in the cells it calls visit, unless that is nil or the variable has a given value.
func (w *walker) pass(s *site, visit func()) error {
	if s.isPoint() {
		return w.skip(s)
	}
	if err := w.expand(s); err != nil {
		return err
	}
	if w.evaluate(s); visit != nil {
		visit()
	}
	return w.advance(s)
}

// conditionals visits the conditional of each row whose cell is not NaN. Unless
// whole is set, only its method at may be used.
func (w *walker) conditionals(s *site, whole bool, visit func(row int, c *conditional)) {
	c, curves := &w.conditional, s.pieces != nil && (whole || s.signed)
	for row, cell := range w.cells {
		if curves && row%kernel.DrawTile == 0 {
			operand, table := w.curveFactors(s)
			w.tile.Split(s.pieces(), operand.Slice(row, min(row+kernel.DrawTile, w.rows), 0, operand.Cols), table)
		}
		switch {
		case math.IsNaN(cell):
			continue
		case s.Levels != nil:
			c.clipLevels(s, w.coefficientsOf(s, row))
		case curves:
			c.clipCurve(s, w.coefficientsOf(s, row), &w.tile.Curves[row%kernel.DrawTile])
		default:
			c.clipCurve(s, w.coefficientsOf(s, row), nil)
		}
		visit(row, c)
	}
}

// evaluate sets raw, marginal, first and width from the cells.
func (w *walker) evaluate(s *site) {
	if s.Levels == nil {
		w.evaluateBasis(s)
		for row := range w.rows {
			functions := w.functions[row*s.size:][:s.size]
			if w.raw[row] = kernel.Dot(functions, w.coefficientsOf(s, row)); !(w.raw[row] > s.noise) {
				w.marginal[row] = kernel.Dot(functions, s.marginal)
			}
		}
		return
	}
	w.width = 1
	for row, cell := range w.cells {
		if math.IsNaN(cell) {
			w.first[row] = s.size
			continue
		}
		level := int(cell)
		w.first[row], w.raw[row], w.marginal[row] = level, w.coefficients[row*s.size+level], s.marginal[level]
	}
}

// evaluateBasis sets functions, first and width.
func (w *walker) evaluateBasis(s *site) {
	for row, cell := range w.cells {
		if w.points[row] = cell; math.IsNaN(cell) {
			w.points[row] = s.low
		}
	}
	w.values, w.functions = memory.Resized(w.values, s.size*w.rows), memory.Resized(w.functions, s.size*w.rows)
	s.Basis.Eval(w.values, w.points)
	kernel.Copy(w.functions, w.values, []int{w.rows, s.size}, []int{s.size, 1}, []int{1, w.rows})
	w.width = 1
	for row := range w.rows {
		functions, first, last := w.functions[row*s.size:][:s.size], 0, s.size-1
		for first < last && functions[first] == 0 {
			first++
		}
		for first < last && functions[last] == 0 {
			last--
		}
		w.first[row], w.width = first, max(w.width, last-first+1)
	}
	for row, cell := range w.cells {
		if w.first[row] = min(w.first[row], s.size-w.width); math.IsNaN(cell) {
			w.first[row] = s.size
		}
	}
}

// observe loads the site's cells from a column of a block. A cell that the
// variable cannot take becomes NaN, after a call of refuse.
func (w *walker) observe(s *site, block *Block, refuse func(row int)) {
	w.cells = block.Column(w.cells, s.column)
	for row, cell := range w.cells {
		if !s.holds(&s.Variable, cell) && !math.IsNaN(cell) {
			refuse(row)
			w.cells[row] = math.NaN()
		}
	}
}
