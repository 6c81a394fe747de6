package classes

import (
	"context"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/parallel"
)

// mostSteps bounds the time of EM. The gain of a step about halves with each.
const mostSteps = 8

// Refine takes steps of EM while the validation rows gain.
// The pilots' classes know nothing of the trees, and EM moves them to where the trees need
// them. Its counts no longer merge with those of other rows.
func (m *Model) Refine(ctx context.Context) error {
	s := m.search
	for m.best.classes > 1 && m.steps < mostSteps && !s.hurried() {
		next := *m.best
		var err error
		if next.fits, err = s.stepOfEM(ctx, m.best); err != nil {
			return err
		}
		if next.score, err = s.score(ctx, next.fits, next.smoothing); err != nil {
			return err
		}
		if !(next.score-m.best.score > slightGain*math.Abs(next.score)) {
			break
		}
		m.best, m.steps = &next, m.steps+1
	}
	var err error
	if m.steps > 0 {
		err = s.tune(ctx, m.best, true)
	}
	s.tables = nil
	return err
}

// stepOfEM returns a candidate's fits with the counts that each expects of the training rows.
func (s *search) stepOfEM(ctx context.Context, c *candidate) ([]fit, error) {
	fits := emptied(c.fits)
	return fits, parallel.For(ctx, len(fits), func(_, i int) error {
		return fits[i].Expect(ctx, fits[i].Counts, c.fits[i].LogTable(c.smoothing, nil), s.train)
	})
}

// emptied returns the same fits with nothing counted.
func emptied(fits []fit) []fit {
	fits = slices.Clone(fits)
	for i := range fits {
		fits[i].Counts = make([]float64, len(fits[i].Counts))
	}
	return fits
}
