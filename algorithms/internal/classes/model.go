package classes

import (
	"context"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// A Model is the winner of a search, with the counts of the training rows.
type Model struct {
	// Trials lists all candidates.
	Trials []Trial
	search *search
	best   *candidate
	// steps counts those of EM that have refined it.
	steps int
}

// Name says what the model is.
func (m *Model) Name() string {
	if m.steps > 0 {
		return m.best.String() + ", refined"
	}
	return m.best.String()
}

// Refused reports whether the search left out a candidate for its size.
func (m *Model) Refused() bool { return m.search.refusal != nil }

// Absorb takes in the validation rows, for when they came from the samples. All lists them
// and the training rows. If the classes and trees were found from fewer rows than they can
// use, they are found again, unless a new tree might break a limit on the rank.
func (m *Model) Absorb(ctx context.Context, rows *pool.Pool, all []int32, rng *rand.Rand) error {
	s := m.search
	if len(s.rows) >= sampleRows || s.MaxRank > 0 || s.valid.Len() == 0 {
		return m.counter(m.best.fits)(ctx, s.valid)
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
	err = s.count(ctx, m.best.fits, s.train)
	for step := 0; step < m.steps && err == nil; step++ {
		m.best.fits, err = s.stepOfEM(ctx, m.best)
	}
	return err
}

// Stream replaces the counts by those of all the samples, whose rows weigh unit each. After
// an error the model is as it was.
func (m *Model) Stream(ctx context.Context, samples sampling.Samples, unit float64, progress func(done int64)) error {
	s, fits := m.search, emptied(m.best.fits)
	rows, count := classcount.NewRows(s.Sizes, s.common), m.counter(fits)
	_, err := pool.Scan(ctx, samples, progress, func(block *sampling.Block) error {
		if err := rows.Load(ctx, s.Alphabet, block); err != nil {
			return err
		}
		return count(ctx, rows)
	})
	if err != nil {
		return err
	}
	for i := range fits {
		fits[i].Unit = unit
	}
	m.best.fits = fits
	return nil
}

// counter returns a function that adds rows to the counts of fits that are laid out as the
// model's. It uses the pilots' classes, or if they were refined the model as it is now.
func (m *Model) counter(fits []fit) func(context.Context, *classcount.Rows) error {
	adders := make([]func(context.Context, *classcount.Rows) error, len(fits))
	for i, f := range fits {
		if m.steps == 0 {
			classifier := m.search.classifier(f.Fit.Classes)
			adders[i] = func(ctx context.Context, rows *classcount.Rows) error {
				return f.Count(ctx, f.Counts, classifier, rows)
			}
		} else {
			table := m.best.fits[i].LogTable(m.best.smoothing, nil)
			adders[i] = func(ctx context.Context, rows *classcount.Rows) error { return f.Expect(ctx, f.Counts, table, rows) }
		}
	}
	return func(ctx context.Context, rows *classcount.Rows) error {
		return parallel.For(ctx, len(fits), func(_, i int) error { return adders[i](ctx, rows) })
	}
}

// Plan returns what other rows need to be counted as those of a model that was not refined.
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
