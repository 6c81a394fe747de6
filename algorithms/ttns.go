package algorithms

import (
	"context"

	"github.com/tensorail/tensorail/algorithms/internal/selection"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// TTNS is tree tensor network states by sketching, of Tang, Hur, Khoo and Ying: the four
// steps of [TTRS] on any tree. On a path the two agree. The density is a network with a
// factor for each node. Like a sketched train it is signed, and has a mass near 1.
type TTNS struct {
	// Tree arranges the variables. Its zero value stands for that of [ChowLiu].
	Tree sketching.Tree
	// Sketch gives each edge its functions: Markov, Cluster, one from
	// [sketching.FromSides], or a Concat or Pair of those. Nil is the order-1 Markov
	// sketch, or on a grid Cluster{Width: 1}.
	Sketch sketching.Sketch
	// Ranks has one value for all edges or one for each, clamped to what the sketch
	// allows. Nil chooses them from the noise level.
	Ranks []int
	// Bases expands the continuous variables that have no basis of their own.
	Bases Bases
	// Progress, if not nil, is told each stage and its work done; a total of 0 or less is unknown.
	Progress func(stage string, done, total int64)
}

// Fit reads the samples once, once more if the tree is to be found, and up to three
// times more if bases are to be chosen.
func (e TTNS) Fit(ctx context.Context, samples sampling.Samples) (*Result, error) {
	return e.pipeline().fit(ctx, samples, nil)
}

// Solve fits a density to moments, such as those of merged accumulators or of
// [sketching.OfDensity]. Of the settings it uses only Ranks.
func (e TTNS) Solve(ctx context.Context, moments *sketching.Moments) (*Result, error) {
	return e.pipeline().estimate(ctx, moments)
}

func (e TTNS) pipeline() pipeline {
	return pipeline{method: "ttns", tree: &e.Tree, sketch: e.Sketch, ranks: e.Ranks, bases: e.Bases, progress: e.Progress, form: (*Trimmed).formEither}
}

// ChowLiu returns the tree whose edges have the greatest sum of mutual information, which
// of all trees suits a Markov model best. It reads the samples once, and measures a random
// part of a large set, with continuous variables cut into bins. Its time is quadratic in
// the columns, and its memory linear.
func ChowLiu(ctx context.Context, samples sampling.Samples) (sketching.Tree, error) {
	if err := checkSamples(samples); err != nil {
		return sketching.Tree{}, err
	}
	return selection.Tree(ctx, samples, nil)
}

// sketchOnTree puts the sketch on its tree, which it finds if none was given. An order,
// if not nil, fills the cells of a grid that names none.
func (p pipeline) sketchOnTree(ctx context.Context, samples sampling.Samples, order []int) (_ sketching.Sketch, err error) {
	tree, variables := *p.tree, samples.Variables()
	switch {
	case len(tree.Edges)+len(tree.Grid)+len(tree.Cells) == 0:
		tree, err = selection.Tree(ctx, samples, p.progress)
	case len(tree.Grid) > 0 && len(tree.Cells) == 0:
		tree.Cells = nil
		for _, column := range order {
			tree.Cells = append(tree.Cells, variables[column].Name)
		}
	}
	return sketching.OnTree(tree, p.sketch), err
}
