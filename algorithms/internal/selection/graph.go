package selection

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/algorithms/internal/structure"
	"github.com/tensorail/tensorail/sampling"
)

// mostCandidates bounds the columns that are tried as the parents of each, which keeps
// the search linear in the columns. Those beyond are weakly dependent, or say again
// what the first ones say.
const mostCandidates = 32

// defaultParents is as many as a table of ordinary length has rows for. At defaultGraphCost
// a query takes milliseconds.
const defaultParents, defaultGraphCost = 3, 1 << 22

// Graph searches for a Bayesian network on a sample of the rows, and counts them all.
// A limit of 0 is the default.
func Graph(ctx context.Context, samples sampling.Samples, options Options, maxParents int, maxCost float64) (*Choice, error) {
	rows, err := draw(ctx, samples, options.Bases, seeded(options.Src), options.Progress)
	if err != nil {
		return nil, err
	}
	choice, table := &Choice{Model: Model{Method: "graph"}, Rows: rows.census.Rows, Warnings: rows.outliers}, rows.Table(rows.splines)
	search, err := rows.parentSearch(ctx, table, rows.All(), options.Progress)
	if err != nil {
		return nil, err
	}
	if columns := len(rows.Variables); columns > ordering.MaxColumns {
		choice.Warnings = append(choice.Warnings, fmt.Sprintf("the parents of each of the %d columns are among the %d beside it: at most %d columns can all be compared", columns, mostCandidates, ordering.MaxColumns))
	}
	search.MaxParents, search.MaxCost = cmp.Or(maxParents, search.MaxParents), cmp.Or(maxCost, search.MaxCost)
	families, err := search.Run(ctx)
	if err != nil {
		return nil, err
	}
	graph := counted.NewGraph(rows.WithSplines(rows.splines), families)
	if rows.partial {
		err = graph.Stream(ctx, samples, rows.splines, options.Progress.Rows("counting", samples))
	} else {
		err = graph.Fit(ctx, table.Columns, rows.Weights, search.Rows)
	}
	if err == nil {
		choice.Density, err = graph.Density()
	}
	if err != nil {
		return nil, err
	}
	return rows.fenced(choice, nil)
}

// parentSearch returns a search of some rows of the table, with the default limits.
func (d *drawn) parentSearch(ctx context.Context, table *coded.Table, rows []int32, progress Progress) (search structure.Search, err error) {
	search = structure.Search{Table: table, Rows: rows, MaxParents: defaultParents, MaxCost: defaultGraphCost}
	search.Progress = func(moves int64) { progress.report("choosing parents", moves, 0) }
	for _, variable := range d.Variables {
		search.Ordered = append(search.Ordered, isOrdered(variable))
	}
	search.Candidates, err = d.candidates(ctx, rows)
	return search, err
}

// isOrdered reports whether a variable's symbols stand for a range of rising numbers.
func isOrdered(variable sampling.Variable) bool {
	// Up to this many levels, people ask about each one, so none is merged with another.
	const fewLevels = 20
	if variable.IsCategorical() && variable.Size() <= fewLevels {
		return false
	}
	return variable.IsNumeric() && slices.IsSortedFunc(variable.Levels, func(a, b string) int {
		first, _ := strconv.ParseFloat(a, 64)
		second, _ := strconv.ParseFloat(b, 64)
		return cmp.Compare(first, second)
	})
}

// candidates lists the columns on which each depends most, or if there are too many
// to measure that, the nearest.
func (d *drawn) candidates(ctx context.Context, rows []int32) (candidates [][]int, err error) {
	columns := len(d.Variables)
	var dependence *ordering.Dependence
	if columns > mostCandidates+1 && columns <= ordering.MaxColumns {
		if dependence, err = d.measure(ctx, rows); err != nil {
			return nil, err
		}
	}
	candidates = make([][]int, columns)
	for column := range candidates {
		if dependence != nil {
			candidates[column] = dependence.Strongest(column, mostCandidates)
			continue
		}
		first := max(0, min(column-mostCandidates/2, columns-mostCandidates-1))
		for other := first; other <= min(first+mostCandidates, columns-1); other++ {
			if other != column {
				candidates[column] = append(candidates[column], other)
			}
		}
	}
	return candidates, nil
}
