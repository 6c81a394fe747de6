package basis

// Indicator is the basis of a variable with the levels 0 to N-1: function j is
// 1 at level j and 0 at the others. Its integrals are sums over the levels.
type Indicator struct {
	// N is the number of levels, at least 1.
	N int
}

// Size returns N.
func (b Indicator) Size() int { return b.N }

// Domain returns the first and the last level.
func (b Indicator) Domain() (low, high float64) { return 0, float64(b.N - 1) }

// Eval sets dst[j*len(points)+i] to 1 if points[i] is level j, and otherwise to 0.
func (b Indicator) Eval(dst, points []float64) {
	clear(dst[:b.N*len(points)])
	for i, point := range points {
		if level := int(point); float64(level) == point && level >= 0 && level < b.N {
			dst[level*len(points)+i] = 1
		}
	}
}
