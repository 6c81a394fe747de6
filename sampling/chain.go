package sampling

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// maxCancellation is how many times larger than a signed train's mass the
	// terms that sum to it may be, before the mass is only rounding error.
	maxCancellation = 1e14
	// A batch holds from minBatch to maxBatch rows, and if it can, keeps each
	// of its buffers within batchCells.
	minBatch, maxBatch = kernel.DrawTile, 256
	batchCells         = 1 << 20
)

// A chain is a density's train made ready for queries: restricted to the
// supports, and rescaled by powers of two so that every partial sum is near 1.
type chain struct {
	sites []*site
	// mass is the sum of the train's cores, each multiplied by the sign that
	// makes it non-negative, if one does. flip is the product of those signs.
	mass scaled
	flip float64
	// signed is false if no core or basis changes sign, so nothing can cancel.
	signed bool
	// batch is the number of rows that walk the chain together.
	batch   int
	walkers sync.Pool
	// mirrored returns the sites from last to first, for walking backwards.
	mirrored func() []*site
	// lanes returns the tables of the vector kernels, or nil if they do not apply.
	lanes func() []laneSite
}

// A site is one variable's link in a chain.
type site struct {
	Variable
	support
	column int
	signed bool
	// The core has shape (size+1, left, right). Its last slice is the sum of the
	// others times weights, which marginalises the variable.
	core              []float64
	size, left, right int
	weights           []float64
	// before (left) and through (right) sum the chain up to and through this
	// site, and after (right) sums the rest. through · after is 1.
	before, through, after []float64
	// table (left, size) turns a state into the coefficients of the variable's
	// conditional, and marginal is the result for the state before.
	table    kernel.Matrix[float64]
	marginal []float64
	// noise is the probability, or the density, up to which a value counts as zero.
	noise float64
	// spread shares the floor among the levels, and least is the probability of
	// a level that would otherwise have none.
	spread, least []float64
	// pieces approximates a continuous variable's basis, and curves returns
	// table times its control points.
	pieces func() *piecewise.Pieces
	curves func() kernel.Matrix[float64]
}

func newChain(d *Density) (*chain, error) {
	c := &chain{sites: make([]*site, d.Dim()), flip: 1, batch: maxBatch}
	cores, signs := make([][]float64, d.Dim()), make([]float64, d.Dim())
	var shared piecewise.Cache
	for k, column := range d.order {
		core := d.train.Core(k)
		shape := core.Shape()
		s := &site{Variable: d.vars[column], support: d.supports[column], column: column, left: shape[0], size: shape[1], right: shape[2]}
		s.weights = s.integrals(s.Variable)
		if !isFinite(floats.Sum(s.weights)) {
			return nil, fmt.Errorf("column %d (%s): the integrals of its basis are %w", column+1, s.Name, tensor.ErrNotFinite)
		}
		if !s.IsCategorical() && !s.isPoint() {
			s.pieces = shared.Lazily(s.Basis, s.low, s.high)
		}
		c.sites[k], cores[k] = s, core.Data()
		var mixed bool
		signs[k], mixed = commonSign(cores[k])
		c.flip *= signs[k]
		c.signed = c.signed || mixed || !s.IsCategorical() && !isSpline(s.Basis)
		for c.batch > minBatch && c.batch*max(s.size, s.right) > batchCells {
			c.batch /= 2
		}
	}
	if err := memory.Check(shared.Bytes + 16*float64(d.train.Parameters())); err != nil {
		return nil, fmt.Errorf("preparing the density for queries: %w", err)
	}
	cancelling := c.rescale(cores, signs)
	if c.mass.mantissa == 0 {
		return nil, fmt.Errorf("%w: the train sums to zero", ErrZeroMass)
	}
	before := []float64{1 / c.mass.mantissa}
	for k, s := range c.sites {
		s.signed = c.signed
		s.prepare(before)
		if c.signed && !(absDot(before, cancelling[k]) < maxCancellation) {
			return nil, fmt.Errorf("%w: the train sums to zero within rounding error", ErrZeroMass)
		}
		if !isFinite(floats.Sum(s.marginal)) || !isFinite(floats.Sum(s.through)) {
			return nil, fmt.Errorf("site %d: the train's partial sums are %w", k, tensor.ErrNotFinite)
		}
		before = s.through
	}
	c.walkers.New = func() any { return new(walker) }
	c.mirrored, c.lanes = sync.OnceValue(c.mirror), sync.OnceValue(c.layOutLanes)
	return c, nil
}

// commonSign returns -1 for entries of which some are negative and none positive,
// and otherwise 1. It also reports whether both signs occur.
func commonSign(entries []float64) (sign float64, mixed bool) {
	low, high := floats.Min(entries), floats.Max(entries)
	if low < 0 && high <= 0 {
		return -1, false
	}
	return 1, low < 0
}

func isSpline(functions basis.Basis) bool {
	_, ok := functions.(basis.Spline)
	return ok
}

func absDot(x, y []float64) (sum float64) {
	for i := range x {
		sum += math.Abs(x[i] * y[i])
	}
	return sum
}

// rescale sweeps from the last site to the first, and sets each core and after,
// and the mass. It returns what each site would add up to if nothing cancelled.
func (c *chain) rescale(cores [][]float64, signs []float64) (cancelling [][]float64) {
	cancelling = make([][]float64, len(c.sites))
	after, removed := []scaled{{1, 0}}, 0
	for k, s := range slices.Backward(c.sites) {
		area := s.left * s.right
		s.core = make([]float64, (s.size+1)*area)
		kernel.Copy(s.core, cores[k], []int{s.size, s.left, s.right}, []int{area, s.right, 1}, []int{s.right, s.size * s.right, 1})
		kernel.Scale(signs[k], s.core)
		removed += s.moderate()
		copy(s.core[s.size*area:], s.weighted(s.weights).Data)
		from := pull(s.summed(), after)
		if c.signed {
			// A signed state may sum to nothing and still shape the conditionals.
			shareExponent(from)
		}
		s.shift(from, after, c.signed)
		s.after = mantissas(after)
		if c.signed {
			cancelling[k] = s.magnitudes()
		}
		for j, weight := range s.weights {
			if weight == 0 && (s.IsCategorical() || !c.signed) {
				clear(s.slice(j).Data)
			}
		}
		after = from
	}
	c.mass = scaled{after[0].mantissa, after[0].exponent + removed}
	return cancelling
}

// moderate divides the core by a power of two, which it returns, if its products
// with the weights would otherwise leave the range of a float64.
func (s *site) moderate() (power int) {
	const safeRange = 900
	_, ofCore := math.Frexp(floats.Norm(s.core, math.Inf(1)))
	_, ofWeights := math.Frexp(floats.Norm(s.weights, math.Inf(1)))
	if power = ofCore + ofWeights - max(-safeRange, min(safeRange, ofCore+ofWeights)); power != 0 {
		for at, entry := range s.core {
			s.core[at] = math.Ldexp(entry, -power)
		}
	}
	return power
}

// shift multiplies the core by the powers of two of the sums to its right, and
// divides it by those of the sums from it on. In a chain that is not signed, it
// also cuts off the states that lead nowhere.
func (s *site) shift(from, after []scaled, signed bool) {
	const exactRange = 1000
	area := s.left * s.right
	for at := range area {
		left, right := from[at/s.right], after[at%s.right]
		power := right.exponent - left.exponent
		factor := math.Ldexp(1, power)
		if !signed && (left.mantissa == 0 || right.mantissa == 0) {
			factor, power = 0, 0
		}
		for entry := at; entry < len(s.core); entry += area {
			if max(power, -power) < exactRange {
				s.core[entry] *= factor
			} else {
				s.core[entry] = math.Ldexp(s.core[entry], power)
			}
		}
	}
}

// magnitudes returns, for each left state, the sum of the magnitudes of the terms
// of this site's sum. Excluded levels count, since their rounding errors were
// made together with those of the levels that remain.
func (s *site) magnitudes() []float64 {
	sums := make([]float64, s.left)
	for j, weight := range s.weights {
		if s.IsCategorical() {
			weight = 1
		}
		for a := range sums {
			sums[a] += math.Abs(weight) * absDot(s.after, s.slice(j).Data[a*s.right:])
		}
	}
	return sums
}

// prepare derives the site's tables from its core and the sums on either side.
func (s *site) prepare(before []float64) {
	s.before = before
	s.through = kernel.Product(rowVector(before), s.summed()).Data
	byFunction := kernel.Product(kernel.RowMajor(s.core, s.size*s.left, s.right), rowVector(s.after).Transpose())
	s.table = kernel.RowMajor(make([]float64, s.left*s.size), s.left, s.size)
	kernel.Copy(s.table.Data, byFunction.Data, []int{s.left, s.size}, []int{s.size, 1}, []int{1, s.left})
	s.marginal = kernel.Product(rowVector(before), s.table).Data
	s.setFloors()
	if s.pieces != nil {
		s.curves = sync.OnceValue(func() kernel.Matrix[float64] { return kernel.Product(s.table, s.pieces().Control) })
	}
}

func (c *chain) mirror() []*site {
	mirrored := make([]*site, len(c.sites))
	before := c.sites[len(c.sites)-1].after
	for k, s := range slices.Backward(c.sites) {
		m := *s
		m.left, m.right, m.after, m.core = s.right, s.left, s.before, make([]float64, len(s.core))
		area := s.left * s.right
		kernel.Copy(m.core, s.core, []int{s.size + 1, s.left, s.right}, []int{area, 1, s.left}, []int{area, s.right, 1})
		m.prepare(before)
		mirrored[len(c.sites)-1-k], before = &m, m.through
	}
	return mirrored
}

// isPoint reports whether the variable is continuous and has a given value.
func (s *site) isPoint() bool { return s.Levels == nil && s.low == s.high }

// slice returns the (left, right) matrix of one level or basis function.
func (s *site) slice(j int) kernel.Matrix[float64] {
	area := s.left * s.right
	return kernel.RowMajor(s.core[j*area:][:area], s.left, s.right)
}

// summed returns the matrix that marginalises the variable.
func (s *site) summed() kernel.Matrix[float64] { return s.slice(s.size) }

// weighted returns the sum of the slices, each times its weight.
func (s *site) weighted(weights []float64) kernel.Matrix[float64] {
	sum := make([]float64, s.left*s.right)
	for j, weight := range weights {
		if weight != 0 {
			kernel.Axpy(weight, s.slice(j).Data, sum)
		}
	}
	return kernel.RowMajor(sum, s.left, s.right)
}

// integrate contracts each site with the weights that weightsOf gives it, or
// marginalises it if they are nil, and divides by the mass.
func (c *chain) integrate(weightsOf func(*site) []float64) scaled {
	after := []scaled{{1, 0}}
	for _, s := range slices.Backward(c.sites) {
		matrix := s.summed()
		if weights := weightsOf(s); weights != nil {
			matrix = s.weighted(weights)
		}
		after = pull(matrix, after)
	}
	return scaled{after[0].mantissa / c.mass.mantissa, after[0].exponent}
}
