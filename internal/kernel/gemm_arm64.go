//go:build !purego

package kernel

import "unsafe"

// A NEON tile is six rows of real numbers, each of four vectors.
const neonRows, neonBytes = 6, 64

// tile64NEON sets sums[i][j] = Σ_k a[i][k*stepA] b[k*stepB+j], with steps in bytes.
//
//go:noescape
func tile64NEON(sums unsafe.Pointer, a *[neonRows]unsafe.Pointer, b unsafe.Pointer, depth, stepA, stepB int)

//go:noescape
func tile32NEON(sums unsafe.Pointer, a *[neonRows]unsafe.Pointer, b unsafe.Pointer, depth, stepA, stepB int)

// spinNEON issues 16 independent two-lane multiply-adds a round.
func spinNEON(rounds int)

func supportedUnits() []vectorUnit { return []vectorUnit{unitNEON, unitPortable} }

func (t *tile[T]) multiply(rows []offsets) {
	// NEON has no masked loads, so a ragged edge is left to the portable kernel.
	switch {
	case activeUnit != unitNEON || t.cols*sizeOf[T]() != neonBytes:
		t.multiplyPortable(rows)
	case t.kind == kindFloat64 || t.kind == kindComplex128:
		multiplyNEON[float64](t, rows)
	default:
		multiplyNEON[float32](t, rows)
	}
}

// multiplyNEON runs a tile whose elements consist of one F or two. The real and the
// imaginary parts of a complex row of A are two rows to the kernel.
func multiplyNEON[F float32 | float64, T Scalar](t *tile[T], rows []offsets) {
	size, parts := sizeOf[T](), sizeOf[T]()/sizeOf[F]()
	for first := 0; first < len(rows); first += neonRows / parts {
		some := rows[first:min(first+neonRows/parts, len(rows))]
		var starts [neonRows]unsafe.Pointer
		for i := range starts {
			start := &t.a[t.atA+some[min(i/parts, len(some)-1)][inA]]
			starts[i] = unsafe.Add(unsafe.Pointer(start), i%parts*sizeOf[F]())
		}
		var sums [neonRows][neonBytes / 8]uint64
		if b := unsafe.Pointer(&t.b[t.atB]); sizeOf[F]() == 8 {
			tile64NEON(unsafe.Pointer(&sums), &starts, b, t.depth, size*t.stepA, size*t.stepB)
		} else {
			tile32NEON(unsafe.Pointer(&sums), &starts, b, t.depth, size*t.stepA, size*t.stepB)
		}
		for i := range some {
			row := unsafe.Pointer(&sums[i*parts])
			if parts == 2 {
				total, ofImaginary := unsafe.Slice((*F)(row), 2*t.cols), unsafe.Slice((*F)(unsafe.Pointer(&sums[2*i+1])), 2*t.cols)
				for j := 0; j < len(total); j += 2 {
					total[j], total[j+1] = total[j]-ofImaginary[j+1], total[j+1]+ofImaginary[j]
				}
			}
			t.write(some[i][inC], unsafe.Slice((*T)(row), t.cols))
		}
	}
}

// spinRounds returns the multiply-adds in a round.
func spinRounds(rounds int) int {
	if activeUnit != unitNEON {
		return spinPortable(rounds)
	}
	spinNEON(rounds)
	return 16 * 2
}
