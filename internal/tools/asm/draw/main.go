// Command draw generates the kernels of internal/kernel/draw.go, clip.go and
// uniform.go, which draw rows from a tensor train with one row in each lane.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// tileBytes is the distance between two components of a row's state.
	tileBytes = 32 * 8
	// panelWidth is the number of columns of a core that are packed together.
	panelWidth = 8
)

// unit is an instruction set.
type unit struct {
	name   string
	lanes  int
	vector func() reg.VecVirtual
	// one is the address of the constant 1.
	one operand.Mem
}

func main() {
	build.ConstraintExpr("!purego")
	one, constants := constant("drawOne", 1), clipConstants{constant("clipLimit", 1-1e-9), constant("clipCounter", 0x1p52)}
	wide, narrow := unit{"AVX512", 8, build.ZMM, one}, unit{"AVX2", 4, build.YMM, one}
	for _, u := range []unit{wide, narrow} {
		u.pick()
		u.advance()
		u.clip(constants)
		u.roots(constants)
	}
	narrow.uniform()
	build.Generate()
}

func constant(name string, value float64) operand.Mem {
	address := build.GLOBL(name, build.RODATA|build.NOPTR)
	build.DATA(0, operand.U64(math.Float64bits(value)))
	return address
}

func (u unit) wide() bool { return u.lanes == 8 }

func (u unit) bytes() int { return 8 * u.lanes }

func param(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func paramAddress(name string) operand.Mem {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return parameter.Addr
}

func offset(base reg.Register, bytes int) operand.Mem { return operand.Mem{Base: base, Disp: bytes} }

func step(pointer reg.Register, bytes int) { build.ADDQ(operand.I32(bytes), pointer) }

// repeat runs body as many times as the counter, which is at least 1, says.
func repeat(label string, counter reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(counter)
	build.JNZ(operand.LabelRef(label))
}

func (u unit) zeros(count int) (vectors []reg.VecVirtual) {
	for range count {
		v := u.vector()
		build.VXORPD(v, v, v)
		vectors = append(vectors, v)
	}
	return vectors
}

func (u unit) load(from operand.Op) reg.VecVirtual {
	v := u.vector()
	build.VMOVUPD(from, v)
	return v
}

func (u unit) broadcast(from operand.Mem) reg.VecVirtual {
	v := u.vector()
	build.VBROADCASTSD(from, v)
	return v
}

// uniform steps eight xoshiro256+ generators, four at a time.
func (u unit) uniform() {
	build.TEXT("uniformFillAVX2", build.NOSPLIT, "func(dst *float64, state *uint64, count int)")
	build.Pragma("noescape")
	dst, state, count := param("dst"), param("state"), param("count")
	var words [2][4]reg.VecVirtual
	for half := range words {
		for word := range words[half] {
			words[half][word] = u.load(offset(state, 64*word+32*half))
		}
	}
	one := u.broadcast(u.one)
	build.SHRQ(operand.Imm(3), count)
	repeat("next", count, func() {
		for half, s := range words {
			result, shifted := u.vector(), u.vector()
			build.VPADDQ(s[0], s[3], result)
			build.VPSRLQ(operand.Imm(12), result, result)
			build.VPOR(one, result, result)
			build.VSUBPD(one, result, result)
			build.VMOVUPD(result, offset(dst, 32*half))
			build.VPSLLQ(operand.Imm(17), s[1], shifted)
			for _, pair := range [][2]reg.VecVirtual{{s[2], s[0]}, {s[3], s[1]}, {s[1], s[2]}, {s[0], s[3]}, {s[2], shifted}} {
				build.VPXOR(pair[1], pair[0], pair[0])
			}
			build.VPSLLQ(operand.Imm(45), s[3], shifted)
			build.VPSRLQ(operand.Imm(64-45), s[3], s[3])
			build.VPOR(shifted, s[3], s[3])
		}
		step(dst, 64)
	})
	for half := range words {
		for word, v := range words[half] {
			build.VMOVUPD(v, offset(state, 64*word+32*half))
		}
	}
	build.VZEROUPPER()
	build.RET()
}
