package selection

import (
	"context"

	"github.com/tensorail/tensorail/algorithms/internal/basischoice"
	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
)

// Tree returns Chow and Liu's tree of the columns.
func Tree(ctx context.Context, samples sampling.Samples, progress Progress) (tree sketching.Tree, err error) {
	rows, err := draw(ctx, samples, basischoice.Options{}, seeded(nil), progress)
	if err != nil {
		return tree, err
	}
	progress.report("finding the tree", 0, 0)
	parents, err := ordering.Tree(ctx, rows.Pool)
	for column, parent := range parents {
		if parent >= 0 {
			tree.Edges = append(tree.Edges, [2]string{rows.Variables[column].Name, rows.Variables[parent].Name})
		}
	}
	return tree, err
}
