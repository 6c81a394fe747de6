package selection

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

var (
	// taus double across the range that real tables need. The last leaves the columns independent.
	taus = []float64{0, 0.0125, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 100}
	// floors start with the one at which the taus are compared.
	floors = []float64{0.003, 0, 0.01, 0.03}
)

// A plain estimate is sound if it trails the best by no more than soundShare of that one's
// lead over independent columns, and soundNats. Shrinkage would then buy a little likelihood,
// in the rare rows, with several times the L2 error.
const soundShare, soundNats = 0.1, 0.5

// A tau also takes about τ²/σ² off a strong correlation σ, of which this is a typical square.
// That bias shows in the L2 error, and hardly in the likelihood.
const strongSquare = 0.5

// A ShrinkFunc solves for the cores of a shrinkage, without its floor.
type ShrinkFunc func(sketching.Shrinkage) (*sampling.Density, error)

// A Shrunk is the outcome of [Shrinkage].
type Shrunk struct {
	sketching.Shrinkage
	Trials   []Trial
	Warnings []string
}

// Shrinkage chooses on validation rows: the best tau, and then the floor. The plain
// estimate stays unless that is worth its bias. The variables have their bases.
func Shrinkage(ctx context.Context, variables []sampling.Variable, valid sampling.Samples, solve ShrinkFunc, src rand.Source, progress Progress) (Shrunk, error) {
	rows, err := holdOnly(ctx, variables, valid, seeded(src))
	if err != nil {
		return Shrunk{}, fmt.Errorf("validation rows: %w", err)
	}
	s := &shrinkSearch{rows: rows, solve: solve, progress: progress}
	plain, shrunk := s.tryCores(ctx, sketching.Shrinkage{Plain: true}), (*shrinkTrial)(nil)
	var independent *shrinkTrial // the last
	for _, tau := range taus {
		independent = s.tryCores(ctx, sketching.Shrinkage{Tau: tau})
		shrunk = better(shrunk, independent)
	}
	plain, shrunk = s.tryFloors(ctx, plain), s.tryFloors(ctx, shrunk)
	if err := ctx.Err(); err != nil {
		return Shrunk{}, err
	}
	if plain == nil && shrunk == nil {
		return Shrunk{}, s.failure
	}
	winner := plain
	if plain == nil || shrunk != nil && s.replaces(plain, shrunk, independent) {
		winner = shrunk
	}
	markChosen(s.trials, shrinkageName(winner.Shrinkage))
	if weight := rows.Weight(rows.valid); weight < fewHeld {
		rows.warn("the validation rows are too few (%d) to choose the shrinkage well", len(rows.valid))
	}
	return Shrunk{winner.Shrinkage, s.trials, rows.warnings}, nil
}

type shrinkSearch struct {
	rows     *holdout
	solve    ShrinkFunc
	progress Progress
	trials   []Trial
	failure  error // the last
}

// A shrinkTrial is a candidate that was scored.
type shrinkTrial struct {
	sketching.Shrinkage
	density *sampling.Density // without the floor
	scores  []float64
	score   float64
}

// better returns the candidate with the higher score, or the first in a tie. Either may be nil.
func better(first, second *shrinkTrial) *shrinkTrial {
	if first == nil || second != nil && second.score > first.score {
		return second
	}
	return first
}

// replaces reports whether the best shrunk estimate should replace the plain one. On few
// rows a large tau often leads by chance, so it must clearly win back the share of the
// dependence that it damps. A plain estimate below independent columns has no such favour.
func (s *shrinkSearch) replaces(plain, best, independent *shrinkTrial) bool {
	if independent == nil || plain.score < independent.score {
		return best.score > plain.score
	}
	lead := best.score - independent.score
	if best.score-plain.score <= min(soundShare*lead, soundNats) {
		return false
	}
	toBeat := slices.Clone(plain.scores)
	floats.AddConst(min(best.Tau*best.Tau/strongSquare*lead, soundNats), toBeat)
	return s.rows.clearlyBetter(best.scores, toBeat)
}

// tryCores returns nil for a candidate that fails, and lists it with the reason.
func (s *shrinkSearch) tryCores(ctx context.Context, shrinkage sketching.Shrinkage) *shrinkTrial {
	shrinkage.Floor = floors[0]
	density, err := s.solve(shrinkage)
	if err != nil {
		return s.fail(shrinkage, err)
	}
	return s.try(ctx, shrinkage, density)
}

func (s *shrinkSearch) tryFloors(ctx context.Context, start *shrinkTrial) *shrinkTrial {
	if start == nil {
		return nil
	}
	best, shrinkage := start, start.Shrinkage
	for _, shrinkage.Floor = range floors[1:] {
		best = better(best, s.try(ctx, shrinkage, start.density))
	}
	return best
}

func (s *shrinkSearch) try(ctx context.Context, shrinkage sketching.Shrinkage, density *sampling.Density) *shrinkTrial {
	s.progress.report("choosing the shrinkage", int64(len(s.trials)), int64(1+len(taus)+2*(len(floors)-1)))
	floored, err := density.WithFloor(shrinkage.Floor)
	if err != nil {
		return s.fail(shrinkage, err)
	}
	tried := &shrinkTrial{Shrinkage: shrinkage, density: density}
	_, err = floored.ScoreRows(ctx, s.rows.Samples(s.rows.valid), func(logProbs []float64) error {
		tried.scores = append(tried.scores, logProbs...)
		return nil
	})
	if err != nil {
		return s.fail(shrinkage, err)
	}
	if tried.score = s.rows.mean(tried.scores); math.IsNaN(tried.score - tried.score) {
		return s.fail(shrinkage, fmt.Errorf("%w: a validation row is impossible", sampling.ErrZeroMass))
	}
	s.trials = append(s.trials, Trial{Name: shrinkageName(shrinkage), Score: tried.score, Parameters: density.Parameters()})
	return tried
}

func (s *shrinkSearch) fail(shrinkage sketching.Shrinkage, err error) *shrinkTrial {
	s.trials, s.failure = append(s.trials, Trial{Name: shrinkageName(shrinkage), Note: "not scored: " + err.Error()}), err
	return nil
}

func shrinkageName(s sketching.Shrinkage) string {
	if s.Plain {
		return fmt.Sprintf("no shrinkage, floor %g", s.Floor)
	}
	return fmt.Sprintf("tau %g, floor %g", s.Tau, s.Floor)
}
