package classes

import (
	"context"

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

// CountValid adds the validation rows to the counts, for when they were taken from the samples.
func (m *Model) CountValid(ctx context.Context) error {
	return m.search.count(ctx, m.best.fits, m.search.valid)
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
