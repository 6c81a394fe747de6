//go:build !purego

package kernel

//go:generate go run -C ../tools ./asm/extent -out ../kernel/extent_amd64.s -pkg kernel

//go:noescape
func extentRealAVX2(values *float64, blocks int, least, most *[4]uint64)

//go:noescape
func extentComplexAVX2(values *float64, blocks int, least, most *[4]uint64)

// Extent scans as many leading parts as suit the vector unit, which may be none, and
// returns their count. The others are the bits of the greatest magnitude, NaN being
// above all, and 1 less than those of the least that is not zero. If parts are those
// of complex numbers, each number counts as its larger one.
func Extent(parts []float64, isComplex bool) (scanned int, least, most uint64) {
	const block, infinity = 16, 0x7ff << 52
	if !HasAVX2 || len(parts) < block {
		return 0, ^uint64(0), 0
	}
	lows, highs := [4]uint64{infinity, infinity, infinity, infinity}, [4]uint64{}
	if isComplex {
		extentComplexAVX2(&parts[0], len(parts)/block, &lows, &highs)
	} else {
		extentRealAVX2(&parts[0], len(parts)/block, &lows, &highs)
	}
	if least = min(lows[0], lows[1], lows[2], lows[3]); least == infinity {
		least = ^uint64(0)
	}
	return len(parts) / block * block, least, max(highs[0], highs[1], highs[2], highs[3])
}
