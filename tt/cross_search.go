package tt

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// A search has four parts. Each looks at an eighth as many entries as have been
	// evaluated, or at this many if that is more: a dozen steps of a climb on 30 bits.
	leastShare = 2048
	mostTails  = 16 // entries that the train does not explain, kept to climb from
	// blindTrials is how many random entries are tried for one that is not zero.
	// They find a support of 1 part in 50,000 with a chance of 99%.
	blindTrials = 1 << 18
	// A climb stops when a step gains less than this factor, as steps on rounding noise soon do.
	leastGain = 1.5
	// roundingErrors is the error of an entry, in machine epsilons of the largest,
	// that rounding in a long product of cores can explain.
	roundingErrors = 1024
)

// search looks for the entries at which a train is furthest from the function.
type search[T tensor.Scalar] struct {
	*crossing[T]
	train  *Train[T]
	probed int    // entries looked at, remembered ones too
	misses []miss // the worst entry of each probe
	// Of the random entries, worst are the worst, and tails some that the train does not explain.
	worst, tails [][]int
}

// miss is an entry, and the magnitude of a train's error there.
type miss struct {
	index []int
	error float64
}

// score says how promising an entry is, given its magnitude and the train's error.
type score func(magnitude, miss float64) float64

func byError(_, miss float64) float64 { return miss }

// byUnexplained follows the tail of a peak that the train lacks, even where that
// is far below the train's rounding errors.
func byUnexplained(magnitude, miss float64) float64 {
	if miss < magnitude/2 {
		return 0
	}
	return magnitude
}

// values returns the function's values at some indices.
func (s *search[T]) values(ctx context.Context, indices []int) ([]T, error) {
	return s.box.evaluate(ctx, len(indices)/len(s.grid), func(i int, index []int) { copy(index, s.grid.row(indices, i)) })
}

// probe returns the function's values at some indices, and the train's errors.
func (s *search[T]) probe(ctx context.Context, indices []int) (values []T, errs []float64, err error) {
	count := len(indices) / len(s.grid)
	if count == 0 {
		return nil, nil, nil
	}
	values, err = s.values(ctx, indices)
	if err != nil {
		return nil, nil, err
	}
	entries, err := s.train.Evaluate(indices)
	if err != nil {
		return nil, nil, err
	}
	errs = make([]float64, count)
	for i, entry := range entries {
		errs[i] = kernel.Abs(entry - values[i])
	}
	worst := slices.Max(errs)
	s.misses = append(s.misses, miss{slices.Clone(s.grid.row(indices, slices.Index(errs, worst))), worst})
	s.probed += count
	return values, errs, nil
}

// rows returns how many indices one probe may hold.
func (s *search[T]) rows() int { return max(1, batchLevels/len(s.grid)) }

// sample returns the relative Frobenius error that random entries suggest, and the
// worst of them.
func (s *search[T]) sample(ctx context.Context, trials int) (relativeError float64, worst [][]int, err error) {
	indices := s.grid.draw(s.random, trials)
	values, errs, err := s.probe(ctx, indices)
	if err != nil {
		return 0, nil, err
	}
	worst = s.leading(indices, errs, worstKept)
	s.worst = append(s.worst, worst...)
	for i, value := range values {
		if len(s.tails) < mostTails && byUnexplained(kernel.Abs(value), errs[i]) > 0 {
			s.tails = append(s.tails, slices.Clone(s.grid.row(indices, i)))
		}
	}
	if len(worst) == 0 || s.box.largest == 0 {
		return 0, nil, nil
	}
	// On the scale of the largest value, no norm overflows.
	magnitudes := make([]float64, trials)
	for i, value := range values {
		magnitudes[i], errs[i] = min(kernel.Abs(value)/s.box.largest, 1), errs[i]/s.box.largest
	}
	// Random entries miss the peaks of a function, which the train's norm has.
	typical := s.train.LogNorm() + math.Log(float64(trials))/2 - math.Log(s.box.largest)
	for _, size := range s.grid {
		typical -= math.Log(float64(size)) / 2
	}
	return linalg.Norm(errs) / max(linalg.Norm(magnitudes), math.Exp(typical), math.SmallestNonzeroFloat64), worst, nil
}

// leading returns up to count indices of the highest positive scores.
func (s *search[T]) leading(indices []int, scores []float64, count int) (leaders [][]int) {
	scores = slices.Clone(scores)
	for len(leaders) < count && slices.Max(scores) > 0 {
		best := slices.Index(scores, slices.Max(scores))
		leaders, scores[best] = append(leaders, slices.Clone(s.grid.row(indices, best))), 0
	}
	return leaders
}

// findSupport draws ever more entries until one is not zero. It leaves most of the
// budget to the sweeps.
func (s *search[T]) findSupport(ctx context.Context) error {
	limit := int(min(blindTrials, s.box.budget/4))
	if cells := s.grid.cells(); cells <= float64(limit) && s.box.summit == nil {
		return s.scan(ctx)
	}
	for s.box.summit == nil && s.probed < limit {
		if _, _, err := s.probe(ctx, s.grid.draw(s.random, min(s.probed, limit-s.probed, s.rows()))); err != nil {
			return err
		}
	}
	return nil
}

// scan probes every entry.
func (s *search[T]) scan(ctx context.Context) error {
	cells := int(s.grid.cells())
	step := min(s.rows(), cells/fewestMisses+1) // so that misses come from all over
	for from := 0; from < cells; from += step {
		if _, _, err := s.probe(ctx, s.grid.span(from, min(from+step, cells))); err != nil {
			return err
		}
	}
	return nil
}

// run returns the entries found whose error is more than Tol times the largest
// entry, the worst first. One entry says little of the Frobenius error, since it
// may stand for a region of any size: only a sweep through it can tell.
func (s *search[T]) run(ctx context.Context) ([]miss, error) {
	share := max(leastShare, int(s.box.used/8))
	explore := s.scan
	if s.grid.cells() > 4*float64(share) {
		explore = func(ctx context.Context) error { return s.explore(ctx, share) }
	}
	if err := explore(ctx); err != nil {
		return nil, err
	}
	allowed := max(s.Tol, roundingErrors*scale.Epsilon[T]()) * s.box.largest
	misses := slices.DeleteFunc(s.misses, func(m miss) bool { return m.error <= allowed })
	slices.SortStableFunc(misses, func(a, b miss) int { return cmp.Or(cmp.Compare(b.error, a.error), slices.Compare(a.index, b.index)) })
	return slices.CompactFunc(misses, func(a, b miss) bool { return slices.Equal(a.index, b.index) }), nil
}

// explore spends a share of entries on each of four parts: random entries, with those
// already sampled; climbs from the tails among them; climbs from the worst of them
// and from pivots; and bisections.
func (s *search[T]) explore(ctx context.Context, share int) error {
	for s.probed < share {
		if _, _, err := s.sample(ctx, min(share-s.probed, s.rows())); err != nil {
			return err
		}
	}
	tails, worst := s.tails, s.worst
	// These are climbed from whatever it costs.
	for _, start := range slices.AppendSeq([][]int{s.box.summit}, slices.Chunk(s.Hints, len(s.grid))) {
		if err := s.climb(ctx, start, byError); err != nil {
			return err
		}
	}
	for end := s.probed + share; s.probed < end && len(tails) > 0; tails = tails[1:] {
		if err := s.climb(ctx, tails[0], byUnexplained); err != nil {
			return err
		}
	}
	for end := s.probed + share; s.probed < end; {
		start, _ := s.randomPivot()
		if len(worst) > 0 {
			start, worst = worst[0], worst[1:]
		}
		if err := s.climb(ctx, start, byError); err != nil {
			return err
		}
	}
	return s.seekJumps(ctx, share)
}

// randomPivot returns a bond, and a whole index that joins one of its pivots to
// one from the other side.
func (s *search[T]) randomPivot() (index []int, bond int) {
	index = s.grid.draw(s.random, 1)
	if len(s.pivots) == 0 {
		return index, 0
	}
	bond = s.random.IntN(len(s.pivots))
	for _, side := range [][]*pivot{s.pivots[bond], s.opposite[bond]} {
		side[s.random.IntN(len(side))].writeTo(index)
	}
	return index, bond
}

// climb moves to the neighbour of the highest score for as long as that gains.
func (s *search[T]) climb(ctx context.Context, centre []int, by score) error {
	for height := 0.0; ; {
		var next []int
		var err error
		best, indices := 0.0, slices.Clone(centre)
		flush := func() bool {
			var values []T
			var errs []float64
			values, errs, err = s.probe(ctx, indices)
			for i, value := range values {
				score := by(kernel.Abs(value), errs[i])
				if height == 0 && slices.Equal(s.grid.row(indices, i), centre) {
					height = score
				}
				if score > best {
					best, next = score, append(next[:0], s.grid.row(indices, i)...)
				}
			}
			indices = indices[:0]
			return err == nil
		}
		s.grid.neighbours(centre, func(index []int) bool {
			indices = append(indices, index...)
			return len(indices) < batchLevels || flush()
		})
		if err != nil || !flush() || best <= leastGain*height {
			return err
		}
		centre, height = next, best
	}
}
