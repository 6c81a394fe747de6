package solve

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// layer is a fixed train or operator, with its cores facing either way.
type layer[T tensor.Scalar] struct {
	facing map[int][]*tensor.Dense[T] // by direction
	factor scale.Factor
}

// newLayer returns the train over exp(logUnit). arrange labels each of its cores.
func newLayer[T tensor.Scalar](train *tt.Train[T], logUnit float64, arrange func(data []T, left, site, right int) *tensor.Dense[T]) *layer[T] {
	l := &layer[T]{facing: map[int][]*tensor.Dense[T]{}, factor: scale.Factor{Log: train.LogScale()}.Over(scale.Factor{Log: logUnit})}
	for site := range train.Len() {
		core := train.Core(site).Clone()
		l.factor.Exponent += scale.Normalise(core.Data())
		core = arrange(core.Data(), core.Axis(0).Size, site, core.Axis(2).Size)
		l.facing[1], l.facing[-1] = append(l.facing[1], core), append(l.facing[-1], turned(core))
	}
	return l
}

func (l *layer[T]) at(at place) *tensor.Dense[T] { return l.facing[at.direction][at.site] }

// term is a vector that a solver projects on the bases of the state: an operator
// times the state, or a fixed train.
type term[T tensor.Scalar] struct {
	*layer[T]
	isOperator bool
}

// operatorTerm returns the term of a square operator in units of its root mean
// square singular value, and the logarithm of that unit.
func operatorTerm[T tensor.Scalar](operator *tt.Operator[T]) (t term[T], logUnit float64) {
	sizes, _ := operator.Sizes()
	if logUnit = operator.Train().LogNorm() - logCells(sizes)/2; math.IsInf(logUnit, -1) {
		logUnit = 0
	}
	return term[T]{newLayer(operator.Train(), logUnit, func(data []T, left, site, right int) *tensor.Dense[T] {
		return shaped(data, operatorLabels, left, sizes[site], sizes[site], right)
	}), true}, logUnit
}

// trainTerm returns the term of a train that is not zero, divided by its norm.
func trainTerm[T tensor.Scalar](train *tt.Train[T]) term[T] {
	return unitTerm(must(train.Orthogonalise(0)), train.LogNorm())
}

// unitTerm is trainTerm for a train in a canonical form, whose norm is known.
func unitTerm[T tensor.Scalar](train *tt.Train[T], logNorm float64) term[T] {
	sizes := train.Sizes()
	return term[T]{newLayer(train, logNorm, func(data []T, left, site, right int) *tensor.Dense[T] {
		// A train is an operator with one column at each site, times the ket 1.
		return shaped(data, operatorLabels, left, sizes[site], 1, right)
	}), false}
}

// ket returns what the term's layer multiplies at a site where the state has this core.
func (t term[T]) ket(core *tensor.Dense[T]) *tensor.Dense[T] {
	if t.isOperator {
		return core
	}
	return shaped([]T{1}, ketLabels, 1, 1, 1)
}

// environment is a term contracted with a bra over all sites on one side of a bond.
// It stands for its tensor, which has behindLabels, times 2^exponent.
//
// The first indices of the bra are the state's own basis. The others are probes:
// random vectors orthogonal to it, whose outer products add up, on average, to the
// projector on all that the basis lacks. Through them a site sees the part of a
// residual that the ranks cannot hold, however far away its cause lies.
type environment[T tensor.Scalar] struct {
	tensor   *tensor.Dense[T]
	rank     int // of the state
	exponent int
	// plain is a channel of the operator in which nothing has acted yet, or -1. On an
	// orthonormal basis it is a multiple of the identity, and needs no product.
	plain int
}

func newEnvironment[T tensor.Scalar](t *tensor.Dense[T], rank, exponent int) environment[T] {
	e := environment[T]{tensor: as(t, behindLabels), rank: rank, exponent: exponent + scale.Normalise(t.Data()), plain: -1}
	channels, block := t.Axis(0).Size, t.Len()/t.Axis(0).Size
	// Operators from sums of terms have it first or last.
	for _, channel := range []int{0, channels - 1} {
		if channels > 1 && t.Axis(2).Size == rank && isScaledIdentity(t.Data()[channel*block:][:block], rank) {
			e.plain = channel
		}
	}
	return e
}

// isScaledIdentity reports whether a row-major matrix is a multiple of the identity,
// with any further rows zero, up to rounding errors.
func isScaledIdentity[T tensor.Scalar](matrix []T, columns int) bool {
	allowed := identityNoise * scale.Epsilon[T]() * kernel.Abs(matrix[0])
	for row := range len(matrix) / columns {
		for column, entry := range matrix[row*columns:][:columns] {
			if row == column {
				entry -= matrix[0]
			}
			if kernel.Abs(entry) > allowed {
				return false
			}
		}
	}
	return true
}

// acting returns the range of channels that are not plain.
func (e environment[T]) acting() (from, to int) {
	switch channels := e.tensor.Axis(0).Size; e.plain {
	case -1:
		return 0, channels
	case 0:
		return 1, channels
	default:
		return 0, channels - 1
	}
}

func (e environment[T]) onBasis() environment[T] {
	e.tensor = must(e.tensor.Slice("bra", 0, e.rank))
	return e
}

func (e environment[T]) onProbes() environment[T] {
	e.tensor = must(e.tensor.Slice("bra", e.rank, e.tensor.Axis(1).Size))
	e.plain = -1
	return e
}

// projector is a sweeper whose messages are the environments of some terms.
type projector[T tensor.Scalar] struct {
	*sweeper[T, []environment[T]]
	*terms[T]
}

// terms makes the environments of a list of terms.
type terms[T tensor.Scalar] struct {
	list   []term[T]
	random *rand.Rand
	// boost multiplies the number of probes.
	boost   int
	buffers *buffers[T]
}

func newProjector[T tensor.Scalar](ctx context.Context, start *tt.Train[T], random *rand.Rand, list ...term[T]) projector[T] {
	t := &terms[T]{list: list, random: random, boost: 1, buffers: new(buffers[T])}
	boundary := slices.Repeat([]environment[T]{newEnvironment(shaped([]T{1}, behindLabels, 1, 1, 1), 1, 0)}, len(list))
	return projector[T]{newSweeper(ctx, start, boundary, t.extend), t}
}

// extend takes the environments over one more site.
func (t *terms[T]) extend(at place, basis *tensor.Dense[T], behind []environment[T]) []environment[T] {
	bra := t.bra(basis, behind[0].tensor.Axis(1).Size)
	extended := make([]environment[T], len(t.list))
	for i, term := range t.list {
		ket := term.ket(basis)
		absorbed := t.buffers.absorber(behind[i], term.at(at), ket.Axis(2).Size)(ket)
		extended[i] = newEnvironment(product(aheadLabels, absorbed, bra), basis.Axis(2).Size, behind[i].exponent)
	}
	return extended
}

// bra returns the conjugate core of a basis and its probes. incoming counts both on
// the bond behind.
func (t *terms[T]) bra(basis *tensor.Dense[T], incoming int) *tensor.Dense[T] {
	own, size := unfolded(basis), basis.Axis(1).Size
	room := incoming*size - own.Cols
	probes := randomMatrix[T](t.random, incoming*size, min(room, t.boost*probeCount(own.Cols)))
	whole := zeros[T](probes.Rows, own.Cols+probes.Cols)
	paste(whole, own, 0)
	if probes.Cols > 0 {
		// QR can magnify what one projection leaves, unless the probes are few for their room.
		for pass := 0; pass == 0 || pass == 1 && room < 2*probes.Cols; pass++ {
			top := probes.Slice(0, own.Rows, 0, probes.Cols)
			kernel.Gemm(-1, own, times(adjoint(own), top), 1, top)
			probes, _ = factorQR(probes)
		}
		scale.Multiply(probes.Data, math.Sqrt(float64(room)/float64(probes.Cols)))
		paste(whole, probes, own.Cols)
	}
	linalg.Conjugate(whole.Data, whole.Data)
	return shaped(whole.Data, braLabels, incoming, size, whole.Cols)
}
