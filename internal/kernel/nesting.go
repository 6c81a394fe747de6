package kernel

// Element-wise, matrix-vector and reduction work reads each large operand once,
// so it runs as plain loops: tables of offsets round a vector operation.

const (
	shortestVector = 12
	vectorBytes    = 16 << 10 // of one vector in a box
	nestingPoints  = 1024     // most entries in a table
)

// vectorLoop returns the index of a loop fit for a vector operation on the
// larger operand, or -1.
func vectorLoop(nest loops, footprint offsets) int {
	larger := inA
	if footprint[inB] > footprint[inA] {
		larger = inB
	}
	i := nest.unitIn(larger)
	if i < 0 || nest[i].size < shortestVector || max(nest[i].stride[inA], nest[i].stride[inB], nest[i].stride[inC]) > 1 {
		return -1
	}
	return i
}

func (p *plan) buildNesting(nest loops, footprint offsets, vector int) {
	p.method = nesting
	p.swapped = footprint[inB] > footprint[inA]
	if p.swapped {
		footprint[inA], footprint[inB] = footprint[inB], footprint[inA]
	}
	if vector >= 0 {
		nest.toFront(vector)
	}
	p.cols = p.take(nest, func(role int) bool { return role != roleSum })
	p.sum = p.take(nest, func(role int) bool { return role == roleSum })
	weights := urgencyOf(footprint)
	if vector < 0 {
		p.cols.sortIn(inC)
		p.sum.sortIn(inA)
		// The sum is the inner loop, and should be short if it goes against the grain.
		budget := nestingPoints
		if p.cols.unitIn(inA) >= 0 {
			budget = 32
		}
		p.sum.grow(budget, &weights)
		p.cols.grow(min(nestingPoints, 16*nestingPoints/p.sum.boxVolume()), &weights)
		return
	}
	p.vectorSum = nest[0].stride[inC] == 0
	p.vectorCols = !p.vectorSum
	with, without := p.cols, p.sum
	if p.vectorSum {
		with, without = without, with
	}
	with[1:].sortIn(inA)
	without.sortIn(inA)
	with[:1].grow(vectorBytes/p.bytes, &weights)
	with[1:].grow(max(1, vectorBytes/p.bytes/with[0].block), &weights)
	without.grow(32, &weights)
}

func (w *workspace[T]) nestBoxes(j *job[T], from, to int) {
	p := j.plan
	boxes := p.cols.boxes()
	for unit := from; unit < to; unit++ {
		origin := offsets{inC: unit / boxes * p.partStride}
		if p.cols.locate(unit%boxes, w.cols, &origin) || unit == from {
			w.colTable, w.width = tabulateRound(w.cols, p.vectorCols, w.colTable)
		}
		first, last := p.part(unit / boxes)
		for box := first; box < last; box++ {
			at := origin
			if p.sum.locate(box, w.sum, &at) || unit == from && box == first {
				w.sumTable, w.depth = tabulateRound(w.sum, p.vectorSum, w.sumTable)
			}
			a, b, c := j.arrays[inA][at[inA]:], j.arrays[inB][at[inB]:], j.arrays[inC][at[inC]:]
			add := j.add || box > first
			switch {
			case p.vectorCols:
				w.addVectors(c, a, b, j.alpha, add)
			case p.vectorSum:
				w.sumVectors(c, a, b, j.alpha, add)
			default:
				sumPoints(c, a, b, w.colTable, w.sumTable, j.alpha, add)
			}
		}
	}
}

// tabulateRound tabulates a box, less its first loop if that is run as a vector.
func tabulateRound(box loops, vector bool, table []offsets) (_ []offsets, length int) {
	if vector {
		return box[1:].tabulate(table), box[0].size
	}
	return box.tabulate(table), 1
}

// addVectors does a box whose vectors lie along the result.
func (w *workspace[T]) addVectors(c, a, b []T, alpha T, add bool) {
	elementWise := w.cols[0].stride[inB] == 1
	for _, col := range w.colTable {
		result := c[col[inC]:][:w.width]
		if !add {
			clear(result)
		}
		for _, term := range w.sumTable {
			x, y := a[col[inA]+term[inA]:][:w.width], b[col[inB]+term[inB]:]
			if elementWise {
				// Only a Contraction has such loops, and its alpha is 1.
				addProducts(result, x, y)
			} else {
				axpyVector(scaledBy(alpha, y[0]), x, result)
			}
		}
	}
}

// sumVectors does a box whose vectors lie along the sum.
func (w *workspace[T]) sumVectors(c, a, b []T, alpha T, add bool) {
	dot := w.sum[0].stride[inB] == 1
	for _, col := range w.colTable {
		var sum T
		for _, term := range w.sumTable {
			x, y := a[col[inA]+term[inA]:][:w.depth], b[col[inB]+term[inB]:]
			if dot {
				sum += Dot(x, y)
			} else {
				sum += sumVector(x) * y[0]
			}
		}
		if sum = scaledBy(alpha, sum); add {
			sum += c[col[inC]]
		}
		c[col[inC]] = sum
	}
}

// sumPoints does a box one element at a time.
func sumPoints[T Scalar](c, a, b []T, cols, terms []offsets, alpha T, add bool) {
	if len(terms) == 1 && alpha == 1 && !add {
		for i := range cols {
			col := &cols[i]
			c[col[inC]] = a[col[inA]] * b[col[inB]]
		}
		return
	}
	for i := range cols {
		col := &cols[i]
		var sum T
		for k := range terms {
			sum += a[col[inA]+terms[k][inA]] * b[col[inB]+terms[k][inB]]
		}
		if sum = scaledBy(alpha, sum); add {
			sum += c[col[inC]]
		}
		c[col[inC]] = sum
	}
}

// scaledBy is alpha x, except that a complex 1 does not turn an infinity into NaN.
func scaledBy[T Scalar](alpha, x T) T {
	if alpha == 1 {
		return x
	}
	return alpha * x
}
