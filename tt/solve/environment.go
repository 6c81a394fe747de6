package solve

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/contract"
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
	train, sizes := must(train.Orthogonalise(0)), train.Sizes()
	return term[T]{newLayer(train, train.LogNorm(), func(data []T, left, site, right int) *tensor.Dense[T] {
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
}

func (e environment[T]) onBasis() environment[T] {
	e.tensor = must(e.tensor.Slice("bra", 0, e.rank))
	return e
}

func (e environment[T]) onProbes() environment[T] {
	e.tensor = must(e.tensor.Slice("bra", e.rank, e.tensor.Axis(0).Size))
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
	boost int
}

func newProjector[T tensor.Scalar](ctx context.Context, start *tt.Train[T], random *rand.Rand, list ...term[T]) projector[T] {
	t := &terms[T]{list: list, random: random, boost: 1}
	boundary := slices.Repeat([]environment[T]{{tensor: shaped([]T{1}, behindLabels, 1, 1, 1), rank: 1}}, len(list))
	return projector[T]{newSweeper(ctx, start, boundary, t.extend), t}
}

// extend takes the environments over one more site.
func (t *terms[T]) extend(at place, basis *tensor.Dense[T], behind []environment[T]) []environment[T] {
	bra := t.bra(basis, behind[0].tensor.Axis(0).Size)
	extended := make([]environment[T], len(t.list))
	for i, term := range t.list {
		next := product(aheadLabels, behind[i].tensor, term.ket(basis), term.at(at), bra)
		extended[i] = environment[T]{as(next, behindLabels), basis.Axis(2).Size, behind[i].exponent + scale.Normalise(next.Data())}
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

// local is a term between two environments: a linear map from the core of a ket to
// that of a bra.
type local[T tensor.Scalar] struct{ behind, operator, ahead *tensor.Dense[T] }

// between returns the map of a term that has this operator core between two environments.
func (t term[T]) between(behind environment[T], operator *tensor.Dense[T], ahead environment[T]) local[T] {
	mantissa, exponent := t.factor.Split()
	operator = operator.Scale(kernel.FromFloat[T](mantissa))
	scale.Shift(operator.Data(), exponent+behind.exponent+ahead.exponent)
	return local[T]{behind.tensor, operator, as(ahead.tensor, aheadLabels)}
}

// onBasis returns a term projected on the state's bases on both sides of a site.
func (p projector[T]) onBasis(term int, at place) local[T] {
	behind, ahead := p.sides(at)
	return p.list[term].between(behind[term].onBasis(), p.list[term].at(at), ahead[term].onBasis())
}

// onProbes is onBasis with the probes ahead of the site in place of the basis.
func (p projector[T]) onProbes(term int, at place) local[T] {
	behind, ahead := p.sides(at)
	return p.list[term].between(behind[term].onBasis(), p.list[term].at(at), ahead[term].onProbes())
}

// onBond returns a term projected on the bases on both sides of the bond ahead of
// a site, as if a site of one level lay there.
func (p projector[T]) onBond(term int, at place) local[T] {
	next := at.site + at.direction
	behind, ahead := p.message(at.site, next)[term], p.message(next, at.site)[term]
	channels := behind.tensor.Axis(1).Size
	identity := shaped(identity[T](channels).Data, operatorLabels, channels, 1, 1, channels)
	return p.list[term].between(behind.onBasis(), identity, ahead.onBasis())
}

// of returns the image of a core.
func (l local[T]) of(core *tensor.Dense[T]) *tensor.Dense[T] {
	return product(braLabels, l.behind, core, l.operator, l.ahead)
}

// vector returns the image of a fixed train's term.
func (l local[T]) vector() *tensor.Dense[T] { return l.of(shaped([]T{1}, ketLabels, 1, 1, 1)) }

// matrix returns a square map written out.
func (l local[T]) matrix() kernel.Matrix[T] {
	size := l.behind.Axis(0).Size * l.operator.Axis(1).Size * l.ahead.Axis(0).Size
	return kernel.RowMajor(product(braLabels+" "+ketLabels, l.behind, l.operator, l.ahead).Data(), size, size)
}

// planned returns a square map in a form to apply many times.
func (l local[T]) planned(ctx context.Context) linearMap[T] {
	shape := []int{l.behind.Axis(0).Size, l.operator.Axis(1).Size, l.ahead.Axis(0).Size}
	ket := shaped(make([]T, shape[0]*shape[1]*shape[2]), ketLabels, shape...)
	network := must(contract.NewNetwork(strings.Fields(braLabels), l.behind.Axes(), ket.Axes(), l.operator.Axes(), l.ahead.Axes()))
	plan := must(contract.NewPlan[T](ctx, network, contract.Options{}))
	return func(image, vector []T) {
		check(plan.RunInto(ctx, shaped(image, braLabels, shape...), l.behind, shaped(vector, ketLabels, shape...), l.operator, l.ahead))
	}
}
