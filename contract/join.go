package contract

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// workPerCheck is the multiply-adds between two looks at the context.
const workPerCheck = 1 << 20

// A join contracts two pieces: it multiplies each pair of blocks whose
// coordinates agree on the labels that index both.
type join[T tensor.Scalar] struct {
	left, right *piece[T]
	sizes       []int
	// The kept labels: indexed on the left, indexed on the right only, and dense.
	rowLabels, columnLabels, blockLabels []int

	keys     []int   // of each left block
	partners buckets // the right blocks with each key
}

func newJoin[T tensor.Scalar](left, right *piece[T], kept, sizes []int) *join[T] {
	// The inner loop runs over the right blocks, so it should be the long one.
	if len(right.indexed) == 0 && len(left.indexed) > 0 {
		left, right = right, left
	}
	j := &join[T]{left: left, right: right, sizes: sizes}
	for _, label := range resultOrder(kept, slices.Concat(left.indexed, left.labels), slices.Concat(right.indexed, right.labels)) {
		switch {
		case slices.Contains(left.indexed, label):
			j.rowLabels = append(j.rowLabels, label)
		case slices.Contains(right.indexed, label):
			j.columnLabels = append(j.columnLabels, label)
		default:
			j.blockLabels = append(j.blockLabels, label)
		}
	}
	common := slices.DeleteFunc(slices.Clone(left.indexed), func(label int) bool { return !slices.Contains(right.indexed, label) })
	numbers := newNumbering(common, sizes, left.blocks+right.blocks)
	j.keys = numbers.number(left.indexed, left.coordinates, left.blocks)
	rightKeys := numbers.number(right.indexed, right.coordinates, right.blocks)
	j.partners = newBuckets(rightKeys, numbers.count)
	return j
}

// result returns the contraction as a new piece, in whichever of the sparse and
// the dense form is smaller.
func (j *join[T]) result(ctx context.Context, run *sparseRun[T]) (*piece[T], error) {
	indexed := slices.Concat(j.rowLabels, j.columnLabels)
	blockBytes := volume(j.blockLabels, j.sizes) * elementBytes[T]()
	entryBytes, denseBytes := blockBytes+float64(len(indexed)*indexBytes), blockBytes*volume(indexed, j.sizes)
	room := run.room()
	pattern := j.newPattern()
	blocks, err := pattern.count(ctx, min(denseBytes, room)/entryBytes)
	if err != nil {
		return nil, err
	}
	if blocks == 0 {
		return &piece[T]{indexed: slices.Concat(indexed, j.blockLabels)}, nil
	}
	result := &piece[T]{bytes: min(float64(blocks)*entryBytes, denseBytes)}
	if result.bytes > room {
		return nil, fmt.Errorf("%w: its entries need more than the %s of memory that are left", tensor.ErrTooLarge, memory.Format(max(room, 0)))
	}
	run.held += result.bytes
	if result.bytes == denseBytes {
		result.layout = rowMajor(slices.Concat(indexed, j.blockLabels), j.sizes)
		result.blocks, result.blockStride = 1, int(volume(result.labels, j.sizes))
		result.data = kernel.Make[T](result.blockStride)
		return result, j.addTo(ctx, result.view, true)
	}
	result.layout, result.indexed = rowMajor(j.blockLabels, j.sizes), indexed
	result.blockStride = int(volume(j.blockLabels, j.sizes))
	result.data, result.coordinates = kernel.Make[T](blocks*result.blockStride), make([]int, 0, blocks*len(indexed))
	return result, j.fill(ctx, result, pattern)
}

// addTo adds the contraction to a dense array, which fresh says is all zeros.
func (j *join[T]) addTo(ctx context.Context, target view[T], fresh bool) error {
	if err := ctx.Err(); err != nil || j.left.blocks == 0 || j.right.blocks == 0 {
		return err
	}
	product := j.newBlockProduct(target.layout, fresh && j.left.blocks == 1 && j.right.blocks == 1)
	rows, columns := j.left.offsets(j.rowLabels, target.layout), j.right.offsets(j.columnLabels, target.layout)
	for left, key := range j.keys {
		for _, right := range j.partners.of(key) {
			if product.add(target.data[rows[left]+columns[right]:], left, right) && ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	return nil
}

// A pattern arranges a join as a sparse matrix product: a block of the result is
// a row, from the left coordinates, and a column, from the right ones. Within a
// row, columns are then told apart by a plain table (Gustavson's method).
type pattern struct {
	rows     buckets // the left blocks in each row
	columns  []int   // of each right block
	width    int     // the number of columns
	keys     []int
	partners buckets
}

func (j *join[T]) newPattern() pattern {
	rowOf, rows := j.left.group(j.rowLabels, j.sizes)
	columnOf, columns := j.right.group(j.columnLabels, j.sizes)
	return pattern{newBuckets(rowOf, rows), columnOf, columns, j.keys, j.partners}
}

// group numbers the blocks, below count, so that those which agree on some of
// the indexed labels have the same number.
func (p *piece[T]) group(labels, sizes []int) (numbers []int, count int) {
	if len(labels) == len(p.indexed) {
		return upTo(p.blocks), p.blocks // no two blocks agree on all
	}
	groups := newNumbering(labels, sizes, p.blocks)
	numbers = groups.number(p.indexed, p.coordinates, p.blocks)
	return numbers, groups.count
}

// count returns the number of blocks in the result, or any number above enough.
func (p pattern) count(ctx context.Context, enough float64) (int, error) {
	lastRow, count := slices.Repeat([]int{-1}, p.width), 0
	for row := 0; row < p.rows.len() && float64(count) <= enough; row++ {
		for _, left := range p.rows.of(row) {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			for _, right := range p.partners.of(p.keys[left]) {
				if column := p.columns[right]; lastRow[column] != row {
					lastRow[column] = row
					count++
				}
			}
		}
	}
	return count, nil
}

// fill appends the blocks of the contraction to a result with room for them.
func (j *join[T]) fill(ctx context.Context, result *piece[T], pattern pattern) error {
	product := j.newBlockProduct(result.layout, false)
	rowColumns, columnColumns := positionsIn(j.left.indexed, j.rowLabels), positionsIn(j.right.indexed, j.columnLabels)
	blockOf := slices.Repeat([]int{-1}, pattern.width) // the latest block in each column
	for row := range pattern.rows.len() {
		rowStart := result.blocks
		for _, left := range pattern.rows.of(row) {
			for _, right := range j.partners.of(j.keys[left]) {
				block := &blockOf[pattern.columns[right]]
				if *block < rowStart {
					*block = result.blocks
					result.blocks++
					result.coordinates = appendPicked(result.coordinates, j.left.at(left), rowColumns)
					result.coordinates = appendPicked(result.coordinates, j.right.at(right), columnColumns)
				}
				if product.add(result.data[*block*result.blockStride:], left, right) && ctx.Err() != nil {
					return ctx.Err()
				}
			}
		}
	}
	return nil
}

// offsets returns how far each block's values of the labels lead into an array.
func (p *piece[T]) offsets(labels []int, array layout) []int {
	offsets := make([]int, p.blocks)
	for column, label := range p.indexed {
		if stride := array.stride(label); stride != 0 && slices.Contains(labels, label) {
			for block := range offsets {
				offsets[block] += p.coordinates[block*len(p.indexed)+column] * stride
			}
		}
	}
	return offsets
}

// A blockProduct multiplies one left block by one right block.
type blockProduct[T tensor.Scalar] struct {
	left, right *piece[T]
	// A label that indexes one piece may be dense in the other, where it then
	// selects a part of the block.
	intoRight, intoLeft []int
	loops               []kernel.Loop
	work, workDone      int

	// A large product is made by the kernel in buffer, and then added by loops.
	kernel      *kernel.Contraction[T]
	buffer, one []T
}

// newBlockProduct may overwrite the target, rather than add to it, if told so.
func (j *join[T]) newBlockProduct(target layout, overwrite bool) *blockProduct[T] {
	const worthKernel, worthBuffer = 1 << 10, 4
	left, right := j.left.layout.without(j.right.indexed), j.right.layout.without(j.left.indexed)
	product := &blockProduct[T]{
		left: j.left, right: j.right, work: 1,
		intoRight: j.left.offsets(j.left.indexed, j.right.layout),
		intoLeft:  j.right.offsets(j.right.indexed, j.left.layout),
		loops:     loopsOf(j.sizes, left, right, target),
	}
	for _, loop := range product.loops {
		product.work *= loop.Size
	}
	cells := int(volume(j.blockLabels, j.sizes))
	switch {
	case product.work < worthKernel:
	case overwrite:
		product.kernel = kernel.NewContraction[T](product.loops)
	case product.work >= worthBuffer*cells:
		buffer := rowMajor(j.blockLabels, j.sizes)
		product.kernel = kernel.NewContraction[T](loopsOf(j.sizes, left, right, buffer))
		product.buffer, product.one = kernel.Make[T](cells), []T{1}
		product.loops = loopsOf(j.sizes, buffer, layout{}, target)
	}
	// The innermost loop takes the shortest strides.
	slices.SortStableFunc(product.loops, func(x, y kernel.Loop) int { return max(y.A, y.B, y.C) - max(x.A, x.B, x.C) })
	return product
}

// add adds the product of two blocks to target, and reports whether it is time
// to look at the context.
func (p *blockProduct[T]) add(target []T, left, right int) bool {
	leftAt, rightAt := left*p.left.blockStride+p.intoLeft[right], right*p.right.blockStride+p.intoRight[left]
	switch {
	case p.work == 1:
		target[0] += p.left.data[leftAt] * p.right.data[rightAt]
	case p.kernel == nil:
		accumulate(target, p.left.data[leftAt:], p.right.data[rightAt:], p.loops)
	case p.buffer == nil:
		p.kernel.Run(target, p.left.data[leftAt:], p.right.data[rightAt:])
	default:
		p.kernel.Run(p.buffer, p.left.data[leftAt:], p.right.data[rightAt:])
		accumulate(target, p.buffer, p.one, p.loops)
	}
	if p.workDone += p.work; p.workDone < workPerCheck {
		return false
	}
	p.workDone = 0
	return true
}

// without returns the layout less the axes that have one of the labels.
func (l layout) without(labels []int) (rest layout) {
	for axis, label := range l.labels {
		if !slices.Contains(labels, label) {
			rest.labels, rest.strides = append(rest.labels, label), append(rest.strides, l.strides[axis])
		}
	}
	return rest
}
