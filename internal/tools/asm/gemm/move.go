package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The copies are bound by memory, so AVX2 serves AVX-512 processors as well.
// Ragged ends are covered by a last step that overlaps the one before it.

// overlapping runs body for along = 0, size, 2 size, ... and last for total - size.
// Between runs, moved is told how far along went.
func overlapping(total reg.Register, size int, body func(along reg.Register), moved func(by reg.Register)) {
	along, left, by := build.GP64(), fetch(total), build.GP64()
	next, done := newLabel("next"), newLabel("done")
	build.XORQ(along, along)
	build.MOVQ(operand.U32(size), by)
	build.SUBQ(by, left)
	place(next)
	body(along)
	build.TESTQ(left, left)
	build.JEQ(done)
	build.CMPQ(left, by)
	build.CMOVQLT(left, by)
	build.ADDQ(by, along)
	build.SUBQ(by, left)
	moved(by)
	build.JMP(next)
	place(done)
}

func copyRows() {
	build.TEXT("copyRowsAVX2", build.NOSPLIT, "func(dst, src uintptr, dstStep, srcStep, rows, bytes, ahead int)")
	dst, src, rows, ahead := argument("dst"), argument("src"), argument("rows"), argument("ahead")
	dstStep, srcStep, last, along := argument("dstStep"), argument("srcStep"), argument("bytes"), build.GP64()
	build.ADDQ(src, ahead)
	build.SUBQ(imm(32), last)
	move := func(index reg.Register, offset int) {
		build.VMOVUPS(indexed(src, index, 1).Offset(offset), reg.Y0)
		build.VMOVUPS(reg.Y0, indexed(dst, index, 1).Offset(offset))
	}
	row, line, tail, end := newLabel("row"), newLabel("line"), newLabel("tail"), newLabel("end")
	place(row)
	build.MOVQ(operand.U32(32), along)
	build.CMPQ(along, last)
	build.JGT(tail)
	place(line)
	build.PREFETCHT1(indexed(ahead, along, 1).Offset(-32))
	move(along, -32)
	move(along, 0)
	build.ADDQ(imm(64), along)
	build.CMPQ(along, last)
	build.JLE(line)
	place(tail)
	build.SUBQ(imm(32), along)
	build.CMPQ(along, last)
	build.JGE(end)
	move(along, 0)
	place(end)
	build.PREFETCHT1(indexed(ahead, last, 1).Offset(31))
	move(last, 0)
	build.ADDQ(dstStep, dst)
	build.ADDQ(srcStep, src)
	build.ADDQ(srcStep, ahead)
	build.DECQ(rows)
	build.JNE(row)
	finish()
}

// transpose emits the transposition of eight rows of elements of the given size,
// 16 bytes of each at a time. Two rows share a register, so that no shuffle
// crosses its halves.
func transpose(size int) {
	build.TEXT(fmt.Sprintf("transpose%dAVX2", 8*size), build.NOSPLIT, "func(dst, src uintptr, dstStep, srcStep, bytes, ahead int)")
	dst, src, dstStep, srcStep := argument("dst"), argument("src"), argument("dstStep"), argument("srcStep")
	ahead, triple, upper := argument("ahead"), build.GP64(), build.GP64()
	build.LEAQ(indexed(srcStep, srcStep, 2), triple)
	rowsFrom := func(lower reg.Register) []operand.Mem {
		build.LEAQ(indexed(lower, srcStep, 4), upper)
		var rows []operand.Mem
		for _, base := range []reg.Register{lower, upper} {
			rows = append(rows, at(base, 0), indexed(base, srcStep, 1), indexed(base, srcStep, 2), indexed(base, triple, 1))
		}
		return rows
	}
	y := registersOfSize(32, 8)
	pair := func(low, high operand.Mem, to reg.VecPhysical) {
		build.VMOVUPS(low, to.AsX())
		build.VINSERTF128(imm(1), high, to, to)
	}
	unpack64 := func(first, second reg.Register, low, high operand.Mem) {
		build.VUNPCKLPD(second, first, y[0])
		build.VUNPCKHPD(second, first, y[1])
		build.VMOVUPS(y[0], low)
		build.VMOVUPS(y[1], high)
	}
	overlapping(argument("bytes"), 16, func(along reg.Register) {
		fetched, next := newLabel("fetched"), build.GP64()
		build.TESTQ(operand.U32(63), along)
		build.JNE(fetched)
		build.LEAQ(indexed(src, ahead, 1), next)
		for _, row := range rowsFrom(next) {
			build.PREFETCHT1(row)
		}
		place(fetched)
		rows := rowsFrom(src)
		if size == 8 {
			for half := range 2 {
				pair(rows[4*half], rows[4*half+2], y[2])
				pair(rows[4*half+1], rows[4*half+3], y[3])
				unpack64(y[2], y[3], at(dst, 32*half), indexed(dst, dstStep, 1).Offset(32*half))
			}
			return
		}
		for row := range 4 {
			pair(rows[row], rows[row+4], y[row])
		}
		build.VUNPCKLPS(y[1], y[0], y[4])
		build.VUNPCKLPS(y[3], y[2], y[5])
		build.VUNPCKHPS(y[1], y[0], y[6])
		build.VUNPCKHPS(y[3], y[2], y[7])
		build.LEAQ(indexed(dst, dstStep, 2), next)
		unpack64(y[4], y[5], at(dst, 0), indexed(dst, dstStep, 1))
		unpack64(y[6], y[7], at(next, 0), indexed(next, dstStep, 1))
	}, func(by reg.Register) {
		build.ADDQ(by, src)
		rows := fetch(by)
		build.SHRQ(imm(size/4+1), rows)
		build.IMULQ(dstStep, rows)
		build.ADDQ(rows, dst)
	})
	finish()
}
