package contract

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// executeSparse follows an order chosen by the entries. Only if that goes over the
// memory limit does it take the plan's path, with slices counted for dense operands.
func (r *scaledRun[T]) executeSparse(ctx context.Context, request pathsearch.Request) error {
	request.Sparse = true
	joins, err := r.plan.sparseRun(ctx, r.operands)
	if err != nil {
		return err
	}
	attempt := func(program *pathsearch.Program) error {
		r.start(program)
		joins.origin, joins.sizes, joins.held = r.cursor.origin, r.cursor.extents, r.plan.heldBytes(request)
		return r.loop(ctx, &sparseMultiplier[T]{r, joins, make([]*piece[T], len(program.LastUse))})
	}
	if err := attempt(pathsearch.WholeProgram(r.plan.graph, joins.steps, request)); !r.plan.canRetry(err) {
		return err
	}
	program, err := r.plan.fittedProgram(ctx, request)
	if err != nil {
		return err
	}
	for _, sum := range r.totals {
		if sum != nil {
			clear(sum.data)
			sum.exponent, sum.started = 0, false
		}
	}
	joins.limit = 0 // no piece is larger than the dense tensor that the program allows for
	return attempt(program)
}

// A sparseMultiplier makes each product as a new piece. A piece's pattern follows
// from those of its inputs, so all bands of a register have the same.
type sparseMultiplier[T tensor.Scalar] struct {
	*scaledRun[T]
	joins  *sparseRun[T]
	pieces []*piece[T] // in each register
}

func (m *sparseMultiplier[T]) isSparse(position int) bool {
	if position >= len(m.operands) {
		return false
	}
	_, sparse := m.operands[position].(*tensor.Sparse[T])
	return sparse
}

func (m *sparseMultiplier[T]) load(position int) (banded[T], error) {
	in := m.inputs[position]
	if !m.isSparse(position) {
		m.pieces[position] = &piece[T]{blocks: 1, view: view[T]{layout: in.layout}}
		return m.loadDense(position), nil
	}
	m.pieces[position] = m.joins.operandPiece(position)
	if in.data = m.pieces[position].data; !in.inReach() {
		in.data = slices.Clone(in.data)
	}
	err := in.settle()
	return in.banded, err
}

// pieceOf returns the piece in a register, with one band for its values.
func (m *sparseMultiplier[T]) pieceOf(register int, values []T) *piece[T] {
	band := piece[T]{blocks: 1}
	if register != pathsearch.None {
		band = *m.pieces[register]
	}
	band.data = values
	return &band
}

func (m *sparseMultiplier[T]) multiply(ctx context.Context, index int, leftValues, rightValues []T) ([]T, error) {
	m.free(index)
	op := m.program.Ops[index]
	left, right := m.pieceOf(op.Left, leftValues), m.pieceOf(op.Right, rightValues)
	var (
		product *piece[T]
		err     error
	)
	switch {
	case op.Final && !m.isSparse(op.Tensor):
		array := m.finalLayout(op)
		product = &piece[T]{blocks: 1, view: view[T]{array, m.finalArray(op, array)}}
		err = m.fillDense(ctx, product, left, right)
	case op.Role == pathsearch.Value:
		product, err = m.join(ctx, left, right, m.program.Schedule.Steps[op.Step].Legs)
	default:
		product, err = m.gradient(ctx, m.pieces[op.Pattern], left, right)
	}
	if err != nil {
		return nil, placed("intermediate", err)
	}
	m.pieces[len(m.inputs)+index] = product
	return product.data, nil
}

func (m *sparseMultiplier[T]) join(ctx context.Context, left, right *piece[T], kept []int) (*piece[T], error) {
	pair, err := newJoin(ctx, left, right, kept, m.joins.sizes)
	if err != nil {
		return nil, err
	}
	defer pair.pattern.release()
	return pair.result(ctx, m.joins)
}

// fillDense overwrites a dense piece with the contraction of two others.
func (m *sparseMultiplier[T]) fillDense(ctx context.Context, product, left, right *piece[T]) error {
	kept := slices.Compact(slices.Sorted(slices.Values(product.labels)))
	kept = slices.DeleteFunc(kept, func(label int) bool { return m.joins.sizes[label] == 1 })
	if right.blocks == 1 && len(right.indexed)+len(right.labels) == 0 {
		// A label that the operand summed on its own is on neither side.
		right.layout = layout{kept, make([]int, len(kept))}
	}
	pair, err := newJoin(ctx, left, right, kept, m.joins.sizes)
	if err != nil {
		return err
	}
	defer pair.pattern.release()
	clear(product.data)
	return pair.addTo(ctx, product.view, onlyZeros)
}

// gradient returns the gradient for one input of a step, with that input's pattern,
// given the gradient for the step's result and the value of its other input.
func (m *sparseMultiplier[T]) gradient(ctx context.Context, input, above, other *piece[T]) (*piece[T], error) {
	if err := m.joins.reserve(input.bytes); err != nil {
		return nil, err
	}
	gradient := *input
	gradient.data = valuePool[T]().zeros(input.blocks * input.blockStride)
	if input.bytes > 0 { // the input's coordinates are handed on when it is freed
		gradient.coordinates = tablePool.get(len(input.coordinates))
		copy(gradient.coordinates, input.coordinates)
	}
	switch {
	case input.blocks == 0 || above.blocks == 0 || other.blocks == 0:
		return &gradient, nil
	case len(input.indexed) == 0:
		return &gradient, m.fillDense(ctx, &gradient, above, other)
	}
	return &gradient, fillPattern(ctx, &gradient, above, other, m.joins.sizes)
}

func (m *sparseMultiplier[T]) deliver(index int, product band[T]) {
	op, made := m.program.Ops[index], m.pieces[len(m.inputs)+index]
	if !m.isSparse(op.Tensor) {
		m.deliverDense(op, made.layout, product)
		return
	}
	sum := m.totalOf(op)
	factor := sum.admit(product.exponent)
	if made.blocks == len(sum.data) {
		kernel.Axpy(factor, product.data, sum.data)
		return
	}
	// The piece has those entries that lie in the slice, in their order.
	labels := m.plan.problem.inputs[op.Tensor]
	indices, _ := m.operands[op.Tensor].(*tensor.Sparse[T]).Entries()
	columns := positionsIn(made.indexed, labels)
	for entry, block := 0, 0; block < made.blocks; entry++ {
		matches := true
		for axis, label := range labels {
			matches = matches && indices[entry*len(labels)+axis] == m.cursor.origin[label]+made.at(block)[columns[axis]]
		}
		if matches {
			sum.data[entry] += factor * product.data[block]
			block++
		}
	}
}

func (m *sparseMultiplier[T]) free(index int) {
	if made := &m.pieces[len(m.inputs)+index]; *made != nil {
		m.joins.held -= (*made).bytes
		(*made).release()
		*made = nil
	}
}
