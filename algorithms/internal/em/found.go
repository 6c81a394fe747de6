package em

import (
	"context"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
)

// Found is the result of a search.
type Found struct {
	Name   string
	Set    int   // which of the sets it was trained on
	Order  []int // order[site] = column
	Models []*Model
	Scores []float64 // of the validation rows
	// Parameters counts the entries of all the models.
	Parameters int
}

// Best returns the best fit so far, or nil if there is none.
func (s *Search) Best() *Found {
	if s.best == nil {
		return nil
	}
	each := Parameters(s.table(s.best.recipe).Columns, s.best.models[0].Ranks())
	return &Found{s.best.name, s.best.set, s.Orders[s.best.order], s.best.models, s.best.scores, len(s.best.models) * int(each)}
}

// Clone returns a copy whose models can be trained apart.
func (f Found) Clone() *Found {
	f.Models = slices.Clone(f.Models)
	for i, m := range f.Models {
		f.Models[i] = m.clone()
	}
	return &f
}

// Refit trains the found models further on set, which may hold the validation
// rows. If ctx ends first, they are left proper models.
func (s *Search) Refit(ctx context.Context, found *Found, set *Set) error {
	table, plan := set.Table.Permute(found.Order), newSchedule(set, refitEffort)
	if plan.batches > 1 {
		// A large step would throw away what the annealed counts have averaged.
		plan.first = math.Sqrt(plan.first * plan.last)
	}
	for i, m := range found.Models {
		m = m.clone()
		if err := s.run(ctx, m, table, set.Train, plan, func(int) (bool, error) { return false, nil }); err != nil {
			return err
		}
		m.release()
		found.Models[i] = m
	}
	return nil
}

// Baseline makes the quickest fit there is: independent columns, by one pass.
func (s *Search) Baseline(ctx context.Context) error {
	r, rows := recipe{smoothing: firstSmoothing}, s.Sets[0].Train
	table := s.table(r)
	m := newMixture(table, rows, s.ranks(1), r.smoothing, s.Rand)
	if err := s.trainer.Run(ctx, m, table, slices.Clone(rows), Pass{Batches: 1, Gain: 1}); err != nil {
		return err
	}
	scores, err := s.trainer.Scores(ctx, m, table, s.Valid)
	if err == nil {
		_, err = s.offer(&fit{recipe: r, models: []*Model{m}, scores: scores, score: table.Mean(s.Valid, scores)}, nil)
	}
	return err
}

// RowCost returns the operations that Absorb spends on a row.
func (s *Search) RowCost(found *Found) float64 {
	sweep, _ := work(s.Sets[0].Table.Permute(found.Order).Columns, found.Models[0].Ranks())
	return sweep * float64(len(found.Models))
}

// Absorb adds the expected counts of more rows to the found models.
func (s *Search) Absorb(ctx context.Context, found *Found, table *coded.Table, rows []int32) error {
	for _, m := range found.Models {
		if err := s.trainer.Run(ctx, m, table.Permute(found.Order), rows, Pass{Batches: 1, Keep: 1, Gain: 1}); err != nil {
			return err
		}
	}
	return nil
}
