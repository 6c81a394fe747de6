// Command extent generates the kernels of internal/kernel/extent_amd64.go, which
// find the least and the greatest magnitude in an array.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectorBytes = 32
	// chains is how many vectors are in flight, to hide the latency of comparing.
	chains = 4
)

func main() {
	build.ConstraintExpr("!purego")
	extent("extentRealAVX2", false)
	extent("extentComplexAVX2", true)
	build.Generate()
}

// extent works on the bits of magnitudes. Taking 1 from those of zero makes a NaN,
// and VMINPD and VMAXPD pass over a NaN in their first source. A true NaN is noted apart.
func extent(name string, isComplex bool) {
	build.TEXT(name, build.NOSPLIT, "func(values *float64, blocks int, least, most *[4]uint64)")
	values := operand.Mem{Base: build.Load(build.Param("values"), build.GP64())}
	blocks := build.Load(build.Param("blocks"), build.GP64())
	least := operand.Mem{Base: build.Load(build.Param("least"), build.GP64())}
	most := operand.Mem{Base: build.Load(build.Param("most"), build.GP64())}
	minusOne, unsigned, unordered := build.YMM(), build.YMM(), build.YMM()
	build.VPCMPEQQ(minusOne, minusOne, minusOne)
	build.VPSRLQ(operand.Imm(1), minusOne, unsigned)
	build.VPXOR(unordered, unordered, unordered)
	var lows, highs [chains]reg.VecVirtual
	for i := range chains {
		lows[i], highs[i] = build.YMM(), build.YMM()
		build.VMOVUPD(least, lows[i])
		build.VMOVUPD(most, highs[i])
	}
	build.Label("loop")
	for i := range chains {
		magnitudes, other := build.YMM(), build.YMM()
		build.VANDPD(values.Offset(i*vectorBytes), unsigned, magnitudes)
		const eitherIsNaN, swapParts = 3, 0b0101
		build.VCMPPD(operand.Imm(eitherIsNaN), magnitudes, magnitudes, other)
		build.VORPD(other, unordered, unordered)
		if isComplex {
			build.VPERMILPD(operand.Imm(swapParts), magnitudes, other)
			build.VMAXPD(other, magnitudes, magnitudes)
		}
		build.VMAXPD(highs[i], magnitudes, highs[i])
		build.VPADDQ(minusOne, magnitudes, magnitudes)
		build.VMINPD(lows[i], magnitudes, lows[i])
	}
	build.ADDQ(operand.U32(chains*vectorBytes), values.Base)
	build.DECQ(blocks)
	build.JNZ(operand.LabelRef("loop"))
	for i := 1; i < chains; i++ {
		build.VMINPD(lows[i], lows[0], lows[0])
		build.VMAXPD(highs[i], highs[0], highs[0])
	}
	build.VORPD(unordered, highs[0], highs[0])
	build.VMOVUPD(lows[0], least)
	build.VMOVUPD(highs[0], most)
	build.VZEROUPPER()
	build.RET()
}
