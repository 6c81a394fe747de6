package sampling

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/piecewise"
)

const (
	// gatherCells bounds the left operand of a product with a core.
	gatherCells = 1 << 15
	// outerProductFrom is the size from which the kernel beats a plain loop.
	outerProductFrom = 128
	// runaway is the size at which a state is about to overflow.
	runaway = 1e290
)

// A walker takes a batch of rows along a chain, a site at a time, so that the
// work is matrix products. At each site, expand comes first and advance last;
// evaluate, once the cells are known, and conditionals come between.
type walker struct {
	rows int
	// state (rows, left) sums the chain over each row's prefix. It is scaled so
	// that its sum over all suffixes is 1.
	state, next []float64
	// precise holds the state of each row that has faint entries. It is nil if
	// none has.
	precise [][]scaled
	// coefficients (rows, size) are those of each row's raw conditional.
	coefficients []float64
	// cells holds each row's cell at this site; NaN marginalises it. raw and
	// marginal are its conditional and marginal values.
	cells, raw, marginal []float64
	// functions (rows, size) holds the basis at the cells. For each row only
	// width of them, from first on, are not zero; first is size for a NaN cell.
	functions []float64
	first     []int
	width     int

	conditional        conditional
	points, in, result []float64
	sorted, ends       []int
	tile               piecewise.Tile
	lanes              *laneBuffers
}

func (c *chain) walker(rows int) *walker {
	w := c.walkers.Get().(*walker)
	w.start(c.sites[0], rows)
	return w
}

// start puts rows with empty prefixes before the first site.
func (w *walker) start(first *site, rows int) {
	w.rows, w.first, w.sorted = rows, resized(w.first, rows), resized(w.sorted, rows)
	for _, buffer := range []*[]float64{&w.state, &w.cells, &w.raw, &w.marginal, &w.points} {
		*buffer = resized(*buffer, rows)
	}
	for row := range w.state {
		w.state[row] = first.before[0]
	}
	w.precise = nil
}

func (w *walker) states(s *site) kernel.Matrix[float64] {
	return kernel.RowMajor(w.state, w.rows, s.left)
}

func (w *walker) coefficientsOf(s *site, row int) []float64 {
	return w.coefficients[row*s.size:][:s.size]
}

func (w *walker) expand(s *site) {
	w.coefficients = resized(w.coefficients, w.rows*s.size)
	kernel.GemmSerial(1, w.states(s), s.table, 0, kernel.RowMajor(w.coefficients, w.rows, s.size))
}

// conditionals visits the conditional of each row whose cell is not NaN. Unless
// whole is set, only its method at may be used.
func (w *walker) conditionals(s *site, whole bool, visit func(row int, c *conditional)) {
	c, curves := &w.conditional, s.pieces != nil && (whole || s.signed)
	for row, cell := range w.cells {
		if curves && row%kernel.DrawTile == 0 {
			w.splitCurves(s, row, min(row+kernel.DrawTile, w.rows))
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

// splitCurves finds a tile's raw conditionals, by the cheaper of two products.
func (w *walker) splitCurves(s *site, from, to int) {
	operand, table := kernel.RowMajor(w.coefficients, w.rows, s.size), s.pieces().Control
	if s.left < s.size {
		operand, table = w.states(s), s.curves()
	}
	w.tile.Split(s.pieces(), operand.Slice(from, to, 0, operand.Cols), table)
}

// evaluate sets raw, marginal, first and width from the cells.
func (w *walker) evaluate(s *site) {
	if s.Levels == nil {
		w.evaluateBasis(s)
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

func (w *walker) evaluateBasis(s *site) {
	for row, cell := range w.cells {
		if w.points[row] = cell; math.IsNaN(cell) {
			w.points[row] = s.low
		}
	}
	w.in, w.functions = resized(w.in, s.size*w.rows), resized(w.functions, s.size*w.rows)
	s.Basis.Eval(w.in, w.points)
	kernel.Copy(w.functions, w.in, []int{w.rows, s.size}, []int{s.size, 1}, []int{1, w.rows})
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
		w.raw[row], w.marginal[row] = kernel.Dot(functions, w.coefficientsOf(s, row)), kernel.Dot(functions, s.marginal)
	}
	for row, cell := range w.cells {
		if w.first[row] = min(w.first[row], s.size-w.width); math.IsNaN(cell) {
			w.first[row] = s.size
		}
	}
}

// skip marginalises the site for every row.
func (w *walker) skip(s *site) {
	w.next = resized(w.next, w.rows*s.right)
	kernel.GemmSerial(1, w.states(s), s.summed(), 0, kernel.RowMajor(w.next, w.rows, s.right))
	w.step(s, true)
}

// advance moves the states past the site. Rows that use the same slices of the
// core share a product.
func (w *walker) advance(s *site) {
	w.sort(s.size + 1)
	w.next = resized(w.next, w.rows*s.right)
	start := 0
	for first, end := range w.ends {
		width := w.width
		if first == s.size {
			width = 1
		}
		for step := max(minBatch, gatherCells/(width*s.left)); start < end; start = min(start+step, end) {
			w.advanceGroup(s, w.sorted[start:min(start+step, end)], first, width)
		}
	}
	w.step(s, false)
}

// sort lists the rows in order of first, and where the rows of each value end.
func (w *walker) sort(groups int) {
	w.ends = resized(w.ends, groups)
	clear(w.ends)
	for _, first := range w.first {
		w.ends[first]++
	}
	start := 0
	for group, count := range w.ends {
		w.ends[group], start = start, start+count
	}
	for row, first := range w.first {
		w.sorted[w.ends[first]] = row
		w.ends[first]++
	}
}

func (w *walker) advanceGroup(s *site, rows []int, first, width int) {
	inner := width * s.left
	w.in, w.result = resized(w.in, len(rows)*inner), resized(w.result, len(rows)*s.right)
	for i, row := range rows {
		w.gather(s, w.in[i*inner:][:inner], row)
	}
	core := kernel.RowMajor(s.core[first*s.left*s.right:], inner, s.right)
	kernel.GemmSerial(1, kernel.RowMajor(w.in, len(rows), inner), core, 0, kernel.RowMajor(w.result, len(rows), s.right))
	for i, row := range rows {
		state, size := w.next[row*s.right:][:s.right], 0.0
		for b, entry := range w.result[i*s.right:][:len(state)] {
			state[b] = entry
			size += math.Abs(entry)
		}
		if !(size > 0 && size < runaway) {
			copy(state, s.through)
		}
	}
}

// gather writes the state that goes on from a row's cell, once for each basis
// function that is not zero there and multiplied by it.
func (w *walker) gather(s *site, dst []float64, row int) {
	state := w.state[row*s.left:][:s.left]
	if w.first[row] == s.size {
		copy(dst, state)
		return
	}
	state, factor := s.resume(state, w.raw[row], w.marginal[row])
	if s.Levels != nil {
		scaleTo(dst, factor, state)
		return
	}
	functions := w.functions[row*s.size+w.first[row]:][:w.width]
	if len(dst) >= outerProductFrom {
		kernel.GemmSerial(factor, rowVector(functions).Transpose(), rowVector(state), 0, kernel.RowMajor(dst, w.width, s.left))
		return
	}
	for j, value := range functions {
		scaleTo(dst[j*s.left:], factor*value, state)
	}
}

// scaleTo is floats.ScaleTo without the call, which short states cannot afford.
func scaleTo(dst []float64, factor float64, src []float64) {
	dst = dst[:len(src)]
	for i, entry := range src {
		dst[i] = factor * entry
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
