// Command mixture generates the kernels of internal/kernel/mixture, which work on
// rows that have one number for each class of a mixture.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectorBytes  = 32
	mantissaBits = 52
	// negligible is the constant of that name in that package.
	negligible = -100
	// A number of this size has whole numbers in its lowest bits.
	shifter = 1.5 * (1 << mantissaBits)
)

func main() {
	build.ConstraintExpr("!purego")
	overRows("addRowsAVX2", true)
	overRows("addToRowsAVX2", false)
	normalise()
	exponentiate()
	logarithm()
	build.Generate()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// overRows holds a strip of the single row in registers while it visits the listed
// rows of the table: it adds them to the strip if it gathers, and else the strip to them.
// It stops at a row that starts beyond last, the offset in bytes of the table's last row.
func overRows(name string, gathers bool) {
	build.TEXT(name, build.NOSPLIT, "func(single, table *float64, rows *int32, count, width, last int) (inside bool)")
	single, table := operand.Mem{Base: argument("single")}, argument("table")
	rows, count, stride, left := argument("rows"), argument("count"), argument("width"), build.GP64()
	build.SHLQ(operand.Imm(3), stride)
	build.MOVQ(stride, left)
	last, inside := argument("last"), build.GP8()
	for _, vectors := range []int{8, 4, 2, 1} {
		label := func(part string) string { return fmt.Sprint(part, vectors) }
		bytes := operand.U32(vectors * vectorBytes)
		build.Label(label("strip"))
		build.CMPQ(left, bytes)
		build.JL(operand.LabelRef(label("done")))
		strip := make([]reg.VecVirtual, vectors)
		for i := range strip {
			strip[i] = build.YMM()
			build.VMOVUPD(single.Offset(i*vectorBytes), strip[i])
		}
		at, row := build.GP64(), operand.Mem{Base: build.GP64()}
		build.XORQ(at, at)
		build.Label(label("row"))
		build.MOVLQZX(operand.Mem{Base: rows, Index: at, Scale: 4}, row.Base)
		build.IMULQ(stride, row.Base)
		build.CMPQ(row.Base, last)
		build.JG(operand.LabelRef("end"))
		build.ADDQ(table, row.Base)
		for i, held := range strip {
			if gathers {
				build.VADDPD(row.Offset(i*vectorBytes), held, held)
			} else {
				sum := build.YMM()
				build.VADDPD(row.Offset(i*vectorBytes), held, sum)
				build.VMOVUPD(sum, row.Offset(i*vectorBytes))
			}
		}
		build.INCQ(at)
		build.CMPQ(at, count)
		build.JL(operand.LabelRef(label("row")))
		for i := 0; gathers && i < vectors; i++ {
			build.VMOVUPD(strip[i], single.Offset(i*vectorBytes))
		}
		build.ADDQ(bytes, single.Base)
		build.ADDQ(bytes, table)
		build.SUBQ(bytes, left)
		build.JMP(operand.LabelRef(label("strip")))
		build.Label(label("done"))
	}
	// The last comparison found either a row beyond the table, or too few bytes left.
	build.Label("end")
	build.SETLE(inside)
	build.Store(inside, build.Return("inside"))
	build.VZEROUPPER()
	build.RET()
}

// normalise takes one vector of every row at a time: first to sum them, and then to scale them.
func normalise() {
	build.TEXT("normaliseAVX2", build.NOSPLIT, "func(table *float64, height, width int, least float64)")
	table, height, stride, left := argument("table"), argument("height"), argument("width"), build.GP64()
	build.MOVQ(stride, left)
	build.SHLQ(operand.Imm(3), stride)
	least, one, factor := build.YMM(), build.YMM(), build.YMM()
	build.VBROADCASTSD(build.Load(build.Param("least"), build.XMM()), least)
	build.VMOVUPD(constant(1), one)
	down := func(label string, body func(vector operand.Mem)) {
		vector, rows := operand.Mem{Base: build.GP64()}, build.GP64()
		build.MOVQ(table, vector.Base)
		build.MOVQ(height, rows)
		build.Label(label)
		body(vector)
		build.ADDQ(stride, vector.Base)
		build.DECQ(rows)
		build.JNZ(operand.LabelRef(label))
	}
	build.Label("strip")
	build.VXORPD(factor, factor, factor)
	down("sum", func(vector operand.Mem) { build.VADDPD(vector, factor, factor) })
	build.VDIVPD(factor, one, factor)
	down("scale", func(vector operand.Mem) {
		scaled := build.YMM()
		build.VMULPD(vector, factor, scaled)
		build.VMAXPD(least, scaled, scaled)
		build.VMOVUPD(scaled, vector)
	})
	build.ADDQ(operand.Imm(vectorBytes), table)
	build.SUBQ(operand.Imm(vectorBytes/8), left)
	build.JG(operand.LabelRef("strip"))
	build.VZEROUPPER()
	build.RET()
}

var constants = map[uint64]operand.Mem{}

// bits returns a vector in memory whose lanes all have those bits.
func bits(pattern uint64) operand.Mem {
	if _, made := constants[pattern]; !made {
		constants[pattern] = build.GLOBL(fmt.Sprintf("mixture%016x", pattern), build.RODATA|build.NOPTR)
		for offset := 0; offset < vectorBytes; offset += 8 {
			build.DATA(offset, operand.U64(pattern))
		}
	}
	return constants[pattern]
}

func constant(value float64) operand.Mem { return bits(math.Float64bits(value)) }

// overVectors emits a loop over the vectors of x.
func overVectors(label string, body func(vector operand.Mem)) {
	vector, left := operand.Mem{Base: argument("x")}, argument("count")
	build.Label(label)
	body(vector)
	build.ADDQ(operand.Imm(vectorBytes), vector.Base)
	build.SUBQ(operand.Imm(vectorBytes/8), left)
	build.JG(operand.LabelRef(label))
}

// across leaves in every lane the combination of all four.
func across(combine func(...operand.Op), lanes reg.VecVirtual) {
	swapped := build.YMM()
	build.VPERM2F128(operand.Imm(1), lanes, lanes, swapped)
	combine(swapped, lanes, lanes)
	build.VPERMILPD(operand.Imm(0b0101), lanes, swapped)
	combine(swapped, lanes, lanes)
}

// polynomial sums the even and the odd powers apart, which halves the chain of
// dependent operations. Its degree is odd.
func polynomial(x reg.VecVirtual, degree int, coefficient func(power int) float64) reg.VecVirtual {
	square, odd, even := build.YMM(), build.YMM(), build.YMM()
	build.VMULPD(x, x, square)
	build.VMOVUPD(constant(coefficient(degree)), odd)
	build.VMOVUPD(constant(coefficient(degree-1)), even)
	for power := degree - 2; power > 0; power -= 2 {
		build.VFMADD213PD(constant(coefficient(power)), square, odd)
		build.VFMADD213PD(constant(coefficient(power-1)), square, even)
	}
	build.VFMADD231PD(x, odd, even)
	return even
}

// exponentiate writes x as n log 2 + r, and takes 2^n times the series of exp r.
func exponentiate() {
	build.TEXT("exponentiateAVX2", build.NOSPLIT, "func(x *float64, count int) (largest, sum float64)")
	largest, sum := build.YMM(), build.YMM()
	build.VMOVUPD(constant(math.Inf(-1)), largest)
	overVectors("largest", func(vector operand.Mem) { build.VMAXPD(vector, largest, largest) })
	across(build.VMAXPD, largest)
	build.VXORPD(sum, sum, sum)
	overVectors("exponential", func(vector operand.Mem) {
		const greaterOrEqual = 0x1d
		x, kept, shifted, whole := build.YMM(), build.YMM(), build.YMM(), build.YMM()
		build.VMOVUPD(vector, x)
		build.VSUBPD(largest, x, x)
		build.VCMPPD(operand.Imm(greaterOrEqual), constant(negligible), x, kept)
		build.VMOVUPD(constant(shifter), shifted)
		build.VFMADD231PD(constant(math.Log2E), x, shifted)
		build.VSUBPD(constant(shifter), shifted, whole)
		build.VFNMADD231PD(constant(math.Ln2), whole, x)
		value := polynomial(x, 11, func(power int) float64 { return 1 / math.Round(math.Gamma(float64(power+1))) })
		build.VPSLLQ(operand.Imm(mantissaBits), shifted, shifted)
		build.VPADDQ(shifted, value, value)
		build.VANDPD(kept, value, value)
		build.VADDPD(value, sum, sum)
		build.VMOVUPD(value, vector)
	})
	across(build.VADDPD, sum)
	build.VZEROUPPER()
	build.Store(largest.AsX(), build.Return("largest"))
	build.Store(sum.AsX(), build.Return("sum"))
	build.RET()
}

// logarithm writes x as 2^n m with m within √2 of 1, and takes the series of
// log m = 2 artanh((m-1)/(m+1)).
func logarithm() {
	build.TEXT("logAVX2", build.NOSPLIT, "func(x *float64, count int)")
	overVectors("logarithm", func(vector operand.Mem) {
		const bias = 1023
		lowest := math.Float64bits(1 / math.Sqrt2)
		m, n, above, square := build.YMM(), build.YMM(), build.YMM(), build.YMM()
		build.VMOVUPD(vector, m)
		build.VPADDQ(bits(math.Float64bits(1)-lowest), m, m)
		build.VPSRLQ(operand.Imm(mantissaBits), m, n)
		build.VPOR(constant(shifter), n, n)
		build.VSUBPD(constant(shifter+bias), n, n)
		build.VPAND(bits(1<<mantissaBits-1), m, m)
		build.VPADDQ(bits(lowest), m, m)
		build.VADDPD(constant(1), m, above)
		build.VSUBPD(constant(1), m, m)
		build.VDIVPD(above, m, m)
		build.VMULPD(m, m, square)
		value := polynomial(square, 7, func(power int) float64 { return 2 / float64(2*power+1) })
		build.VMULPD(m, value, value)
		build.VFMADD231PD(constant(math.Ln2), n, value)
		build.VMOVUPD(value, vector)
	})
	build.VZEROUPPER()
	build.RET()
}
