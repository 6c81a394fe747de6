// Command rotate generates the kernels of internal/kernel/rotate.go, which apply
// a chain of plane rotations to neighbouring rows.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	rowBytes      = 128
	rotationBytes = 16
)

func main() {
	build.ConstraintExpr("!purego")
	rotate("AVX512", 64, build.ZMM)
	rotate("AVX2", 32, build.YMM)
	build.Generate()
}

// rotate keeps the row that two neighbouring rotations share in registers, so
// that each row is loaded and stored once.
func rotate(unit string, vectorBytes int, vector func() reg.VecVirtual) {
	build.TEXT("rotate"+unit, build.NOSPLIT, "func(lastRow, lastRotation *float64, count int)")
	row := operand.Mem{Base: build.Load(build.Param("lastRow"), build.GP64())}
	rotation := operand.Mem{Base: build.Load(build.Param("lastRotation"), build.GP64())}
	count := build.Load(build.Param("count"), build.GP64())
	carried := make([]reg.VecVirtual, rowBytes/vectorBytes)
	for i := range carried {
		carried[i] = vector()
		build.VMOVUPD(row.Offset(i*vectorBytes), carried[i])
	}
	build.Label("loop")
	cos, sin := vector(), vector()
	build.VBROADCASTSD(rotation, cos)
	build.VBROADCASTSD(rotation.Offset(8), sin)
	for i, lower := range carried {
		upper, finished := vector(), vector()
		build.VMOVUPD(row.Offset(i*vectorBytes-rowBytes), upper)
		build.VMULPD(sin, upper, finished)
		build.VMULPD(cos, upper, upper)
		build.VFMADD231PD(cos, lower, finished)
		build.VFNMADD213PD(upper, sin, lower)
		build.VMOVUPD(finished, row.Offset(i*vectorBytes))
	}
	build.ADDQ(operand.I8(-rowBytes), row.Base)
	build.SUBQ(operand.Imm(rotationBytes), rotation.Base)
	build.DECQ(count)
	build.JNZ(operand.LabelRef("loop"))
	for i, lower := range carried {
		build.VMOVUPD(lower, row.Offset(i*vectorBytes))
	}
	build.VZEROUPPER()
	build.RET()
}
