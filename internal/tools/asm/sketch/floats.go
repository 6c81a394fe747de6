package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (e extension) multiply() {
	function("multiply"+e.name, "dst, x, y *float64, count int")
	dst, x, y, product := parameter("dst"), parameter("x"), parameter("y"), e.registers[0]
	loop("vectors", e.lanes, parameter("count"), func(index reg.Register) {
		build.VMOVUPD(indexed(x, index, 8), product)
		build.VMULPD(indexed(y, index, 8), product, product)
		build.VMOVUPD(product, indexed(dst, index, 8))
	})
	finish()
}

// harmonics does, operation for operation, what kernel.harmonicsAt does.
func (e extension) harmonics() {
	const terms = 11
	function("harmonics"+e.name, fmt.Sprintf("dst, points *float64, count, stride, size int, settings *[4]float64, series *[%d][2]float64", terms))
	dst, points, stride, size := parameter("dst"), parameter("points"), parameter("stride"), parameter("size")
	settings, series := parameter("settings"), parameter("series")
	build.SHLQ(operand.Imm(3), stride)
	r := e.registers
	low, length, constant, amplitude := r[0], r[1], r[2], r[3]
	turn, square, halfSin, halfCos, stepSin, stepCos, sin, cos, spare, other := r[4], r[5], r[6], r[7], r[8], r[9], r[10], r[11], r[12], r[13]
	for i, setting := range r[:4] {
		build.VBROADCASTSD(at(settings, 8*i), setting)
	}
	loop("points", e.lanes, parameter("count"), func(index reg.Register) {
		build.VMOVUPD(indexed(points, index, 8), turn)
		build.VSUBPD(low, turn, turn)
		build.VDIVPD(length, turn, turn)
		if e.lanes == avx512.lanes {
			build.VRNDSCALEPD(operand.Imm(8), turn, spare)
		} else {
			build.VROUNDPD(operand.Imm(8), turn, spare)
		}
		build.VSUBPD(spare, turn, turn)
		build.VMULPD(turn, turn, square)
		for term := range terms {
			for i, sum := range []reg.Register{halfSin, halfCos} {
				if term == 0 {
					build.VBROADCASTSD(at(series, 8*i), sum)
					continue
				}
				build.VBROADCASTSD(at(series, 16*term+8*i), spare)
				build.VFMADD213PD(spare, square, sum)
			}
		}
		build.VMULPD(turn, halfSin, halfSin)
		build.VADDPD(halfSin, halfSin, stepSin)
		build.VMULPD(halfCos, stepSin, stepSin)
		build.VSUBPD(halfSin, halfCos, stepCos)
		build.VADDPD(halfSin, halfCos, spare)
		build.VMULPD(spare, stepCos, stepCos)
		build.VMULPD(amplitude, stepSin, sin)
		build.VMULPD(amplitude, stepCos, cos)

		out, left := build.GP64(), build.GP64()
		build.LEAQ(indexed(dst, index, 8), out)
		build.MOVQ(size, left)
		store := func(value reg.Register) {
			build.VMOVUPD(value, at(out, 0))
			build.ADDQ(stride, out)
			build.DECQ(left)
			build.JZ(operand.LabelRef("done"))
		}
		store(constant)
		build.Label("rotate")
		store(cos)
		store(sin)
		build.VMULPD(stepSin, sin, spare)
		build.VMULPD(stepSin, cos, other)
		build.VFMSUB213PD(spare, stepCos, cos)
		build.VFMADD213PD(other, stepCos, sin)
		build.JMP(operand.LabelRef("rotate"))
		build.Label("done")
	})
	finish()
}

// tripleTile adds Σ a·b·c[k] to dst[k], for two pairs (a, b) and width vectors c.
// The lanes run over the rows, so no size needs padding.
func (e extension) tripleTile(width int) {
	function(fmt.Sprintf("tripleTile%sx%d", e.name, width), "dst0, dst1, a0, b0, a1, b1, c *float64, rows int")
	sums := [2][]reg.VecPhysical{e.registers[:width], e.registers[width : 2*width]}
	pairs := e.registers[2*width : 2*width+2]
	factors := [2][2]reg.Register{{parameter("a0"), parameter("b0")}, {parameter("a1"), parameter("b1")}}
	stride, triple := parameter("rows"), build.GP64()
	build.SHLQ(operand.Imm(3), stride)
	build.LEAQ(indexed(stride, stride, 2), triple)
	// Each base reaches five vectors of c.
	bases := []reg.Register{parameter("c")}
	for 5*len(bases) < width {
		next := build.GP64()
		build.LEAQ(indexed(bases[len(bases)-1], stride, 4), next)
		build.ADDQ(stride, next)
		bases = append(bases, next)
	}
	// The next tile takes the next vector of b, which is not in the nearest cache.
	upcoming := build.GP64()
	build.LEAQ(indexed(factors[1][1], stride, 1), upcoming)
	for _, sum := range e.registers[:2*width] {
		build.VXORPD(sum, sum, sum)
	}
	loop("rows", 8*e.lanes, stride, func(offset reg.Register) {
		for i, pair := range pairs {
			build.VMOVUPD(indexed(factors[i][0], offset, 1), pair)
			build.VMULPD(indexed(factors[i][1], offset, 1), pair, pair)
		}
		build.PREFETCHT0(indexed(upcoming, offset, 1))
		for k := range width {
			base := bases[k/5]
			var c operand.Op = []operand.Mem{at(base, 0), indexed(base, stride, 1), indexed(base, stride, 2), indexed(base, triple, 1), indexed(base, stride, 4)}[k%5]
			if spare := e.registers[2*width+2:]; len(spare) > 0 {
				build.VMOVUPD(c, spare[0])
				c = spare[0]
			}
			for i, pair := range pairs {
				build.VFMADD231PD(c, pair, sums[i][k])
			}
		}
		for _, base := range bases {
			build.ADDQ(operand.Imm(uint64(8*e.lanes)), base)
		}
	})
	for i, name := range []string{"dst0", "dst1"} {
		dst := parameter(name)
		for first := 0; first < width; first += e.lanes {
			vectors := sums[i][first:min(first+e.lanes, width)]
			e.addLanes(at(dst, 8*first), len(vectors), e.sumLanes(vectors, pairs[0]), pairs[0])
		}
	}
	finish()
}

// sumLanes returns a vector whose lane i is the sum of the lanes of vectors[i].
func (e extension) sumLanes(vectors []reg.VecPhysical, spare reg.VecPhysical) reg.VecPhysical {
	for span := 1; span < e.lanes; span *= 2 {
		var next []reg.VecPhysical
		for i := 0; i < len(vectors); i += 2 {
			first, second := vectors[i], vectors[min(i+1, len(vectors)-1)]
			switch {
			case span == 1:
				build.VUNPCKHPD(second, first, spare)
				build.VUNPCKLPD(second, first, first)
			case e.lanes == avx2.lanes:
				build.VPERM2F128(operand.Imm(0x31), second, first, spare)
				build.VPERM2F128(operand.Imm(0x20), second, first, first)
			default:
				build.VSHUFF64X2(operand.Imm(0xdd), second, first, spare)
				build.VSHUFF64X2(operand.Imm(0x88), second, first, first)
			}
			build.VADDPD(spare, first, first)
			next = append(next, first)
		}
		vectors = next
	}
	return vectors[0]
}

// addLanes adds the first count lanes of a vector to memory.
func (e extension) addLanes(dst operand.Mem, count int, vector, spare reg.VecPhysical) {
	switch {
	case count == e.lanes:
		build.VADDPD(dst, vector, vector)
		build.VMOVUPD(vector, dst)
	case e.lanes == avx512.lanes:
		bits := build.GP32()
		build.MOVL(operand.U32(1<<count-1), bits)
		build.KMOVW(bits, reg.K1)
		build.VADDPD(dst, vector, reg.K1, vector)
		build.VMOVUPD(vector, reg.K1, dst)
	default:
		if count >= 2 {
			build.VADDPD(dst, vector.AsX(), spare.AsX())
			build.VMOVUPD(spare.AsX(), dst)
			build.VEXTRACTF128(operand.Imm(1), vector, vector.AsX())
			dst = dst.Offset(16)
		}
		if count%2 == 1 {
			build.VADDSD(dst, vector.AsX(), vector.AsX())
			build.VMOVSD(vector.AsX(), dst)
		}
	}
}
