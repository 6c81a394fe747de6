package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// pickVectors is the number of vectors of rows that one call takes.
const pickVectors = 4

// The fields of a DrawLevel, as offsets from its Index, and its size.
const (
	spreadField   = -24
	leastField    = -16
	marginalField = -8
	levelBytes    = 32
)

// In scratch, each level has the raw probabilities and then the cumulative masses.
const (
	sumsOffset   = tileBytes
	scratchBytes = 2 * tileBytes
)

// Predicates of VCMPPD.
const (
	atMost   = 0x12
	notBelow = 0x15
	notAbove = 0x1a
	above    = 0x1e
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
	build.TEXT("drawPick"+u.name, build.NOSPLIT, "func(picks *int64, states, shares, scratch, table, before *float64, levels *int64, "+
		"count, left int, noise, share, runaway float64) (floored, lost uint32)")
	build.Pragma("noescape")
	floors := u.rawProbabilities()
	totals := u.cumulativeMasses(floors)
	floored, lost := build.GP32(), build.GP32()
	build.XORL(floored, floored)
	build.XORL(lost, lost)
	// The targets and floors wait on the stack, since AVX2 has few registers.
	saved, shares := build.AllocLocal(2*pickVectors*u.bytes()), param("shares")
	for i, total := range totals {
		u.flag(lost, u.compare(total, notBelow, u.broadcast(paramAddress("runaway"))), i)
		build.VMULPD(offset(shares, i*u.bytes()), total, total)
		build.VMOVUPD(total, saved.Offset(2*i*u.bytes()))
		build.VMOVUPD(floors[i], saved.Offset((2*i+1)*u.bytes()))
	}
	together := pickVectors
	if !u.wide() {
		together = 2
	}
	for first := 0; first < pickVectors; first += together {
		u.mixStates(u.choose(first, together, saved), saved, floored)
	}
	build.Store(floored, build.Return("floored"))
	build.Store(lost, build.Return("lost"))
	build.VZEROUPPER()
	build.RET()
}

// rawProbabilities stores table times states in scratch, and returns the floors.
func (u unit) rawProbabilities() []reg.VecVirtual {
	negatives, zero := u.zeros(pickVectors), u.zeros(1)[0]
	table, scratch := param("table"), param("scratch")
	repeat("level", param("count"), func() {
		raws, states := u.zeros(pickVectors), param("states")
		repeat("component", param("left"), func() {
			entry := u.broadcast(offset(table, 0))
			for i, raw := range raws {
				build.VFMADD231PD(offset(states, i*u.bytes()), entry, raw)
			}
			step(table, 8)
			step(states, tileBytes)
		})
		for i, raw := range raws {
			build.VMOVUPD(raw, offset(scratch, i*u.bytes()))
			build.VMINPD(zero, raw, raw)
			build.VSUBPD(raw, negatives[i], negatives[i])
		}
		step(scratch, scratchBytes)
	})
	share := u.broadcast(paramAddress("share"))
	for _, negative := range negatives {
		build.VMULPD(share, negative, negative)
	}
	return negatives
}

// cumulativeMasses stores them in scratch, and returns the totals.
func (u unit) cumulativeMasses(floors []reg.VecVirtual) []reg.VecVirtual {
	totals, zero, noise := u.zeros(pickVectors), u.zeros(1)[0], u.broadcast(paramAddress("noise"))
	levels, scratch := param("levels"), param("scratch")
	repeat("accumulate", param("count"), func() {
		spread, least := u.broadcast(offset(levels, spreadField)), u.broadcast(offset(levels, leastField))
		for i, total := range totals {
			mass := u.load(offset(scratch, i*u.bytes()))
			build.VMAXPD(zero, mass, mass)
			build.VFMADD231PD(spread, floors[i], mass)
			u.replace(mass, least, u.compare(mass, notAbove, noise))
			build.VADDPD(mass, total, total)
			build.VMOVUPD(total, offset(scratch, sumsOffset+i*u.bytes()))
		}
		step(levels, levelBytes)
		step(scratch, scratchBytes)
	})
	return totals
}

// A choice holds the level that each row of one vector has picked so far.
type choice struct {
	vector               int
	index, raw, marginal reg.VecVirtual
}

// choose moves each row on to the next level while its cumulative mass is at
// most its target.
func (u unit) choose(first, count int, saved operand.Mem) (choices []choice) {
	levels, scratch, remaining := param("levels"), param("scratch"), param("count")
	var targets []reg.VecVirtual
	for i := first; i < first+count; i++ {
		targets = append(targets, u.load(saved.Offset(2*i*u.bytes())))
		choices = append(choices, choice{i, u.broadcast(offset(levels, 0)), u.load(offset(scratch, i*u.bytes())), u.broadcast(offset(levels, marginalField))})
	}
	chosen := fmt.Sprint("chosen", first)
	build.DECQ(remaining)
	build.JZ(operand.LabelRef(chosen))
	repeat(fmt.Sprint("choose", first), remaining, func() {
		step(levels, levelBytes)
		index, marginal := u.broadcast(offset(levels, 0)), u.broadcast(offset(levels, marginalField))
		for i, c := range choices {
			passed := u.compare(u.load(offset(scratch, sumsOffset+c.vector*u.bytes())), atMost, targets[i])
			u.replace(c.index, index, passed)
			u.replace(c.marginal, marginal, passed)
			u.replace(c.raw, offset(scratch, scratchBytes+c.vector*u.bytes()), passed)
		}
		step(scratch, scratchBytes)
	})
	build.Label(chosen)
	return choices
}

// mixStates stores the picks and prepares the states for the core.
func (u unit) mixStates(choices []choice, saved operand.Mem, floored reg.Register) {
	picks, zero, noise := param("picks"), u.zeros(1)[0], u.broadcast(paramAddress("noise"))
	bits, one := build.GP64(), build.AllocLocal(8)
	build.MOVQ(operand.U64(0x3ff<<52), bits)
	build.MOVQ(bits, one)
	var floors []reg.VecVirtual
	for _, c := range choices {
		build.VMOVUPD(c.index, offset(picks, c.vector*u.bytes()))
		u.flag(floored, u.compare(c.raw, notAbove, noise), c.vector)
		floor := u.zeros(1)[0]
		u.replace(floor, saved.Offset((2*c.vector+1)*u.bytes()), u.compare(c.marginal, above, zero))
		build.VFMADD231PD(floor, c.marginal, c.raw)
		build.VDIVPD(c.raw, u.broadcast(one), c.raw)
		floors = append(floors, floor)
	}
	states, before := param("states"), param("before")
	repeat(fmt.Sprint("mix", choices[0].vector), param("left"), func() {
		entry := u.broadcast(offset(before, 0))
		for i, c := range choices {
			state := u.load(offset(states, c.vector*u.bytes()))
			build.VFMADD231PD(entry, floors[i], state)
			build.VMULPD(c.raw, state, state)
			build.VMOVUPD(state, offset(states, c.vector*u.bytes()))
		}
		step(before, 8)
		step(states, tileBytes)
	})
}
