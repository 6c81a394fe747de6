package solve

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sort"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Linear solves a x = b for a square operator, by the alternating minimal energy
// method (AMEn) of Dolgov and Savostyanov. The operator need not be symmetric or
// definite: if the sweeps stall, they go on with aᴴa x = aᴴb.
//
// The residual of every sweep is computed in full. The relative error of x is at
// most that times the condition number of a. A singular system does not converge,
// unless b is in the range of a: x is then one of many solutions.
func Linear[T tensor.Scalar](ctx context.Context, a *tt.Operator[T], b *tt.Train[T], options Options) (solution *Solution[T], err error) {
	defer catch(&err)
	options = completed[T](options, defaultSweeps)
	sizes := squareSizes(a)
	checkTrain("right-hand side", b, sizes)
	check(ctx.Err())
	s := &system[T]{Options: options, ctx: ctx, a: a, b: b, best: Solution[T]{Train: must(tt.Constant[T](0, sizes...))}}
	if !isZero(b) {
		s.best.Error = 1
		s.approach(a, b)
	}
	if s.best.Error > s.Tol && !s.atRoundingError() && len(s.best.History) < s.MaxSweeps {
		if image := must(a.Adjoint().Apply(b)); !isZero(image) {
			s.approach(must(a.Adjoint().Compose(a)), image)
		}
	}
	if s.best.Converged = s.best.Error <= s.Tol; !s.best.Converged {
		why := "it stopped falling, so the system may be singular"
		if s.atRoundingError() {
			why = "rounding errors are as large, so the system is singular or too ill-conditioned for this type"
		}
		s.best.Reason = s.stalled("the relative residual", s.best.Error, len(s.best.History), s.rank, why)
	}
	return &s.best, nil
}

// system is a x = b, and the best solution so far.
type system[T tensor.Scalar] struct {
	Options
	ctx  context.Context
	a    *tt.Operator[T]
	b    *tt.Train[T]
	best Solution[T]
	rank int // the largest that a solution has had
}

// atRoundingError reports whether rounding the best solution could cause its residual.
func (s *system[T]) atRoundingError() bool {
	logSpread := s.a.Train().LogNorm() - logCells(s.b.Sizes())/2 + s.best.Train.LogNorm() - s.b.LogNorm()
	return s.best.Error <= residualNoise*scale.Epsilon[T]()*math.Exp(logSpread)
}

// approach sweeps on a system that has the same solution, until the residual of the
// true one is small or stops falling.
func (s *system[T]) approach(a *tt.Operator[T], b *tt.Train[T]) {
	operator, logUnit := operatorTerm(a)
	start, _, err := b.Round(tensor.Truncation{MaxRank: startRank})
	check(err)
	r := &relaxation[T]{
		projector: newProjector(s.ctx, start, rand.New(s.Src), operator, trainTerm(b)),
		maxRank:   s.MaxRank, allowed: s.Tol / 2 / math.Sqrt(float64(b.Len())),
	}
	logScale, least := b.LogNorm()-logUnit, math.Inf(1)
	for idle := 1; idle <= patience && len(s.best.History) < s.MaxSweeps; idle++ {
		r.closing = len(s.best.History)+1 == s.MaxSweeps && s.MaxRank > 0
		residual := s.pass(r, logScale)
		// A sweep that adds no directions leaves the least ranks.
		if len(s.best.History) < s.MaxSweeps && (residual <= s.Tol || s.exceedsRank(r.rank()) && residual > least*leastGain) {
			r.closing = true
			s.pass(r, logScale)
		}
		if s.best.Error <= s.Tol {
			return
		}
		if residual < least*leastGain {
			idle, least = 0, residual
		} else {
			r.allowed /= 3
		}
	}
}

// pass makes one sweep, keeps its solution if that is the best, and returns its residual.
func (s *system[T]) pass(r *relaxation[T], logScale float64) float64 {
	r.discarded = 0
	r.sweep(r, s.visited(fmt.Sprint("sweep ", len(s.best.History)+1), len(r.cores)))
	x := r.train(logScale)
	residual := must(tt.RelativeDistance(must(s.a.Apply(x)), s.b))
	s.best.History = append(s.best.History, Sweep{Rank: r.rank(), Error: residual, Discarded: r.discarded})
	if s.rank = max(s.rank, r.rank()); !s.exceedsRank(r.rank()) && (residual < s.best.Error || residual <= s.Tol) {
		s.best.Train, s.best.Error = x, residual
	}
	return residual
}

// relaxation is the rule of Linear. Its terms are the operator and the right-hand
// side, which has norm 1.
type relaxation[T tensor.Scalar] struct {
	projector[T]
	space     krylov[T]
	maxRank   int
	allowed   float64 // the residual that each site may leave
	closing   bool    // bonds get no new directions
	discarded float64

	equations localSystem[T] // of the last site visited
	residual  float64        // that was left there
}

// update solves the equations projected on the bases around a site.
func (r *relaxation[T]) update(at place, core *tensor.Dense[T]) *tensor.Dense[T] {
	operator := r.onBasis(0, at)
	r.equations = localSystem[T]{apply: operator.planned(r.ctx), matrix: operator.matrix, right: r.onBasis(1, at).vector().Data()}
	var x []T
	x, r.residual = r.equations.solve(&r.space, core.Data(), r.allowed/4)
	return shaped(x, ketLabels, core.Shape()...)
}

// split keeps the least rank at which the local residual stays small. The weight of
// a singular value would not tell: the operator may magnify it by its condition number.
func (r *relaxation[T]) split(at place, core *tensor.Dense[T]) (basis, carry *tensor.Dense[T]) {
	x := unfolded(core)
	u, singular, err := linalg.LeftSingular(x, func(singular []float64) int { return len(singular) })
	check(err)
	weights := times(adjoint(u), x)
	truncated := func(rank int) []T { return times(u.Slice(0, u.Rows, 0, rank), weights.Slice(0, rank, 0, x.Cols)).Data }
	most, _ := tensor.Truncation{MaxRank: r.maxRank, Tol: scale.Epsilon[T]()}.Rank(singular)
	allowed := max(r.allowed, 2*r.residual)
	rank := 1 + sort.Search(most-1, func(less int) bool { return linalg.Norm(r.equations.residual(truncated(less+1))) <= allowed })
	_, discarded := tensor.Truncation{MaxRank: rank}.Rank(singular)
	r.discarded += discarded * discarded

	e := enrichment[T]{allowed: r.allowed / 4}
	if !r.closing {
		e.sketch = unfolded(r.onProbes(1, at).vector())
		kernel.Axpy(-1, r.onProbes(0, at).of(core).Data(), e.sketch.Data)
	}
	basis, carry, _ = enriched(core, u.Slice(0, u.Rows, 0, rank), e)
	return basis, carry
}
