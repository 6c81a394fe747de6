package classes

import (
	"context"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/sampling"
)

// A Model is the winner of a search, with the counts of the training rows.
type Model struct {
	// Trials lists all candidates.
	Trials []Trial
	search *search
	best   *candidate
}

// Absorb takes in the validation rows, for when they came from the samples. All lists them
// and the training rows. If the classes and trees were found from fewer rows than they can
// use, they are found again, unless a new tree might break a limit on the rank.
func (m *Model) Absorb(ctx context.Context, rows *pool.Pool, all []int32, rng *rand.Rand) error {
	s := m.search
	if len(s.rows) >= sampleRows || s.MaxRank > 0 || s.valid.Len() == 0 {
		return s.count(ctx, m.best.fits, s.valid)
	}
	data, err := newData(ctx, rows, s.Alphabet, all, nil)
	if err != nil {
		return err
	}
	s.sample, s.pilots, m.best.fits = newSample(data, rng), map[int][]*pilot{}, nil
	again, err := s.layOut(ctx, m.best.design, nil)
	if err != nil {
		return err
	}
	m.best.fits = again.fits
	for _, f := range again.fits {
		if err := f.CheckSize(classcount.Lanes(again.classes)*len(again.fits), 0); err != nil {
			return err
		}
	}
	return s.count(ctx, m.best.fits, s.train)
}

// Plan returns what other rows need to be counted in the same way.
func (m *Model) Plan() *classcount.Plan {
	plan := &classcount.Plan{Context: m.best.context, Smoothing: m.best.smoothing, Common: m.search.common}
	for _, f := range m.best.fits {
		plan.Fits = append(plan.Fits, f.Fit)
	}
	return plan
}

// Density returns the mean of the fits.
func (m *Model) Density(ctx context.Context) (*sampling.Density, error) {
	return m.search.density(ctx, m.best.fits, m.best.smoothing)
}

func (s *search) density(ctx context.Context, fits []fit, smoothing classcount.Smoothing) (*sampling.Density, error) {
	counted := make([]classcount.Counted, len(fits))
	for i, f := range fits {
		counted[i] = f.Counted
	}
	terms, err := classcount.Mean(ctx, counted, s.Alphabet, smoothing)
	if err != nil {
		return nil, err
	}
	return sampling.NewNetworkDensity(s.Variables, terms...)
}
