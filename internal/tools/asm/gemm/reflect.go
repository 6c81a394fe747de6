package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// passRows is kernel.PassRows.
const passRows = 4

// reflectRows is the kernel of kernel.Pass.
func reflectRows(s simd) {
	build.TEXT("reflectRows"+s.name, build.NOSPLIT, "func(kind int, dots, weights, rows, summed, x, y, v, sums uintptr, stride, bytes int)")
	forEachKind(argument("kind"), func(element kind) {
		parts := element.parts()
		values, term, spare := s.registers[:passRows], s.registers[passRows], s.registers[passRows+1]
		dots := s.registers[passRows+2:][:passRows*parts]
		zero(dots...)
		weight := s.holdWeights(element, 3*passRows*parts, s.registers[passRows+2+len(dots):len(s.registers)-1], spare)

		rows, summed, x, y, v, sums := argument("rows"), argument("summed"), argument("x"), argument("y"), argument("v"), argument("sums")
		stride, triple := argument("stride"), build.GP64()
		build.LEAQ(indexed(stride, stride, 2), triple)
		rowOf := func(first reg.Register, row int) operand.Mem {
			return []operand.Mem{at(first, 0), indexed(first, stride, 1), indexed(first, stride, 2), indexed(first, triple, 1)}[row]
		}
		s.streamBy([]int{1}, []reg.Register{rows, summed, x, y, v, sums}, func(_ int, masked bool) {
			for row, value := range values {
				s.load(rowOf(rows, row), value, masked)
			}
			for number, vector := range []reg.Register{x, y} {
				s.load(at(vector, 0), term, masked)
				for part := range parts {
					if part == 1 {
						s.rotate(element, term, term)
					}
					for row, value := range values {
						element.fma(weight((number*passRows+row)*parts+part), term, value)
					}
				}
			}
			s.load(at(v, 0), term, masked)
			for part := range parts {
				if part == 1 {
					element.swap(term, term)
				}
				for row, value := range values {
					element.fma(value, term, dots[part*passRows+row])
				}
			}
			for row, value := range values {
				s.store(value, rowOf(rows, row), masked)
			}

			// The weights' imaginary parts are summed apart, and turned once.
			value, totals := values[0], []reg.VecPhysical{term, values[1]}[:parts]
			s.load(at(sums, 0), term, masked)
			zero(totals[1:]...)
			for row := range passRows {
				s.load(rowOf(summed, row), value, masked)
				for part, total := range totals {
					element.fma(weight((2*passRows+row)*parts+part), value, total)
				}
			}
			if element.complex {
				s.rotate(element, totals[1], totals[1])
				element.add(totals[1], term)
			}
			s.store(term, at(sums, 0), masked)
		})
		results := argument("dots")
		for row := range passRows {
			s.storeDot(element, dots[row:][:1], dots[(parts-1)*passRows+row:][:1], spare, at(results, row<<element.shift))
		}
		finish()
	})
}

// holdWeights broadcasts as many of the real numbers in the weights argument as
// there is room for. It returns where to find each, which for the others is in spare.
func (s simd) holdWeights(element kind, count int, room []reg.VecPhysical, spare reg.Register) func(number int) reg.Register {
	weights := at(argument("weights"), 0)
	room = room[:min(count, len(room))]
	for number, register := range room {
		element.broadcast(weights, number, register)
	}
	return func(number int) reg.Register {
		if number < len(room) {
			return room[number]
		}
		element.broadcast(weights, number, spare)
		return spare
	}
}
