package solve

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Complete fits a train of the given sizes to scattered entries. Row i of indices,
// which is row-major with a column for each site, is the index of values[i]; an index
// may be repeated. It holds out a random tenth of the indices, fits the others by
// alternating least squares with ranks that grow as far as the data support, and
// returns the train that did best on those held out.
//
// Expect to need several entries for each parameter of the train, spread over all of
// it. With noise above Tol, Converged is false, and Error estimates the error of
// predicting a new noisy entry.
func Complete[T tensor.Scalar](ctx context.Context, sizes, indices []int, values []T, options Options) (solution *Solution[T], err error) {
	defer catch(&err)
	options = completed[T](options, defaultFitSweeps)
	solution = &Solution[T]{Train: must(tt.Constant[T](0, sizes...))}
	// The zero train checks the indices.
	if count := len(must(solution.Train.Evaluate(indices))); count != len(values) || count == 0 {
		return nil, fmt.Errorf("%w: %d indices for %d values", tensor.ErrShape, count, len(values))
	}
	if bad := scale.FirstNotFinite(values); bad >= 0 {
		return nil, fmt.Errorf("entry %d is %v: %w", bad+1, values[bad], tensor.ErrNotFinite)
	}
	check(ctx.Err())
	random := rand.New(options.Src)
	values = slices.Clone(values)
	logScale := float64(scale.Normalise(values)) * math.Ln2
	fitted, heldOut, unseen := holdOut(sizes, entries[T]{indices, values}, random)
	if solution.Error = heldOut.errorOf(solution.Train); linalg.Norm(fitted.values) > 0 {
		fit(ctx, solution, fitted, heldOut, options)
		solution.Train = must(solution.Train.ScaleLog(logScale))
	}
	switch {
	case unseen != "":
		solution.Reason = unseen
	case len(heldOut.values) < fewestHeldOut:
		solution.Reason = fmt.Sprintf("only %d entries could be held out, too few to judge by", len(heldOut.values))
	case solution.Error > options.Tol:
		solution.Reason = options.stalled("the held-out error", solution.Error, len(solution.History), largestRank(solution.Train),
			"it stopped falling, so the entries are noisy or too few")
	}
	solution.Converged = solution.Reason == ""
	return solution, nil
}

// entries are values, and their row-major indices.
type entries[T tensor.Scalar] struct {
	indices []int
	values  []T
}

// errorOf returns the relative root mean square error of a train. It is 0 or 1 if
// all the values are zero.
func (e entries[T]) errorOf(train *tt.Train[T]) float64 {
	errors := must(train.Evaluate(e.indices))
	kernel.Axpy(-1, e.values, errors)
	if norm := linalg.Norm(e.values); norm > 0 {
		return linalg.Norm(errors) / norm
	}
	return math.Ceil(min(linalg.Norm(errors), 1))
}

// holdOut divides entries at random. Repeats of an index stay together, and each level
// is fitted if it occurs at all. If one does not, unseen says which.
func holdOut[T tensor.Scalar](sizes []int, all entries[T], random *rand.Rand) (fitted, heldOut entries[T], unseen string) {
	seen := make([][]bool, len(sizes))
	for site, size := range sizes {
		seen[site] = make([]bool, size)
	}
	homes := map[string]*entries[T]{}
	for _, i := range random.Perm(len(all.values)) {
		index := all.indices[i*len(sizes):][:len(sizes)]
		key, needed := fmt.Sprint(index), false
		for site, level := range index {
			needed, seen[site][level] = needed || !seen[site][level], true
		}
		if homes[key] == nil {
			if homes[key] = &fitted; !needed && len(heldOut.values)*heldOutEvery < len(fitted.values)+len(heldOut.values) {
				homes[key] = &heldOut
			}
		}
		home := homes[key]
		home.indices, home.values = append(home.indices, index...), append(home.values, all.values[i])
	}
	for site, levels := range slices.Backward(seen) {
		if level := slices.Index(levels, false); level >= 0 {
			unseen = fmt.Sprintf("no entry has level %d of site %d, so the train is zero there", level, site)
		}
	}
	return fitted, heldOut, unseen
}

// fit sweeps while the held-out error falls, and leaves the best train in the solution.
func fit[T tensor.Scalar](ctx context.Context, best *Solution[T], fitted, heldOut entries[T], options Options) {
	sizes := best.Train.Sizes()
	r := newRegression(ctx, sizes, fitted, options)
	if len(heldOut.values) == 0 {
		heldOut, best.Error = fitted, 1
	}
	least := math.Inf(1)
	for idle := 0; idle < fitPatience && len(best.History) < options.MaxSweeps && best.Error > options.Tol/2; idle++ {
		r.discarded = 0
		r.sweep(r, options.visited(fmt.Sprint("sweep ", len(best.History)+1), len(sizes)))
		train := r.train(logCells(sizes) / 2)
		record := Sweep{Rank: r.rank(), Value: fitted.errorOf(train), Error: heldOut.errorOf(train), Discarded: r.discarded}
		if best.History = append(best.History, record); record.Error < best.Error {
			best.Train, best.Error = train, record.Error
		}
		if record.Error < least*fitGain {
			idle, least = 0, record.Error
		}
		r.expect(record.Error)
	}
	// Drop the spare directions, and any others that the held-out entries do not miss.
	for cut := 0.5; cut > max(best.Error/20, scale.Epsilon[T]()); cut /= 2 {
		rounded, _, err := best.Train.Round(tensor.Truncation{Tol: cut})
		check(err)
		if miss := heldOut.errorOf(rounded); miss <= best.Error/fitGain || miss <= options.Tol {
			best.Train, best.Error = rounded, miss
			return
		}
	}
}
