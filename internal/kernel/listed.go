package kernel

import "slices"

// The functions of this file work on listed rows of matrices whose ColStride is 1.

// GatherRows sets row i of dst to factors[i] times row rows[i] of src, for each row
// of dst. Nil factors are all 1.
func GatherRows(dst, src Matrix[float64], rows []int32, factors []float64) {
	rows, step := rows[:dst.Rows], 1
	if factors == nil {
		factors, step = []float64{1}, 0
	}
	if slices.ContainsFunc(rows, func(row int32) bool { return uint(row) >= uint(src.Rows) }) {
		panic(notListed)
	}
	if !dst.hasRows() || !src.hasRows() || dst.Cols != src.Cols || len(factors) < step*len(rows) {
		panic("kernel: matrix sizes do not match")
	}
	if len(rows) > 0 && dst.Cols > 0 {
		gatherVector(dst, src, rows, factors, step)
	}
}

func gatherPortable(dst, src Matrix[float64], rows []int32, factors []float64, step int) {
	for i, row := range rows {
		out, factor := dst.Row(i), factors[i*step]
		for j, value := range src.Row(int(row)) {
			out[j] = factor * value
		}
	}
}

// MultiplyListed sets row to[i] of c to row from[i] of a times b, or adds that to it.
// No row is twice in to, and no size of b is 0.
func MultiplyListed(c Matrix[float64], to []int32, a Matrix[float64], from []int32, b Matrix[float64], add bool) {
	if !c.hasRows() || !a.hasRows() || !b.hasRows() || len(from) != len(to) || a.Cols != b.Rows || b.Cols != c.Cols || b.Rows*b.Cols == 0 {
		panic("kernel: matrix sizes do not match")
	}
	g, t := geometryOf[float64](), newTile(1.0)
	t.a, t.b, t.c, t.add = a.Data, b.Data, c.Data, add
	t.depth, t.stepA, t.stepB = a.Cols, 1, b.RowStride
	var strip [maxTileRows]offsets
	for first := 0; first < len(to); first += g.rows {
		count := min(g.rows, len(to)-first)
		targets := to[first:][:count]
		for i, source := range from[first:][:count] {
			if uint(source) >= uint(a.Rows) || uint(targets[i]) >= uint(c.Rows) {
				panic(notListed)
			}
			strip[i][inA], strip[i][inC] = int(source)*a.RowStride, int(targets[i])*c.RowStride
		}
		for col := 0; col < c.Cols; col += g.cols {
			t.atB, t.atC, t.cols = col, col, min(g.cols, c.Cols-col)
			t.multiply(strip[:count])
		}
	}
}

const notListed = "kernel: a listed row is not in its matrix"

// hasRows reports whether each of m's rows is a stretch of its data.
func (m *Matrix[T]) hasRows() bool { return m.ColStride == 1 && m.reach() <= len(m.Data) }
