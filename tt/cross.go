package tt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

// ErrBudget reports that [Cross] ran out of evaluations before it had any train.
var ErrBudget = errors.New("evaluation budget exhausted")

// Function is a tensor given as a black box. It sets values[i] to the entry whose
// index is row i of indices, which is row-major with a column for each site. It
// is never called concurrently, and must not keep either slice.
type Function[T tensor.Scalar] func(values []T, indices []int) error

// CrossOptions tunes [Cross].
type CrossOptions struct {
	// Tol is the relative Frobenius error to aim for. Zero is 1e-10, or 1e-4 for
	// float32 and complex64.
	Tol float64
	// MaxRank limits every rank. Zero is no limit.
	MaxRank int
	// MaxEvaluations is the most entries to ask for. Zero is ten million.
	MaxEvaluations int64
	// Hints are indices, row-major, at which the function is known to be large.
	// A function that is negligible nearly everywhere needs one for each peak.
	Hints []int
	// Src is the source of the random trial indices; nil is a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told the sweep and how many of its sites are done.
	Progress func(stage string, done, total int64)
}

// CrossResult is the outcome of [Cross].
type CrossResult[T tensor.Scalar] struct {
	Train *Train[T]
	// Error estimates the relative Frobenius error, from the change in the last
	// sweep and from fresh random entries. No method that samples can bound it.
	Error float64
	// Converged says that Error is within the tolerance, after a sweep that looked
	// harder than usual. If not, the budget ran out or the error stopped falling,
	// as it does at MaxRank, and Train is the best found.
	Converged   bool
	Sweeps      int
	Evaluations int64
}

const (
	fewestTrials = 128 // random entries that test a sweep
	worstKept    = 2   // of which the worst guide the next sweep
	patience     = 4   // sweeps without growth or gain before giving up
)

// Cross builds a train of the given sizes from a few entries of a function, by
// maxvol cross interpolation with ranks that adapt to the tolerance. A sweep asks
// for a few times size·rank² entries at each site. A value that is not finite is
// an error that names its index.
func Cross[T tensor.Scalar](ctx context.Context, function Function[T], sizes []int, options CrossOptions) (*CrossResult[T], error) {
	options, err := options.completed(sizes, limitsOf[T]())
	if err != nil {
		return nil, err
	}
	c := &crossing[T]{
		CrossOptions: options, box: blackBox[T]{function: function, budget: options.MaxEvaluations},
		sizes: sizes, random: generator(options.Src), pivots: make([][]*pivot, len(sizes)-1),
	}
	result, err := c.run(ctx)
	if err != nil && (result == nil || !c.box.exhausted) {
		return nil, err
	}
	// The sweeps work to a finer tolerance, and so to higher ranks, than was asked.
	rounded, dropped, err := result.Train.Round(tensor.Truncation{Tol: max(options.Tol-result.Error, 0) / 2})
	if err != nil {
		return nil, err
	}
	result.Train, result.Error = rounded, result.Error+dropped
	result.Sweeps, result.Evaluations = c.sweeps, c.box.used
	return result, nil
}

// completed checks the options and fills in the defaults.
func (o CrossOptions) completed(sizes []int, bounds limits) (CrossOptions, error) {
	if err := checkSizes(sizes); err != nil {
		return o, err
	}
	if err := (tensor.Truncation{MaxRank: o.MaxRank, Tol: o.Tol}).Check(); err != nil {
		return o, err
	}
	if o.MaxEvaluations < 0 {
		return o, fmt.Errorf("budget of %d evaluations: %w: want at least 1, or 0 for the default", o.MaxEvaluations, tensor.ErrOption)
	}
	if len(o.Hints)%len(sizes) != 0 {
		return o, fmt.Errorf("hints: %w: %d levels are not a whole number of rows of %d sites", tensor.ErrShape, len(o.Hints), len(sizes))
	}
	for at, level := range o.Hints {
		if err := checkLevel(at%len(sizes), level, sizes[at%len(sizes)]); err != nil {
			return o, fmt.Errorf("hint %d, %w", at/len(sizes)+1, err)
		}
	}
	if o.Tol == 0 {
		o.Tol = 1e-10
		if bounds.epsilon > o.Tol {
			o.Tol = 1e-4
		}
	}
	if o.MaxEvaluations == 0 {
		o.MaxEvaluations = 10_000_000
	}
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	return o, nil
}

// crossing is the state of a cross interpolation. Sweeps alternate in direction;
// each counts its positions from its own start.
type crossing[T tensor.Scalar] struct {
	CrossOptions
	box    blackBox[T]
	sizes  []int
	random *rand.Rand
	sweeps int
	// thorough says that the ranks seem to have settled. A sweep can be quiet by
	// luck, so the next one tries more columns, and only it may converge.
	thorough bool
	// pivots[bond] are the partial indices that the last sweep over the bond
	// chose, on the side from which it came.
	pivots [][]*pivot
	guides [][]int // whole indices at which the last train was worst
}

// pivot is a partial index: the level of one site, and of all from there to an end.
type pivot struct {
	site, level int
	rest        *pivot
}

func (p *pivot) writeTo(index []int) {
	for ; p != nil; p = p.rest {
		index[p.site] = p.level
	}
}

// run sweeps until it converges or stalls. With an error, it still returns the
// best result so far, if there is one.
func (c *crossing[T]) run(ctx context.Context) (best *CrossResult[T], err error) {
	previous, err := Constant[T](0, c.sizes...)
	if err != nil {
		return nil, err
	}
	if _, err := c.test(ctx, previous, fewestTrials); err != nil {
		return nil, err
	}
	largest, lowest := 0, math.Inf(1)
	for idle := 0; idle < patience; idle++ {
		before := c.box.used
		train, err := c.sweep(ctx)
		if err != nil {
			return best, err
		}
		change, err := RelativeDistance(previous, train)
		if err != nil {
			return best, err
		}
		if best == nil {
			best = &CrossResult[T]{Train: train, Error: change}
		}
		// A quarter of the sweep's cost again, within bounded memory.
		trials := min(int(c.box.used-before)/4, batchLevels/len(c.sizes))
		sampled, err := c.test(ctx, train, max(trials, fewestTrials))
		if err != nil {
			return best, err
		}
		estimate := max(change, sampled)
		grew := train.Parameters() > largest
		converged := c.thorough && estimate <= c.Tol
		if grew || converged || estimate < best.Error {
			best = &CrossResult[T]{Train: train, Error: estimate, Converged: converged}
		}
		if converged {
			break
		}
		c.thorough = !grew || sampled <= c.Tol
		if grew || estimate < lowest/2 {
			idle, largest, lowest = -1, max(largest, train.Parameters()), min(lowest, estimate)
		}
		previous = train
	}
	return best, nil
}

// test compares a train with the function at random entries, returns the relative
// error they suggest, and keeps the worst as guides.
func (c *crossing[T]) test(ctx context.Context, train *Train[T], trials int) (float64, error) {
	sites := len(c.sizes)
	indices := make([]int, trials*sites)
	for at := range indices {
		indices[at] = c.random.IntN(c.sizes[at%sites])
	}
	index := func(i int) []int { return indices[i*sites:][:sites] }
	values, err := c.box.evaluate(ctx, trials, sites, func(i int, row []int) { copy(row, index(i)) })
	if err != nil {
		return 0, err
	}
	// On the scale of the largest value, no difference or square overflows.
	exponent := normalise(values)
	errs := make([]T, trials)
	err = train.evaluate(indices, func(i int, entry scaled[T]) {
		entry.scale.exponent -= exponent
		errs[i] = entry.value() - values[i]
	})
	if err != nil {
		return 0, err
	}
	if firstNotFinite(errs) >= 0 {
		return math.Inf(1), nil
	}
	missed := linalg.Norm(errs)
	c.guides = c.guides[:0]
	for range worstKept {
		worst := 0
		for i, value := range errs {
			if kernel.Abs(value) > kernel.Abs(errs[worst]) {
				worst = i
			}
		}
		c.guides, errs[worst] = append(c.guides, index(worst)), 0
	}
	if missed == 0 {
		return 0, nil
	}
	// Random entries miss the peaks of a function, which the train's norm has.
	typical := train.LogNorm() + math.Log(float64(trials))/2 - float64(exponent)*math.Ln2
	for _, size := range c.sizes {
		typical -= math.Log(float64(size)) / 2
	}
	return missed / max(linalg.Norm(values), math.Exp(typical)), nil
}

// sweep passes over the sites once, choosing new pivots behind it, and returns
// the train that interpolates the function on them.
func (c *crossing[T]) sweep(ctx context.Context) (*Train[T], error) {
	sites, backward := len(c.sizes), c.sweeps%2 == 1
	stage := fmt.Sprint("cross sweep ", c.sweeps+1)
	tolerance := max(c.Tol/(8*math.Sqrt(float64(sites))), noise*limitsOf[T]().epsilon)
	cores, behind := make([]core[T], sites), []*pivot{nil}
	exponent := 0
	for position := range sites {
		site, bond, direction := position, position, 1
		if backward {
			site, bond, direction = sites-1-position, sites-2-position, -1
		}
		size := c.sizes[site]
		fibres, err := c.fibres(ctx, behind, site, c.columns(site+direction, bond, direction))
		if err != nil {
			return nil, err
		}
		exponent = normalise(fibres.Data)
		if position < sites-1 {
			fibres, _, err = linalg.LeftSingular(fibres, func(singular []float64) int {
				rank, _ := tensor.Truncation{MaxRank: c.MaxRank, Tol: tolerance}.Rank(singular)
				return rank
			})
			if err != nil {
				return nil, fmt.Errorf("site %d: %w", site, err)
			}
			c.pivots[bond] = nil
			for _, picked := range maxvol(fibres) {
				c.pivots[bond] = append(c.pivots[bond], &pivot{site, picked % size, behind[picked/size]})
			}
			behind = c.pivots[bond]
		}
		cores[position] = core[T]{data: fibres.Data, left: fibres.Rows / size, size: size, right: fibres.Cols}
		c.Progress(stage, int64(position+1), int64(sites))
	}
	c.sweeps++
	train, err := assemble(cores, scale{exponent: exponent}, sites-1)
	if err == nil && backward {
		train = train.Reverse()
	}
	return train, err
}

// columns returns whole indices whose levels from the site next onwards label the
// columns of the bond before it: the bond's own pivots, and extra ones by which
// its rank can grow.
func (c *crossing[T]) columns(next, bond, direction int) [][]int {
	sites := len(c.sizes)
	if next < 0 || next == sites {
		return [][]int{make([]int, sites)}
	}
	var columns [][]int
	add := func(p *pivot) {
		index := make([]int, sites)
		p.writeTo(index)
		columns = append(columns, index)
	}
	for _, p := range c.pivots[bond] {
		add(p)
	}
	if c.sweeps > 0 {
		// Any level of the next site, then any pivot of the next bond.
		beyond := []*pivot{nil}
		if following := bond + direction; following >= 0 && following < sites-1 {
			beyond = c.pivots[following]
		}
		extra := 2 + len(columns)/2
		if c.thorough {
			extra = 8 + 3*len(columns)
		}
		// Go through every level before any comes again, with another pivot.
		levels, pivots := c.random.Perm(c.sizes[next]), c.random.Perm(len(beyond))
		for i := range min(extra, len(levels)*len(pivots)) {
			round, at := i/len(levels), i%len(levels)
			add(&pivot{next, levels[at], beyond[pivots[(round+at)%len(pivots)]]})
		}
	}
	columns = slices.AppendSeq(append(columns, c.guides...), slices.Chunk(c.Hints, sites))
	// Repeated columns would only waste evaluations.
	from, to := next, sites
	if direction < 0 {
		from, to = 0, next+1
	}
	compare := func(a, b []int) int { return slices.Compare(a[from:to], b[from:to]) }
	slices.SortStableFunc(columns, compare)
	return slices.CompactFunc(columns, func(a, b []int) bool { return compare(a, b) == 0 })
}

// fibres evaluates the (pivot behind · level of site, column) matrix.
func (c *crossing[T]) fibres(ctx context.Context, behind []*pivot, site int, columns [][]int) (kernel.Matrix[T], error) {
	sites, size := len(c.sizes), c.sizes[site]
	from, to := 0, site
	if c.sweeps%2 == 1 {
		from, to = site+1, sites
	}
	if err := checkMemory[T](3 * float64(len(behind)*len(columns)) * float64(size)); err != nil {
		return kernel.Matrix[T]{}, fmt.Errorf("site %d: %w", site, err)
	}
	known, written := make([]int, sites), -1
	values, err := c.box.evaluate(ctx, len(behind)*size*len(columns), sites, func(i int, index []int) {
		if a := i / len(columns) / size; a != written {
			behind[a].writeTo(known)
			written = a
		}
		copy(index, columns[i%len(columns)])
		copy(index[from:to], known[from:to])
		index[site] = i / len(columns) % size
	})
	if err != nil {
		return kernel.Matrix[T]{}, err
	}
	return kernel.RowMajor(values, len(behind)*size, len(columns)), nil
}
