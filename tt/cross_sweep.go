package tt

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// pivot is a partial index: the level of one site, and of all from there to an end.
type pivot struct {
	site, level int
	rest        *pivot
}

func (p *pivot) writeTo(index []int) {
	for ; p != nil; p = p.rest {
		index[p.site] = p.level
	}
}

// sweep passes over the sites once, choosing new pivots behind it, and returns
// the train that interpolates the function on them.
func (c *crossing[T]) sweep(ctx context.Context) (*Train[T], error) {
	sites, backward := len(c.grid), c.sweeps%2 == 1
	stage := fmt.Sprint("cross sweep ", c.sweeps+1)
	tolerance := max(c.cutoff, noise*scale.Epsilon[T]())
	cores, behind := make([]engine.Tensor[T], sites), []*pivot{nil}
	c.summit = c.box.summit
	for position := range sites {
		site, bond, direction := position, position, 1
		if backward {
			site, bond, direction = sites-1-position, sites-2-position, -1
		}
		size := c.grid[site]
		fibres, err := c.fibres(ctx, behind, site, c.columns(site+direction, bond, direction))
		if err != nil {
			return nil, err
		}
		if position < sites-1 {
			scale.Normalise(fibres.Data)
			fibres, _, err = linalg.LeftSingular(fibres, func(singular []float64) int {
				rank, _ := tensor.Truncation{MaxRank: c.MaxRank, Tol: tolerance}.Rank(singular)
				return rank
			})
			if err != nil {
				return nil, fmt.Errorf("site %d: %w", site, err)
			}
			c.opposite[bond], c.pivots[bond] = c.pivots[bond], nil
			for _, picked := range maxvol(fibres) {
				c.pivots[bond] = append(c.pivots[bond], &pivot{site, picked % size, behind[picked/size]})
			}
			behind = c.pivots[bond]
			dropNegligible(fibres.Data)
		}
		cores[position] = newCore(fibres.Data, fibres.Rows/size, size, fibres.Cols)
		c.Progress(stage, int64(position+1), int64(sites))
	}
	c.sweeps++
	train, err := fromCores(cores, 0)
	if err == nil && backward {
		train = train.Reverse()
	}
	return train, err
}

// dropNegligible zeroes those of some numbers, the largest near 1, that are far
// below rounding errors. The tails of a peak would otherwise span so many orders of
// magnitude that the train is slow to evaluate.
func dropNegligible[T tensor.Scalar](values []T) {
	least := scale.Epsilon[T]() / 1024
	for i, value := range values {
		if kernel.Abs(value) < least {
			values[i] = 0
		}
	}
}

// columns returns whole indices whose levels from the site next onwards label the
// columns of the bond before it: the bond's own pivots, and extra ones by which
// its rank can grow.
func (c *crossing[T]) columns(next, bond, direction int) [][]int {
	sites := len(c.grid)
	if next < 0 || next == sites {
		return [][]int{make([]int, sites)}
	}
	var columns [][]int
	add := func(p *pivot) {
		index := make([]int, sites)
		p.writeTo(index)
		columns = append(columns, index)
	}
	for _, p := range c.pivots[bond] {
		add(p)
	}
	if c.sweeps > 0 {
		// Any level of the next site, then any pivot of the next bond.
		beyond := []*pivot{nil}
		if following := bond + direction; following >= 0 && following < sites-1 {
			beyond = c.pivots[following]
		}
		extra := 2 + len(columns)/2
		if c.thorough {
			extra = 8 + 3*len(columns)
		}
		// A sweep that sees all of them loses no rank, and at small sites that is cheap.
		if c.grid[next]*len(beyond) <= 2*len(columns)+extra {
			extra = c.grid[next] * len(beyond)
		}
		// Go through every level before any comes again, with another pivot.
		levels, pivots := c.random.Perm(c.grid[next]), c.random.Perm(len(beyond))
		for i := range min(extra, len(levels)*len(pivots)) {
			round, at := i/len(levels), i%len(levels)
			add(&pivot{next, levels[at], beyond[pivots[(round+at)%len(pivots)]]})
		}
	}
	// The train will agree with the function at each of these whole indices.
	columns = slices.AppendSeq(slices.Concat(columns, c.guides, c.missed, c.grid.corners()), slices.Chunk(c.Hints, sites))
	if c.summit != nil {
		columns = append(columns, c.summit)
	}
	// Repeated columns would only waste evaluations.
	from, to := next, sites
	if direction < 0 {
		from, to = 0, next+1
	}
	compare := func(a, b []int) int { return slices.Compare(a[from:to], b[from:to]) }
	slices.SortStableFunc(columns, compare)
	return slices.CompactFunc(columns, func(a, b []int) bool { return compare(a, b) == 0 })
}

// fibres evaluates the (pivot behind · level of site, column) matrix.
func (c *crossing[T]) fibres(ctx context.Context, behind []*pivot, site int, columns [][]int) (kernel.Matrix[T], error) {
	sites, size := len(c.grid), c.grid[site]
	from, to := 0, site
	if c.sweeps%2 == 1 {
		from, to = site+1, sites
	}
	if err := checkMemory[T](3 * float64(len(behind)*len(columns)) * float64(size)); err != nil {
		return kernel.Matrix[T]{}, fmt.Errorf("site %d: %w", site, err)
	}
	count := len(behind) * size * len(columns)
	if int64(count) > c.box.budget-c.box.used {
		return kernel.Matrix[T]{}, c.box.exhaust(count)
	}
	known, written := make([]int, sites), -1
	values, err := c.box.evaluate(ctx, count, func(i int, index []int) {
		if a := i / len(columns) / size; a != written {
			behind[a].writeTo(known)
			written = a
		}
		copy(index, columns[i%len(columns)])
		copy(index[from:to], known[from:to])
		index[site] = i / len(columns) % size
	})
	if err != nil {
		return kernel.Matrix[T]{}, err
	}
	return kernel.RowMajor(values, len(behind)*size, len(columns)), nil
}
