package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unroll is how many vectors one pass of a long loop covers.
const unroll = 4

// stream runs body over the bytes at each pointer: unrolled, then a vector at a
// time, then masked. Body works on the given vector past the pointers.
func (s simd) stream(pointers []reg.Register, body func(vector int, masked bool)) {
	s.streamBy([]int{unroll, 1}, pointers, body)
}

// streamBy is stream with loops of so many vectors a pass. The last must have one.
func (s simd) streamBy(passes []int, pointers []reg.Register, body func(vector int, masked bool)) {
	left := argument("bytes")
	for _, vectors := range passes {
		next, done := newLabel("next"), newLabel("done")
		size := operand.U32(vectors * s.bytes)
		build.CMPQ(left, size)
		build.JLT(done)
		place(next)
		for vector := range vectors {
			body(vector, false)
		}
		for _, pointer := range pointers {
			build.ADDQ(size, pointer)
		}
		build.SUBQ(size, left)
		build.CMPQ(left, size)
		build.JGE(next)
		place(done)
	}
	done := newLabel("done")
	build.TESTQ(left, left)
	build.JEQ(done)
	s.setMask(left)
	body(0, true)
	place(done)
}

// loadAlpha broadcasts the parts of the alpha argument.
func (s simd) loadAlpha(element kind) (re, im reg.Register) {
	alpha := argument("alpha")
	for part := range element.parts() {
		element.broadcast(at(alpha, 0), part, s.registers[part])
	}
	return s.registers[0], s.registers[1]
}

func axpy(s simd) {
	build.TEXT("axpy"+s.name, build.NOSPLIT, "func(kind int, alpha, x, y uintptr, bytes int)")
	forEachKind(argument("kind"), func(element kind) {
		re, im := s.loadAlpha(element)
		x, y, term, sum := argument("x"), argument("y"), s.registers[2], s.registers[3]
		s.stream([]reg.Register{x, y}, func(vector int, masked bool) {
			s.load(at(x, vector*s.bytes), term, masked)
			s.load(at(y, vector*s.bytes), sum, masked)
			element.fma(re, term, sum)
			if element.complex {
				s.rotate(element, term, term)
				element.fma(im, term, sum)
			}
			s.store(sum, at(y, vector*s.bytes), masked)
		})
		finish()
	})
}

func scale(s simd) {
	build.TEXT("scale"+s.name, build.NOSPLIT, "func(kind int, alpha, x uintptr, bytes int)")
	forEachKind(argument("kind"), func(element kind) {
		re, im := s.loadAlpha(element)
		x, value := argument("x"), s.registers[2]
		s.stream([]reg.Register{x}, func(vector int, masked bool) {
			s.load(at(x, vector*s.bytes), value, masked)
			s.multiply(element, re, im, value, s.registers[3])
			s.store(value, at(x, vector*s.bytes), masked)
		})
		finish()
	})
}

// dot sums x y lane by lane. For complex numbers it also sums x swap(y): the
// first gives re(x)re(y) and im(x)im(y), the second the cross terms.
func dot(s simd) {
	build.TEXT("dot"+s.name, build.NOSPLIT, "func(kind int, sum, x, y uintptr, bytes int)")
	forEachKind(argument("kind"), func(element kind) {
		straight, crossed := s.registers[:unroll], s.registers[unroll:2*unroll]
		left, right := s.registers[2*unroll], s.registers[2*unroll+1]
		zero(s.registers[:element.parts()*unroll]...)
		x, y := argument("x"), argument("y")
		s.stream([]reg.Register{x, y}, func(vector int, masked bool) {
			s.load(at(x, vector*s.bytes), left, masked)
			s.load(at(y, vector*s.bytes), right, masked)
			element.fma(left, right, straight[vector])
			if element.complex {
				element.swap(right, right)
				element.fma(left, right, crossed[vector])
			}
		})
		s.storeDot(element, straight, crossed, left, at(argument("sum"), 0))
		finish()
	})
}

// storeDot adds up the lanes of a dot product's sums, which it overwrites.
func (s simd) storeDot(element kind, straight, crossed []reg.VecPhysical, room reg.VecPhysical, to operand.Mem) {
	first, spare := s.fold(element, straight, room), room.AsX()
	element.swap(first, spare)
	storeReal := pick(element, build.VMOVSS, build.VMOVSD)
	if element.complex {
		pick(element, build.VSUBPS, build.VSUBPD)(spare, first, first)
		second := s.fold(element, crossed, room)
		element.swap(second, spare)
		element.add(spare, second)
		storeReal(second, to.Offset(pick(element, 4, 8)))
	} else {
		element.add(spare, first)
	}
	storeReal(first, to)
}

// fold adds up a power of two of registers until the two lowest lanes of the first
// hold the totals of the even and of the odd lanes. It overwrites them all.
func (s simd) fold(element kind, sums []reg.VecPhysical, spare reg.VecPhysical) reg.Register {
	for step := 1; step < len(sums); step *= 2 {
		for i := 0; i < len(sums); i += 2 * step {
			element.add(sums[i+step], sums[i])
		}
	}
	total := sums[0]
	if s.wide() {
		build.VEXTRACTF64X4(imm(1), total, spare.AsY())
		element.add(spare.AsY(), total.AsY())
	}
	build.VEXTRACTF128(imm(1), total.AsY(), spare.AsX())
	element.add(spare.AsX(), total.AsX())
	if !element.double {
		build.VMOVHLPS(total.AsX(), total.AsX(), spare.AsX())
		element.add(spare.AsX(), total.AsX())
	}
	return total.AsX()
}

// spin issues twelve independent multiply-adds a round, enough to hide their latency.
func spin(s simd) {
	const chains = 12
	build.TEXT("spin"+s.name, build.NOSPLIT, "func(rounds int)")
	zero(s.registers[:chains+2]...)
	rounds, next := argument("rounds"), newLabel("round")
	place(next)
	for _, sum := range s.registers[:chains] {
		build.VFMADD231PD(s.registers[chains], s.registers[chains+1], sum)
	}
	build.DECQ(rounds)
	build.JGT(next)
	finish()
}

// gatherRows copies listed rows of float64 to consecutive ones, each times its factor.
func gatherRows(s simd) {
	build.TEXT("gatherRows"+s.name, build.NOSPLIT, "func(dst, src, rows, factors uintptr, factorStep, count, dstStep, srcStep, bytes int)")
	dst, src, rows, factors, count := argument("dst"), argument("src"), argument("rows"), argument("factors"), argument("count")
	factorStep, dstStep, srcStep := argument("factorStep"), argument("dstStep"), argument("srcStep")
	factor, value, next := s.registers[0], s.registers[1], newLabel("row")
	place(next)
	from, to := build.GP64(), fetch(dst)
	build.MOVLQSX(at(rows, 0), from)
	build.IMULQ(srcStep, from)
	build.ADDQ(src, from)
	build.VBROADCASTSD(at(factors, 0), factor)
	s.streamBy([]int{1}, []reg.Register{from, to}, func(_ int, masked bool) {
		s.load(at(from, 0), value, masked)
		build.VMULPD(factor, value, value)
		s.store(value, at(to, 0), masked)
	})
	build.ADDQ(imm(4), rows)
	build.ADDQ(factorStep, factors)
	build.ADDQ(dstStep, dst)
	build.DECQ(count)
	build.JGT(next)
	finish()
}
