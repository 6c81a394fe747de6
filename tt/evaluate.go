package tt

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

// At returns one entry. It panics unless index has a level in range for each site.
func (t *Train[T]) At(index ...int) T { return t.mustEntry(index).value() }

// LogAt is [Train.At] as a logarithm and a sign.
func (t *Train[T]) LogAt(index ...int) (logAbs float64, sign T) {
	return t.mustEntry(index).logAndSign()
}

// Evaluate returns many entries, using all processors. indices is row-major, with
// a row of Len() levels for each entry.
func (t *Train[T]) Evaluate(indices []int) ([]T, error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	values := make([]T, len(indices)/len(t.cores))
	if err := t.evaluate(indices, func(i int, entry scaled[T]) { values[i] = entry.value() }); err != nil {
		return nil, err
	}
	return values, nil
}

// LogEvaluate is [Train.Evaluate] as logarithms and signs.
func (t *Train[T]) LogEvaluate(indices []int) (logAbs []float64, signs []T, err error) {
	if err := checkMade(t); err != nil {
		return nil, nil, err
	}
	count := len(indices) / len(t.cores)
	logAbs, signs = make([]float64, count), make([]T, count)
	if err := t.evaluate(indices, func(i int, entry scaled[T]) { logAbs[i], signs[i] = entry.logAndSign() }); err != nil {
		return nil, nil, err
	}
	return logAbs, signs, nil
}

func (t *Train[T]) mustEntry(index []int) scaled[T] {
	if len(index) != len(t.cores) {
		panic(fmt.Sprintf("tt: index of %d levels for %d sites", len(index), len(t.cores)))
	}
	for site, level := range index {
		if err := checkLevel(site, level, t.cores[site].size); err != nil {
			panic("tt: " + err.Error())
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

// entry multiplies plainly while the numbers allow it, and otherwise starts again
// with an exponent for each bond index.
func (t *Train[T]) entry(index []int) scaled[T] {
	var storage [2][16]T
	vector, next, exponent := append(storage[0][:0], 1), storage[1][:0], 0
	for site, c := range slices.Backward(t.cores) {
		next = next[:0]
		for a := range c.left {
			var sum T
			for b, value := range c.data[(a*c.size+index[site])*c.right:][:len(vector)] {
				sum += value * vector[b]
			}
			next = append(next, sum)
		}
		vector, next = next, vector
		if !c.moderateAt(index[site]) || !keepModerate(vector, &exponent) {
			return t.chain(func(site int) core[T] { return t.cores[site].levels(index[site], index[site]+1) })
		}
	}
	return scaled[T]{vector[0], scale{log: t.logScale, exponent: exponent}}
}

// moderateAt reports whether the entries of one level are moderate.
func (c core[T]) moderateAt(level int) bool {
	if c.moderate {
		return true
	}
	for a := range c.left {
		if !limitsOf[T]().holds(extent(c.level(level).Row(a))) {
			return false
		}
	}
	return true
}

// keepModerate rescales vector if it must, adding to exponent, and reports false
// if one exponent cannot serve all its entries.
func keepModerate[T tensor.Scalar](vector []T, exponent *int) bool {
	bounds := limitsOf[T]()
	low, high := extent(vector)
	if bounds.holds(low, high) {
		return true
	}
	*exponent += normalise(vector)
	return bounds.holds(low/high, 1)
}

// evaluationBlock is the number of entries that go through the sites together.
const evaluationBlock = 512

func (t *Train[T]) evaluate(indices []int, store func(i int, entry scaled[T])) error {
	sites := len(t.cores)
	if len(indices)%sites != 0 {
		return fmt.Errorf("%w: %d levels are not a whole number of rows of %d sites", tensor.ErrShape, len(indices), sites)
	}
	count := len(indices) / sites
	blocks := (count + evaluationBlock - 1) / evaluationBlock
	sizes, rank := t.Sizes(), t.largestRank()
	batches := make([]*batch[T], parallel.Workers(blocks))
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
		if batches[worker] == nil {
			batches[worker] = newBatch[T](min(evaluationBlock, count), rank)
		}
		batches[worker].run(t, part, func(i int, entry scaled[T]) { store(first+i, entry) })
		return nil
	})
}

// batch is the scratch space for a block of entries. Rows that have the same
// level at a site are put side by side and go through one matrix product.
type batch[T tensor.Scalar] struct {
	vectors, sorted []T
	place           []int // where each row's vector is
	order, counts   []int
	exponents       []int
	wayward         []bool // one exponent was not enough for the row
}

func newBatch[T tensor.Scalar](rows, rank int) *batch[T] {
	return &batch[T]{
		vectors: make([]T, rows*rank), sorted: make([]T, rows*rank),
		place: make([]int, rows), order: make([]int, rows), exponents: make([]int, rows), wayward: make([]bool, rows),
	}
}

func (b *batch[T]) run(t *Train[T], indices []int, store func(i int, entry scaled[T])) {
	sites := len(t.cores)
	rows := len(indices) / sites
	for i := range rows {
		b.vectors[i], b.place[i], b.exponents[i], b.wayward[i] = 1, i, 0, false
	}
	for site, c := range slices.Backward(t.cores) {
		levels := indices[site:]
		order := b.sort(levels, sites, rows, c.size)
		for at, i := range order {
			copy(b.sorted[at*c.right:][:c.right], b.vectors[b.place[i]*c.right:])
			b.place[i] = at
		}
		for from, to := 0, 0; from < rows; from = to {
			level := levels[order[from]*sites]
			for to < rows && levels[order[to]*sites] == level {
				to++
			}
			kernel.GemmSerial(1, kernel.RowMajor(b.sorted[from*c.right:to*c.right], to-from, c.right), c.level(level).Transpose(),
				0, kernel.RowMajor(b.vectors[from*c.left:to*c.left], to-from, c.left))
			if !c.moderateAt(level) {
				clear(b.vectors[from*c.left : to*c.left])
				for _, i := range order[from:to] {
					b.wayward[i] = true
				}
			}
		}
		if limitsOf[T]().holds(extent(b.vectors[:rows*c.left])) {
			continue
		}
		for at, i := range order {
			if !keepModerate(b.vectors[at*c.left:][:c.left], &b.exponents[i]) {
				b.wayward[i] = true
			}
		}
	}
	for i := range rows {
		if b.wayward[i] {
			store(i, t.entry(indices[i*sites:][:sites]))
		} else {
			store(i, scaled[T]{b.vectors[b.place[i]], scale{log: t.logScale, exponent: b.exponents[i]}})
		}
	}
}

// sort returns the rows in order of their level, levels[row*stride].
func (b *batch[T]) sort(levels []int, stride, rows, size int) []int {
	order := b.order[:rows]
	if size > 8*rows {
		for i := range order {
			order[i] = i
		}
		slices.SortFunc(order, func(i, j int) int { return levels[i*stride] - levels[j*stride] })
		return order
	}
	b.counts = append(b.counts[:0], make([]int, size+1)...)
	for i := range rows {
		b.counts[levels[i*stride]+1]++
	}
	for level := range size {
		b.counts[level+1] += b.counts[level]
	}
	for i := range rows {
		level := levels[i*stride]
		order[b.counts[level]] = i
		b.counts[level]++
	}
	return order
}
