// Command sketch generates the vector loops with which samples are sketched.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An extension is an instruction set's vectors of float64.
type extension struct {
	name      string
	lanes     int
	registers []reg.VecPhysical
	// widest is the most columns of a tile of triples that the registers hold.
	widest int
}

var (
	avx2 = extension{"AVX2", 4, []reg.VecPhysical{
		reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7,
		reg.Y8, reg.Y9, reg.Y10, reg.Y11, reg.Y12, reg.Y13, reg.Y14, reg.Y15,
	}, 6}
	avx512 = extension{"AVX512", 8, []reg.VecPhysical{
		reg.Z0, reg.Z1, reg.Z2, reg.Z3, reg.Z4, reg.Z5, reg.Z6, reg.Z7,
		reg.Z8, reg.Z9, reg.Z10, reg.Z11, reg.Z12, reg.Z13, reg.Z14, reg.Z15,
		reg.Z16, reg.Z17, reg.Z18, reg.Z19, reg.Z20, reg.Z21, reg.Z22, reg.Z23,
		reg.Z24, reg.Z25, reg.Z26, reg.Z27, reg.Z28, reg.Z29, reg.Z30, reg.Z31,
	}, 15}
)

func main() {
	build.ConstraintExpr("!purego")
	transposeBytes()
	maxByte()
	cellIndices()
	countCells()
	for _, set := range []extension{avx2, avx512} {
		set.multiply()
		set.harmonics()
		for width := 1; width <= set.widest; width++ {
			set.tripleTile(width)
		}
	}
	build.Generate()
}

func function(name, parameters string) {
	build.TEXT(name, build.NOSPLIT, fmt.Sprintf("func(%s)", parameters))
	build.Pragma("noescape")
}

func parameter(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func indexed(base, index reg.Register, scale uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

// loop runs body with an index that goes from 0 by step while it is below end,
// and at least once.
func loop(label string, step int, end reg.Register, body func(index reg.Register)) {
	index := build.GP64()
	build.XORQ(index, index)
	build.Label(label)
	body(index)
	build.ADDQ(operand.Imm(uint64(step)), index)
	build.CMPQ(index, end)
	build.JLT(operand.LabelRef(label))
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}
