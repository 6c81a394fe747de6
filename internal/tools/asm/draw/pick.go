package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pickVectors is the number of vectors of rows that one call takes.
const pickVectors = 4

// In scratch, each level has the raw probabilities and then the cumulative masses.
const (
	sumsOffset   = tileBytes
	scratchBytes = 2 * tileBytes
)

// Predicates of VCMPPD.
const (
	equal    = 0x00
	notEqual = 0x04
	below    = 0x11
	atLeast  = 0x1d
	notBelow = 0x15
	notAbove = 0x1a
)

// compare returns the mask of the lanes where left stands in that relation to right.
func (u unit) compare(left reg.VecVirtual, predicate uint64, right operand.Op) operand.Op {
	var mask operand.Op = u.vector()
	if u.wide() {
		mask = build.K()
	}
	build.VCMPPD(operand.Imm(predicate), right, left, mask)
	return mask
}

// replace copies the masked lanes of src to dst.
func (u unit) replace(dst reg.VecVirtual, src, mask operand.Op) {
	if u.wide() {
		build.VMOVUPD(src, mask, dst)
	} else {
		build.VBLENDVPD(mask, src, dst, dst)
	}
}

// flag sets the bits of the masked lanes of one vector of rows.
func (u unit) flag(flags reg.Register, mask operand.Op, vector int) {
	bits := build.GP32()
	if u.wide() {
		build.KMOVB(mask, bits)
	} else {
		build.VMOVMSKPD(mask, bits)
	}
	build.SHLL(operand.Imm(uint64(vector*u.lanes)), bits)
	build.ORL(bits, flags)
}

func (u unit) pick() {
	build.TEXT("drawPick"+u.name, build.NOSPLIT, "func(picks *int64, states, shares, scratch, table, spread, least *float64, "+
		"levels, left int, noise, runaway float64) (floored, lost uint32)")
	build.Pragma("noescape")
	targets := u.cumulativeMasses(u.rawProbabilities())
	floored, lost, shares := build.GP32(), build.GP32(), param("shares")
	build.XORL(floored, floored)
	build.XORL(lost, lost)
	for i, total := range targets {
		u.flag(lost, u.compare(total, notBelow, u.broadcast(paramAddress("runaway"))), i)
		build.VMULPD(offset(shares, i*u.bytes()), total, total)
	}
	raws := u.choose(targets)
	for i, raw := range raws {
		u.flag(floored, u.compare(raw, notAbove, u.broadcast(paramAddress("noise"))), i)
	}
	u.divideStates(raws)
	build.Store(floored, build.Return("floored"))
	build.Store(lost, build.Return("lost"))
	build.VZEROUPPER()
	build.RET()
}

// rawProbabilities stores table times states in scratch, and returns the negative
// masses. Where registers allow, several levels share each load of the states.
func (u unit) rawProbabilities() []reg.VecVirtual {
	negatives, zero := u.zeros(pickVectors), u.zeros(1)[0]
	table, scratch, remaining, rowBytes := param("table"), param("scratch"), param("levels"), param("left")
	build.SHLQ(operand.Imm(3), rowBytes)
	heights := []int{1}
	if u.wide() {
		heights = []int{3, 2, 1}
	}
	for _, height := range heights {
		again, done := fmt.Sprint("levels", height), fmt.Sprint("done", height)
		build.Label(again)
		build.CMPQ(remaining, operand.Imm(uint64(height)))
		build.JLT(operand.LabelRef(done))
		for at, raw := range u.tableRows(table, rowBytes, height) {
			level, i := at/pickVectors, at%pickVectors
			build.VMOVUPD(raw, offset(scratch, level*scratchBytes+i*u.bytes()))
			build.VMINPD(zero, raw, raw)
			build.VSUBPD(raw, negatives[i], negatives[i])
		}
		step(scratch, height*scratchBytes)
		step(remaining, -height)
		build.JMP(operand.LabelRef(again))
		build.Label(done)
	}
	return negatives
}

// tableRows multiplies up to three rows of the table by the states, and moves
// table past them.
func (u unit) tableRows(table, rowBytes reg.Register, height int) []reg.VecVirtual {
	raws, states := u.zeros(height*pickVectors), param("states")
	repeat(fmt.Sprint("component", height), param("left"), func() {
		entries := []reg.VecVirtual{u.broadcast(offset(table, 0))}
		for level := 1; level < height; level++ {
			entries = append(entries, u.broadcast(operand.Mem{Base: table, Index: rowBytes, Scale: uint8(level)}))
		}
		for i := range pickVectors {
			state := u.load(offset(states, i*u.bytes()))
			for level, entry := range entries {
				build.VFMADD231PD(state, entry, raws[level*pickVectors+i])
			}
		}
		step(table, 8)
		step(states, tileBytes)
	})
	for range height - 1 {
		build.ADDQ(rowBytes, table)
	}
	return raws
}

// cumulativeMasses stores them in scratch, and returns the totals.
func (u unit) cumulativeMasses(negatives []reg.VecVirtual) []reg.VecVirtual {
	totals, zero, noise := u.zeros(pickVectors), u.zeros(1)[0], u.broadcast(paramAddress("noise"))
	spreads, leasts, scratch := param("spread"), param("least"), param("scratch")
	repeat("accumulate", param("levels"), func() {
		spread, least := u.broadcast(offset(spreads, 0)), u.broadcast(offset(leasts, 0))
		for i, total := range totals {
			mass := u.load(offset(scratch, i*u.bytes()))
			build.VMAXPD(zero, mass, mass)
			build.VFMADD231PD(spread, negatives[i], mass)
			u.replace(mass, least, u.compare(mass, notAbove, noise))
			build.VADDPD(mass, total, total)
			build.VMOVUPD(total, offset(scratch, sumsOffset+i*u.bytes()))
		}
		step(spreads, 8)
		step(leasts, 8)
		step(scratch, scratchBytes)
	})
	return totals
}

// choose moves each row on to the next level while its cumulative mass is at most
// its target. It stores the picks and returns their raw probabilities.
func (u unit) choose(targets []reg.VecVirtual) (raws []reg.VecVirtual) {
	scratch, remaining, picks := param("scratch"), param("levels"), u.zeros(pickVectors)
	for i := range picks {
		raws = append(raws, u.load(offset(scratch, i*u.bytes())))
	}
	var minusOne reg.VecVirtual
	if u.wide() {
		minusOne = u.zeros(1)[0]
		build.VPTERNLOGQ(operand.Imm(0xff), minusOne, minusOne, minusOne)
	}
	build.DECQ(remaining)
	build.JZ(operand.LabelRef("chosen"))
	repeat("choose", remaining, func() {
		for i, pick := range picks {
			passed := u.compare(targets[i], atLeast, offset(scratch, sumsOffset+i*u.bytes()))
			if u.wide() {
				build.VPSUBQ(minusOne, pick, passed, pick)
			} else {
				build.VPSUBQ(passed, pick, pick)
			}
			u.replace(raws[i], offset(scratch, scratchBytes+i*u.bytes()), passed)
		}
		step(scratch, scratchBytes)
	})
	build.Label("chosen")
	stored := param("picks")
	for i, pick := range picks {
		build.VMOVUPD(pick, offset(stored, i*u.bytes()))
	}
	return raws
}

func (u unit) divideStates(raws []reg.VecVirtual) {
	for _, raw := range raws {
		build.VDIVPD(raw, u.broadcast(u.one), raw)
	}
	states := param("states")
	repeat("divide", param("left"), func() {
		for i, scale := range raws {
			state := u.vector()
			build.VMULPD(offset(states, i*u.bytes()), scale, state)
			build.VMOVUPD(state, offset(states, i*u.bytes()))
		}
		step(states, tileBytes)
	})
}
