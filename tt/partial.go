package tt

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// Slice returns the train with one site cut to the levels in [from, to).
func (t *Train[T]) Slice(site, from, to int) (*Train[T], error) {
	if err := t.checkSite(site); err != nil {
		return nil, err
	}
	if size := t.cores[site].size; from < 0 || from >= to || to > size {
		return nil, fmt.Errorf("site %d: %w: levels [%d, %d) are empty or outside its %d levels", site, tensor.ErrShape, from, to, size)
	}
	cores := slices.Clone(t.cores)
	cores[site] = cores[site].levels(from, to)
	return fromCores(cores, t.logScale)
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
	exponent, err := applyAt(cores, site, kernel.RowMajor(matrix.Data(), shape[0], shape[1]))
	if err != nil {
		return nil, err
	}
	return assembleAnywhere(cores, scale{log: t.logScale, exponent: exponent})
}

// applyAt checks a user's matrix and applies it to cores[site], which comes out
// 2^exponent too small.
func applyAt[T tensor.Scalar](cores []core[T], site int, matrix kernel.Matrix[T]) (exponent int, err error) {
	c := cores[site]
	if matrix.Cols != c.size {
		return 0, fmt.Errorf("site %d: %w: %d weights for %d levels", site, tensor.ErrShape, matrix.Cols, c.size)
	}
	if at := firstNotFinite(matrix.Data); at >= 0 {
		return 0, fmt.Errorf("site %d: a weight of level %d is %v: %w", site, at%c.size, matrix.Data[at], tensor.ErrNotFinite)
	}
	if err := checkMemory[T](float64(c.left*c.right) * float64(matrix.Rows)); err != nil {
		return 0, fmt.Errorf("site %d: %w", site, err)
	}
	cores[site], exponent = c.mapped(matrix)
	return exponent, nil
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
		weights[site] = onesRow[T](t.cores[site].size).Data
	}
	return t.Contract(weights)
}

// Contract is [Train.SumOver] with a weight for each level of each summed site.
// To weigh all sites, take the [Dot] of a [RankOne] train with this one.
func (t *Train[T]) Contract(weights map[int][]T) (*Train[T], error) {
	return t.remove(slices.Sorted(maps.Keys(weights)), func(cores []core[T], site int) (int, error) {
		return applyAt(cores, site, kernel.RowMajor(weights[site], 1, len(weights[site])))
	})
}

// Fix returns the train with each given site held at a level and removed. At
// least one must be left: [Train.At] fixes all.
func (t *Train[T]) Fix(levels map[int]int) (*Train[T], error) {
	return t.remove(slices.Sorted(maps.Keys(levels)), func(cores []core[T], site int) (int, error) {
		level := levels[site]
		if err := checkLevel(site, level, cores[site].size); err != nil {
			return 0, err
		}
		cores[site] = cores[site].levels(level, level+1)
		return 0, nil
	})
}

// remove has collapse bring each of the sites to size 1, as applyAt does, and
// then merges those cores into their neighbours.
func (t *Train[T]) remove(sites []int, collapse func(cores []core[T], site int) (exponent int, err error)) (*Train[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	cores, removed := slices.Clone(t.cores), make([]bool, len(t.cores))
	exponent := 0
	for _, site := range sites {
		if err := t.checkSite(site); err != nil {
			return nil, err
		}
		taken, err := collapse(cores, site)
		if err != nil {
			return nil, err
		}
		exponent += taken
		removed[site] = true
	}
	if len(sites) == len(cores) {
		return nil, fmt.Errorf("removing all %d sites: %w", len(cores), errNoSites)
	}
	collapsed, err := fromCores(cores, t.logScale)
	if err != nil {
		return nil, err
	}
	total := scale{log: t.logScale}
	kept, moderate := merge(cores, removed)
	if !moderate {
		if cores, total, err = collapsed.levelled(); err != nil {
			return nil, err
		}
		kept, _ = merge(cores, removed)
	}
	total.exponent += exponent
	return assembleAnywhere(kept, total)
}

// merge multiplies the removed cores, of size 1, into the next kept core, or the
// last. It reports whether all factors were moderate, so that none left the range.
func merge[T tensor.Scalar](cores []core[T], removed []bool) (kept []core[T], moderate bool) {
	moderate = true
	var pending *core[T]
	for site, c := range cores {
		if pending != nil {
			moderate = moderate && c.moderate && limitsOf[T]().holds(extent(pending.data))
			c = c.after(pending.tall())
		}
		if pending = &c; !removed[site] {
			kept, pending = append(kept, c), nil
		}
	}
	if pending != nil {
		last := &kept[len(kept)-1]
		moderate = moderate && limitsOf[T]().holds(extent(last.data)) && limitsOf[T]().holds(extent(pending.data))
		*last = last.before(pending.tall())
	}
	return kept, moderate
}
