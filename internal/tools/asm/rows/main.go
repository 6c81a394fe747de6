// Command rows generates the float32 kernels of internal/kernel/rows.go, which
// work on listed rows of a matrix without gathering them first.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tileRows is the height of the tile of accumulators.
const tileRows = 4

// tile describes a panel of vectors registers of lanes numbers each.
type tile struct {
	name           string
	lanes, vectors int
	register       func() reg.VecVirtual
}

func main() {
	build.ConstraintExpr("!purego")
	tiles := []tile{{"AVX2", 8, 2, build.YMM}}
	for vectors := 1; vectors <= 4; vectors++ {
		tiles = append(tiles, tile{fmt.Sprintf("AVX512x%d", 16*vectors), 16, vectors, build.ZMM})
	}
	for _, t := range tiles {
		t.multiply()
		t.outer()
	}
	scale()
	normalise()
	blend()
	build.Generate()
}

func load(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// loadBytes loads a count of float32 values as a count of bytes.
func loadBytes(name string) reg.Register {
	r := load(name)
	build.SHLQ(operand.Imm(2), r)
	return r
}

func splat(name string) reg.VecVirtual {
	v := build.YMM()
	build.VBROADCASTSS(address(name), v)
	return v
}

func address(name string) operand.Mem {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return parameter.Addr
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: 1, Disp: offset}
}

func zeroed() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}

func copied(from reg.Register) reg.Register {
	r := build.GP64()
	build.MOVQ(from, r)
	return r
}

// advance adds step to counter and jumps to label while it is below limit.
func advance(counter reg.Register, step uint64, limit operand.Op, label string) {
	build.ADDQ(operand.Imm(step), counter)
	build.CMPQ(counter, limit)
	build.JL(operand.LabelRef(label))
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}

// accumulators makes the tile's registers, each set up by start.
func (t tile) accumulators(start func(row, offset int, v reg.VecVirtual)) (sums [tileRows][]reg.VecVirtual) {
	for row := range sums {
		for j := range t.vectors {
			v := t.register()
			start(row, 4*t.lanes*j, v)
			sums[row] = append(sums[row], v)
		}
	}
	return sums
}

// update adds the outer product of four scalars and one panel row to sums.
func (t tile) update(sums [tileRows][]reg.VecVirtual, scalar func(row int) operand.Mem, panel reg.Register) {
	vectors := make([]reg.VecVirtual, t.vectors)
	for j := range vectors {
		vectors[j] = t.register()
		build.VMOVUPS(at(panel, 4*t.lanes*j), vectors[j])
	}
	for row := range sums {
		factor := t.register()
		build.VBROADCASTSS(scalar(row), factor)
		for j, v := range vectors {
			build.VFMADD231PS(factor, v, sums[row][j])
		}
	}
}

func (t tile) store(sums []reg.VecVirtual, to reg.Register) {
	for j, v := range sums {
		build.VMOVUPS(v, at(to, 4*t.lanes*j))
	}
}

const productSignature = "func(dst, left, right *float32, rows *int32, count, stride, inner, width int)"

// multiply takes four listed rows at a time; the last one fills a short tile.
func (t tile) multiply() {
	build.TEXT("rowsMultiply"+t.name, build.NOSPLIT, productSignature)
	build.Pragma("noescape")
	rows, last := load("rows"), load("count")
	build.DECQ(last)
	stride, inner, width := loadBytes("stride"), loadBytes("inner"), loadBytes("width")
	done := zeroed()
	rowAddress := func(row int, step reg.Register, base string) reg.Register {
		r := build.GP64()
		build.LEAQ(at(done, row), r)
		build.CMPQ(r, last)
		build.CMOVQGT(last, r)
		build.MOVLQSX(operand.Mem{Base: rows, Index: r, Scale: 4}, r)
		build.IMULQ(step, r)
		build.ADDQ(address(base), r)
		return r
	}
	build.Label("tile")
	var sources [tileRows]reg.Register
	for row := range sources {
		sources[row] = rowAddress(row, stride, "left")
	}
	sums := t.accumulators(func(_, _ int, v reg.VecVirtual) { build.VXORPS(v, v, v) })
	panel, k := load("right"), zeroed()
	build.Label("inner")
	for step := range 4 {
		t.update(sums, func(row int) operand.Mem { return indexed(sources[row], k, 4*step) }, panel)
		build.ADDQ(width, panel)
	}
	advance(k, 16, inner, "inner")
	for row := range sums {
		t.store(sums[row], rowAddress(row, width, "dst"))
	}
	advance(done, tileRows, address("count"), "tile")
	finish()
}

// outer holds four rows of dst in registers while it walks the listed rows.
func (t tile) outer() {
	build.TEXT("rowsOuter"+t.name, build.NOSPLIT, productSignature)
	build.Pragma("noescape")
	dst, left, right, rows, count := load("dst"), load("left"), load("right"), load("rows"), load("count")
	stride, width, done := loadBytes("stride"), loadBytes("width"), zeroed()
	build.Label("tile")
	from := copied(dst)
	sums := t.accumulators(func(row, offset int, v reg.VecVirtual) {
		if row > 0 && offset == 0 {
			build.ADDQ(width, from)
		}
		build.VMOVUPS(at(from, offset), v)
	})
	i, scalars, panel := zeroed(), build.GP64(), build.GP64()
	build.Label("row")
	build.MOVLQSX(operand.Mem{Base: rows, Index: i, Scale: 4}, scalars)
	build.MOVQ(scalars, panel)
	build.IMULQ(stride, scalars)
	build.IMULQ(width, panel)
	build.ADDQ(left, scalars)
	build.ADDQ(right, panel)
	t.update(sums, func(row int) operand.Mem { return at(scalars, 4*row) }, panel)
	advance(i, 1, count, "row")
	for row := range sums {
		t.store(sums[row], dst)
		build.ADDQ(width, dst)
	}
	build.ADDQ(operand.Imm(4*tileRows), left)
	advance(done, tileRows, address("inner"), "tile")
	finish()
}

// scaleRow writes one row of src times factor to dst.
func scaleRow(dst, src, width reg.Register, factor reg.VecVirtual) {
	k := zeroed()
	build.Label("scale")
	for offset := 0; offset < 64; offset += 32 {
		v := build.YMM()
		build.VMULPS(indexed(src, k, offset), factor, v)
		build.VMOVUPS(v, indexed(dst, k, offset))
	}
	advance(k, 64, width, "scale")
}

func scale() {
	build.TEXT("rowsScaleAVX2", build.NOSPLIT, "func(dst, src, factors *float32, count, stride, width int)")
	build.Pragma("noescape")
	dst, src, factors, count := load("dst"), load("src"), load("factors"), load("count")
	stride, width, i, factor := loadBytes("stride"), loadBytes("width"), zeroed(), build.YMM()
	build.Label("row")
	build.VBROADCASTSS(operand.Mem{Base: factors, Index: i, Scale: 4}, factor)
	scaleRow(dst, src, width, factor)
	build.ADDQ(stride, dst)
	build.ADDQ(width, src)
	advance(i, 1, count, "row")
	finish()
}

func normalise() {
	build.TEXT("rowsNormaliseAVX2", build.NOSPLIT, "func(data, factors *float32, count, width int, total float32)")
	build.Pragma("noescape")
	data, factors, count, width := load("data"), load("factors"), load("count"), loadBytes("width")
	total, i, sum, other := splat("total"), zeroed(), build.YMM(), build.YMM()
	build.Label("row")
	build.VXORPS(sum, sum, sum)
	k := zeroed()
	build.Label("sum")
	build.VMOVUPS(indexed(data, k, 0), other)
	build.VADDPS(indexed(data, k, 32), other, other)
	build.VADDPS(other, sum, sum)
	advance(k, 64, width, "sum")
	// Three exchanges leave the row's sum in every lane.
	build.VPERM2F128(operand.Imm(1), sum, sum, other)
	build.VADDPS(other, sum, sum)
	for _, exchange := range []uint64{0x4e, 0xb1} {
		build.VPERMILPS(operand.Imm(exchange), sum, other)
		build.VADDPS(other, sum, sum)
	}
	build.VDIVPS(sum, total, sum)
	build.VMOVSS(sum.AsX(), operand.Mem{Base: factors, Index: i, Scale: 4})
	scaleRow(data, data, width, sum)
	build.ADDQ(width, data)
	advance(i, 1, count, "row")
	finish()
}

func blend() {
	build.TEXT("rowsBlendAVX2", build.NOSPLIT, "func(dst, src, factors *float32, count, width int, keep, gain, floor float32)")
	build.Pragma("noescape")
	dst, src, factors, count, width := load("dst"), load("src"), load("factors"), load("count"), loadBytes("width")
	keep, gain, floor, i := splat("keep"), splat("gain"), splat("floor"), zeroed()
	build.Label("row")
	k := zeroed()
	build.Label("blend")
	for offset := 0; offset < 64; offset += 32 {
		v := build.YMM()
		build.VMULPS(indexed(src, k, offset), gain, v)
		build.VMULPS(indexed(factors, k, offset), v, v)
		build.VFMADD231PS(indexed(dst, k, offset), keep, v)
		build.VMAXPS(floor, v, v)
		build.VMOVUPS(v, indexed(dst, k, offset))
	}
	advance(k, 64, width, "blend")
	build.ADDQ(width, dst)
	build.ADDQ(width, src)
	advance(i, 1, count, "row")
	finish()
}
