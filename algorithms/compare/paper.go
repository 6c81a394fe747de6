package compare

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// Paper repeats the experiments of Hur, Hoskins, Lindsey, Stoudenmire and Khoo,
// "Generative modeling via tensor train sketching", with exact independent draws
// where they ran Markov chain Monte Carlo.
type Paper struct {
	// Seeds is the number of repeats; 0 means the paper's 20.
	Seeds int
	// Src seeds the samples; nil stands for a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told the experiment and how many of its fits are done.
	Progress func(stage string, done, total int64)
}

// Experiment is one panel of a figure, or the table.
type Experiment struct {
	// Name suits a file, and Title a reader.
	Name, Title string
	// Report holds the experiment's runs.
	Report *Report
}

// design is an experiment that has yet to run.
type design struct {
	name, title string
	model       func(sites int) (*models.Model, error)
	grid        Grid
}

// Run returns the two panels of each of the three figures, and then the table of
// continuous errors. It takes a few minutes.
func (p Paper) Run(ctx context.Context) ([]Experiment, error) {
	var experiments []Experiment
	for _, d := range paperDesigns() {
		d.grid.Seeds, d.grid.Src = cmp.Or(p.Seeds, 20), p.Src
		if p.Progress != nil {
			d.grid.Progress = func(_ string, done, total int64) { p.Progress(d.name, done, total) }
		}
		report, err := OnModel(ctx, d.model, d.grid)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", d.name, err)
		}
		experiments = append(experiments, Experiment{d.name, d.title, report})
	}
	return experiments, nil
}

func paperDesigns() []design {
	ising := func(beta float64, spins ...float64) func(int) (*models.Model, error) {
		return func(sites int) (*models.Model, error) { return models.Ising(sites, spins, beta) }
	}
	isingEntries := []Entry{
		{"order 1", tapered{sketching.Markov{Order: 1}}},
		{"order 2, window as printed", tapered{sketching.Markov{Left: 1, Right: 2}}},
		{"order 2, both sides", tapered{sketching.Markov{Order: 2}}},
		{"order 2, both sides, rank from noise", algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}},
	}
	fieldEntries := []Entry{{"rank 3", algorithms.TTRS{Ranks: []int{3}}}, {"rank from noise", algorithms.TTRS{}}}
	var fourierEntries []Entry
	for size := 7; size <= 15; size += 2 {
		bases := algorithms.Bases{Family: basis.FourierFamily, Size: size, Low: -4, High: 4}
		fourierEntries = append(fourierEntries, Entry{fmt.Sprint("M = ", size), algorithms.TTRS{Ranks: []int{3}, Bases: bases}})
	}
	return slices.Concat(
		figure("gl", "Ginzburg-Landau, 9 levels", fieldEntries, func(sites int) (*models.Model, error) { return models.GinzburgLandau(sites, 9) }),
		figure("ising2", "Ising on {-1, 1}", isingEntries, ising(0.4, -1, 1)),
		figure("ising5", "Ising on {-2, ..., 2}", isingEntries, ising(0.2, -2, -1, 0, 1, 2)),
		[]design{{"gl-continuous", "Continuous Ginzburg-Landau", models.ContinuousGinzburgLandau,
			Grid{Entries: fourierEntries, Rows: []int{1e6}, Sites: []int{5, 10, 15}}}},
	)
}

// figure lays out the two panels that each of the paper's figures has.
func figure(name, title string, entries []Entry, model func(sites int) (*models.Model, error)) []design {
	var rows, sites []int
	for step := range 10 {
		rows, sites = append(rows, 1<<(8+step)), append(sites, 3+3*step)
	}
	return []design{
		{name + "-rows", title, model, Grid{Entries: entries, Rows: rows, Sites: []int{8}}},
		{name + "-sites", title, model, Grid{Entries: entries, Rows: []int{50000}, Sites: sites}},
	}
}

// tapered is TT-RS with the paper's Ising ranks, (2, 3, ..., 3, 2).
type tapered struct{ sketch sketching.Markov }

func (t tapered) Fit(ctx context.Context, samples sampling.Samples) (*algorithms.Result, error) {
	ranks := slices.Repeat([]int{3}, len(samples.Variables())-1)
	ranks[0], ranks[len(ranks)-1] = 2, 2
	return algorithms.TTRS{Sketch: t.sketch, Ranks: ranks}.Fit(ctx, samples)
}
