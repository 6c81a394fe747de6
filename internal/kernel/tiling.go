package kernel

// The copies that a tiled box may need.
const (
	moveA = iota
	moveB
	moveEdgeB // a ragged last panel
	moveToBuffer
	moveFromBuffer
	moveCount
)

// layout describes the current box. It is worked out again only when the box
// changes shape, at a ragged edge.
type layout struct {
	batch, rows, cols, sum loops // the box, with the strides of the arrays
	seen                   loops // the same with the strides of the buffers

	batchTable, rowTable, colTable, sumTable []offsets

	width, depth int
	step         offsets // along the depth

	// Each entry of colTable starts a run of panels, the last of which may be ragged.
	panels    loop
	edgeWidth int
	edge      offsets // from a run to its ragged panel: in B's array, in its buffer

	movers     [moveCount]mover
	bufferSize offsets
}

func (l *layout) begin(p *plan) {
	l.batch = append(l.batch[:0], p.batch...)
	l.rows = append(l.rows[:0], p.rows...)
	l.cols = append(l.cols[:0], p.cols...)
	l.sum = append(l.sum[:0], p.sum...)
}

// pack gives the loops consecutive strides in the buffer of an array, from
// stride on, and adds them to the copy that fills it. It returns the next stride.
func (m *mover) pack(nest loops, array, stride int) int {
	for i := range nest {
		l := &nest[i]
		m.nest = append(m.nest, newLoop(l.size, l.stride[array], 0, stride))
		l.stride[array] = stride
		stride *= l.size
	}
	return stride
}

// prepareTiles works out the tables and copies for the current box.
func (l *layout) prepareTiles(p *plan) {
	seen := append(append(append(append(l.seen[:0], l.batch...), l.rows...), l.sum...), l.cols...)
	l.seen = append(seen, loop{})
	batch, seen := l.seen[:len(l.batch)], l.seen[len(l.batch):]
	rows, seen := seen[:len(l.rows)], seen[len(l.rows):]
	sum, cols := seen[:len(l.sum)], seen[len(l.sum):]
	for i := range l.movers {
		l.movers[i].nest = l.movers[i].nest[:0]
	}

	if p.staged[inC] {
		l.stageC(p, cols[:len(l.cols)], rows, batch)
	}
	// Split the cut loop in two: within a panel, and from panel to panel.
	copy(cols[p.whole+1:], cols[p.whole:])
	within, across := &cols[p.whole], &cols[p.whole+1]
	cut := within.size
	within.size = min(cut, p.perPanel)
	*across = loop{size: ceilDiv(cut, within.size)}
	across.stride.advance(&within.stride, within.size)
	panel := cols[:p.whole+1]
	l.width = panel.volume()
	l.edgeWidth = cols[:p.whole].volume() * (cut - (across.size-1)*within.size)

	l.depth = sum.volume()
	l.step[inA], _ = p.sum.evenStep(inA)
	l.step[inB], _ = p.sum.evenStep(inB)
	if p.staged[inA] {
		m := &l.movers[moveA]
		l.step[inA] = 1
		l.bufferSize[inA] = m.pack(batch, inA, m.pack(rows, inA, p.padded(m.pack(sum, inA, 1))))
		m.prepare(inA)
	}
	if p.staged[inB] {
		l.stageB(p, panel, sum, cols[p.whole+1:], batch)
	}
	l.panels = *across
	l.batchTable = batch.tabulate(l.batchTable)
	l.rowTable = rows.tabulate(l.rowTable)
	l.colTable = cols[p.whole+2:].tabulate(l.colTable)
}

// stageB packs each panel contiguously, one step of the depth after another.
func (l *layout) stageB(p *plan, panel, sum, others, batch loops) {
	m, edge := &l.movers[moveB], &l.movers[moveEdgeB]
	l.step[inB] = roundUp(m.pack(panel, inB, 1), p.lanes)
	l.bufferSize[inB] = m.pack(batch, inB, m.pack(others, inB, p.padded(m.pack(sum, inB, l.step[inB]))))
	if l.edgeWidth < l.width {
		within, across := len(panel)-1, len(panel)+len(sum)
		m.nest[across].size--
		l.edge = offsets{}
		l.edge.advance(&m.nest[across].stride, m.nest[across].size)
		edge.nest = append(edge.nest, m.nest...)
		edge.nest[within].size, edge.nest[across].size = l.edgeWidth/panel[:within].volume(), 1
		edge.prepare(inA)
	}
	m.prepare(inA)
}

// stageC lays the result out row by row.
func (l *layout) stageC(p *plan, cols, rows, batch loops) {
	in, out := &l.movers[moveToBuffer], &l.movers[moveFromBuffer]
	l.bufferSize[inC] = in.pack(batch, inC, in.pack(rows, inC, p.padded(in.pack(cols, inC, 1))))
	for _, forward := range in.nest {
		out.nest = append(out.nest, newLoop(forward.size, forward.stride[inC], 0, forward.stride[inA]))
	}
	in.prepare(inA)
	out.prepare(inC)
}

// tileBoxes does a range of units. Neighbours that need the same box of the held
// operand are done together, so that it is packed once for all of them.
func (w *workspace[T]) tileBoxes(j *job[T], from, to int) {
	p := j.plan
	held, heldBox, passing, passingBox := p.cols, w.cols, p.rows, w.rows
	if p.holdsA {
		held, heldBox, passing, passingBox = passing, passingBox, held, heldBox
	}
	passingBoxes, heldBoxes, batchBoxes := passing.boxes(), held.boxes(), p.batch.boxes()
	stale := true
	for from < to {
		outer, start := from/passingBoxes, from%passingBoxes
		end := min(passingBoxes, start+to-from)
		from += end - start
		part := outer / heldBoxes / batchBoxes
		origin := offsets{inC: part * p.partStride}
		stale = held.locate(outer%heldBoxes, heldBox, &origin) || stale
		stale = p.batch.locate(outer/heldBoxes%batchBoxes, w.batch, &origin) || stale

		first, last := p.part(part)
		for box := first; box < last; box++ {
			corner := origin
			stale = p.sum.locate(box, w.sum, &corner) || stale
			for number := start; number < end; number++ {
				at := corner
				if passing.locate(number, passingBox, &at) || stale {
					w.prepareTiles(p)
					stale = false
				}
				w.tileBox(j, &at, number > start, j.add || box > first)
			}
		}
	}
}

// tileBox stages what needs it and multiplies the box at the given offsets. The
// held operand may be packed already.
func (w *workspace[T]) tileBox(j *job[T], at *offsets, packed, add bool) {
	p := j.plan
	a, b, c := j.arrays[inA][at[inA]:], j.arrays[inB][at[inB]:], j.arrays[inC][at[inC]:]
	t := newTile(j.alpha)
	t.a, t.b, t.c, t.add = a, b, c, add
	t.depth, t.stepA, t.stepB = w.depth, w.step[inA], w.step[inB]
	if p.staged[inB] {
		t.b = w.buffer(inB, w.bufferSize[inB])
		if !packed || p.holdsA {
			move(&w.movers[moveB], t.b, b)
			if w.edgeWidth < w.width {
				move(&w.movers[moveEdgeB], t.b[w.edge[inC]:], b[w.edge[inA]:])
			}
		}
	}
	if p.staged[inA] {
		t.a = w.buffer(inA, w.bufferSize[inA])
		if !packed || !p.holdsA {
			move(&w.movers[moveA], t.a, a)
		}
	}
	if p.staged[inC] {
		t.c = w.buffer(inC, w.bufferSize[inC])
		if add {
			move(&w.movers[moveToBuffer], t.c, c)
		}
	}
	for i := range w.batchTable {
		w.sweep(&t, &w.batchTable[i], p.geometry.rows)
	}
	if p.staged[inC] {
		move(&w.movers[moveFromBuffer], c, t.c)
	}
}

// sweep passes each strip of rows over all the panels. Meanwhile each tile
// prefetches one row of the next strip.
func (w *workspace[T]) sweep(t *tile[T], origin *offsets, height int) {
	t.atA = origin[inA]
	rows := w.rowTable
	for start := 0; start < len(rows); start += height {
		strip, next := rows[start:min(start+height, len(rows))], start+height
		for i := range w.colTable {
			t.atB, t.atC = origin[inB]+w.colTable[i][inB], origin[inC]+w.colTable[i][inC]
			t.cols = w.width
			for left := w.panels.size; left > 0; left-- {
				if left == 1 {
					t.cols = w.edgeWidth
				}
				t.ahead = rows[min(next, start+2*height-1, len(rows)-1)][inA]
				t.multiply(strip)
				t.atB += w.panels.stride[inB]
				t.atC += w.panels.stride[inC]
				next++
			}
		}
	}
}
