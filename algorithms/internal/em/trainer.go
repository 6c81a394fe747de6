package em

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
)

const (
	slabBytes           = 16 << 20 // the most that stored sweeps take, unless leastRows need more
	leastRows, slabRows = 32, 1024
	taskRows            = 256 // keeps a task's states in cache
	// countFloor stops the counts of unused states decaying into denormals.
	countFloor = 1e-20
)

// Trainer runs EM steps and scores rows on all cores. It keeps scratch space
// between calls, and is not safe for concurrent use.
type Trainer struct {
	workers []sweeper
	slab    slab
	store   []float32
	codes   []uint16
}

// spread runs tasks on all cores, each with a worker's scratch space.
func (t *Trainer) spread(ctx context.Context, tasks int, run func(w *sweeper, task int)) error {
	for len(t.workers) < parallel.Workers(tasks) {
		t.workers = append(t.workers, sweeper{})
	}
	return parallel.For(ctx, tasks, func(worker, task int) error {
		run(&t.workers[worker], task)
		return nil
	})
}

// spreadRows cuts rows into ranges for the cores. The cut may depend on their
// number, because no row's result depends on its neighbours.
func (t *Trainer) spreadRows(ctx context.Context, rows int, run func(w *sweeper, from, to int)) error {
	const worthAThread = 32 // rows
	tasks := pad((rows+taskRows-1)/taskRows, parallel.Workers(rows/worthAThread))
	return t.spread(ctx, tasks, func(w *sweeper, task int) {
		run(w, rows*task/tasks, rows*(task+1)/tasks)
	})
}

// slabHeight returns the most rows of a slab, where each takes so many numbers.
func slabHeight(perRow int) int { return min(slabRows, max(leastRows, slabBytes/(4*perRow))) }

// prepare lays out the slab for m, and returns how many rows it holds.
func (t *Trainer) prepare(m *Model, batch int) int {
	perRow := kernel.RowLanes
	for k := range m.sites {
		perRow += 2*m.sites[k].width + 1
	}
	rows := pad(min(batch, slabHeight(perRow)), kernel.RowLanes)
	t.store, t.codes = memory.Resized(t.store, rows*perRow), memory.Resized(t.codes, rows*len(m.sites))
	store, codes := t.store, t.codes
	take := func(width int) []float32 {
		taken := store[:rows*width]
		store = store[rows*width:]
		return taken
	}
	t.slab = slab{forward: [][]float32{take(kernel.RowLanes)}}
	b := &t.slab
	for k := range m.sites {
		width := m.sites[k].width
		b.forward, b.backward = append(b.forward, take(width)), append(b.backward, take(width))
		b.factors, b.codes = append(b.factors, take(1)), append(b.codes, codes[k*rows:][:rows])
	}
	return rows
}

// restore estimates the cores that m lacks.
func (t *Trainer) restore(ctx context.Context, m *Model) error {
	return t.spread(ctx, len(m.sites), func(w *sweeper, k int) {
		if m.sites[k].core == nil {
			w.estimate(&m.sites[k], m.smoothing)
		}
	})
}

// Pass describes one pass of EM over some rows.
type Pass struct {
	// Batches is how many updates the pass makes, each from its own rows.
	Batches int
	// Each update multiplies the counts by Keep, and adds those of its batch times
	// Gain. One batch, with Keep 0 and Gain 1, is plain EM.
	Keep, Gain float64
}

// Run makes one pass over rows, which it cuts into batches as they come and
// sorts within each.
func (t *Trainer) Run(ctx context.Context, m *Model, table *coded.Table, rows []int32, pass Pass) error {
	if err := t.restore(ctx, m); err != nil {
		return err
	}
	rows = slices.Clone(rows)
	batches := min(pass.Batches, len(rows))
	if batches == 0 {
		return nil
	}
	height := t.prepare(m, (len(rows)+batches-1)/batches)
	for batch := range batches {
		left := rows[len(rows)*batch/batches : len(rows)*(batch+1)/batches]
		slices.Sort(left)
		blend := kernel.Blend{Keep: float32(pass.Keep), Gain: float32(pass.Gain), Floor: countFloor}
		for len(left) > 0 {
			slabs := (len(left) + height - 1) / height
			t.slab.rows, left = left[:len(left)/slabs], left[len(left)/slabs:]
			if err := t.absorb(ctx, m, table, blend, len(left) == 0); err != nil {
				return err
			}
			blend.Keep = 1
		}
	}
	return nil
}

// absorb adds the slab's expected counts to m, and updates its cores if the
// slab ends a batch. Each site's sum runs in row order on one worker, so the
// bits do not depend on the number of workers.
func (t *Trainer) absorb(ctx context.Context, m *Model, table *coded.Table, blend kernel.Blend, update bool) error {
	err := t.spreadRows(ctx, len(t.slab.rows), func(w *sweeper, from, to int) { w.sweep(m, table, &t.slab, from, to) })
	if err != nil {
		return err
	}
	return t.spread(ctx, len(m.sites), func(w *sweeper, k int) {
		w.count(&m.sites[k], &table.Columns[k], &t.slab, k, blend)
		if update {
			w.estimate(&m.sites[k], m.smoothing)
		}
	})
}

// Scores returns the log-likelihood of each row, its missing cells summed out.
func (t *Trainer) Scores(ctx context.Context, m *Model, table *coded.Table, rows []int32) ([]float64, error) {
	if err := t.restore(ctx, m); err != nil {
		return nil, err
	}
	scores := make([]float64, len(rows))
	err := t.spreadRows(ctx, len(rows), func(w *sweeper, from, to int) { w.score(m, table, rows[from:to], scores[from:to]) })
	return scores, err
}
