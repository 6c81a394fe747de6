package solve

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Evolve returns exp(z h) start for any square operator: z is -it for a real time t,
// and -τ for an imaginary one. The result is not normalised, and its norm may be far
// outside the range of T.
//
// It integrates by one-site TDVP on bases that are first widened by h times the
// state, so it leaves a product state under terms of any range. Each step is taken
// whole and in halves, and their distance sets the next. An evolution that is not
// unitary can magnify early errors, so it is repeated more finely until two runs agree.
//
// If MaxSweeps ends it early, Train is the state at the fraction of z in the last
// element of History, and Error is infinite.
func Evolve[T tensor.Scalar](ctx context.Context, h *tt.Operator[T], start *tt.Train[T], z T, options Options) (solution *Solution[T], err error) {
	defer catch(&err)
	options = completed[T](options, defaultSteps)
	checkTrain("start", start, squareSizes(h))
	if z-z != 0 {
		return nil, fmt.Errorf("z is %v: %w", z, tensor.ErrNotFinite)
	}
	check(ctx.Err())
	if isZero(start) {
		return &Solution[T]{Train: must(tt.Constant[T](0, start.Sizes()...)), Converged: true}, nil
	}
	operator, logUnit := operatorTerm(h)
	e := evolution[T]{Options: options, ctx: ctx, operator: operator, start: start}
	if z != 0 {
		size := kernel.Abs(z)
		e.z = kernel.ToComplex(z) / complex(size, 0) * complex(size*math.Exp(logUnit), 0)
	}
	if cmplx.IsInf(e.z) || cmplx.IsNaN(e.z) {
		return nil, errOverflow
	}
	solution = e.integrate(options.Tol, "evolution")
	why := "rounding errors add up to more"
	if solution.Error <= options.Tol && asymmetry(must(h.Scale(z)), -1) > 0 {
		why = "the evolution magnifies small errors"
		for run, tolerance := 2, options.Tol/refinement; run <= mostRuns; run, tolerance = run+1, tolerance/refinement {
			coarse := solution.Train
			solution = e.integrate(tolerance, fmt.Sprint("evolution, run ", run))
			hopeless := solution.Error > options.Tol
			if solution.Error = max(solution.Error, must(tt.RelativeDistance(coarse, solution.Train))); hopeless || solution.Error <= options.Tol {
				break
			}
		}
	}
	if solution.Converged = solution.Error <= options.Tol; !solution.Converged && solution.Reason == "" {
		solution.Reason = options.stalled("the estimated relative error", solution.Error, 0, largestRank(solution.Train), why)
	}
	return solution, nil
}

// evolution is the problem of Evolve, with z in the units of the operator's term.
type evolution[T tensor.Scalar] struct {
	Options
	ctx      context.Context
	operator term[T]
	start    *tt.Train[T]
	z        complex128
}

// integrate goes from 0 to z in steps whose estimated errors add up to the tolerance at most.
func (e evolution[T]) integrate(tolerance float64, stage string) *Solution[T] {
	state := &flow[T]{projector: newProjector(e.ctx, e.start, rand.New(e.Src), e.operator), space: new(krylov[T]), maxRank: e.MaxRank, logNorm: e.start.LogNorm()}
	solution := new(Solution[T])
	roundingError := stepNoise * scale.Epsilon[T]() * math.Sqrt(float64(e.start.Len()))
	done, length := 0.0, 1/cmplx.Abs(e.z) // as fractions of z
	for tried := 0; done < 1 && e.z != 0; tried++ {
		if tried == e.MaxSweeps {
			solution.Error, solution.Reason = math.Inf(1), fmt.Sprintf("only %.3g of z is done: the steps reached MaxSweeps, %d", done, tried)
			break
		}
		// The last steps are made equal, so that none is a sliver.
		length = (1 - done) / max(1, math.Ceil((1-done)/length))
		// The second shares add up to 1 however many steps there are.
		early := earlySteps + float64(len(solution.History))
		allowed := max(roundingError, tolerance*((1-earlyShare)*length+earlyShare*earlySteps/early/(early+1)))
		z := e.z * complex(length, 0)
		whole := state.after(z, allowed)
		halves := whole
		if !whole.failed {
			halves = state.after(z/2, allowed).after(z/2, allowed)
		}
		if halves.failed {
			length /= 4
			continue
		}
		missed, discarded := halves.missed-state.missed, halves.discarded-state.discarded
		if missed > allowed*missedShare && state.boost < mostBoost {
			state.widen()
			continue
		}
		distance := must(tt.RelativeDistance(whole.train(whole.logNorm-halves.logNorm), halves.train(0)))
		// Shorter steps would not mend what MaxRank cuts.
		bearable := max(allowed*splittingShare, 2*discarded, roundingError)
		if distance <= bearable {
			if done += length; done > 1-length/2 {
				done = 1
			}
			solution.Error += distance + discarded + missed
			solution.History = append(solution.History, Sweep{Rank: halves.rank(), Value: done, Error: solution.Error, Discarded: halves.weight - state.weight})
			state = halves
			e.Progress(stage, int64(done*1e6), 1e6)
		}
		// The error of a step goes as its cube, and what it is allowed as its length.
		length *= max(0.1, min(0.9*math.Sqrt(bearable/distance), 4))
	}
	train, dropped, err := state.train(state.logNorm).Round(tensor.Truncation{MaxRank: e.MaxRank, Tol: max(0, min(tolerance-solution.Error, solution.Error)/4)})
	check(err)
	solution.Train, solution.Error = train, solution.Error+dropped
	return solution
}
