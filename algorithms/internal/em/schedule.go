package em

import (
	"context"
	"math"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/kernel"
)

const (
	// A batch has batchRows rows, or rowsPerSymbol for each symbol of an average
	// column if that is more, so that updating the cores does not outweigh it.
	batchRows, rowsPerSymbol = 512, 40
	// firstStep is the first step of mini-batch updates. It shrinks over a run,
	// until the counts average about one pass and their noise has died away.
	firstStep = 0.4
	// A full run visits each row about fullPasses times. Few rows get more
	// passes, to reach leastUpdates, and many get fewer, to stay below mostVisits.
	fullPasses   = 12
	leastUpdates = 48
	mostVisits   = 400_000
	// checks is how often a run is scored on the validation rows.
	checks = 4
)

// schedule is a run of EM: so many passes, each over so many rows.
type schedule struct {
	passes, rows, batches int
	first, last           float64 // steps
}

// newSchedule plans a run over the training rows of set; effort 1 is a full run.
func newSchedule(set *Set, effort float64) schedule {
	all := len(set.Train)
	symbols := 0
	for _, column := range set.Table.Columns {
		symbols += column.Size
	}
	batches := max(1, int(set.Table.EffectiveRows(set.Train))/max(batchRows, rowsPerSymbol*symbols/len(set.Table.Columns)))
	passes := min(max(fullPasses, float64(leastUpdates)/float64(batches)), max(1, mostVisits/float64(all)))
	if batches > 1 {
		// Long runs are cut into short passes, so that the step can change often.
		visits := effort * passes * float64(all)
		count := max(int(math.Ceil(effort*passes)), 2*checks)
		rows := min(all, int(math.Ceil(visits/float64(count))))
		return schedule{
			passes: count, rows: rows, batches: max(1, batches*rows/all),
			first: max(firstStep, 2/float64(batches)), last: 1.2 / float64(batches),
		}
	}
	return schedule{passes: int(math.Ceil(effort * passes)), rows: all, batches: 1, first: 1, last: 1}
}

func (s schedule) step(pass int) float64 {
	return s.first * math.Pow(s.last/s.first, float64(pass)/float64(max(1, s.passes-1)))
}

// cost counts the operations of the run on a model with the given ranks: its
// multiply-adds, and the rest of its work in the same unit.
func (s schedule) cost(columns []coded.Column, ranks []int, validRows int) float64 {
	// Each update and each slab goes over the cores, and each slab sets up every site.
	const perUpdate, perSlab, perVisit = 160, 30, 60_000
	sweep, entries := work(columns, ranks)
	perRow := 0
	for _, rank := range ranks {
		perRow += 2 * pad(rank, kernel.RowLanes)
	}
	slabs := float64(s.passes * max(s.batches, 1+s.rows/slabHeight(perRow+1)))
	return (float64(s.passes)*float64(s.rows)+checks*float64(validRows)/3)*sweep +
		float64(s.passes*s.batches+2*checks)*entries*perUpdate + slabs*(entries*perSlab+float64(len(columns))*perVisit)
}

// Bytes estimates the memory of a search that reaches the given ranks.
func Bytes(columns []coded.Column, ranks []int) float64 {
	const copies = 6 // counts, cores and their transposes, and the best fits so far
	_, entries := work(columns, ranks)
	return 4*copies*entries + 2*8*Parameters(columns, ranks)
}

// work returns the operations of the sweeps of one row, and the padded size of
// the cores.
func work(columns []coded.Column, ranks []int) (sweep, entries float64) {
	const perCell = 2000 // sorting and scaling
	outer := slices.Concat([]int{1}, ranks, []int{1})
	for k := range columns {
		l := newLayout(outer[k], outer[k+1], columns[k].Terms)
		area := float64(l.depth) * float64(l.width)
		sweep += float64(columns[k].Terms) * (3*area + perCell)
		entries += float64(columns[k].Size+1) * area
	}
	return sweep, entries
}

// run follows a schedule. After each pass it calls done, which may end the run.
func (s *Search) run(ctx context.Context, m *Model, table *coded.Table, train []int32, plan schedule, done func(pass int) (stop bool, err error)) error {
	order, total := slices.Clone(train), table.Weight(train)
	cost := plan.cost(table.Columns, m.Ranks(), len(s.Valid)) / float64(plan.passes)
	var unused []int32
	for pass := range plan.passes {
		if len(unused) < plan.rows {
			s.Rand.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
			unused = order
		}
		rows := unused[:plan.rows]
		unused = unused[plan.rows:]
		// The counts keep the weight of all training rows, which the smoothing is set against.
		step := plan.step(pass)
		gain := step * float64(plan.batches) * total / table.Weight(rows)
		if err := s.trainer.Run(ctx, m, table, rows, Pass{plan.batches, 1 - step, gain}); err != nil {
			return err
		}
		s.spent += cost
		s.Progress(s.spent)
		if stop, err := done(pass); stop || err != nil {
			return err
		}
	}
	return nil
}

// train runs EM on m and stops early once the validation score falls. It
// returns the model as it was at its best, which is nil only with an error.
func (s *Search) train(ctx context.Context, m *Model, r recipe, effort float64) (*fit, error) {
	set := s.Sets[r.set]
	table, plan := s.table(r), newSchedule(set, effort)
	var best *fit
	falls := 0
	err := s.run(ctx, m, table, set.Train, plan, func(pass int) (bool, error) {
		if (pass+1)*checks/plan.passes == pass*checks/plan.passes {
			return false, nil
		}
		scores, err := s.trainer.Scores(ctx, m, table, s.Valid)
		if err != nil {
			return true, err
		}
		if score := table.Mean(s.Valid, scores); best == nil || score > best.score {
			best, falls = &fit{recipe: r, models: []*Model{m.clone()}, scores: scores, score: score}, 0
		} else {
			falls++
		}
		return falls == 2, nil
	})
	m.release()
	return best, err
}
