package tt

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// At returns one entry. It panics unless index has a level in range for each site.
func (t *Train[T]) At(index ...int) T { return t.mustEntry(index).Scaled(t.factor()) }

// LogAt returns one entry as sign·exp(logAbs), so that it may be beyond the range of T.
// It panics unless index has a level in range for each site.
func (t *Train[T]) LogAt(index ...int) (logAbs float64, sign T) {
	return t.mustEntry(index).LogAndSign(t.factor())
}

// Evaluate returns many entries, using all processors. indices is row-major, with
// a row of Len() levels for each entry.
func (t *Train[T]) Evaluate(indices []int) ([]T, error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	values := make([]T, len(indices)/len(t.cores))
	if err := t.evaluate(indices, func(i int, entry scale.Number[T]) { values[i] = entry.Scaled(t.factor()) }); err != nil {
		return nil, err
	}
	return values, nil
}

// LogEvaluate returns many entries, each as sign·exp(logAbs), so that they may be
// beyond the range of T. indices is row-major, with a row of Len() levels for each entry.
func (t *Train[T]) LogEvaluate(indices []int) (logAbs []float64, signs []T, err error) {
	if err := checkMade(t); err != nil {
		return nil, nil, err
	}
	count := len(indices) / len(t.cores)
	logAbs, signs = make([]float64, count), make([]T, count)
	if err := t.evaluate(indices, func(i int, entry scale.Number[T]) { logAbs[i], signs[i] = entry.LogAndSign(t.factor()) }); err != nil {
		return nil, nil, err
	}
	return logAbs, signs, nil
}

func (t *Train[T]) mustEntry(index []int) scale.Number[T] {
	if len(index) != len(t.cores) {
		panic(fmt.Sprintf("tt: index of %d levels for %d sites", len(index), len(t.cores)))
	}
	for site, level := range index {
		if size := t.size(site); uint(level) >= uint(size) {
			panic("tt: " + levelError(site, level, size).Error())
		}
	}
	return t.entry(index)
}

func checkLevel(site, level, size int) error {
	if uint(level) >= uint(size) {
		return levelError(site, level, size)
	}
	return nil
}

func levelError(site, level, size int) error {
	return fmt.Errorf("site %d: %w: level %d is outside 0 to %d", site, tensor.ErrShape, level, size-1)
}

// entry multiplies plainly while one exponent serves a whole vector, and otherwise
// leaves the index to the engine.
func (t *Train[T]) entry(index []int) scale.Number[T] {
	var storage [2][16]T
	vector, next, exponent := append(storage[0][:0], 1), storage[1][:0], 0
	for site := len(t.cores) - 1; site >= 0; site-- {
		values, own, ok := t.cores[site].BandAt(1, index[site])
		if !ok {
			return certain(entries(t.sums(), index, 1))[0]
		}
		next = next[:0]
		for at, stride := index[site]*len(vector), t.size(site)*len(vector); at < len(values); at += stride {
			var sum T
			for b, value := range values[at:][:len(vector)] {
				sum += value * vector[b]
			}
			next = append(next, sum)
		}
		vector, next, exponent = next, vector, exponent+own
		if !keepInWindow(vector, &exponent) {
			return certain(entries(t.sums(), index, 1))[0]
		}
	}
	return scale.NumberOf(vector[0], exponent)
}

// keepInWindow rescales vector if it must, adding to exponent, and reports false if
// one exponent cannot serve all its entries.
func keepInWindow[T tensor.Scalar](vector []T, exponent *int) bool {
	low, high := scale.Extent(vector)
	if scale.InWindow[T](low, high) {
		return true
	}
	*exponent += scale.Normalise(vector)
	return low/high > 0 && scale.InWindow[T](low/high, 1)
}

// sums returns the network of the cores, along which batches pass.
func (t *Train[T]) sums() *engine.Sums[T] { return engine.Chain(t.cores, nil).Weighted(nil) }

// entries passes rows of levels along a train as one batch.
func entries[T tensor.Scalar](train *engine.Sums[T], indices []int, rows int) ([]scale.Number[T], error) {
	batch, sites, columns := train.NewBatch(rows), len(indices)/rows, make([]int, len(indices))
	for site := range sites {
		levels := columns[site*rows:][:rows]
		for row := range levels {
			levels[row] = indices[row*sites+site]
		}
		batch.Observe(site, levels)
	}
	return batch.Total()
}

// evaluationBlock is the number of entries that go through the sites together.
const evaluationBlock = 512

func (t *Train[T]) evaluate(indices []int, store func(i int, entry scale.Number[T])) error {
	sites := len(t.cores)
	if len(indices)%sites != 0 {
		return fmt.Errorf("%w: %d levels are not a whole number of rows of %d sites", tensor.ErrShape, len(indices), sites)
	}
	count := len(indices) / sites
	blocks := (count + evaluationBlock - 1) / evaluationBlock
	sizes, sums, scratch := t.Sizes(), sync.OnceValue(t.sums), make([]plainBatch[T], parallel.Workers(blocks))
	return parallel.For(context.Background(), blocks, func(worker, block int) error {
		first := block * evaluationBlock
		rows := min(evaluationBlock, count-first)
		part := indices[first*sites:][:rows*sites]
		for i := range rows {
			for site, level := range part[i*sites:][:sites] {
				if err := checkLevel(site, level, sizes[site]); err != nil {
					return fmt.Errorf("row %d, %w", first+i+1, err)
				}
			}
		}
		numbers, ok := scratch[worker].entries(t, part, rows)
		if !ok {
			var err error
			if numbers, err = entries(sums(), part, rows); err != nil {
				return err
			}
		}
		for i, entry := range numbers {
			store(first+i, entry)
		}
		return nil
	})
}

// plainBatch is the storage of the vector path for blocks of entries. Rows that have
// the same level at a site are put side by side and go through one matrix product.
type plainBatch[T tensor.Scalar] struct {
	vectors, sorted []T
	levels, places  []int // a row's place is where its vector is
	numbers         []scale.Number[T]
	groups          engine.Groups[int]
}

// entries reports false if one exponent does not serve the vector of some row.
func (b *plainBatch[T]) entries(t *Train[T], indices []int, rows int) ([]scale.Number[T], bool) {
	room := rows * t.largestRank()
	b.vectors, b.sorted = memory.Resized(b.vectors, room), memory.Resized(b.sorted, room)
	b.levels, b.places, b.numbers = memory.Resized(b.levels, rows), memory.Resized(b.places, rows), memory.Resized(b.numbers, rows)
	for row := range rows {
		b.vectors[row], b.places[row], b.numbers[row].Exponent = 1, row, 0
	}
	for site, core := range slices.Backward(t.cores) {
		left, size, right := dimensions(core)
		for row := range b.levels {
			b.levels[row] = indices[row*len(t.cores)+site]
		}
		engine.SortByLevel(&b.groups, b.levels, size)
		for at, row := range b.groups.Rows {
			copy(b.sorted[at*right:][:right], b.vectors[b.places[row]*right:])
			b.places[row] = at
		}
		for level, group := range b.groups.All() {
			values, own, ok := core.BandAt(1, level)
			if !ok {
				return nil, false
			}
			for i := 0; own != 0 && i < len(group); i++ {
				b.numbers[group[i]].Exponent += own
			}
			at, matrix := b.places[group[0]], kernel.RowMajor(values, left, size*right).Slice(0, left, level*right, (level+1)*right)
			kernel.GemmSerial(1, kernel.RowMajor(b.sorted[at*right:], len(group), right), matrix.Transpose(), 0, kernel.RowMajor(b.vectors[at*left:], len(group), left))
		}
		if scale.InWindow[T](scale.Extent(b.vectors[:rows*left])) {
			continue
		}
		for row, at := range b.places {
			if !keepInWindow(b.vectors[at*left:][:left], &b.numbers[row].Exponent) {
				return nil, false
			}
		}
	}
	for row, at := range b.places {
		b.numbers[row] = scale.NumberOf(b.vectors[at], b.numbers[row].Exponent)
	}
	return b.numbers, true
}
