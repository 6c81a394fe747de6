package kernel

// tile is the argument of a micro-kernel, which computes for each of a few rows
// and each j < cols
//
//	c[atC+row[inC]+j] = alpha Σ_k a[atA+row[inA]+k*stepA] b[atB+k*stepB+j].
//
// Rows are given by offsets and steps are free, so a kernel reads packed and
// unpacked operands alike. The assembly knows the order of the fields.
type tile[T Scalar] struct {
	a, b, c       []T
	atA, atB, atC int
	ahead         int // from atA to a row that is needed soon, for prefetching
	cols, depth   int // both at least 1
	stepA, stepB  int
	kind          int
	scaled        bool // alpha is not 1
	add           bool // add to c instead of overwriting it
	_             [6]byte
	alpha         T
}

func newTile[T Scalar](alpha T) tile[T] {
	return tile[T]{kind: kindOf[T](), scaled: alpha != 1, alpha: alpha}
}

// multiplyPortable covers the tile with blocks of 2 by 4, which fit the
// registers of any processor.
func (t *tile[T]) multiplyPortable(rows []offsets) {
	for i := 0; i < len(rows); i += 2 {
		// An odd last row is computed twice and stored once.
		upper, lower, pair := &rows[i], &rows[min(i+1, len(rows)-1)], i+1 < len(rows)
		for j := 0; j < t.cols; {
			var sums [2][4]T
			width := 4
			if j+width <= t.cols {
				t.sumFourColumns(&sums, upper[inA], lower[inA], j)
			} else {
				width = 1
				sums[0][0], sums[1][0] = t.sumColumn(upper[inA], lower[inA], j)
			}
			t.write(upper[inC]+j, sums[0][:width])
			if pair {
				t.write(lower[inC]+j, sums[1][:width])
			}
			j += width
		}
	}
}

func (t *tile[T]) sumFourColumns(sums *[2][4]T, upper, lower, col int) {
	var u0, u1, u2, u3, l0, l1, l2, l3 T
	a, b, stepA, stepB := t.a[t.atA:], t.b[t.atB+col:], t.stepA, t.stepB
	for k, at := t.depth, 0; k > 0; k, at = k-1, at+stepB {
		x, y, row := a[upper], a[lower], b[at:at+4:at+4]
		u0, l0 = u0+x*row[0], l0+y*row[0]
		u1, l1 = u1+x*row[1], l1+y*row[1]
		u2, l2 = u2+x*row[2], l2+y*row[2]
		u3, l3 = u3+x*row[3], l3+y*row[3]
		upper, lower = upper+stepA, lower+stepA
	}
	*sums = [2][4]T{{u0, u1, u2, u3}, {l0, l1, l2, l3}}
}

func (t *tile[T]) sumColumn(upper, lower, col int) (upperSum, lowerSum T) {
	a, b := t.a[t.atA:], t.b[t.atB+col:]
	for k := range t.depth {
		upperSum += a[upper+k*t.stepA] * b[k*t.stepB]
		lowerSum += a[lower+k*t.stepA] * b[k*t.stepB]
	}
	return upperSum, lowerSum
}

func (t *tile[T]) write(at int, sums []T) {
	c := t.c[t.atC+at:][:len(sums)]
	for j, sum := range sums {
		if t.scaled {
			sum *= t.alpha
		}
		if t.add {
			sum += c[j]
		}
		c[j] = sum
	}
}
