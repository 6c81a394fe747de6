package tt

import (
	"cmp"
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// interval runs from the index near to the one that differs from it by amount, 1
// or -1, in the digit at site.
type interval[T tensor.Scalar] struct {
	near                 []int
	site, stride, amount int
	first, last          T // the function at near and at the far end
	trend                T // what last - first would be without a jump
	turns                int
}

const (
	walkers = 16 // intervals that are bisected together, in the same calls of the function
	// carryTrials is how many carries of each stride tell which one the digits follow.
	carryTrials = 256
	// surveyed is how many points of the train are read along a coordinate, at no cost
	// in evaluations. Between so many, a jump stands out from the curvature.
	surveyed = 1024
)

// seekJumps spends about share evaluations on bisecting intervals beside pivots.
// That ends on both sides of a jump, and so in the gap between it and a train that
// jumps elsewhere, however narrow.
func (s *search[T]) seekJumps(ctx context.Context, share int) error {
	likely, err := s.smoothestStride()
	if err != nil {
		return err
	}
	// Beside a jump every stride changes much, so the plain orders are always surveyed.
	var known []interval[T]
	for _, stride := range slices.Compact(slices.Sorted(slices.Values([]int{1, -1, likely}))) {
		steps, err := s.survey(stride)
		if err != nil {
			return err
		}
		known = append(known, steps...)
	}
	err = s.walk(ctx, known)
	// Most steps are remembered from earlier walks, so the rounds have a limit too.
	end, rounds := s.box.used+int64(share), share/(4*walkers)
	for ; err == nil && s.box.used < end && rounds > 0; rounds-- {
		intervals := make([]interval[T], walkers)
		for i := range intervals {
			index, site := s.randomPivot()
			// Half start at the pivot's own scale, where a jump stands out from a slope.
			if i%2 == 0 {
				site = s.random.IntN(len(s.grid))
			}
			intervals[i] = interval[T]{near: index, site: site, stride: likely, amount: s.randomSign()}
			if i < walkers/4 {
				intervals[i].stride = strides[s.random.IntN(len(strides))]
			}
		}
		err = s.walk(ctx, intervals)
	}
	return err
}

// survey reads the train at equal steps along the first coordinate, and returns the
// steps that differ most from those beside them. The function jumps there too, but
// perhaps not at the same point.
func (s *search[T]) survey(stride int) ([]interval[T], error) {
	index, _ := s.randomPivot()
	site := 0
	if stride < 0 {
		site = len(s.grid) - 1
	}
	index[site] = 0
	for points := s.grid[site]; points < surveyed && s.grid.isDigit(site+stride); points *= s.grid[site] {
		site += stride
		index[site] = 0
	}
	line := slices.Clone(index)
	for s.grid.add(index, site, stride, 1) {
		line = append(line, index...)
	}
	entries, err := s.train.Evaluate(line)
	if err != nil {
		return nil, err
	}
	var steps []interval[T]
	for i := 1; i+2 < len(entries); i++ {
		trend := (entries[i] - entries[i-1] + entries[i+2] - entries[i+1]) / 2
		steps = append(steps, interval[T]{near: s.grid.row(line, i), site: site, stride: stride, amount: 1, first: entries[i], last: entries[i+1], trend: trend})
	}
	slices.SortStableFunc(steps, bySurprise)
	return steps[max(0, len(steps)-walkers):], nil
}

// bySurprise orders intervals by how far their ends are from following the trend.
func bySurprise[T tensor.Scalar](a, b interval[T]) int {
	return cmp.Compare(kernel.Abs(a.last-a.first-a.trend), kernel.Abs(b.last-b.first-b.trend))
}

// smoothestStride guesses the order of the digits: it returns the stride across
// whose carries, near pivots, the train changes least.
func (s *search[T]) smoothestStride() (int, error) {
	var pairs []int
	for trial := 0; trial < carryTrials && len(pairs) < batchLevels; trial++ {
		index, site := s.randomPivot()
		for _, stride := range strides {
			pairs = s.grid.appendCarry(pairs, index, site, stride)
		}
	}
	entries, err := s.train.Evaluate(pairs)
	if err != nil {
		return 0, err
	}
	changes := make([]float64, len(strides))
	for i := range len(entries) / 2 {
		changes[i%len(strides)] += kernel.Abs(entries[2*i+1] - entries[2*i])
	}
	return strides[slices.Index(changes, slices.Min(changes))], nil
}

// walk bisects intervals, and probes where they end. Where coordinates are
// interleaved it first goes along the jump in each of the others, to a corner.
func (s *search[T]) walk(ctx context.Context, intervals []interval[T]) error {
	var around []int
	for len(intervals) > 0 {
		jumps, err := s.bisect(ctx, intervals)
		if err != nil {
			return err
		}
		intervals = nil
		for _, jump := range jumps {
			far, _ := s.farEnd(jump)
			for _, side := range [][]int{jump.near, far} {
				around = s.grid.appendAdjacent(around, side, jump.site, jump.stride)
			}
			if jump.turns+1 < max(jump.stride, -jump.stride) {
				steepest, err := s.turn(ctx, jump, far)
				if err != nil {
					return err
				}
				intervals = append(intervals, steepest...)
			}
		}
	}
	_, _, err := s.probe(ctx, around)
	return err
}

func (s *search[T]) randomSign() int { return 2*s.random.IntN(2) - 1 }

// farEnd returns the index at which an interval ends, and whether that is on the grid.
func (s *search[T]) farEnd(in interval[T]) (far []int, inside bool) {
	far = slices.Clone(in.near)
	return far, s.grid.add(far, in.site, in.stride, in.amount)
}

// turn follows the next coordinate from both sides of a jump to the edge of the
// grid, and returns the interval on the way whose ends differ most, if there is any.
func (s *search[T]) turn(ctx context.Context, jump interval[T], far []int) ([]interval[T], error) {
	top, amount := jump.site-jump.stride/max(jump.stride, -jump.stride), s.randomSign()
	for s.grid.isDigit(top - jump.stride) {
		top -= jump.stride
	}
	var way []interval[T]
	for _, side := range [][]int{jump.near, far} {
		for in := (interval[T]{near: side, site: top, stride: jump.stride, amount: amount, turns: jump.turns + 1}); s.grid.isDigit(in.site); {
			if next, inside := s.farEnd(in); inside {
				way, in.near = append(way, in), next
			} else {
				in.site += in.stride
			}
		}
	}
	way, err := s.withEnds(ctx, way)
	if err != nil || len(way) == 0 {
		return nil, err
	}
	return []interval[T]{slices.MaxFunc(way, bySurprise)}, nil
}

// withEnds drops the intervals that leave the grid, and probes the ends of the others.
func (s *search[T]) withEnds(ctx context.Context, intervals []interval[T]) ([]interval[T], error) {
	var ends []int
	intervals = slices.DeleteFunc(intervals, func(in interval[T]) bool {
		far, inside := s.farEnd(in)
		if inside {
			ends = append(append(ends, in.near...), far...)
		}
		return !inside
	})
	values, _, err := s.probe(ctx, ends)
	if err != nil {
		return nil, err
	}
	for i := range intervals {
		intervals[i].first, intervals[i].last = values[2*i], values[2*i+1]
	}
	return intervals, nil
}

// bisect narrows intervals to their last digits, and returns those whose ends differ.
func (s *search[T]) bisect(ctx context.Context, intervals []interval[T]) (jumps []interval[T], err error) {
	intervals, err = s.withEnds(ctx, intervals)
	for err == nil && len(intervals) > 0 {
		intervals = slices.DeleteFunc(intervals, func(in interval[T]) bool {
			finest := !s.grid.isDigit(in.site + in.stride)
			if finest && in.first != in.last {
				jumps = append(jumps, in)
			}
			return finest || in.first == in.last
		})
		err = s.narrow(ctx, intervals)
	}
	return jumps, err
}

// narrow divides each interval by its next digit, and keeps the part whose ends
// differ most from the trend. The other parts then give the trend.
func (s *search[T]) narrow(ctx context.Context, intervals []interval[T]) error {
	var inner []int
	for _, in := range intervals {
		index := slices.Clone(in.near)
		for range s.grid[in.site+in.stride] - 1 {
			s.grid.add(index, in.site+in.stride, in.stride, in.amount)
			inner = append(inner, index...)
		}
	}
	values, _, err := s.probe(ctx, inner)
	if err != nil {
		return err
	}
	for i := range intervals {
		in := &intervals[i]
		in.site += in.stride
		parts := s.grid[in.site]
		ends := slices.Concat([]T{in.first}, values[:parts-1], []T{in.last})
		trend, best := in.trend/kernel.FromFloat[T](float64(parts)), 0
		for part := range parts {
			if kernel.Abs(ends[part+1]-ends[part]-trend) > kernel.Abs(ends[best+1]-ends[best]-trend) {
				best = part
			}
		}
		in.trend = (in.last - in.first - (ends[best+1] - ends[best])) / kernel.FromFloat[T](float64(max(1, parts-1)))
		if best > 0 {
			copy(in.near, s.grid.row(inner, best-1))
		}
		in.first, in.last = ends[best], ends[best+1]
		values, inner = values[parts-1:], inner[(parts-1)*len(s.grid):]
	}
	return nil
}
