// Command gemm writes the amd64 assembly of the matrix product, the vector
// operations and the strided copies in internal/kernel, where the functions are
// declared and documented.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("!purego")
	for _, set := range instructionSets() {
		tile(set)
		dot(set)
		axpy(set)
		scale(set)
		reflectRows(set)
		gatherRows(set)
		spin(set)
	}
	copyRows()
	transpose(4)
	transpose(8)
	cacheSize()
	build.Generate()
}

// kind describes an element type. The order of kinds is that of kernel's kind
// constants.
type kind struct {
	name    string
	shift   int // log2 of the size in bytes
	double  bool
	complex bool
}

var kinds = []kind{
	{"f64", 3, true, false},
	{"f32", 2, false, false},
	{"c128", 4, true, true},
	{"c64", 3, false, true},
}

// forEachKind emits one branch for each kind; each must end by returning.
func forEachKind(selector operand.Op, emit func(kind)) {
	for number, element := range kinds {
		next := newLabel("not_" + element.name)
		if number < len(kinds)-1 {
			build.CMPQ(selector, operand.Imm(uint64(number)))
			build.JNE(next)
			emit(element)
			place(next)
		} else {
			emit(element)
		}
	}
}

var labelCount int

func newLabel(name string) operand.LabelRef {
	labelCount++
	return operand.LabelRef(fmt.Sprintf("%s_%d", name, labelCount))
}

func place(label operand.LabelRef) { build.Label(string(label)) }

// argument loads a word-sized parameter into a fresh register.
func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// fetch copies a word into a fresh register.
func fetch(from operand.Op) reg.GPVirtual {
	word := build.GP64()
	build.MOVQ(from, word)
	return word
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, scale int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: uint8(scale)}
}

func imm(value int) operand.Constant { return operand.Imm(uint64(value)) }

func finish() {
	build.VZEROUPPER()
	build.RET()
}

// cacheSize reads the CPUID leaf that Intel and AMD agree on.
func cacheSize() {
	build.TEXT("level2Kilobytes", build.NOSPLIT, "func() int")
	build.MOVL(operand.U32(0x80000006), reg.EAX)
	build.XORL(reg.ECX, reg.ECX)
	build.CPUID()
	build.SHRL(imm(16), reg.ECX)
	build.Store(reg.RCX, build.ReturnIndex(0))
	build.RET()
}
