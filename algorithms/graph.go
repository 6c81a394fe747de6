package algorithms

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
)

// The engine may sum in a worse order than the search, so mostGraphCost stays well below
// what a density accepts.
const mostGraphCost = 1 << 27

// Graph is a counted Bayesian network: each column depends on a few others, its
// parents. Unlike a chain or a tree it keeps loops of dependence, and a column that
// another one fixes stays fixed. The density is a network, not a train.
//
// Parents are added one at a time, the one that most raises the Dirichlet marginal
// likelihood first. A column of numbers may be seen by its children in a few groups. The
// counts given some parents are smoothed towards those given fewer, which a row with a
// missing parent still enters. A continuous value is counted as shares of the B-splines
// that are alive at it.
type Graph struct {
	// Parents is the most that a column may have; 0 means 3.
	Parents int
	// MaxCost bounds the multiply-adds of an exact query, as the search estimates them,
	// up to 2^27; 0 means 2^22. A parent that would exceed it is left out.
	MaxCost float64
	// Bases expands the continuous variables, in splines: its family must be that or
	// automatic.
	Bases Bases
	// Src gives the random numbers; nil stands for a fixed seed.
	Src rand.Source
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit chooses the parents on a random sample of at most 262,144 rows and 20 MB. If
// there are more rows, it counts them all in a second reading.
func (e Graph) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	if e.Parents < 0 {
		return nil, fmt.Errorf("%w: a column cannot have %d parents", ErrOption, e.Parents)
	}
	if !(e.MaxCost >= 0 && e.MaxCost <= mostGraphCost) {
		return nil, fmt.Errorf("%w: the cost of a query can be up to %d multiply-adds, not %v", ErrOption, mostGraphCost, e.MaxCost)
	}
	if err := checkSamples(samples); err != nil {
		return nil, err
	}
	if err := requireSplines("the graph method", e.Bases, samples); err != nil {
		return nil, err
	}
	options := selection.Options{Bases: basischoice.Options(e.Bases), Src: e.Src, Progress: e.Progress}
	return audited(ctx, samples, func(samples sampling.Samples) (*Result, error) {
		return selected(selection.Graph(ctx, samples, options, e.Parents, e.MaxCost))
	})
}
