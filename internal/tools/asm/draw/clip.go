package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// With s = t/(1-t), a Bernstein polynomial of degree D is P(s)/(1+s)^D, where P has
// the control points times binomials as its coefficients. So Horner's rule gives
// its value, its slope and its integral.

// The rows of scratch. After them, each control point has a row for its
// coefficient in the polynomial and one for that in the integral.
const (
	rootRow = iota
	changesRow
	totalRow
	// riseRow is the last control point less the first.
	riseRow
	// stepRow is Newton's last step, or 1 if the slope there had the wrong sign.
	stepRow
	coefficientRow
	integralRow
)

const (
	newtonSteps = 4
	// entryBytes is the size of a control point's entry in the table.
	entryBytes = 24
)

// clipConstants holds the addresses of the greatest t, which keeps s finite, and
// of the square of the greatest step that settles a root.
type clipConstants struct{ limit, tolerance operand.Mem }

func (u unit) cell(scratch reg.Register, row, vector int) operand.Mem {
	return offset(scratch, row*tileBytes+vector*u.bytes())
}

func (u unit) clip(constants clipConstants) {
	build.TEXT("clip"+u.name, build.NOSPLIT,
		"func(masses, positive, negative, control, table, scratch *float64, order int, degree, width float64) (left uint32)")
	build.Pragma("noescape")
	scratch, single, left := param("scratch"), build.GP32(), build.GP32()
	build.XORL(single, single)
	build.XORL(left, left)
	for vector := range pickVectors {
		u.scan(scratch, single, vector)
	}
	partials := u.zeros(pickVectors)
	build.TESTL(single, single)
	build.JZ(operand.LabelRef("settle"))
	steps := build.GP64()
	build.MOVQ(operand.U32(newtonSteps), steps)
	repeat("newton", steps, func() { u.newton(scratch, constants) })
	u.integrate(scratch, partials, constants)
	build.Label("settle")
	for vector, partial := range partials {
		u.settle(scratch, left, partial, vector, constants)
	}
	build.Store(left, build.Return("left"))
	build.VZEROUPPER()
	build.RET()
}

// scan fills scratch for one vector, and flags the rows with one change of sign.
func (u unit) scan(scratch, single reg.Register, vector int) {
	control, table, coefficients := param("control"), param("table"), param("scratch")
	one, width, sums := u.broadcast(u.one), u.broadcast(paramAddress("width")), u.zeros(4)
	zero, changes, guess, sum := sums[0], sums[1], sums[2], sums[3]
	isNegative := func(point reg.VecVirtual) reg.VecVirtual {
		flag := u.zeros(1)[0]
		u.replace(flag, one, u.compare(point, below, zero))
		return flag
	}
	first, point, integral := u.vector(), u.vector(), u.vector()
	build.VMULPD(u.cell(control, 0, vector), width, first)
	previous := isNegative(first)
	repeat(fmt.Sprint("scan", vector), param("order"), func() {
		build.VMULPD(u.cell(control, 0, vector), width, point)
		negative, change, coefficient := isNegative(point), u.vector(), u.vector()
		build.VXORPD(negative, previous, change)
		build.VMOVAPD(negative, previous)
		build.VADDPD(change, changes, changes)
		build.VFMADD231PD(u.broadcast(offset(table, 16)), change, guess)
		build.VADDPD(point, sum, sum)
		build.VMULPD(u.broadcast(offset(table, 0)), point, coefficient)
		build.VMULPD(u.broadcast(offset(table, 8)), sum, integral)
		build.VMOVUPD(coefficient, u.cell(coefficients, coefficientRow, vector))
		build.VMOVUPD(integral, u.cell(coefficients, integralRow, vector))
		step(control, tileBytes)
		step(table, entryBytes)
		step(coefficients, 2*tileBytes)
	})
	build.VSUBPD(first, point, point)
	for row, value := range []reg.VecVirtual{rootRow: guess, changesRow: changes, totalRow: integral, riseRow: point} {
		build.VMOVUPD(value, u.cell(scratch, row, vector))
	}
	u.flag(single, u.compare(changes, equal, one), vector)
}

// odds keeps each root within [0, limit], and returns its s.
func (u unit) odds(scratch reg.Register, constants clipConstants) (odds []reg.VecVirtual) {
	for vector := range pickVectors {
		t, rest := u.load(u.cell(scratch, rootRow, vector)), u.broadcast(u.one)
		build.VMAXPD(u.zeros(1)[0], t, t)
		build.VMINPD(u.broadcast(constants.limit), t, t)
		build.VMOVUPD(t, u.cell(scratch, rootRow, vector))
		build.VSUBPD(t, rest, rest)
		build.VDIVPD(rest, t, t)
		odds = append(odds, t)
	}
	return odds
}

// horner runs body on each control point's rows of scratch, from last to first.
func horner(label string, scratch reg.Register, body func(rows reg.Register)) {
	rows := param("order")
	build.IMUL3Q(operand.U32(2*tileBytes), rows, rows)
	build.ADDQ(scratch, rows)
	repeat(label, param("order"), func() {
		step(rows, -2*tileBytes)
		body(rows)
	})
}

// newton takes the step P·(1-t)² / (P' - D·P·(1-t)).
func (u unit) newton(scratch reg.Register, constants clipConstants) {
	odds, values, slopes := u.odds(scratch, constants), u.zeros(pickVectors), u.zeros(pickVectors)
	horner("polynomial", scratch, func(rows reg.Register) {
		for vector, s := range odds {
			build.VFMADD213PD(values[vector], s, slopes[vector])
			build.VFMADD213PD(u.cell(rows, coefficientRow, vector), s, values[vector])
		}
	})
	for vector, value := range values {
		t, rest, slope := u.load(u.cell(scratch, rootRow, vector)), u.broadcast(u.one), slopes[vector]
		build.VSUBPD(t, rest, rest)
		build.VMULPD(rest, value, value)
		build.VFNMADD231PD(u.broadcast(paramAddress("degree")), value, slope)
		build.VMULPD(rest, value, value)
		build.VDIVPD(slope, value, value)
		build.VSUBPD(value, t, t)
		build.VMOVUPD(t, u.cell(scratch, rootRow, vector))
		build.VMULPD(u.cell(scratch, riseRow, vector), slope, slope)
		u.replace(value, u.broadcast(u.one), u.compare(slope, notAbove, u.zeros(1)[0]))
		build.VMOVUPD(value, u.cell(scratch, stepRow, vector))
	}
}

// integrate sets partials, which are zero, to the integrals from 0 to the roots.
func (u unit) integrate(scratch reg.Register, partials []reg.VecVirtual, constants clipConstants) {
	odds := u.odds(scratch, constants)
	var powers []reg.VecVirtual
	for range odds {
		powers = append(powers, u.broadcast(u.one))
	}
	horner("integral", scratch, func(rows reg.Register) {
		for vector, s := range odds {
			build.VFMADD213PD(u.cell(rows, integralRow, vector), s, partials[vector])
			build.VFMADD231PD(s, powers[vector], powers[vector])
		}
	})
	for vector, partial := range partials {
		build.VMULPD(odds[vector], partial, partial)
		build.VDIVPD(powers[vector], partial, partial)
	}
}

// settle splits one vector's totals at the roots, and flags the rows left undone.
func (u unit) settle(scratch, left reg.Register, partial reg.VecVirtual, vector int, constants clipConstants) {
	zero, changes, doubt := u.zeros(1)[0], u.load(u.cell(scratch, changesRow, vector)), u.load(u.cell(scratch, stepRow, vector))
	build.VMULPD(doubt, doubt, doubt)
	u.replace(doubt, changes, u.compare(changes, notEqual, u.broadcast(u.one)))
	u.replace(partial, zero, u.compare(changes, equal, zero))
	undone := u.compare(doubt, notBelow, u.broadcast(constants.tolerance))
	u.flag(left, undone, vector)

	total, positive := u.load(u.cell(scratch, totalRow, vector)), u.vector()
	u.replace(total, zero, undone)
	u.replace(partial, zero, undone)
	build.VSUBPD(partial, total, positive)
	build.VMAXPD(zero, positive, positive)
	build.VMAXPD(zero, partial, partial)
	build.VADDPD(partial, positive, positive)
	build.VMOVUPD(positive, u.cell(param("masses"), 0, vector))
	build.VSUBPD(total, positive, total)
	build.VMAXPD(zero, total, total)
	for i, mass := range []reg.VecVirtual{positive, total} {
		sum := u.cell(param([]string{"positive", "negative"}[i]), 0, vector)
		build.VADDPD(sum, mass, mass)
		build.VMOVUPD(mass, sum)
	}
}
