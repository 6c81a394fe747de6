package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// advance multiplies a vector's worth of rows at a time, each by its own slice of
// the core with the columns in the lanes, and transposes the results.
func (u unit) advance() {
	build.TEXT("drawAdvance"+u.name, build.NOSPLIT, "func(next, states, core *float64, picks *int64, left, panels int)")
	build.Pragma("noescape")
	// The offset of the group of rows, and the panels to go, live on the stack.
	group, remaining := build.AllocLocal(8), build.AllocLocal(8)
	build.MOVQ(operand.U32(0), group)
	build.Label("group")
	slices := u.sliceAddresses(group)
	next, along := param("next"), build.GP64()
	build.ADDQ(group, next)
	build.XORQ(along, along)
	build.MOVQ(param("panels"), remaining)

	build.Label("panel")
	vectors := panelWidth / u.lanes
	sums, states := u.zeros(vectors*u.lanes), param("states")
	build.ADDQ(group, states)
	repeat("component", param("left"), func() {
		entries := u.entries(states)
		for row, slice := range slices {
			entry := entries(row)
			for v := range vectors {
				build.VFMADD231PD(operand.Mem{Base: slice, Index: along, Scale: 1, Disp: v * u.bytes()}, entry, sums[v*u.lanes+row])
			}
		}
		step(along, 8*panelWidth)
		step(states, tileBytes)
	})
	for v := range vectors {
		for i, column := range u.transpose(sums[v*u.lanes:][:u.lanes]) {
			build.VMOVUPD(column, offset(next, (v*u.lanes+i)*tileBytes))
		}
	}
	step(next, panelWidth*tileBytes)
	build.DECQ(remaining)
	build.JNZ(operand.LabelRef("panel"))

	build.ADDQ(operand.I32(u.bytes()), group)
	build.CMPQ(group, operand.I32(tileBytes))
	build.JLT(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
}

// entries returns a function that broadcasts a row's component. Loads are what
// limits the product, so with AVX-512 four of the rows share one.
func (u unit) entries(states reg.Register) func(row int) reg.VecVirtual {
	const sharing = 4
	var shared reg.VecVirtual
	if u.wide() {
		shared = u.vector()
		build.VBROADCASTF64X4(offset(states, 0), shared)
	}
	return func(row int) reg.VecVirtual {
		if shared == nil || row >= sharing {
			return u.broadcast(offset(states, 8*row))
		}
		entry := u.vector()
		build.VPERMPD(operand.Imm(uint64(0x55*row)), shared, entry)
		return entry
	}
}

// sliceAddresses returns where the slice that each row of a group picked starts.
func (u unit) sliceAddresses(group operand.Mem) (slices []reg.Register) {
	picks, core, size := param("picks"), param("core"), param("left")
	build.ADDQ(group, picks)
	build.IMULQ(paramAddress("panels"), size)
	build.IMUL3Q(operand.Imm(8*panelWidth), size, size)
	for row := range u.lanes {
		slice := build.GP64()
		build.MOVQ(offset(picks, 8*row), slice)
		build.IMULQ(size, slice)
		build.ADDQ(core, slice)
		slices = append(slices, slice)
	}
	return slices
}

// transpose exchanges single numbers between neighbouring rows, and then pairs of
// numbers between rows further and further apart.
func (u unit) transpose(rows []reg.VecVirtual) []reg.VecVirtual {
	for distance := 1; distance < u.lanes; distance *= 2 {
		mixed := make([]reg.VecVirtual, u.lanes)
		for i := range rows {
			if i&distance != 0 {
				continue
			}
			first, second, low, high := rows[i], rows[i+distance], u.vector(), u.vector()
			switch {
			case distance == 1:
				build.VUNPCKLPD(second, first, low)
				build.VUNPCKHPD(second, first, high)
			case u.wide():
				build.VSHUFF64X2(operand.Imm(0x88), second, first, low)
				build.VSHUFF64X2(operand.Imm(0xdd), second, first, high)
			default:
				build.VPERM2F128(operand.Imm(0x20), second, first, low)
				build.VPERM2F128(operand.Imm(0x31), second, first, high)
			}
			mixed[i], mixed[i+distance] = low, high
		}
		rows = mixed
	}
	return rows
}
