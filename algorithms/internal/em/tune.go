package em

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
)

// knobs are the ways in which the smoothing is tuned, each by a factor. The
// first applies only to splines.
var knobs = []struct {
	factor, most float32
	field        func(*Smoothing) *float32
}{
	{2.5, 0.25, func(s *Smoothing) *float32 { return &s.Spread }},
	{6, 1e4, func(s *Smoothing) *float32 { return &s.Pair }},
	{4, 100, func(s *Smoothing) *float32 { return &s.Transition }},
	{6, 1e3, func(s *Smoothing) *float32 { return &s.Emission }},
}

// tune turns each knob of the smoothing up, or else down, while that helps.
func (s *Search) tune(ctx context.Context, leader *fit) (*fit, error) {
	const mostTurns = 3
	cost, limit := s.cost(leader.recipe, leader.rank(), refitEffort), s.spent+s.Budget/8
	if s.spent+2*cost > limit {
		return leader, nil
	}
	// Every try goes on from the same model with the same batches, so that neither
	// more training nor luck passes for the gain of a turn.
	start, seed, outer := leader, s.Rand.Uint64(), s.Rand
	defer func() { s.Rand = outer }()
	leader = nil
	try := func(smoothing Smoothing) error {
		if s.spent+cost > limit {
			return nil
		}
		m, r := start.models[0].clone(), start.recipe
		m.smoothing, r.smoothing, s.Rand = smoothing, smoothing, rand.New(rand.NewPCG(seed, 0))
		f, err := s.train(ctx, m, r, refitEffort)
		if err == nil && (leader == nil || f.score > leader.score+leastGain) {
			leader = f
		}
		return err
	}
	if err := try(start.smoothing); err != nil {
		return nil, err
	}
	splines := slices.ContainsFunc(s.Sets[0].Table.Columns, func(c coded.Column) bool { return c.Terms > 1 })
	for i, knob := range knobs {
		if i == 0 && !splines {
			continue
		}
		before := leader.smoothing
		for _, factor := range []float32{knob.factor, 1 / knob.factor} {
			for range mostTurns {
				turned := leader.smoothing
				*knob.field(&turned) = min(*knob.field(&turned)*factor, knob.most)
				previous := leader
				if err := try(turned); err != nil {
					return nil, err
				}
				if leader == previous {
					break
				}
			}
			if leader.smoothing != before {
				break
			}
		}
	}
	if leader.score <= start.score {
		return start, nil
	}
	leader.tuned = true
	return s.offer(leader, nil)
}
