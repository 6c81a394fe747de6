package em

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/kernel"
)

// Set is one choice of training rows. The tables of all sets begin with the
// same real rows, among them the validation rows.
type Set struct {
	Name  string // empty for the real rows alone
	Table *coded.Table
	Train []int32
}

// Search looks for the train that scores best on validation rows. It races a few
// recipes at a low rank, tunes the winner's smoothing, doubles its rank while
// that pays, and then averages several fits.
type Search struct {
	Sets   []*Set
	Orders [][]int // order[site] = column; the first is the likeliest
	Valid  []int32
	// Limits holds the highest rank of each bond. With Exact, the result has
	// those ranks whatever the budget.
	Limits []int
	Exact  bool
	// Budget bounds the counted operations.
	Budget float64
	// Rival is a score to beat. A search that trails it gives up after tuning if it
	// has been costly, and with GiveUpEarly already after the race.
	Rival       float64
	GiveUpEarly bool
	Rand        *rand.Rand
	Report      func(name string, score, parameters float64)
	Progress    func(spent float64)

	trainer Trainer
	spent   float64
	best    *fit
}

// recipe says how to start and train a model.
type recipe struct {
	set, order int
	chain      bool   // start from the counted chain, not from a mixture
	start      string // names the [Start], if there was one
	tuned      bool
	smoothing  Smoothing
}

// fit is the mean of some models, with its scores on the validation rows.
type fit struct {
	recipe
	name   string
	models []*Model
	scores []float64
	score  float64
}

func (f *fit) rank() int { return slices.Max(append(f.models[0].Ranks(), 1)) }

// merit is the score, with a little credit for a mean of several models. The
// validation rows picked the first model, so they flatter it against the others.
func (f *fit) merit() float64 { return f.score + 2*leastGain*(1-1/float64(len(f.models))) }

const (
	firstRank = 4 // a lower one is no quicker, as the kernels pad it
	// leastGain is the gain, in nats a row, below which more work is not worth it.
	leastGain   = 0.002
	mostMembers = 8 // of a mean, whose gain falls with each while its cores grow as the square
	// refitEffort is the length of a run that goes on from a fitted model.
	refitEffort = 0.4
)

// firstSmoothing is light, a row or less, and is tuned from there.
var firstSmoothing = Smoothing{Transition: 0.3, Pair: 1, Emission: 0.3, Spread: 0.03}

func (s *Search) table(r recipe) *coded.Table { return s.Sets[r.set].Table.Permute(s.Orders[r.order]) }

func (s *Search) top() int { return slices.Max(append([]int{1}, s.Limits...)) }

// ranks returns rank at every bond that allows it.
func (s *Search) ranks(rank int) []int {
	ranks := slices.Clone(s.Limits)
	for k := range ranks {
		ranks[k] = min(ranks[k], rank)
	}
	return ranks
}

func (s *Search) cost(r recipe, rank int, effort float64) float64 {
	return newSchedule(s.Sets[r.set], effort).cost(s.table(r).Columns, s.ranks(rank), len(s.Valid))
}

// Run searches until the gains or the budget end. If ctx ends first it returns
// that error, and Best still has the best fit so far.
func (s *Search) Run(ctx context.Context) error {
	leader, err := s.race(ctx)
	if err != nil || s.GiveUpEarly && leader.score <= s.Rival+leastGain {
		return err
	}
	if leader, err = s.tune(ctx, leader); err != nil || leader.score <= s.Rival && s.spent > s.Budget/8 {
		return err
	}
	if s.Exact {
		for err == nil && leader.rank() < s.top() {
			leader, err = s.double(ctx, leader, 1)
		}
		return err
	}
	// The last doubling would leave no room for a sum of fits, so it comes last.
	leader, gain, err := s.ascend(ctx, leader, max(s.top()/2, 1))
	if err != nil {
		return err
	}
	sum, err := s.average(ctx, leader)
	if err == nil && gain > max(leastGain, 3*(sum.score-leader.score)) {
		_, _, err = s.ascend(ctx, leader, s.top())
	}
	return err
}

// Refine takes the place of Run. It trains a start along the first order, with the rows and
// the smoothing that another search has found, and doubles its rank while that pays.
func (s *Search) Refine(ctx context.Context, start Start, like *Found) error {
	r := recipe{set: like.Set, start: start.Name, smoothing: like.Models[0].smoothing}
	m := start.model(s.table(r), s.Sets[r.set].Train, r.smoothing)
	leader, err := s.offer(s.train(ctx, m, r, refitEffort))
	if err == nil {
		_, _, err = s.ascend(ctx, leader, s.top())
	}
	return err
}

// CanRefine reports whether a start of those ranks is within the limits and the budget.
func (s *Search) CanRefine(ranks []float64, like *Found) bool {
	within := make([]int, len(ranks))
	for k, rank := range ranks {
		if rank > float64(s.Limits[k]) {
			return false
		}
		within[k] = int(rank)
	}
	return newSchedule(s.Sets[like.Set], refitEffort).cost(s.table(recipe{}).Columns, within, len(s.Valid)) <= s.Budget
}

// Spent returns the operations counted so far.
func (s *Search) Spent() float64 { return s.spent }

// offer reports a fit, and keeps it if it is the best. It passes on the error
// of the run that made it, since an interrupted run may still have a fit.
func (s *Search) offer(f *fit, err error) (*fit, error) {
	if f == nil {
		return nil, err
	}
	ranks := f.models[0].Ranks()
	for k := range ranks {
		ranks[k] *= len(f.models)
	}
	f.name = s.describe(f)
	s.Report(f.name, f.score, Parameters(s.table(f.recipe).Columns, ranks))
	switch {
	case s.best == nil, s.Exact && f.rank() > s.best.rank():
		s.best = f
	case f.merit() > s.best.merit() && (!s.Exact || f.rank() == s.best.rank()):
		s.best = f
	}
	return f, err
}

func (s *Search) describe(f *fit) string {
	parts := []string{fmt.Sprintf("em rank %d", f.rank())}
	if len(f.models) > 1 {
		parts[0] = fmt.Sprintf("em mean of %d, rank %d", len(f.models), f.rank())
	}
	if !slices.IsSorted(s.Orders[f.order]) {
		parts = append(parts, "reordered")
	}
	if f.chain {
		parts = append(parts, "chain start")
	}
	if f.start != "" {
		parts = append(parts, f.start+" start")
	}
	if name := s.Sets[f.set].Name; name != "" {
		parts = append(parts, name)
	}
	if f.tuned {
		parts = append(parts, "tuned")
	}
	return strings.Join(parts, ", ")
}

// fresh trains a new model of a recipe at the given rank.
func (s *Search) fresh(ctx context.Context, r recipe, rank int, effort float64) (*fit, error) {
	table, rows := s.table(r), s.Sets[r.set].Train
	if r.chain {
		return s.train(ctx, newChain(table, rows, r.smoothing).grow(table, s.ranks(rank), s.Rand), r, effort)
	}
	return s.train(ctx, newMixture(table, rows, s.ranks(rank), r.smoothing, s.Rand), r, effort)
}

// double splits the states of a fit and trains it again.
func (s *Search) double(ctx context.Context, f *fit, effort float64) (*fit, error) {
	grown := f.models[0].grow(s.table(f.recipe), s.ranks(2*f.rank()), s.Rand)
	return s.offer(s.train(ctx, grown, f.recipe, effort))
}

// race tries the first recipe, then one change at a time, and returns the best.
func (s *Search) race(ctx context.Context) (*fit, error) {
	first := recipe{smoothing: firstSmoothing}
	rank, chainFits := s.raceRank(first)
	effort := min(1, s.Budget/4/s.cost(first, rank, 1))
	// A small model comes first: it suits weak dependence, and a short time limit.
	small := &fit{score: math.Inf(-1)}
	if rank > firstRank {
		var err error
		if small, err = s.offer(s.fresh(ctx, first, firstRank, effort/2)); err != nil {
			return nil, err
		}
	}
	leader, err := s.offer(s.fresh(ctx, first, rank, effort))
	if err != nil {
		return nil, err
	}
	var changes []func(*recipe)
	for order := 1; order < len(s.Orders); order++ {
		changes = append(changes, func(r *recipe) { r.order = order })
	}
	// A start and a set of rows can help together where neither helps alone.
	for set := range s.Sets {
		if set > 0 {
			changes = append(changes, func(r *recipe) { r.set, r.chain = set, false })
		}
		if chainFits {
			changes = append(changes, func(r *recipe) { r.set, r.chain = set, true })
		}
	}
	for _, change := range changes {
		r := leader.recipe
		if change(&r); s.spent+s.cost(r, rank, effort) > s.Budget/2 {
			continue
		}
		challenger, err := s.offer(s.fresh(ctx, r, rank, effort))
		if err != nil {
			return nil, err
		}
		if challenger.score > leader.score {
			leader = challenger
		}
	}
	if small.score > leader.score && !s.Exact {
		return small, nil
	}
	return leader, nil
}

// raceRank returns the rank of the race, and whether it can hold the counted chain.
func (s *Search) raceRank(r recipe) (rank int, chainFits bool) {
	rank = min(kernel.RowLanes, s.top())
	for rank > firstRank && s.cost(r, rank, 1) > s.Budget/8 {
		rank /= 2
	}
	largest := 0
	for _, column := range s.Sets[0].Table.Columns {
		largest = max(largest, column.Size)
	}
	// The chain needs a state for each symbol, and spare ones to improve on it.
	needed := max(rank, min(pad(largest+1, kernel.RowLanes), s.top()))
	if len(s.Limits) == 0 || slices.Min(s.Limits) < largest || s.cost(r, needed, 1) > s.Budget/8 {
		return rank, false
	}
	return needed, true
}

// affords reports whether a run and the refit of so many such models fit the budget.
func (s *Search) affords(r recipe, rank, members int) bool {
	return s.spent+s.cost(r, rank, 1)+float64(members)*s.cost(r, rank, refitEffort) <= s.Budget
}

// ascend doubles the rank up to limit while the score rises. It also returns
// the gain of the last doubling, which is infinite if none was tried.
func (s *Search) ascend(ctx context.Context, leader *fit, limit int) (*fit, float64, error) {
	gain := math.Inf(1)
	for rank := leader.rank(); rank < s.top() && min(2*rank, s.top()) <= limit; rank = leader.rank() {
		if !s.affords(leader.recipe, 2*rank, 1) {
			break
		}
		grown, err := s.double(ctx, leader, 1)
		if err != nil {
			return nil, 0, err
		}
		if gain = grown.score - leader.score; gain < leastGain {
			break
		}
		leader = grown
	}
	return leader, gain, nil
}

// average adds fits from other random starts to leader while there is room and
// their mean gains. The rank of a mean is the sum of the ranks.
func (s *Search) average(ctx context.Context, leader *fit) (*fit, error) {
	sum, rank := leader, leader.rank()
	for gain := math.Inf(1); len(sum.models) < mostMembers/2 || gain >= leastGain; {
		count := len(sum.models) + 1
		if count > mostMembers || len(s.Limits) == 0 || count*rank > slices.Min(s.Limits) || !s.affords(leader.recipe, rank, count) {
			break
		}
		member, err := s.fresh(ctx, leader.recipe, rank, 1)
		if err != nil {
			return nil, err
		}
		larger := &fit{recipe: leader.recipe, models: slices.Concat(sum.models, member.models), scores: member.scores}
		for i, score := range sum.scores {
			high := max(score, member.scores[i])
			larger.scores[i] = high + math.Log((float64(count-1)*math.Exp(score-high)+math.Exp(member.scores[i]-high))/float64(count))
		}
		larger.score = s.Sets[0].Table.Mean(s.Valid, larger.scores)
		gain = larger.score - sum.score
		sum, _ = s.offer(larger, nil)
	}
	return sum, nil
}
