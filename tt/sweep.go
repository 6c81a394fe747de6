package tt

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

// A sweep runs from the last site to the first. What it has passed is summed up
// in a matrix with a row for each index of the current bond, and row a stands
// for 2^exponents[a] times its entries. One exponent for the whole matrix would
// not do: the terms of a sum of long trains can drift apart by more than the
// range of a float, and meet again.

// dead is the exponent of a row of zeros.
const dead = math.MinInt / 4

// common returns the exponent that all rows but the dead ones have, if any.
func common(exponents []int) (int, bool) {
	top := slices.Max(exponents)
	return top, !slices.ContainsFunc(exponents, func(exponent int) bool { return exponent != top && exponent != dead })
}

// pull moves exponents from the right bond of a core to its left:
// c·diag(2^right) = diag(2^left)·pulled, where pulled has no large entries.
func (c core[T]) pull(right []int) (pulled core[T], left []int) {
	if exponent, ok := common(right); ok && c.moderate {
		return c, slices.Repeat([]int{exponent}, c.left)
	}
	pulled, left = blank[T](c.left, c.size, c.right), slices.Repeat([]int{dead}, c.left)
	fibre := make([]T, c.size) // the entries that share both bond indices
	gather := func(a, b int) {
		for level := range fibre {
			fibre[level] = c.data[(a*c.size+level)*c.right+b]
		}
	}
	for a := range c.left {
		for b, exponent := range right {
			gather(a, b)
			if _, high := extent(fibre); high > 0 && exponent != dead {
				left[a] = max(left[a], exponent+exponentOf(high))
			}
		}
		for b, exponent := range right {
			if exponent == dead || left[a] == dead {
				continue
			}
			gather(a, b)
			shift(fibre, exponent-left[a])
			for level, value := range fibre {
				pulled.data[(a*c.size+level)*c.right+b] = value
			}
		}
	}
	return pulled, left
}

// normaliseRows makes every row of m moderate or dead, updates the exponents,
// and returns the exponent it took out of each row. Rows of like size get the
// same exponent, which spares pull its work.
func normaliseRows[T tensor.Scalar](m kernel.Matrix[T], exponents []int) (taken []int) {
	taken = make([]int, m.Rows)
	top := dead
	for a := range m.Rows {
		if _, high := extent(m.Row(a)); high > 0 {
			taken[a] = exponentOf(high)
			top = max(top, exponents[a]+taken[a])
		} else {
			exponents[a] = dead
		}
	}
	window := limitsOf[T]().window
	for a := range m.Rows {
		if exponents[a] == dead {
			continue
		}
		if exponents[a]+taken[a] > top-window {
			taken[a] = top - exponents[a]
		}
		exponents[a] += taken[a]
		shift(m.Row(a), -taken[a])
	}
	return taken
}

// step records a sweep's visit to one site.
type step[T tensor.Scalar] struct {
	pulled core[T]
	taken  []int            // row a of pulled is 2^taken[a] too large; dead if it leads nowhere
	factor kernel.Matrix[T] // (left rank, any): stands for this site and those to its right
}

// levelled returns the core in the gauge in which the factors are moderate.
func (s step[T]) levelled() core[T] {
	c := blank[T](s.pulled.left, s.pulled.size, s.pulled.right)
	for a, taken := range s.taken {
		if taken != dead {
			copy(c.wide().Row(a), s.pulled.wide().Row(a))
			shift(c.wide().Row(a), -taken)
		}
	}
	return c
}

// levelColumns scales the columns of m so that m·pulled becomes the old m times
// the levelled core, which then need not be formed.
func (s step[T]) levelColumns(m kernel.Matrix[T]) {
	if taken, ok := common(s.taken); ok && !slices.Contains(s.taken, dead) {
		shift(m.Data, -taken)
		return
	}
	for at := range m.Data {
		if taken := s.taken[at%m.Cols]; taken == dead {
			m.Data[at] = 0
		} else {
			shift(m.Data[at:at+1], -taken)
		}
	}
}

// sweep passes over the train from right to left. At each site, reduce gets the
// core times the factor to its right as a (left rank, size·columns) matrix, which
// it must not keep, and returns the site's factor, row-major. The train is the
// returned scale times the product of the levelled cores.
func (t *Train[T]) sweep(reduce func(site int, wide kernel.Matrix[T]) (kernel.Matrix[T], error)) ([]step[T], scale, error) {
	steps := make([]step[T], len(t.cores))
	factor, exponents := unit[T](), []int{0}
	var scratch workspace[T]
	for site, c := range slices.Backward(t.cores) {
		c, exponents = c.pull(exponents)
		product := scratch.multiplyByFactor(c.tall(), factor)
		var err error
		if factor, err = reduce(site, kernel.RowMajor(product.Data, c.left, c.size*factor.Cols)); err != nil {
			return nil, scale{}, fmt.Errorf("site %d: %w", site, err)
		}
		taken := normaliseRows(factor, exponents)
		for a, exponent := range exponents {
			if exponent == dead {
				taken[a] = dead
			}
		}
		steps[site] = step[T]{c, taken, factor}
	}
	return steps, t.scaleAt(exponents[0]), nil
}

// scaleAt returns the scale of the train when a sweep ends on that exponent.
func (t *Train[T]) scaleAt(exponent int) scale {
	if exponent == dead {
		return scale{}
	}
	return scale{log: t.logScale, exponent: exponent}
}

// triangularise sweeps with the triangular factors of the right-orthogonal form,
// whose orthogonal factors are never formed.
func (t *Train[T]) triangularise() ([]step[T], scale, error) {
	return t.sweep(func(_ int, wide kernel.Matrix[T]) (kernel.Matrix[T], error) { return linalg.LowerFactor(wide) })
}

// levelled returns equivalent cores such that, from any bond index on, the rest
// of the train has a moderate norm, and the whole a norm in [1, 2) or 0.
func (t *Train[T]) levelled() ([]core[T], scale, error) {
	steps, total, err := t.triangularise()
	cores := make([]core[T], len(steps))
	for site, s := range steps {
		cores[site] = s.levelled()
	}
	return cores, total, err
}

// multipliable returns cores whose entries can be multiplied by another train's.
func (t *Train[T]) multipliable() ([]core[T], scale, error) {
	if t.moderate() {
		return t.cores, scale{log: t.logScale}, nil
	}
	return t.levelled()
}

func (t *Train[T]) moderate() bool {
	return !slices.ContainsFunc(t.cores, func(c core[T]) bool { return !c.moderate })
}

// chain multiplies the matrices, cores of size 1, that matrix gives for the sites.
func (t *Train[T]) chain(matrix func(site int) core[T]) scaled[T] {
	vector, exponents := unit[T](), []int{0}
	for site := len(t.cores) - 1; site >= 0; site-- {
		var c core[T]
		c, exponents = matrix(site).pull(exponents)
		vector = multiply(c.tall(), vector)
		normaliseRows(vector, exponents)
	}
	return scaled[T]{vector.Data[0], t.scaleAt(exponents[0])}
}
