package contract

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

// workPerCheck is the multiply-adds between two looks at the context.
const workPerCheck = 1 << 20

// A join contracts two pieces: it multiplies each pair of blocks whose
// coordinates agree on the labels that index both.
//
// It is arranged as a sparse matrix product: a block of the result is a row, from
// the left coordinates, and a column, from the right ones. Within a row, columns
// are told apart by a plain table (Gustavson's method). Threads take whole rows.
type join[T tensor.Scalar] struct {
	left, right *piece[T]
	sizes       []int
	// The kept labels: indexed on the left, indexed on the right only, and dense.
	rowLabels, columnLabels, blockLabels []int
	scattered                            bool // see scatters; the dense piece is then on the left
	pattern
}

func newJoin[T tensor.Scalar](ctx context.Context, left, right *piece[T], kept, sizes []int) (*join[T], error) {
	// Threads share the left blocks by rows, so that side should have the most.
	if rows, columns := left.mostGroups(kept, sizes), right.mostGroups(kept, sizes); rows < columns || rows == columns && left.blocks < right.blocks {
		left, right = right, left
	}
	scattered := scatters(left, right, kept)
	if scattered {
		left, right = right, left
	}
	j := &join[T]{left: left, right: right, sizes: sizes, scattered: scattered, rowLabels: among(left.indexed, kept)}
	for _, label := range resultOrder(kept, slices.Concat(left.indexed, left.labels), slices.Concat(right.indexed, right.labels)) {
		switch {
		case slices.Contains(left.indexed, label):
		case slices.Contains(right.indexed, label):
			j.columnLabels = append(j.columnLabels, label)
		default:
			j.blockLabels = append(j.blockLabels, label)
		}
	}
	return j, j.findPattern(ctx)
}

// mostGroups bounds how many values the kept coordinates take.
func (p *piece[T]) mostGroups(kept, sizes []int) float64 {
	return min(float64(p.blocks), volume(among(p.indexed, kept), sizes))
}

// among returns the labels that are also in others.
func among(labels, others []int) []int {
	return slices.DeleteFunc(slices.Clone(labels), func(label int) bool { return !slices.Contains(others, label) })
}

// release ends the life of the join and of its two pieces.
func (j *join[T]) release() {
	j.pattern.release()
	j.left.release()
	j.right.release()
}

// result returns the contraction as a new piece, in whichever of the sparse and
// the dense form is smaller.
func (j *join[T]) result(ctx context.Context, run *sparseRun[T]) (*piece[T], error) {
	indexed := slices.Concat(j.rowLabels, j.columnLabels)
	blockBytes := volume(j.blockLabels, j.sizes) * elementBytes[T]()
	entryBytes, denseBytes := blockBytes+float64(len(indexed)*indexBytes), blockBytes*volume(indexed, j.sizes)
	room := run.room()
	starts, err := j.count(ctx, min(denseBytes, room)/entryBytes)
	if err != nil {
		return nil, err
	}
	blocks := starts[len(starts)-1]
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
		result.data = valuePool[T]().zeros(result.blockStride)
		return result, j.addTo(ctx, result.view, onlyZeros)
	}
	result.layout, result.indexed, result.sorted = rowMajor(j.blockLabels, j.sizes), indexed, j.sorted
	result.blocks, result.blockStride = blocks, int(volume(j.blockLabels, j.sizes))
	result.data, result.coordinates = valuePool[T]().get(blocks*result.blockStride), tablePool.get(blocks*len(indexed))
	return result, j.fill(ctx, result, starts)
}

// count returns the first block of the result that each task makes, and then the
// number of blocks. It may give up once that is above enough.
func (j *join[T]) count(ctx context.Context, enough float64) ([]int, error) {
	tasks := len(j.cuts) - 1
	starts, lastRows := make([]int, tasks+1), make([][]int, parallel.Workers(tasks))
	var total atomic.Int64
	err := parallel.For(ctx, tasks, func(worker, task int) error {
		if lastRows[worker] == nil {
			lastRows[worker] = tablePool.zeros(j.width)
		}
		lastRow, count, work, wanted := lastRows[worker], 0, 0, max(enough, 0)-float64(total.Load())
		for at, to := j.cuts[task], j.cuts[task+1]; at < to && float64(count) <= wanted; {
			for end := j.rowEnd(at, to); at < end; at++ {
				partners := j.partnersOf(j.leftAt(at))
				for _, right := range partners {
					if column := j.columns[right]; lastRow[column] != end {
						lastRow[column] = end
						count++
					}
				}
				if work += len(partners); work >= workPerCheck {
					if work = 0; ctx.Err() != nil {
						return ctx.Err()
					}
				}
			}
		}
		starts[task+1] = count
		total.Add(int64(count))
		return nil
	})
	for _, table := range lastRows {
		tablePool.put(table)
	}
	for task := range tasks {
		starts[task+1] += starts[task]
	}
	return starts, err
}

// fill writes the blocks of a sparse result, each task from its start.
func (j *join[T]) fill(ctx context.Context, result *piece[T], starts []int) error {
	columnColumns := positionsIn(j.right.indexed, j.columnLabels)
	return j.sum(ctx, j.newBlockProduct(result.layout, anyValues), j.cuts, func(task int) ([]T, placer) {
		next := starts[task]
		clear(result.data[next*result.blockStride : starts[task+1]*result.blockStride])
		return result.data, func(left, right []int) int {
			appendPicked(appendPicked(result.at(next)[:0], left, j.rowColumns), right, columnColumns)
			next++
			return (next - 1) * result.blockStride
		}
	})
}

// contents is what a dense array holds before a join is added to it.
type contents int

const (
	anyValues     contents = iota
	onlyZeros              // so it may be overwritten
	earlierSlices          // sums so large that single terms would be lost in them
)

const (
	// A result of at most fewCells may have too few rows to share, and is cheap to
	// copy. Each of up to mostCopies tasks then sums into a copy of its own.
	fewCells   = 1 << 12
	mostCopies = 32
)

// addTo adds the contraction to a dense array.
func (j *join[T]) addTo(ctx context.Context, target view[T], held contents) error {
	if err := ctx.Err(); err != nil || j.left.blocks == 0 || j.right.blocks == 0 {
		return err
	}
	kept := slices.Concat(j.rowLabels, j.columnLabels, j.blockLabels)
	if j.scattered && volume(kept, j.sizes) <= float64(j.right.blocks) {
		return j.scatter(ctx, target)
	}
	if j.tasks == 1 || volume(kept, j.sizes) > fewCells {
		place := j.placeIn(target.layout)
		return j.sum(ctx, j.newBlockProduct(target.layout, held), j.cuts, func(int) ([]T, placer) { return target.data, place })
	}
	own, cells, count := rowMajor(kept, j.sizes), int(volume(kept, j.sizes)), min(j.tasks, mostCopies)
	stride := cells + cacheLine/int(elementBytes[T]())
	copies, place := valuePool[T]().zeros(count*stride), j.placeIn(own)
	defer valuePool[T]().put(copies)
	err := j.sum(ctx, j.newBlockProduct(own, anyValues), evenCuts(j.left.blocks, count), func(task int) ([]T, placer) { return copies[task*stride:], place })
	if err == nil {
		j.addCopies(target, view[T]{own, copies}, count, stride)
	}
	return err
}

// cacheLine is the bytes that keep two threads' writes from slowing each other.
const cacheLine = 128

// placeIn finds blocks in a dense array.
func (j *join[T]) placeIn(array layout) placer {
	row, column := j.left.offsetIn(j.rowLabels, array), j.right.offsetIn(j.columnLabels, array)
	return func(left, right []int) int { return row.of(left) + column.of(right) }
}
