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

// The rows of scratch. The first three are those that kernel.Clipper knows.
const (
	rootRow = iota
	// riseRow has the sign that the slope must have at the root.
	riseRow
	// partialRow is the integral from 0 to the root.
	partialRow
	changesRow
	// sumRow adds up the control points.
	sumRow
	// stepRow is Newton's last step, or 1 if the slope there had the wrong sign.
	stepRow
	// From here on, each control point has a row for its coefficient.
	coefficientRow
)

const (
	// mostSteps of Newton's method settle all but roots that are nearly double.
	mostSteps = 7
	// entryBytes is the size of a control point's entry in the table.
	entryBytes = 16
)

// clipConstants holds the addresses of kernel.GreatestRoot, which keeps s finite, and of
// 2^52, whose lowest bits count whole numbers.
type clipConstants struct{ limit, counter operand.Mem }

func (u unit) cell(scratch reg.Register, row, vector int) operand.Mem {
	return offset(scratch, row*tileBytes+vector*u.bytes())
}

func (u unit) clip(constants clipConstants) {
	build.TEXT("clip"+u.name, build.NOSPLIT,
		"func(masses, positive, negative, control, table, scratch *float64, order int, degree, tolerance, width float64) (left uint32)")
	build.Pragma("noescape")
	scratch, single, left := param("scratch"), build.GP32(), build.GP32()
	build.XORL(single, single)
	u.skipIfOneSigned(scratch, "settle")
	for vector := range pickVectors {
		u.guess(scratch, single, vector, u.scan(scratch, vector), constants)
	}
	build.TESTL(single, single)
	build.JZ(operand.LabelRef("settle"))
	u.refine(scratch, single, constants)
	u.integrate(scratch, constants)
	build.Label("settle")
	build.XORL(left, left)
	for vector := range pickVectors {
		u.settle(scratch, left, vector)
	}
	build.Store(left, build.Return("left"))
	build.VZEROUPPER()
	build.RET()
}

// roots refines the guesses that the caller has put in scratch.
func (u unit) roots(constants clipConstants) {
	build.TEXT("roots"+u.name, build.NOSPLIT, "func(control, table, scratch *float64, order int, degree, tolerance float64, wanted uint32) (left uint32)")
	build.Pragma("noescape")
	scratch := param("scratch")
	for vector := range pickVectors {
		u.scan(scratch, vector)
	}
	left := u.refine(scratch, build.Load(build.Param("wanted"), build.GP32()), constants)
	u.integrate(scratch, constants)
	build.Store(left, build.Return("left"))
	build.VZEROUPPER()
	build.RET()
}

// skipIfOneSigned jumps, with the sums found, if no row changes sign. That is the
// common case, and takes a third of the work of a scan.
func (u unit) skipIfOneSigned(scratch reg.Register, to operand.LabelRef) {
	control, sums, unlike := param("control"), u.zeros(pickVectors), u.zeros(2)
	var firsts []reg.VecVirtual
	for vector := range sums {
		firsts = append(firsts, u.load(u.cell(control, 0, vector)))
	}
	repeat("glance", param("order"), func() {
		for vector, sum := range sums {
			point := u.load(u.cell(control, 0, vector))
			build.VADDPD(point, sum, sum)
			build.VXORPD(firsts[vector], point, point)
			build.VORPD(point, unlike[vector%2], unlike[vector%2])
		}
		step(control, tileBytes)
	})
	zero, changed := u.zeros(1)[0], build.GP32()
	for vector, sum := range sums {
		build.VMOVUPD(sum, u.cell(scratch, sumRow, vector))
		build.VMOVUPD(zero, u.cell(scratch, changesRow, vector))
	}
	build.VORPD(unlike[1], unlike[0], unlike[0])
	if u.wide() {
		mask := build.K()
		build.VPMOVQ2M(unlike[0], mask)
		build.KMOVB(mask, changed)
	} else {
		build.VMOVMSKPD(unlike[0], changed)
	}
	build.TESTL(changed, changed)
	build.JZ(to)
}

// signs is what a scan has seen of a vector of polynomials. The counts are integers.
type signs struct{ first, last, changes, unlikeFirst reg.VecVirtual }

// scan fills in the coefficients and the sum of one vector.
func (u unit) scan(scratch reg.Register, vector int) signs {
	control, table, coefficients, counts := param("control"), param("table"), param("scratch"), u.zeros(4)
	seen, sum := signs{u.load(u.cell(control, 0, vector)), u.vector(), counts[0], counts[1]}, counts[2]
	wasUnlike := counts[3]
	repeat(fmt.Sprint("scan", vector), param("order"), func() {
		point, unlike, coefficient := seen.last, u.vector(), u.broadcast(offset(table, 0))
		build.VMOVUPD(u.cell(control, 0, vector), point)
		build.VXORPD(point, seen.first, unlike)
		build.VPSRLQ(operand.Imm(63), unlike, unlike)
		build.VPADDQ(unlike, seen.unlikeFirst, seen.unlikeFirst)
		build.VXORPD(unlike, wasUnlike, wasUnlike)
		build.VPADDQ(wasUnlike, seen.changes, seen.changes)
		build.VMOVAPD(unlike, wasUnlike)
		build.VADDPD(point, sum, sum)
		build.VMULPD(point, coefficient, coefficient)
		build.VMOVUPD(coefficient, u.cell(coefficients, coefficientRow, vector))
		step(control, tileBytes)
		step(table, entryBytes)
		step(coefficients, tileBytes)
	})
	build.VMOVUPD(sum, u.cell(scratch, sumRow, vector))
	return seen
}

// guess flags the rows with one change of sign, and puts their roots at it.
func (u unit) guess(scratch, single reg.Register, vector int, seen signs, constants clipConstants) {
	counter, one, root := u.broadcast(constants.counter), u.broadcast(u.one), u.broadcast(paramAddress("degree"))
	for _, count := range []reg.VecVirtual{seen.changes, seen.unlikeFirst} {
		build.VORPD(counter, count, count)
		build.VSUBPD(counter, count, count)
	}
	// The root is 1 - (2 unlike - 1)/(2 degree).
	build.VADDPD(seen.unlikeFirst, seen.unlikeFirst, seen.unlikeFirst)
	build.VSUBPD(one, seen.unlikeFirst, seen.unlikeFirst)
	build.VADDPD(root, root, root)
	build.VDIVPD(root, seen.unlikeFirst, root)
	build.VSUBPD(root, one, root)
	build.VSUBPD(seen.first, seen.last, seen.last)
	build.VMOVUPD(root, u.cell(scratch, rootRow, vector))
	build.VMOVUPD(seen.last, u.cell(scratch, riseRow, vector))
	build.VMOVUPD(seen.changes, u.cell(scratch, changesRow, vector))
	build.VMOVUPD(one, u.cell(scratch, stepRow, vector))
	u.flag(single, u.compare(seen.changes, equal, one), vector)
}

// refine takes steps until the wanted rows have settled, and returns those that never do.
func (u unit) refine(scratch, wanted reg.Register, constants clipConstants) (left reg.Register) {
	steps, left := build.GP64(), build.GP32()
	build.MOVQ(operand.U32(mostSteps), steps)
	for vector := range pickVectors {
		build.VMOVUPD(u.broadcast(u.one), u.cell(scratch, stepRow, vector))
	}
	repeat("newton", steps, func() {
		u.newton(scratch, constants)
		build.XORL(left, left)
		for vector := range pickVectors {
			u.flag(left, u.unsettled(u.load(u.cell(scratch, stepRow, vector))), vector)
		}
		build.ANDL(wanted, left)
		build.JZ(operand.LabelRef("refined"))
	})
	build.Label("refined")
	return left
}

// unsettled returns the mask of the steps whose squares are not below the tolerance.
func (u unit) unsettled(steps reg.VecVirtual) operand.Op {
	square := u.vector()
	build.VMULPD(steps, steps, square)
	return u.compare(square, notBelow, u.broadcast(paramAddress("tolerance")))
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

// horner runs body on each control point, from last to first. It gets the point's
// number times the size of a row.
func horner(label string, body func(at reg.Register)) {
	at := param("order")
	build.IMUL3Q(operand.U32(tileBytes), at, at)
	repeat(label, param("order"), func() {
		step(at, -tileBytes)
		body(at)
	})
}

func plus(cell operand.Mem, at reg.Register) operand.Mem { return cell.Idx(at, 1) }

// newton takes the step P·(1-t)² / (P' - D·P·(1-t)). A root that has settled stays as
// it is, so that it does not depend on how many steps the other rows need.
func (u unit) newton(scratch reg.Register, constants clipConstants) {
	odds, values, slopes := u.odds(scratch, constants), u.zeros(pickVectors), u.zeros(pickVectors)
	horner("polynomial", func(at reg.Register) {
		for vector, s := range odds {
			build.VFMADD213PD(values[vector], s, slopes[vector])
			build.VFMADD213PD(plus(u.cell(scratch, coefficientRow, vector), at), s, values[vector])
		}
	})
	for vector, value := range values {
		t, rest, slope := u.load(u.cell(scratch, rootRow, vector)), u.broadcast(u.one), slopes[vector]
		build.VSUBPD(t, rest, rest)
		build.VMULPD(rest, value, value)
		build.VFNMADD231PD(u.broadcast(paramAddress("degree")), value, slope)
		build.VMULPD(rest, value, value)
		build.VDIVPD(slope, value, value)
		lastStep := u.load(u.cell(scratch, stepRow, vector))
		moving := u.unsettled(lastStep)
		build.VSUBPD(value, t, rest)
		u.replace(t, rest, moving)
		build.VMOVUPD(t, u.cell(scratch, rootRow, vector))
		build.VMULPD(u.cell(scratch, riseRow, vector), slope, slope)
		u.replace(value, u.broadcast(u.one), u.compare(slope, notAbove, u.zeros(1)[0]))
		u.replace(lastStep, value, moving)
		build.VMOVUPD(lastStep, u.cell(scratch, stepRow, vector))
	}
}

// integrate finds the integrals from 0 to the roots, times the order. Their control
// points are the running sums of the polynomial's.
func (u unit) integrate(scratch reg.Register, constants clipConstants) {
	// AVX2 has registers for two vectors at a time.
	together := u.lanes / 2
	for first := 0; first < pickVectors; first += together {
		odds, partials := u.odds(scratch, constants)[first:][:together], u.zeros(together)
		var powers, sums []reg.VecVirtual
		for i := range odds {
			powers, sums = append(powers, u.broadcast(u.one)), append(sums, u.load(u.cell(scratch, sumRow, first+i)))
		}
		control, table := param("control"), param("order")
		build.IMUL3Q(operand.U32(entryBytes), table, table)
		build.ADDQ(param("table"), table)
		horner(fmt.Sprint("integral", first), func(at reg.Register) {
			step(table, -entryBytes)
			weight := u.broadcast(offset(table, 8))
			for i, s := range odds {
				coefficient := u.vector()
				build.VMULPD(weight, sums[i], coefficient)
				build.VSUBPD(plus(u.cell(control, 0, first+i), at), sums[i], sums[i])
				build.VFMADD213PD(coefficient, s, partials[i])
				build.VFMADD231PD(s, powers[i], powers[i])
			}
		})
		for i, partial := range partials {
			build.VMULPD(odds[i], partial, partial)
			build.VDIVPD(powers[i], partial, partial)
			build.VMOVUPD(partial, u.cell(scratch, partialRow, first+i))
		}
	}
}

// settle splits one vector's totals at the roots, and flags the rows left undone. The
// width is that of the piece, over the order.
func (u unit) settle(scratch, left reg.Register, vector int) {
	zero, changes, doubt := u.zeros(1)[0], u.load(u.cell(scratch, changesRow, vector)), u.load(u.cell(scratch, stepRow, vector))
	total, partial, width := u.load(u.cell(scratch, sumRow, vector)), u.load(u.cell(scratch, partialRow, vector)), u.broadcast(paramAddress("width"))
	u.replace(doubt, changes, u.compare(changes, notEqual, u.broadcast(u.one)))
	u.replace(partial, zero, u.compare(changes, equal, zero))
	undone := u.unsettled(doubt)
	u.flag(left, undone, vector)
	for _, mass := range []reg.VecVirtual{total, partial} {
		u.replace(mass, zero, undone)
		build.VMULPD(width, mass, mass)
	}

	positive := u.vector()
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
