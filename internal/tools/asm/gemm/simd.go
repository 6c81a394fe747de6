package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// simd hides the differences between AVX2 and AVX-512.
type simd struct {
	name      string
	bytes     int // in a register
	registers []reg.VecPhysical
	heights   []int // rows of the tile variants, ascending
	vectors   int   // across a full tile

	maskTable, signs32, signs64 operand.Mem
}

func instructionSets() []simd {
	// A window onto this table is an AVX2 mask of any length.
	masks := constant("laneMasks", 8, func(word int) uint64 { return -uint64(1 - word/4) })
	signs32 := constant("realSigns32", 8, func(int) uint64 { return 1 << 31 })
	signs64 := constant("realSigns64", 8, func(word int) uint64 { return uint64(1-word%2) << 63 })
	return []simd{
		{"AVX512", 64, registersOfSize(64, 32), []int{2, 4, 8}, 3, masks, signs32, signs64},
		{"AVX2", 32, registersOfSize(32, 16), []int{2, 4, 6}, 2, masks, signs32, signs64},
	}
}

func constant(name string, words int, value func(word int) uint64) operand.Mem {
	data := build.GLOBL(name, build.RODATA|build.NOPTR)
	for word := range words {
		build.DATA(8*word, operand.U64(value(word)))
	}
	return data
}

func registersOfSize(bytes uint, count int) []reg.VecPhysical {
	var found []reg.VecPhysical
	for _, register := range reg.Vector.Registers() {
		if register.Size() == bytes {
			found = append(found, register.(reg.VecPhysical))
		}
	}
	return found[:count]
}

func (s simd) wide() bool { return s.bytes == 64 }

// last is the register that AVX2 gives up to hold the mask.
func (s simd) last() reg.VecPhysical { return s.registers[len(s.registers)-1] }

// setMask selects the first bytes of a vector, a multiple of 4, for masked loads
// and stores.
func (s simd) setMask(bytes reg.Register) {
	count, bits := fetch(bytes), build.GP64()
	if s.wide() {
		build.SHRQ(imm(2), count)
		build.MOVQ(operand.I32(-1), bits)
		build.BZHIQ(count, bits, bits)
		build.KMOVW(bits.As32(), reg.K1)
		return
	}
	build.LEAQ(s.maskTable.Offset(32), bits)
	build.SUBQ(count, bits)
	build.VMOVUPS(at(bits, 0), s.last())
}

func (s simd) load(from operand.Mem, to reg.Register, masked bool) {
	switch {
	case !masked:
		build.VMOVUPS(from, to)
	case s.wide():
		build.VMOVUPS_Z(from, reg.K1, to)
	default:
		build.VMASKMOVPS(from, s.last(), to)
	}
}

func (s simd) store(from reg.Register, to operand.Mem, masked bool) {
	switch {
	case !masked:
		build.VMOVUPS(from, to)
	case s.wide():
		build.VMOVUPS(from, reg.K1, to)
	default:
		build.VMASKMOVPS(from, s.last(), to)
	}
}

// rotate multiplies complex numbers by i.
func (s simd) rotate(element kind, from, to reg.Register) {
	element.swap(from, to)
	build.VXORPS(pick(element, s.signs32, s.signs64), to, to)
}

// multiply scales value by the number whose parts are broadcast in re and im.
func (s simd) multiply(element kind, re, im, value, spare reg.Register) {
	if element.complex {
		s.rotate(element, value, spare)
	}
	pick(element, build.VMULPS, build.VMULPD)(re, value, value)
	if element.complex {
		element.fma(im, spare, value)
	}
}

func zero(registers ...reg.VecPhysical) {
	for _, register := range registers {
		build.VXORPS(register.AsX(), register.AsX(), register.AsX())
	}
}

func pick[V any](element kind, single, double V) V {
	if element.double {
		return double
	}
	return single
}

// parts is how many real numbers make an element.
func (k kind) parts() int {
	if k.complex {
		return 2
	}
	return 1
}

// broadcast fills a register with one part of the element at from.
func (k kind) broadcast(from operand.Mem, part int, to reg.Register) {
	pick(k, build.VBROADCASTSS, build.VBROADCASTSD)(from.Offset(part*pick(k, 4, 8)), to)
}

// swap exchanges real and imaginary parts.
func (k kind) swap(from, to reg.Register) {
	pick(k, build.VPERMILPS, build.VPERMILPD)(imm(pick(k, 0xB1, 0x55)), from, to)
}

func (k kind) fma(x, y operand.Op, sum reg.Register) {
	pick(k, build.VFMADD231PS, build.VFMADD231PD)(x, y, sum)
}

func (k kind) add(x operand.Op, sum reg.Register) {
	pick(k, build.VADDPS, build.VADDPD)(x, sum, sum)
}
