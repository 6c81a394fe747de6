package algorithms

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// Auto tries independent columns, counted chains and sketches of growing order, a
// [Graph] and [Classes] that make a train of reasonable size, and [EM] at growing ranks,
// in the columns' order and in better ones. It keeps the best on validation rows, and
// lists all in [Diagnostics.Trials]. A tie goes to a sketch that is hardly clipped, and
// independent columns stay unless another model is clearly better. The result is a
// train, unless AnyShape is set.
type Auto struct {
	// Ranks holds one upper limit for every bond, or one for each, and is given to the
	// sketches. Nil leaves the ranks to the search.
	Ranks []int
	// MaxOrder is the highest Markov order tried. Zero goes on while the score rises.
	MaxOrder int
	// KeepOrder keeps the chain in the columns' order, as a list of ranks does.
	KeepOrder bool
	// Bases expands the continuous variables that have no basis of their own. The Fourier
	// or Legendre family leaves only the sketches to try.
	Bases Bases
	// Valid holds validation rows. If it is nil, some samples are held out.
	Valid sampling.Samples
	// Time, if positive, ends the search early. Independent columns are always fitted.
	Time time.Duration
	// Src gives the random numbers; nil stands for a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
	// AnyShape lets the result be any network. Graphs and classes need then make no train,
	// unless Ranks is given, and the best models of all kinds are mixed, with weights from
	// the validation rows. Without it, a warning says if that would clearly score better.
	AnyShape bool
}

// Fit compares the candidates on a random sample of at most 262,144 rows and
// 20 MB, and reads the samples again to fit the winner to them all.
func (e Auto) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	options, err := EM{e.Ranks, e.KeepOrder, e.Bases, e.Valid, e.Time, e.Src, e.Progress}.options(samples)
	if err != nil {
		return nil, err
	}
	if e.MaxOrder < 0 {
		return nil, fmt.Errorf("%w: the order cannot be %d", ErrOption, e.MaxOrder)
	}
	options.AnyShape = e.AnyShape
	return audited(ctx, samples, func(samples sampling.Samples) (*Result, error) {
		return selected(selection.Auto(ctx, samples, options, e.MaxOrder, e.sketch))
	})
}

// sketch fits TT-RS for the search.
func (e Auto) sketch(ctx context.Context, samples sampling.Samples, s selection.Sketch, progress selection.Progress) (selection.Model, error) {
	result, err := TTRS{sketching.Markov{Order: s.Order}, s.Ranks, e.Bases, progress}.pipeline().fit(ctx, samples, s.Path)
	if err != nil {
		return selection.Model{}, err
	}
	return selection.Model{Density: result.Density, Method: result.Diagnostics.Method, Details: result.Diagnostics}, nil
}
