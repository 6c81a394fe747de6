package contract

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

// A patternFill makes the gradient for a sparse input of a join, on the blocks that
// the input has and no others: all of the product could be vastly larger. Each
// block meets the same blocks of the other input as it did in the join, and with
// each of them one block of the gradient above. That is found by its row, from the
// input's coordinates, and its column, from the other's.
type patternFill[T tensor.Scalar] struct {
	gradient, above, other *piece[T]

	keys     []int   // of each block of the gradient
	partners buckets // the other's blocks with each key
	rows     []int   // of each block of the gradient
	inRow    buckets // the blocks above in each row
	// The column of each block above, and of each of the other's.
	aboveColumns, otherColumns []int

	product *blockProduct[T]
	// How far a block of the gradient, or one of the other's, leads into the blocks
	// of the pieces in which its labels are dense.
	ownIntoAbove, ownIntoOther, otherIntoAbove, otherIntoOwn blockOffset
}

// fillPattern adds to the blocks of gradient the contraction of above and other.
// None of the three is empty.
func fillPattern[T tensor.Scalar](ctx context.Context, gradient, above, other *piece[T], sizes []int) error {
	f := &patternFill[T]{gradient: gradient, above: above, other: other}
	notOwn := func(labels []int) []int {
		return slices.DeleteFunc(slices.Clone(labels), func(label int) bool { return slices.Contains(gradient.indexed, label) })
	}
	otherKeys, keys, keyCount := numberBoth(other, gradient, among(gradient.indexed, other.indexed), sizes)
	aboveRows, rows, rowCount := numberBoth(above, gradient, among(gradient.indexed, above.indexed), sizes)
	aboveColumns, otherColumns, width := numberBoth(above, other, notOwn(above.indexed), sizes)
	f.keys, f.rows, f.aboveColumns, f.otherColumns = keys, rows, aboveColumns, otherColumns
	f.partners, f.inRow = newBuckets(otherKeys, keyCount), newBuckets(aboveRows, rowCount)
	byRow := newBuckets(rows, rowCount)
	defer func() {
		for _, table := range [...][]int{otherKeys, keys, aboveRows, rows, aboveColumns, otherColumns} {
			tablePool.put(table)
		}
		f.partners.release()
		f.inRow.release()
		byRow.release()
	}()

	f.ownIntoAbove, f.ownIntoOther = gradient.offsetIn(gradient.indexed, above.layout), gradient.offsetIn(gradient.indexed, other.layout)
	f.otherIntoAbove, f.otherIntoOwn = other.offsetIn(notOwn(other.indexed), above.layout), other.offsetIn(other.indexed, gradient.layout)
	inBlock := func(p *piece[T]) *piece[T] {
		return &piece[T]{view: view[T]{layout: p.without(gradient.indexed).without(other.indexed)}}
	}
	target := inBlock(gradient).layout
	f.product = (&join[T]{left: inBlock(above), right: inBlock(other), sizes: sizes, blockLabels: target.labels}).newBlockProduct(target, anyValues)

	pairs := 0.0
	for _, key := range keys {
		pairs += float64(len(f.partners.of(key)))
	}
	cuts := evenCuts(gradient.blocks, tasksFor(pairs*float64(pairWork+f.product.work), gradient.blocks))
	tables := make([][]int, parallel.Workers(len(cuts)-1))
	return parallel.For(ctx, len(cuts)-1, func(worker, task int) error {
		if tables[worker] == nil {
			tables[worker] = make([]int, width)
		}
		return f.fill(ctx, byRow.items[cuts[task]:cuts[task+1]], tables[worker])
	})
}

// numberBoth numbers the blocks of two pieces, below count, so that one of the
// second has the number of those of the first that agree with it on the labels.
func numberBoth[T tensor.Scalar](first, second *piece[T], labels, sizes []int) (ofFirst, ofSecond []int, count int) {
	numbers := newNumbering(labels, sizes, first.blocks+second.blocks)
	defer numbers.release()
	ofFirst, ofSecond = tablePool.get(first.blocks), tablePool.get(second.blocks)
	numbers.number(ofFirst, first.coordinates, len(first.indexed), positionsIn(first.indexed, labels), true)
	numbers.number(ofSecond, second.coordinates, len(second.indexed), positionsIn(second.indexed, labels), false)
	return ofFirst, ofSecond, numbers.count + 1
}

// fill makes some blocks, which come row by row. It keeps in aboveAt where the
// block above in each column of the current row starts.
func (f *patternFill[T]) fill(ctx context.Context, blocks, aboveAt []int) error {
	gradient, above, other := f.gradient, f.above, f.other
	summer := rowSummer[T]{blockProduct: f.product, one: []T{1}}
	if f.product.buffered {
		summer.buffer = valuePool[T]().get(f.product.cells)
		defer valuePool[T]().put(summer.buffer)
	}
	row, work := -1, 0
	for _, block := range blocks {
		if f.rows[block] != row {
			row = f.rows[block]
			for _, next := range f.inRow.of(row) {
				aboveAt[f.aboveColumns[next]] = next * above.blockStride
			}
		}
		coordinates, partners := gradient.at(block), f.partners.of(f.keys[block])
		intoAbove, intoOther := f.ownIntoAbove.of(coordinates), f.ownIntoOther.of(coordinates)
		for _, partner := range partners {
			x, y, z := aboveAt[f.otherColumns[partner]]+intoAbove, partner*other.blockStride+intoOther, block*gradient.blockStride
			if f.otherIntoAbove != nil || f.otherIntoOwn != nil {
				x, z = x+f.otherIntoAbove.of(other.at(partner)), z+f.otherIntoOwn.of(other.at(partner))
			}
			if f.product.work == 1 {
				gradient.data[z] += above.data[x] * other.data[y]
			} else {
				summer.addProduct(gradient.data[z:], above.data[x:], other.data[y:])
			}
		}
		if work += len(partners) * f.product.work; work >= workPerCheck {
			if work = 0; ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	return nil
}
