package sampling

import "github.com/tensorail/tensorail/basis"

// A support is what evidence has left of one variable.
type support struct {
	// excluded marks the levels that are ruled out. Nil rules out none.
	excluded []bool
	// low and high bound the cells. If they are equal, a continuous variable
	// has a given value.
	low, high float64
}

func fullSupport(variable Variable) support {
	low, high := variable.cellBounds()
	return support{low: low, high: high}
}

// restricts reports whether any of the variable's values is ruled out.
func (s support) restricts(variable Variable) bool {
	low, high := variable.cellBounds()
	return s.excluded != nil || s.low != low || s.high != high
}

func (s support) hasLevel(level int) bool { return s.excluded == nil || !s.excluded[level] }

// holds reports whether a cell is a value that the variable can still take.
func (s support) holds(variable *Variable, cell float64) bool {
	if !(cell >= s.low && cell <= s.high) {
		return false
	}
	return variable.takes(cell) && (variable.Levels == nil || s.hasLevel(int(cell)))
}

// integrals returns the sum or integral over the support of each of the
// variable's functions, or their values at a given point.
func (s support) integrals(variable Variable) []float64 {
	if !variable.IsCategorical() && s.low < s.high {
		return basis.Integrals(variable.Basis, s.low, s.high)
	}
	return s.expect(variable, func(float64) float64 { return 1 })
}

// expect is integrals with each function multiplied by factor, which takes cells.
func (s support) expect(variable Variable, factor func(float64) float64) []float64 {
	if !variable.IsCategorical() && s.low < s.high {
		return basis.Expect(variable.Basis, factor, s.low, s.high)
	}
	weights := make([]float64, variable.Size())
	if !variable.IsCategorical() {
		variable.Basis.Eval(weights, []float64{s.low})
		value := factor(s.low)
		for j := range weights {
			weights[j] *= value
		}
		return weights
	}
	for level := range weights {
		if s.hasLevel(level) {
			weights[level] = factor(float64(level))
		}
	}
	return weights
}
