// Package selection chooses among models on validation rows. It draws a bounded
// sample, holds some rows out, tries candidates within a time limit, and fits the
// winner to all the samples. Its callers have checked the samples' variables.
package selection

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/sampling"
)

// Options are the settings of a search, as algorithms.Auto documents them, except
// that Ranks is nil or has one for each bond.
type Options struct {
	Ranks     []int
	KeepOrder bool
	Bases     basischoice.Options
	Valid     sampling.Samples
	Time      time.Duration
	Src       rand.Source
	Progress  Progress
	AnyShape  bool
}

// A Model is a density with the name of its method, and what a [SketchFunc] said of it.
type Model struct {
	Density *sampling.Density
	Method  string
	Details any
}

// A Choice is the winner of a search over so many rows.
type Choice struct {
	Model
	Rows     int64
	Trials   []Trial
	Warnings []string
}

// Trial is algorithms.Trial.
type Trial struct {
	Name       string
	Score      float64
	Parameters int
	Chosen     bool
	Note       string
}

// markChosen marks the best trial of that name.
func markChosen(trials []Trial, name string) {
	best := slices.IndexFunc(trials, func(trial Trial) bool { return trial.Name == name })
	for i, trial := range trials {
		if trial.Name == name && trial.Score > trials[best].Score {
			best = i
		}
	}
	trials[best].Chosen = true
}

// Progress is the field of that name in an estimator. It may be nil.
type Progress func(stage string, done, total int64)

func (p Progress) report(stage string, done, total int64) {
	if p != nil {
		p(stage, done, total)
	}
}

// Rows returns the function that reports the rows done in a scan of samples.
func (p Progress) Rows(stage string, samples sampling.Samples) func(done int64) {
	total := samples.Len()
	return func(done int64) { p.report(stage, done, total) }
}

func seeded(src rand.Source) *rand.Rand {
	if src == nil {
		src = rand.NewPCG(0, 0)
	}
	return rand.New(src)
}
