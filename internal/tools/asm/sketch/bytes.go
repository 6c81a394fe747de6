package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The byte loops are a small part of counting, so AVX2 serves AVX-512 machines too.

// transposeBytes turns 32 rows of 8 bytes at a time into columns. Each half of a
// vector transposes 16 rows, by interleaving ever wider elements.
func transposeBytes() {
	function("transposeBytesAVX2", "dst *uint8, dstStride int, src *uint8, srcStride, rows int")
	dst, dstStride, src, srcStride := parameter("dst"), parameter("dstStride"), parameter("src"), parameter("srcStride")
	half := build.GP64() // from a row to the one 16 further on
	build.MOVQ(srcStride, half)
	build.SHLQ(operand.Imm(4), half)
	loop("rows", 32, parameter("rows"), func(row reg.Register) {
		vectors, next := avx2.registers[:8], avx2.registers[8:]
		for i, even := range vectors {
			for _, pair := range []reg.VecPhysical{even, next[i]} {
				build.VMOVDQU(at(src, 0), pair.AsX())
				build.VINSERTI128(operand.Imm(1), indexed(src, half, 1), pair, pair)
				build.ADDQ(srcStride, src)
			}
			build.VPUNPCKLBW(next[i], even, even)
		}
		build.ADDQ(half, src)
		stages := [][2]func(...operand.Op){
			{build.VPUNPCKLWD, build.VPUNPCKHWD},
			{build.VPUNPCKLDQ, build.VPUNPCKHDQ},
			{build.VPUNPCKLQDQ, build.VPUNPCKHQDQ},
		}
		for stage, interleave := range stages {
			out := next
			// The vectors of a group hold the same columns.
			for group, size := 0, 8>>stage; group < 8; group += size {
				for _, instruction := range interleave {
					for i := group; i < group+size; i += 2 {
						instruction(vectors[i+1], vectors[i], out[0])
						out = out[1:]
					}
				}
			}
			vectors, next = next, vectors
		}
		column := build.GP64()
		build.LEAQ(indexed(dst, row, 1), column)
		for _, vector := range vectors {
			build.VMOVDQU(vector, at(column, 0))
			build.ADDQ(dstStride, column)
		}
	})
	finish()
}

// maxByte leaves the largest of each lane in lanes, 128 bytes a turn.
func maxByte() {
	function("maxByteAVX2", "lanes *[32]uint8, values *uint8, count int")
	values, largest := parameter("values"), avx2.registers[:4]
	for _, vector := range largest {
		build.VPXOR(vector, vector, vector)
	}
	loop("bytes", 128, parameter("count"), func(index reg.Register) {
		for i, vector := range largest {
			build.VPMAXUB(indexed(values, index, 1).Offset(32*i), vector, vector)
		}
	})
	for _, vector := range largest[1:] {
		build.VPMAXUB(vector, largest[0], largest[0])
	}
	build.VMOVDQU(largest[0], at(parameter("lanes"), 0))
	finish()
}

// cellIndices applies Horner's rule to 128 rows a turn.
func cellIndices() {
	function("cellIndicesAVX2", "dst *uint16, src *uint8, offsets *int, sizes *uint16, digits, rows int")
	dst, src, offsets, sizes, digits := parameter("dst"), parameter("src"), parameter("offsets"), parameter("sizes"), parameter("digits")
	indices, size, digit := avx2.registers[:8], avx2.registers[8], avx2.registers[9]
	loop("rows", 16*len(indices), parameter("rows"), func(row reg.Register) {
		column, place := build.GP64(), build.GP64()
		seek := func(offset operand.Mem) {
			build.LEAQ(indexed(src, row, 1), column)
			build.ADDQ(offset, column)
		}
		seek(at(offsets, 0))
		for i, vector := range indices {
			build.VPMOVZXBW(at(column, 16*i), vector)
		}
		build.MOVQ(operand.U32(1), place)
		build.JMP(operand.LabelRef("test"))
		build.Label("digit")
		seek(indexed(offsets, place, 8))
		build.VPBROADCASTW(indexed(sizes, place, 2), size)
		for i, vector := range indices {
			build.VPMOVZXBW(at(column, 16*i), digit)
			build.VPMULLW(size, vector, vector)
			build.VPADDW(digit, vector, vector)
		}
		build.INCQ(place)
		build.Label("test")
		build.CMPQ(place, digits)
		build.JLT(operand.LabelRef("digit"))
		for i, vector := range indices {
			build.VMOVDQU(vector, indexed(dst, row, 2).Offset(32*i))
		}
	})
	finish()
}

// countCells bumps 16 counters a turn. It fetches step more bytes of upcoming in
// each, since the bumps leave the memory bus idle.
func countCells() {
	function("countCellsAMD64", "counters *[65536]uint32, cells *uint16, count int, upcoming *uint8, step int")
	counters, cells, upcoming, step := parameter("counters"), parameter("cells"), parameter("upcoming"), parameter("step")
	loop("cells", 16, parameter("count"), func(index reg.Register) {
		build.PREFETCHT1(at(upcoming, 0))
		build.ADDQ(step, upcoming)
		for i := range 8 {
			pair, low := build.GP64(), build.GP64()
			build.MOVL(indexed(cells, index, 2).Offset(4*i), pair.As32())
			build.MOVWLZX(pair.As16(), low.As32())
			build.SHRL(operand.Imm(16), pair.As32())
			build.INCL(indexed(counters, low, 4))
			build.INCL(indexed(counters, pair, 4))
		}
	})
	build.RET()
}
