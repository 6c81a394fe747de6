package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Byte offsets of the fields of kernel's tile, which begins with three slices.
const (
	fieldA, fieldB, fieldC = 0, 24, 48

	fieldAtA = 72 + 8*(iota-1)
	fieldAtB
	fieldAtC
	fieldAhead
	fieldCols
	fieldDepth
	fieldStepA
	fieldStepB
	fieldKind
	fieldScaled // a bool; the bool add follows it
	fieldAlpha
)

// Layout of kernel's offsets, which describe one row of a tile.
const rowA, rowC, rowBytes = 0, 16, 24

// prefetchDepth is the depth from which a tile lasts long enough to fetch its
// part of the result meanwhile.
const prefetchDepth = 16

// tiler emits the micro-kernel for one instruction set and element type.
type tiler struct {
	simd
	element kind
}

// tileShape is the width of a tile variant. A masked one ends in a partial vector.
type tileShape struct {
	vectors int
	masked  bool
}

func (s tileShape) masks(vector int) bool { return s.masked && vector == s.vectors-1 }

func tile(set simd) {
	build.TEXT("tile"+set.name, build.NOSPLIT, "func(t, rows uintptr, height int)")
	forEachKind(at(argument("t"), fieldKind), func(element kind) { tiler{set, element}.emit() })
}

func (g tiler) height() int { return g.heights[len(g.heights)-1] }

func (g tiler) sum(row, vector int) reg.VecPhysical { return g.registers[row*g.vectors+vector] }

// spare returns the registers that hold no sums.
func (g tiler) spare() []reg.VecPhysical { return g.registers[g.height()*g.vectors:] }

// toBytes loads a count of elements as a count of bytes.
func (g tiler) toBytes(count operand.Mem) reg.Register {
	bytes := fetch(count)
	build.SHLQ(imm(g.element.shift), bytes)
	return bytes
}

// address returns base plus the number of elements stored at offset.
func (g tiler) address(base operand.Op, offset operand.Mem) reg.Register {
	address := g.toBytes(offset)
	build.ADDQ(base, address)
	return address
}

// emit branches to the variant for the tile's width.
func (g tiler) emit() {
	zero(g.registers[:g.height()*g.vectors]...)
	bytes := g.toBytes(at(argument("t"), fieldCols))
	partial := newLabel("partial")
	build.CMPQ(bytes, operand.U32(g.vectors*g.bytes))
	build.JNE(partial)
	g.prefetchResult()
	g.variant(tileShape{g.vectors, false})
	place(partial)
	for vectors := 1; vectors < g.vectors; vectors++ {
		wider := newLabel("wider")
		build.CMPQ(bytes, imm(g.bytes))
		build.JGT(wider)
		g.setMask(bytes)
		g.variant(tileShape{vectors, true})
		place(wider)
		build.SUBQ(imm(g.bytes), bytes)
	}
	g.setMask(bytes)
	g.variant(tileShape{g.vectors, true})
}

func (g tiler) prefetchResult() {
	t, rows, left := argument("t"), argument("rows"), argument("height")
	next, done := newLabel("prefetch"), newLabel("prefetched")
	build.CMPQ(at(t, fieldDepth), imm(prefetchDepth))
	build.JLT(done)
	base := g.address(at(t, fieldC), at(t, fieldAtC))
	place(next)
	row := g.address(base, at(rows, rowC))
	for offset := 0; offset < g.vectors*g.bytes; offset += 64 {
		build.PREFETCHT0(at(row, offset))
	}
	build.PREFETCHT0(at(row, g.vectors*g.bytes-1))
	build.ADDQ(imm(rowBytes), rows)
	build.DECQ(left)
	build.JNE(next)
	place(done)
}

// variant emits everything for one width: a loop for each height, then the stores.
func (g tiler) variant(shape tileShape) {
	summed := newLabel("summed")
	shortest := 1
	for _, height := range g.heights[:len(g.heights)-1] {
		taller := newLabel("taller")
		build.CMPQ(argument("height"), imm(height))
		build.JGT(taller)
		g.accumulate(shape, shortest, height)
		build.JMP(summed)
		place(taller)
		shortest = height + 1
	}
	g.accumulate(shape, shortest, g.height())
	place(summed)
	g.applyAlpha(shape)

	add := newLabel("add")
	build.CMPB(at(argument("t"), fieldScaled+1), imm(0))
	build.JNE(add)
	g.write(shape, false)
	place(add)
	g.write(shape, true)
}

// rowPointers returns where each row of A starts. Rows past the tile's height,
// which is at least shortest, repeat the first and are never stored.
func (g tiler) rowPointers(shortest, height int) (pointers []reg.Register, ahead reg.Register) {
	t, rows := argument("t"), argument("rows")
	base := g.address(at(t, fieldA), at(t, fieldAtA))
	for row := range height {
		if row < shortest {
			pointers = append(pointers, g.address(base, at(rows, row*rowBytes+rowA)))
		} else {
			pointers = append(pointers, fetch(pointers[0]))
		}
	}
	actual, done := argument("height"), newLabel("rows")
	for row := shortest; row < height; row++ {
		build.CMPQ(actual, imm(row))
		build.JLE(done)
		build.MOVQ(g.address(base, at(rows, row*rowBytes+rowA)), pointers[row])
	}
	place(done)
	return pointers, g.address(base, at(t, fieldAhead))
}

// accumulate emits the loop over the depth. A complex step is two real ones:
// re(a) b, then im(a) (i b).
func (g tiler) accumulate(shape tileShape, shortest, height int) {
	build.Comment(fmt.Sprintf("%s, %d rows, %d vectors, masked: %t", g.element.name, height, shape.vectors, shape.masked))
	rows, ahead := g.rowPointers(shortest, height)
	t := argument("t")
	b := g.address(at(t, fieldB), at(t, fieldAtB))
	stepA, stepB := g.toBytes(at(t, fieldStepA)), g.toBytes(at(t, fieldStepB))
	left, along := fetch(at(t, fieldDepth)), build.GP64()
	build.XORQ(along, along)

	panel, factors := g.spare()[:shape.vectors], g.spare()[g.vectors:]
	if shape.masked && !g.wide() {
		factors = factors[:1]
	}
	step := newLabel("step")
	place(step)
	for vector, register := range panel {
		g.load(at(b, vector*g.bytes), register, shape.masks(vector))
	}
	for part := range g.element.parts() {
		if part == 1 {
			for _, register := range panel {
				g.rotate(g.element, register, register)
			}
		}
		for row, pointer := range rows {
			factor := factors[row%len(factors)]
			g.element.broadcast(indexed(pointer, along, 1), part, factor)
			for vector, register := range panel {
				g.element.fma(register, factor, g.sum(row, vector))
			}
		}
	}
	if shape.vectors > 1 {
		build.PREFETCHT1(indexed(ahead, along, 1))
		for offset := 0; offset < shape.vectors*g.bytes; offset += 64 {
			build.PREFETCHT0(indexed(b, stepB, 8).Offset(offset))
		}
	}
	build.ADDQ(stepA, along)
	build.ADDQ(stepB, b)
	build.DECQ(left)
	build.JNE(step)
}

func (g tiler) applyAlpha(shape tileShape) {
	t, done := argument("t"), newLabel("scaled")
	build.CMPB(at(t, fieldScaled), imm(0))
	build.JEQ(done)
	spare := g.spare()
	for part := range g.element.parts() {
		g.element.broadcast(at(t, fieldAlpha), part, spare[part])
	}
	for row := range g.height() {
		for vector := range shape.vectors {
			g.multiply(g.element, spare[0], spare[1], g.sum(row, vector), spare[2])
		}
	}
	place(done)
}

// write stores the sums, or adds them to the result, and returns.
func (g tiler) write(shape tileShape, add bool) {
	t, rows, height := argument("t"), argument("rows"), argument("height")
	base, done := g.address(at(t, fieldC), at(t, fieldAtC)), newLabel("written")
	for row := range g.height() {
		if row > 0 {
			build.CMPQ(height, imm(row))
			build.JLE(done)
		}
		result := g.address(base, at(rows, row*rowBytes+rowC))
		for vector := range shape.vectors {
			to, sum := at(result, vector*g.bytes), g.sum(row, vector)
			switch {
			case add && shape.masks(vector):
				g.load(to, g.spare()[0], true)
				g.element.add(g.spare()[0], sum)
			case add:
				g.element.add(to, sum)
			}
			g.store(sum, to, shape.masks(vector))
		}
	}
	place(done)
	finish()
}
