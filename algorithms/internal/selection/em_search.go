package selection

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/em"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// emBudget bounds a search with no time limit, in multiply-adds or their like.
	// It takes about usualSeconds.
	emBudget, usualSeconds = 2.4e12, 20
	// A chosen rank is at most highestRank, and gives a train of at most
	// mostParameters entries; fewer for streamed data, whose memory is bounded.
	highestRank                        = 128
	mostParameters, streamedParameters = 4 << 20, 1 << 20
	// stateReach is how many sites apart the pairs that order the columns may be:
	// hidden states carry dependence beyond the next site, but not far.
	stateReach = 12
)

// EM chooses the ranks, start, smoothing and order of a non-negative train.
func EM(ctx context.Context, samples sampling.Samples, options Options) (*Choice, error) {
	limit := newTimeLimit(ctx, options.Time)
	defer limit.cancel()
	rng := seeded(options.Src)
	h, err := hold(ctx, samples, options, rng)
	if err != nil {
		return nil, err
	}
	orders := [][]int{blocks.Upto(len(h.Variables))}
	if !options.KeepOrder {
		h.warnings = append(h.warnings, OrderWarnings(len(h.Variables))...)
		if found, err := arrange(limit.search, h.drawn, h.train, stateReach); err == nil {
			orders = withGiven(found[0])
		}
	}
	if len(h.valid) == 0 {
		h.warn("there are too few rows to hold any out, so the scores are those of the training rows")
		h.valid, h.reusable = h.train, false
	}
	var trials []Trial
	search := newEMSearch(h, orders, rng, options, &trials)
	if options.Ranks != nil {
		search.Limits, search.Exact = options.Ranks, true
		search.clampRanks()
	}
	if err := limit.warnIfExpired(search.run(limit.search), h); err != nil {
		return nil, err
	}
	if search.Best() == nil {
		// Not even the first run ended in time.
		if err := search.Baseline(ctx); err != nil {
			return nil, err
		}
	}
	found := search.Best()
	density, err := search.finish(limit, samples, found)
	if err != nil {
		return nil, err
	}
	if got := density.Train().Ranks(); options.Ranks != nil && !slices.Equal(got, options.Ranks) && !limit.expired {
		h.warn("some ranks were lowered to what the numbers of levels allow")
	}
	markChosen(trials, found.Name)
	return h.fenced(&Choice{Model{Density: density, Method: "em"}, h.census.Rows, trials, h.warnings}, options.Ranks)
}

// emSearch ties a search to the rows behind its tables.
type emSearch struct {
	em.Search
	rows     *holdout
	progress Progress
}

func newEMSearch(h *holdout, orders [][]int, rng *rand.Rand, options Options, trials *[]Trial) *emSearch {
	table := &coded.Table{Columns: h.table().Columns, Weights: slices.Clone(h.table().Weights)}
	train := h.train
	if !slices.Equal(h.train, h.valid) {
		train = h.Merge(train, table.Weights)
	}
	s := &emSearch{rows: h, progress: options.Progress, Search: em.Search{
		Sets: []*em.Set{{Table: table, Train: train}}, Orders: orders, Valid: h.valid,
		Budget: budgetFor(options.Time), Rival: math.Inf(-1), Rand: rng,
		Report: func(name string, score, parameters float64) {
			*trials = append(*trials, Trial{Name: name, Score: score, Parameters: int(parameters)})
		},
	}}
	s.Progress = s.stage("searching by EM")
	s.Limits = h.highestRanks()
	return s
}

// highestRanks returns those of the largest train that a search chooses.
func (h *holdout) highestRanks() []int {
	// Few rows cannot fill a large model, and would only make a large file.
	rank := min(highestRank, max(2, int(5*math.Sqrt(h.Weight(h.train)))))
	for rank > 1 && em.Parameters(h.table().Columns, slices.Repeat([]int{rank}, len(h.Variables)-1)) > h.mostParameters() {
		rank = rank * 7 / 8
	}
	return slices.Repeat([]int{rank}, len(h.Variables)-1)
}

// budgetFor shrinks the plan of a search to fit a short time limit, and lets it
// grow with a generous one. The clock still has the last word.
func budgetFor(limit time.Duration) float64 {
	if limit == 0 {
		return emBudget
	}
	return emBudget * min(limit.Seconds()/usualSeconds, max(1, limit.Minutes()))
}

func (h *holdout) mostParameters() float64 {
	if h.partial {
		return streamedParameters
	}
	return mostParameters
}

// stage reports the share of the budget that is spent, in thousandths.
func (s *emSearch) stage(name string) func(spent float64) {
	return func(spent float64) { s.progress.report(name, int64(min(1000*spent/s.Budget, 1000)), 1000) }
}

// clampRanks lowers given ranks that no order of the columns could use.
func (s *emSearch) clampRanks() {
	columns := s.Sets[0].Table.Columns
	usable := 1.0
	for _, order := range s.Orders {
		cells, left := 0.0, 0.0
		for _, column := range columns {
			cells += math.Log(float64(column.Size))
		}
		for _, column := range order {
			left += math.Log(float64(columns[column].Size))
			usable = max(usable, min(math.Round(math.Exp(min(left, cells-left))), math.MaxInt32))
		}
	}
	s.Limits = slices.Clone(s.Limits)
	for k, rank := range s.Limits {
		if float64(rank) > usable {
			s.Limits[k] = int(usable)
		}
	}
}

// withPseudoRows returns rows with the pseudo-rows that suit their columns, or nil.
func (s *emSearch) withPseudoRows(ctx context.Context, rows []int32) (*em.Set, error) {
	h := s.rows
	if extended, train := h.Shifted(rows); extended != nil {
		return &em.Set{Name: "shifted rows", Table: extended.Table(h.splines), Train: train}, nil
	}
	extended, train, err := h.Jittered(ctx, rows, h.splines, s.Rand)
	if extended == nil || err != nil {
		return nil, err
	}
	return &em.Set{Name: "jittered rows", Table: extended.Table(h.splines), Train: train}, nil
}

func (s *emSearch) run(ctx context.Context) error {
	for _, order := range s.Orders {
		if err := memory.Check(em.Bytes(s.Sets[0].Table.Permute(order).Columns, s.Limits)); err != nil {
			return fmt.Errorf("EM at rank %d: %w", slices.Max(append([]int{1}, s.Limits...)), err)
		}
	}
	if !s.rows.partial && !slices.Equal(s.rows.train, s.rows.valid) {
		set, err := s.withPseudoRows(ctx, s.rows.train)
		if err != nil {
			return err
		}
		if set != nil {
			s.Sets = append(s.Sets, set)
		}
	}
	return s.Run(ctx)
}

// finish returns the mean of the found models, fitted to all the samples.
func (s *emSearch) finish(limit *timeLimit, samples sampling.Samples, found *em.Found) (*sampling.Density, error) {
	if err := s.complete(limit, samples, found); err != nil {
		return nil, err
	}
	return s.density(found.Models, found.Order)
}

func (s *emSearch) density(models []*em.Model, order []int) (*sampling.Density, error) {
	return coded.Density(em.Cores(models), s.rows.WithSplines(s.rows.splines), order)
}

// complete trains the found models on the rows that the search did not use, as far as the
// time allows. It ends the search.
func (s *emSearch) complete(limit *timeLimit, samples sampling.Samples, found *em.Found) (err error) {
	h := s.rows
	if h.reusable {
		err = s.refit(limit.final, found)
	}
	if err == nil && h.partial {
		err = s.stream(limit.final, samples, found)
	}
	s.Search = em.Search{} // frees the tables before the cores are made
	return limit.warnIfExpired(err, h)
}

func (s *emSearch) refit(ctx context.Context, found *em.Found) error {
	set := &em.Set{Table: s.Sets[0].Table, Train: slices.Concat(s.Sets[0].Train, s.Valid)}
	if found.Set > 0 {
		var err error
		if set, err = s.withPseudoRows(ctx, slices.Concat(s.rows.train, s.rows.valid)); err != nil {
			return err
		}
	}
	return s.Refit(ctx, found, set)
}

// stream adds the expected counts of all the samples, or of as many as a quarter
// of the budget allows. Nothing is forgotten, so sorted rows do no harm; but the
// first of them alone would, so a pass that is cut short is undone.
func (s *emSearch) stream(ctx context.Context, samples sampling.Samples, found *em.Found) error {
	h := s.rows
	piece, err := pool.New(h.Variables)
	if err != nil {
		return err
	}
	share := min(1, s.Budget/4/(s.RowCost(found)*float64(h.census.Positive)))
	used, trained := 0, found.Clone()
	var cells []float64
	absorb := func() error {
		used += piece.Len()
		defer piece.Clear()
		return s.Absorb(ctx, trained, piece.Table(h.splines), piece.All())
	}
	_, err = pool.Scan(ctx, samples, s.progress.Rows("training on all rows", samples), func(block *sampling.Block) error {
		for row := range block.Rows {
			if weight := blocks.Weight(block, row); weight > 0 && s.Rand.Float64() < share {
				cells = block.Row(cells, row)
				piece.Append(cells, weight/h.census.Unit)
			}
		}
		// Pieces of several slabs repay the update of the cores that follows each.
		if piece.Len() < min(4096, piece.Capacity(poolBytes/8)) {
			return nil
		}
		return absorb()
	})
	if err == nil {
		err = absorb()
	}
	if err != nil {
		h.warn("the model is fitted only to the rows of the search")
		return err
	}
	if *found = *trained; int64(used) < h.census.Positive {
		h.warn("the final pass of EM used %d of the %d rows", used, h.census.Rows)
	}
	return nil
}
