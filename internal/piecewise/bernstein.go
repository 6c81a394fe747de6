package piecewise

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// maxDegree is the highest degree of a piece.
const maxDegree = 15

// binomials[n][k] is n choose k.
var binomials = func() (rows [2*maxDegree + 1][2*maxDegree + 1]float64) {
	for n := range rows {
		rows[n][0] = 1
		for k := 1; k <= n; k++ {
			rows[n][k] = rows[n-1][k-1] + rows[n-1][k]
		}
	}
	return rows
}()

// A bernstein is a polynomial on [0, 1], given by at least two control points.
// It lies between the least and the greatest of them, and changes sign no more
// often than they do, which is what makes its roots quick to find and sure.
type bernstein []float64

// bernsteinStore has room for the integral of a piece times its variable.
type bernsteinStore [maxDegree + 3]float64

func (p bernstein) at(t float64) (value, slope float64) {
	degree := len(p) - 1
	weights := binomials[degree-1][:degree]
	low, high, power, rest := 0.0, 0.0, 1.0, 1-t
	for i, weight := range weights {
		weight *= power
		low, high = low*rest+weight*p[i], high*rest+weight*p[i+1]
		power *= t
	}
	return low*rest + high*t, float64(degree) * (high - low)
}

// integral returns the polynomial that integrates p from 0.
func (p bernstein) integral(store *bernsteinStore) bernstein {
	sum, step := 0.0, 1/float64(len(p))
	integral := store[:len(p)+1]
	integral[0] = 0
	for i, point := range p {
		sum += point
		integral[i+1] = sum * step
	}
	return integral
}

// halve returns p on [0, 1/2] and on [1/2, 1] by de Casteljau's algorithm.
func (p bernstein) halve(lower, upper *bernsteinStore) (bernstein, bernstein) {
	copy(upper[:], p)
	for i := range p {
		lower[i] = upper[0]
		work := upper[:len(p)-i]
		for j := 1; j < len(work); j++ {
			work[j-1] = (work[j-1] + work[j]) / 2
		}
	}
	return lower[:len(p)], upper[:len(p)]
}

// appendRoots appends the points where p changes sign, in increasing order and
// mapped to [from, from+width]. Each is refined until Newton's step is below
// tolerance, which leaves an error of about its square.
func (p bernstein) appendRoots(roots []float64, from, width, tolerance float64) []float64 {
	// Sign changes closer together than this enclose no mass worth counting.
	const narrowest = 0x1p-20
	changes, last := 0, 0
	for i := 1; i < len(p); i++ {
		if (p[i] < 0) != (p[i-1] < 0) {
			changes, last = changes+1, i
		}
	}
	switch {
	case changes == 0:
		return roots
	case changes == 1:
		guess := (float64(last-1) + p[last-1]/(p[last-1]-p[last])) / float64(len(p)-1)
		return append(roots, from+width*p.solve(0, 0, 1, guess, p[0] < 0, tolerance))
	case width < narrowest:
		return append(roots, from+width/2)
	}
	var lowerStore, upperStore bernsteinStore
	lower, upper := p.halve(&lowerStore, &upperStore)
	roots = lower.appendRoots(roots, from, width/2, tolerance)
	return upper.appendRoots(roots, from+width/2, width/2, tolerance)
}

// solve returns the point of [low, high] where p, rising or falling, passes
// target: by Newton's method, or by bisection where that would leave the bracket.
func (p bernstein) solve(target, low, high, guess float64, rising bool, tolerance float64) float64 {
	const maxSteps = 100
	t := guess
	for range maxSteps {
		if !(t >= low && t <= high) {
			t = (low + high) / 2
		}
		value, slope := p.at(t)
		if value == target {
			break
		}
		if (value < target) == rising {
			low = t
		} else {
			high = t
		}
		step := (value - target) / slope
		next := t - step
		if math.Abs(step) <= tolerance && next >= low && next <= high {
			return next
		}
		if t = next; !(t > low && t < high) {
			t = (low + high) / 2
		}
		if high-low <= 0x1p-52 {
			break
		}
	}
	return t
}

const rootTolerance = kernel.RootTolerance

// quantileTolerance is the step of Newton's method that leaves only rounding error.
const quantileTolerance = 1e-9

// stretches returns the ends of the stretches on which p keeps its sign, from
// the first root to 1.
func (p bernstein) stretches(store *bernsteinStore, tolerance float64) []float64 {
	return append(p.appendRoots(store[:0], 0, 1, tolerance), 1)
}

// positiveMass returns the integral of the positive part of p from 0 to limit.
func (p bernstein) positiveMass(limit, tolerance float64) (mass float64) {
	var integralStore, rootStore bernsteinStore
	integral, previous := p.integral(&integralStore), 0.0
	for _, end := range p.stretches(&rootStore, tolerance) {
		sum := integral[len(p)]
		if end = min(end, limit); end < 1 {
			sum, _ = integral.at(end)
		}
		mass, previous = mass+max(sum-previous, 0), sum
	}
	return mass
}

// invert returns the first point where the integral of p plus floor reaches
// target, or 1 and false if there is none. If clip is set, p counts as zero
// where it is negative.
func (p bernstein) invert(target, floor float64, clip bool) (float64, bool) {
	var integralStore, rootStore bernsteinStore
	integral := p.integral(&integralStore)
	for i := range integral {
		integral[i] += floor * float64(i) / float64(len(p))
	}
	start, previous := 0.0, 0.0
	for _, end := range p.stretches(&rootStore, rootTolerance) {
		sum := integral[len(p)]
		if end < 1 {
			sum, _ = integral.at(end)
		}
		mass := sum - previous
		flat := clip && mass < floor*(end-start)
		if flat {
			mass = floor * (end - start)
		}
		if mass > 0 && target <= mass {
			guess := start + (end-start)*max(target, 0)/mass
			if flat || target <= 0 {
				return guess, true
			}
			return integral.solve(previous+target, start, end, guess, true, quantileTolerance), true
		}
		target, start, previous = target-mass, end, sum
	}
	return 1, false
}

// peak returns where p is greatest, and its value there.
func (p bernstein) peak() (where, height float64) {
	var slopeStore, rootStore bernsteinStore
	candidates := []float64{1}
	if len(p) > 2 {
		slope := bernstein(slopeStore[:len(p)-1])
		for i := range slope {
			slope[i] = p[i+1] - p[i]
		}
		candidates = slope.stretches(&rootStore, rootTolerance*rootTolerance)
	}
	height = p[0]
	for _, t := range candidates {
		if value, _ := p.at(t); value > height {
			where, height = t, value
		}
	}
	return where, height
}

// chebyshevControl returns the control points, in the given degree, of the
// Chebyshev polynomial T_k(2t-1).
func chebyshevControl(k, degree int) bernstein {
	control := make(bernstein, degree+1)
	for i := range control {
		for j := max(0, i+k-degree); j <= min(i, k); j++ {
			control[i] += float64(1-2*((k-j)%2)) * binomials[2*k][2*j] * binomials[degree-k][i-j]
		}
		control[i] /= binomials[degree][i]
	}
	return control
}
