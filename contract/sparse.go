package contract

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

const indexBytes = bits.UintSize / 8

// A piece is a tensor that stores a dense block at each of some coordinates. A
// sparse operand has blocks of one cell, and a dense one has a single block.
// Their contraction has both: each entry with its row of the dense operand.
type piece[T tensor.Scalar] struct {
	indexed     []int // the labels of the coordinates, distinct
	coordinates []int // blocks × len(indexed)
	sorted      int   // the blocks are in increasing order of this many leading coordinates
	blocks      int
	blockStride int
	view[T]             // the first block
	bytes       float64 // that it holds, if it is an intermediate
}

func (p *piece[T]) at(block int) []int {
	return p.coordinates[block*len(p.indexed):][:len(p.indexed)]
}

// release hands an intermediate's arrays on for reuse.
func (p *piece[T]) release() {
	if p.bytes > 0 {
		tablePool.put(p.coordinates)
		valuePool[T]().put(p.data)
	}
}

// A sparseRun contracts operands of which some may be sparse.
type sparseRun[T tensor.Scalar] struct {
	problem  *problem
	operands []tensor.Tensor[T]
	steps    []pathsearch.Step
	// The run covers the values of each label from origin to origin+sizes.
	origin, sizes []int
	limit, held   float64 // bytes; a limit of 0 is none
}

// newSparseRun also returns the work that the run is expected to take.
func newSparseRun[T tensor.Scalar](ctx context.Context, p *problem, graph *pathsearch.Graph, operands []tensor.Tensor[T], rivals ...[]pathsearch.Merge) (*sparseRun[T], float64, error) {
	entries := slices.Repeat([]int{-1}, len(operands))
	for position, operand := range operands {
		if sparse, ok := operand.(*tensor.Sparse[T]); ok {
			entries[position] = sparse.NonZeros()
		}
	}
	merges, work, err := pathsearch.GreedySparse(ctx, graph, entries, rivals...)
	if err != nil {
		return nil, 0, err
	}
	steps := pathsearch.NewSchedule(graph, pathsearch.Order{Merges: merges}).Steps
	// Keeping the caller's slice would put it on the heap in dense runs too.
	return &sparseRun[T]{problem: p, operands: slices.Clone(operands), steps: steps, origin: make([]int, len(p.sizes)), sizes: p.sizes}, work, nil
}

// reserve accounts for an allocation, or refuses it.
func (r *sparseRun[T]) reserve(bytes float64) error {
	if r.limit > 0 && r.held+bytes > r.limit {
		return fmt.Errorf("%w: needs %s of memory, and the limit is %s", tensor.ErrTooLarge, memory.Format(r.held+bytes), memory.Format(r.limit))
	}
	if err := memory.Check(r.held + bytes); err != nil {
		return err
	}
	r.held += bytes
	return nil
}

// room returns the bytes that reserve would still grant.
func (r *sparseRun[T]) room() float64 {
	if limit := float64(memory.Limit()); r.limit == 0 || limit < r.limit {
		return limit - r.held
	}
	return r.limit - r.held
}

// operandPiece returns the part of an operand that the run covers.
func (r *sparseRun[T]) operandPiece(position int) *piece[T] {
	labels := r.problem.inputs[position]
	if dense, ok := r.operands[position].(*tensor.Dense[T]); ok {
		whole := denseView(dense, labels)
		return &piece[T]{blocks: 1, view: view[T]{whole.layout, whole.data[offsetOf(whole.layout, r.origin):]}}
	}
	indices, values := r.operands[position].(*tensor.Sparse[T]).Entries()
	whole := &piece[T]{indexed: labels, sorted: len(labels), coordinates: indices, blocks: len(values), blockStride: 1, view: view[T]{data: values}}
	part, first, cut := &piece[T]{blockStride: 1}, make([]int, len(labels)), false
	for axis, label := range labels {
		if first[axis] = slices.Index(labels, label); first[axis] == axis {
			part.indexed = append(part.indexed, label)
		}
		cut = cut || first[axis] != axis || r.sizes[label] != r.problem.sizes[label]
	}
	if !cut {
		return whole
	}
entries:
	for entry, value := range values {
		index := whole.at(entry)
		for axis, label := range labels {
			if within := index[axis] - r.origin[label]; index[axis] != index[first[axis]] || within < 0 || within >= r.sizes[label] {
				continue entries
			}
		}
		for axis, label := range labels {
			if first[axis] == axis {
				part.coordinates = append(part.coordinates, index[axis]-r.origin[label])
			}
		}
		part.data = append(part.data, value)
	}
	part.blocks, part.sorted = len(part.data), len(part.indexed)
	return part
}

// lastJoin makes every step but the last, which it returns ready to be made.
func (r *sparseRun[T]) lastJoin(ctx context.Context) (*join[T], error) {
	made := make([]*piece[T], len(r.steps))
	take := func(number int) (taken *piece[T]) {
		switch {
		case number == pathsearch.None:
			return &piece[T]{blocks: 1, view: view[T]{data: []T{1}}}
		case number < len(r.operands):
			return r.operandPiece(number)
		}
		taken, made[number-len(r.operands)] = made[number-len(r.operands)], nil
		return taken
	}
	for index := 0; ; index++ {
		step := r.steps[index]
		pair, err := newJoin(ctx, take(step.Left), take(step.Right), step.Legs, r.sizes)
		if err != nil || index == len(r.steps)-1 {
			return pair, err
		}
		if made[index], err = pair.result(ctx, r); err != nil {
			return nil, placed("intermediate", err)
		}
		r.held -= pair.left.bytes + pair.right.bytes
		pair.release()
	}
}

// placed says where memory ran out, and leaves a cancellation as it is.
func placed(place string, err error) error {
	if !errors.Is(err, tensor.ErrTooLarge) {
		return err
	}
	return fmt.Errorf("%s: %w", place, err)
}

// addTo adds the contraction to target. If memory runs out, target is untouched.
func (r *sparseRun[T]) addTo(ctx context.Context, target view[T]) error {
	r.held = volume(r.problem.output, r.problem.sizes) * elementBytes[T]()
	last, err := r.lastJoin(ctx)
	if err != nil {
		return err
	}
	defer last.release()
	if slices.ContainsFunc(r.origin, func(first int) bool { return first > 0 }) {
		return last.addTo(ctx, target, earlierSlices)
	}
	return last.addTo(ctx, target, anyValues)
}

// sparse returns the non-zero cells of the contraction.
func (r *sparseRun[T]) sparse(ctx context.Context) (*tensor.Sparse[T], error) {
	output := r.problem.output
	if r.problem.isZero() {
		return tensor.NewSparse[T](nil, nil, r.problem.outputAxes()...)
	}
	last, err := r.lastJoin(ctx)
	if err != nil {
		return nil, err
	}
	result, err := last.result(ctx, r)
	last.release()
	if err != nil {
		return nil, placed("result", err)
	}
	defer result.release()
	count := 0
	for _, value := range result.data {
		if value != 0 {
			count++
		}
	}
	// NewSparse sorts into a copy.
	if err := r.reserve(2 * float64(count) * (float64(len(output)*indexBytes) + elementBytes[T]())); err != nil {
		return nil, placed("result", err)
	}
	indices, values := tablePool.get(count * len(output))[:0], valuePool[T]().get(count)[:0]
	defer tablePool.put(indices)
	defer valuePool[T]().put(values)
	cell := make([]int, len(r.sizes))
	for offset, value := range result.data {
		if value == 0 {
			continue
		}
		for column, coordinate := range result.at(offset / result.blockStride) {
			cell[result.indexed[column]] = coordinate
		}
		for axis, label := range result.labels {
			cell[label] = offset / result.strides[axis] % r.sizes[label]
		}
		for _, label := range output {
			indices = append(indices, cell[label])
		}
		values = append(values, value)
	}
	return tensor.NewSparse(indices, values, r.problem.outputAxes()...)
}
