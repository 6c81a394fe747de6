//go:build !purego

package kernel

import "unsafe"

// The float64 tile of tileNEON.
const neonRows, neonCols = 6, 8

// tileNEON sets sums[i][j] = Σ_k a[i][k*stepA] b[k*stepB+j], with steps in bytes.
//
//go:noescape
func tileNEON(sums *[neonRows][neonCols]float64, a *[neonRows]unsafe.Pointer, b unsafe.Pointer, depth, stepA, stepB int)

// spinNEON issues 16 independent two-lane multiply-adds a round.
func spinNEON(rounds int)

func supportedUnits() []vectorUnit { return []vectorUnit{unitNEON, unitPortable} }

func (t *tile[T]) multiply(rows []offsets) {
	// NEON has no masked loads, so a ragged edge is left to the portable kernel.
	if activeUnit != unitNEON || t.kind != kindFloat64 || t.cols != neonCols {
		t.multiplyPortable(rows)
		return
	}
	var starts [neonRows]unsafe.Pointer
	for i := range starts {
		starts[i] = unsafe.Pointer(&t.a[t.atA+rows[min(i, len(rows)-1)][inA]])
	}
	var sums [neonRows][neonCols]float64
	tileNEON(&sums, &starts, unsafe.Pointer(&t.b[t.atB]), t.depth, 8*t.stepA, 8*t.stepB)
	doubles := (*tile[float64])(unsafe.Pointer(t))
	for i := range rows {
		doubles.write(rows[i][inC], sums[i][:])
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
