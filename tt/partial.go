package tt

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Slice returns the train with one site cut to the levels in [from, to).
func (t *Train[T]) Slice(site, from, to int) (*Train[T], error) {
	if err := t.checkSite(site); err != nil {
		return nil, err
	}
	if size := t.size(site); from < 0 || from >= to || to > size {
		return nil, fmt.Errorf("site %d: %w: levels [%d, %d) are empty or outside its %d levels", site, tensor.ErrShape, from, to, size)
	}
	cores := slices.Clone(t.cores)
	cores[site] = t.levels(site, from, to)
	return fromCores(cores, t.logScale)
}

// levels copies the levels in [from, to) of a core.
func (t *Train[T]) levels(site, from, to int) engine.Tensor[T] {
	return coreOf(certain(t.Core(site).Slice("site", from, to)).Clone())
}

// ApplyMatrix returns the train with a matrix of shape (new size, size) applied
// to one site: y(..., i, ...) = Σ_j matrix(i, j) · x(..., j, ...).
func (t *Train[T]) ApplyMatrix(site int, matrix *tensor.Dense[T]) (*Train[T], error) {
	if err := t.checkSite(site); err != nil {
		return nil, err
	}
	shape, err := shapeOf(matrix, 2, "a matrix of (new size, size)")
	if err != nil {
		return nil, fmt.Errorf("site %d: %w", site, err)
	}
	cores := slices.Clone(t.cores)
	if cores[site], err = t.mapped(site, matrix.Data(), shape[0], shape[1]); err != nil {
		return nil, err
	}
	return assembleAnywhere(cores, t.factor())
}

// mapped checks a user's row-major matrix, and returns a core with it applied.
func (t *Train[T]) mapped(site int, weights []T, rows, columns int) (core engine.Tensor[T], err error) {
	size := t.size(site)
	if columns != size {
		return core, fmt.Errorf("site %d: %w: %d weights for %d levels", site, tensor.ErrShape, columns, size)
	}
	if at := scale.FirstNotFinite(weights); at >= 0 {
		return core, fmt.Errorf("site %d: a weight of level %d is %v: %w", site, at%size, weights[at], tensor.ErrNotFinite)
	}
	matrix := engine.New(weights, tensor.Dim("site", rows), tensor.Dim("old", size))
	if core = engine.Product([]string{"left", "site", "right"}, matrix, t.cores[site].Relabel("left", "old", "right")); core.Err() != nil {
		return core, fmt.Errorf("site %d: %w", site, core.Err())
	}
	return core, nil
}

// SumOver returns the train summed over the given sites; the others keep their
// order. At least one must be left: [Train.Sum] sums over all.
func (t *Train[T]) SumOver(sites ...int) (*Train[T], error) {
	weights := make(map[int][]T, len(sites))
	for _, site := range sites {
		if err := t.checkSite(site); err != nil {
			return nil, err
		}
		if weights[site] != nil {
			return nil, fmt.Errorf("site %d: %w: it is given twice", site, tensor.ErrShape)
		}
		weights[site] = slices.Repeat([]T{1}, t.size(site))
	}
	return t.Contract(weights)
}

// Contract returns the train summed over the sites that are keys of weights, with a weight
// for each of their levels. The others keep their order, and at least one must be left. To
// weigh all sites, take the [Dot] of a [RankOne] train with this one.
func (t *Train[T]) Contract(weights map[int][]T) (*Train[T], error) {
	return t.remove(slices.Sorted(maps.Keys(weights)), func(site int) (engine.Tensor[T], error) {
		return t.mapped(site, weights[site], 1, len(weights[site]))
	})
}

// Fix returns the train with each given site held at a level and removed. At
// least one must be left: [Train.At] fixes all.
func (t *Train[T]) Fix(levels map[int]int) (*Train[T], error) {
	return t.remove(slices.Sorted(maps.Keys(levels)), func(site int) (core engine.Tensor[T], err error) {
		level := levels[site]
		if err := checkLevel(site, level, t.size(site)); err != nil {
			return core, err
		}
		return t.levels(site, level, level+1), nil
	})
}

// remove has collapse bring each of the sites to size 1, and multiplies those cores
// into the next one that is kept, or the last.
func (t *Train[T]) remove(sites []int, collapse func(site int) (engine.Tensor[T], error)) (*Train[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	cores, removed := slices.Clone(t.cores), make([]bool, len(t.cores))
	for _, site := range sites {
		err := t.checkSite(site)
		if err == nil {
			cores[site], err = collapse(site)
		}
		if err != nil {
			return nil, err
		}
		removed[site] = true
	}
	if len(sites) == len(cores) {
		return nil, fmt.Errorf("removing all %d sites: %w", len(cores), errNoSites)
	}
	last := len(cores) - 1
	for ; removed[last]; last-- {
		cores[last-1] = engine.Product([]string{"left", "site", "right"}, cores[last-1].Relabel("left", "site", "bond"), cores[last].Relabel("bond", "one", "right"))
	}
	var kept []engine.Tensor[T]
	for site := range last + 1 {
		if removed[site] {
			cores[site+1] = engine.Product([]string{"left", "site", "right"}, cores[site].Relabel("left", "one", "bond"), cores[site+1].Relabel("bond", "site", "right"))
		} else {
			kept = append(kept, cores[site])
		}
	}
	return assembleAnywhere(kept, t.factor())
}
