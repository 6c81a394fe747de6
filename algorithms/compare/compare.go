// Package compare runs estimators side by side over a grid of sample sizes,
// dimensions and seeds.
//
// [OnModel] measures the relative L2 error against a known model, [KLOnModel] the KL
// divergence from it, and [OnData] the log-likelihood of held-out rows. All give a [Report], which prints as a
// table or as CSV and plots with error bands. [Paper] repeats the experiments of
// the TT-RS paper.
//
// All estimators see the same samples. Fits run one at a time, so that each has
// every core and their times compare. Everything but those times depends on the
// random source alone.
package compare

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
)

// Entry is an estimator under the name that it has in the report.
type Entry struct {
	// Name labels the estimator's runs.
	Name string
	// Estimator makes the fits.
	Estimator algorithms.Estimator
}

// Grid says which fits to run: every entry at each combination of the rest.
type Grid struct {
	// Entries are the estimators. With none, TT-RS meets the two baselines.
	Entries []Entry
	// Rows are the numbers of samples, N, and Sites those of variables, d.
	Rows, Sites []int
	// Seeds is the number of repeats with fresh samples; 0 means 5.
	Seeds int
	// Src seeds the samples; nil stands for a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told how many fits are done.
	Progress func(stage string, done, total int64)
}

// task is one cell of a grid: samples to fit, and a judge that fills in a run.
type task struct {
	samples sampling.Samples
	judge   func(ctx context.Context, estimate *sampling.Density, run *Run) error
}

// withDefaults fills in what the grid leaves open, and checks it.
func (g Grid) withDefaults(rows, sites []int) (Grid, error) {
	if len(g.Entries) == 0 {
		g.Entries = []Entry{{"ttrs", algorithms.TTRS{}}, {"chain", algorithms.Chain{}}, {"independent", algorithms.Independent{}}}
	}
	if len(g.Rows) == 0 {
		g.Rows = rows
	}
	if len(g.Sites) == 0 {
		g.Sites = sites
	}
	if g.Seeds == 0 {
		g.Seeds = 5
	}
	if g.Src == nil {
		g.Src = rand.NewPCG(0, 0)
	}
	g.Rows, g.Sites = slices.Compact(slices.Sorted(slices.Values(g.Rows))), slices.Compact(slices.Sorted(slices.Values(g.Sites)))
	if min(g.Rows[0], g.Sites[0], g.Seeds) < 1 {
		return g, fmt.Errorf("%w: rows %v, sites %v and seeds %d must all be at least 1", algorithms.ErrOption, g.Rows, g.Sites, g.Seeds)
	}
	for i, entry := range g.Entries {
		if entry.Estimator == nil || entry.Name == "" {
			return g, fmt.Errorf("%w: entry %d needs a name and an estimator", algorithms.ErrOption, i+1)
		}
		if slices.ContainsFunc(g.Entries[:i], func(other Entry) bool { return other.Name == entry.Name }) {
			return g, fmt.Errorf("%w: two entries are named %q", algorithms.ErrOption, entry.Name)
		}
	}
	return g, nil
}

// run walks the grid. A seed has the same source in every cell, so that adding a
// cell changes no other.
func (g Grid) run(ctx context.Context, measure Measure, prepare func(rows, sites int, src rand.Source) (task, error)) (*Report, error) {
	report, base := &Report{Measure: measure}, g.Src.Uint64()
	total := int64(len(g.Entries)*len(g.Rows)*len(g.Sites)) * int64(g.Seeds)
	for _, sites := range g.Sites {
		for _, rows := range g.Rows {
			for seed := range g.Seeds {
				cell, err := prepare(rows, sites, rand.NewPCG(base, uint64(seed)))
				if err != nil {
					return nil, fmt.Errorf("%d rows of %d variables: %w", rows, sites, err)
				}
				for _, entry := range g.Entries {
					run := Run{Estimator: entry.Name, Rows: rows, Sites: sites, Seed: seed}
					run.Err = cell.attempt(ctx, entry.Estimator, &run)
					if err := ctx.Err(); err != nil {
						return nil, err
					}
					report.Runs = append(report.Runs, run)
					if g.Progress != nil {
						g.Progress("comparing", int64(len(report.Runs)), total)
					}
				}
			}
		}
	}
	if !slices.ContainsFunc(report.Runs, func(run Run) bool { return run.Err == nil }) {
		return nil, fmt.Errorf("every fit failed, first %s: %w", report.Runs[0].Estimator, report.Runs[0].Err)
	}
	return report, nil
}

func (t task) attempt(ctx context.Context, estimator algorithms.Estimator, run *Run) error {
	start := time.Now()
	result, err := estimator.Fit(ctx, t.samples)
	run.Time = time.Since(start)
	if err != nil {
		return err
	}
	if result == nil || result.Density == nil {
		return errors.New("the estimator returned no density")
	}
	run.Parameters = result.Density.Parameters()
	return t.judge(ctx, result.Density, run)
}
