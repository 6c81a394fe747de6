package classes

import (
	"cmp"
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/classcount"
)

// step returns the best candidate of each shape with so many classes, the very best
// first. Each shape goes on from its leader at the last step, if there was one.
func (s *search) step(ctx context.Context, classes int, last []*candidate) (leaders []*candidate, err error) {
	starts := last
	if last == nil {
		for _, shape := range []Shape{Tree, Chain} {
			if s.Shape == shape || s.Shape == AnyShape || s.Shape == Product && shape == Chain {
				starts = append(starts, &candidate{design: design{shape: shape, context: s.shortest()}, smoothing: s.firstSmoothing()})
			}
		}
	}
	s.tried = map[design]*candidate{}
	for _, start := range starts {
		leader, err := s.chooseContext(ctx, design{classes, s.trialFits(classes), start.shape, start.context}, start.smoothing, last == nil)
		if err != nil {
			return nil, err
		}
		if leader != nil {
			leaders = append(leaders, leader)
		}
	}
	if len(leaders) == 2 && leaders[1].beats(leaders[0]) {
		slices.Reverse(leaders)
	}
	return leaders, nil
}

// shortest returns the shortest context that the options allow.
func (s *search) shortest() int {
	if s.Shape == Tree || s.Shape == Chain {
		return max(s.Context, 1)
	}
	return s.Context
}

// firstSmoothing is where tuning starts: the middle of what real tables choose.
func (s *search) firstSmoothing() classcount.Smoothing {
	return classcount.Smoothing{Table: cmp.Or(s.Smoothing.Table, 30), Marginal: cmp.Or(s.Smoothing.Marginal, 10), Pooled: cmp.Or(s.Smoothing.Pooled, 3)}
}

// trialFits returns of how many fits the candidates with so many classes are the mean.
func (s *search) trialFits(classes int) int {
	switch {
	case classes == 1:
		return 1 // all its fits would be the same
	case s.Fits > 0 && s.Classes > 0 && (s.Shape == Product || s.Shape != AnyShape && s.Context > 0):
		return s.Fits // there is nothing to compare
	}
	return min(cmp.Or(s.Fits, fewFits), fewFits)
}

// chooseContext returns the best candidate near a design, or nil if none is small enough.
// It shortens the context while that does no clear harm, or else lengthens it while that
// gains. More classes seldom bear a longer one, so that is tried only at the first step.
func (s *search) chooseContext(ctx context.Context, d design, smoothing classcount.Smoothing, first bool) (*candidate, error) {
	best, err := s.try(ctx, d, smoothing)
	if s.Context > 0 || s.Shape == Product {
		return best, err
	}
	for err == nil && first && d.context < longestContext {
		var longer *candidate
		d.context++
		if longer, err = s.try(ctx, d, smoothing); longer.beats(best) {
			best, smoothing = longer, longer.smoothing
		} else if longer == nil || d.context > best.context+1 {
			// One step may gain nothing, as when a column depends on the one before last.
			break
		}
	}
	for err == nil && !first && d.context > s.shortest() {
		var shorter *candidate
		d.context--
		if shorter, err = s.try(ctx, d, smoothing); best.beats(shorter) {
			break
		}
		best = shorter
	}
	return best, err
}

// try counts, tunes and lists a design. It returns nil if that is too large.
func (s *search) try(ctx context.Context, d design, smoothing classcount.Smoothing) (*candidate, error) {
	key := d
	if d.context == 0 {
		key.shape = Product
	}
	c, known := s.tried[key]
	if !known {
		var err error
		if c, err = s.build(ctx, key, nil); c != nil {
			c.smoothing = smoothing
			if c.score, err = s.score(ctx, c.fits, smoothing); err == nil {
				err = s.tune(ctx, c, true)
			}
			s.list(c)
		}
		if err != nil {
			return nil, err
		}
		if d.context == 0 {
			s.tried[key] = c
		}
	}
	if c == nil {
		return nil, nil
	}
	own := *c
	own.shape = d.shape
	return &own, nil
}
