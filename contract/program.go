package contract

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A scaledRun executes a program for the result or for gradients, and keeps every
// array in range. A [multiplier] makes the products.
type scaledRun[T tensor.Scalar] struct {
	plan     *Plan[T]
	operands []tensor.Tensor[T]
	inputs   []input[T]        // the operands, then the seed
	totals   []*total[T]       // the gradient for each wanted operand, then the result
	wide     []scale.Number[T] // if not nil, takes the result before it is flattened

	program *pathsearch.Program
	cursor  sliceCursor
	part    []T // a slice of a dense gradient, or of a sparse run's result
}

// An input is a whole operand, or the seed. Of a sparse one it has only the bounds.
type input[T tensor.Scalar] struct {
	layout
	banded[T]
}

// A multiplier runs the ops of a program on one band of each register.
type multiplier[T tensor.Scalar] interface {
	// load returns the current slice of an input.
	load(position int) (banded[T], error)
	// multiply returns the product that an op makes. It may be called again.
	multiply(ctx context.Context, index int, left, right []T) ([]T, error)
	// deliver adds the product of a final op, unless it is zero, to its total.
	deliver(index int, product band[T])
	// free ends the life of an op's product.
	free(index int)
}

func (p *Plan[T]) newScaledRun(operands []tensor.Tensor[T]) (*scaledRun[T], error) {
	if err := p.check(operands); err != nil {
		return nil, err
	}
	run := &scaledRun[T]{plan: p, operands: operands, inputs: make([]input[T], len(operands)+1), totals: make([]*total[T], len(operands)+1)}
	for position, operand := range operands {
		if err := run.inputs[position].set(operand, p.problem.inputs[position]); err != nil {
			return nil, fmt.Errorf("operand %d: %w", position+1, err)
		}
	}
	return run, nil
}

// set checks that a tensor is finite. It copies a dense one that is out of reach.
func (in *input[T]) set(operand tensor.Tensor[T], labels []int) error {
	values := storage(operand)
	dense, isDense := operand.(*tensor.Dense[T])
	if isDense && len(values) != dense.Len() {
		values = dense.Data() // its gaps may hold anything
	}
	switch finite := in.measure(values); {
	case !finite:
		return checkFinite(operand)
	case !isDense:
		return nil
	case !in.inReach():
		dense = dense.Clone()
	}
	whole := denseView(dense, labels)
	in.layout, in.data = whole.layout, whole.data
	return in.settle()
}

func checkFinite[T tensor.Scalar](operand tensor.Tensor[T]) error {
	if sparse, ok := operand.(*tensor.Sparse[T]); ok {
		return sparse.CheckFinite()
	}
	return operand.(*tensor.Dense[T]).CheckFinite()
}

// collect names the zeros that become an operand's gradient, or after the last
// operand the result.
func (r *scaledRun[T]) collect(position int, zeros view[T]) *total[T] {
	r.totals[position] = &total[T]{band: band[T]{data: zeros.data}, layout: zeros.layout}
	return r.totals[position]
}

// execute fills the totals, and leaves them flat.
func (r *scaledRun[T]) execute(ctx context.Context, request pathsearch.Request) error {
	switch {
	case r.plan.problem.isZero():
		return ctx.Err()
	case !allDense(r.operands):
		return r.executeSparse(ctx, request)
	}
	return r.executeDense(ctx, request)
}

// fittedProgram returns a program on the plan's path that meets its memory limit.
func (p *Plan[T]) fittedProgram(ctx context.Context, request pathsearch.Request) (*pathsearch.Program, error) {
	if err := p.checkSlices(p.schedule); err != nil {
		return nil, err
	}
	order := pathsearch.Order{Merges: p.merges, Extents: p.schedule.Extents}
	program, err := pathsearch.NewProgram(ctx, p.graph, order, request, p.roomBeside(p.heldBytes(request)))
	switch {
	case err != nil:
		return nil, err
	case program == nil:
		return nil, fmt.Errorf("intermediates: %w: no slicing meets the limit of %s", tensor.ErrTooLarge, memory.Format(float64(p.options.MemoryLimit)))
	}
	return program, p.checkSlices(program.Schedule)
}

// heldBytes returns what the memory limit counts beside the intermediates.
func (p *Plan[T]) heldBytes(request pathsearch.Request) float64 {
	if request.Wanted != nil {
		return 0
	}
	return p.resultBytes()
}

func (r *scaledRun[T]) start(program *pathsearch.Program) {
	r.program, r.cursor = program, newSliceCursor(r.plan.problem, program.Schedule)
}

func (r *scaledRun[T]) isSliced() bool { return len(r.cursor.sliced) > 0 }

// loop runs the program once for each slice.
func (r *scaledRun[T]) loop(ctx context.Context, products multiplier[T]) (err error) {
	registers := make([]banded[T], len(r.program.LastUse))
	for done, more := int64(0), true; more; more = r.cursor.advance() {
		for position := range r.inputs {
			if registers[position], err = products.load(position); err != nil {
				return err
			}
		}
		if err := r.runSlice(ctx, products, registers, done); err != nil {
			return err
		}
		done += int64(len(r.program.Ops))
	}
	for _, sum := range r.totals {
		if sum != nil && r.isSliced() {
			sum.band, _ = (&banded[T]{band: sum.band}).flatten()
		}
	}
	return ctx.Err()
}

// runSlice runs the ops on loaded inputs, after so many ops of earlier slices.
func (r *scaledRun[T]) runSlice(ctx context.Context, products multiplier[T], registers []banded[T], done int64) error {
	program, first, one := r.program, len(r.inputs), banded[T]{band: band[T]{data: []T{1}}}
	for index, op := range program.Ops {
		right := &one
		if op.Right != pathsearch.None {
			right = &registers[op.Right]
		}
		product, err := registers[op.Left].times(right, program.Schedule.Steps[op.Step].LogCost, func(left, right []T) ([]T, error) {
			return products.multiply(ctx, index, left, right)
		})
		if err == nil && !op.Final {
			err = product.settle()
		}
		if err != nil {
			return err
		}
		if op.Final {
			if r.wide != nil {
				for _, term := range product.bands() {
					_, _ = addNumbers(r.wide, term) // only making the sums can fail
				}
			}
			if flat, nonZero := product.flatten(); nonZero {
				products.deliver(index, flat)
			}
			products.free(index)
		} else {
			registers[first+index] = product
		}
		for _, register := range op.Reads() {
			if register >= first && program.LastUse[register] == index {
				registers[register] = banded[T]{}
				products.free(register - first)
			}
		}
		if r.plan.options.Progress != nil {
			r.plan.report(done+int64(index)+1, program.Schedule, len(program.Ops))
		}
	}
	return nil
}

// loadDense returns the current slice of a dense operand, or of the seed.
func (r *scaledRun[T]) loadDense(position int) banded[T] {
	in := &r.inputs[position]
	if !r.isSliced() {
		return in.banded
	}
	return in.from(r.cursor.offset(in.layout))
}

func (r *scaledRun[T]) totalOf(op pathsearch.Op) *total[T] {
	return r.totals[min(op.Tensor, len(r.operands))]
}

// finalLayout returns how a final op lays out a dense product: as its total, or if
// the run is sliced, as one slice of that without its repeated labels.
func (r *scaledRun[T]) finalLayout(op pathsearch.Op) layout {
	whole := r.totalOf(op).layout
	if !r.isSliced() {
		return whole
	}
	var labels []int
	for _, label := range whole.labels {
		if !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	return rowMajor(labels, r.cursor.extents)
}

// finalArray returns where a final op writes a dense product with that layout.
func (r *scaledRun[T]) finalArray(op pathsearch.Op, array layout) []T {
	if !r.isSliced() {
		return r.totalOf(op).data
	}
	r.part = memory.Resized(r.part, int(volume(array.labels, r.cursor.extents)))
	return r.part
}

// deliverDense adds a product with the final layout to its total.
func (r *scaledRun[T]) deliverDense(op pathsearch.Op, array layout, product band[T]) {
	sum := r.totalOf(op)
	factor := sum.admit(product.exponent)
	if r.isSliced() {
		accumulate(sum.data[r.cursor.offset(sum.layout):], product.data, []T{factor}, loopsOf(r.cursor.extents, array, layout{}, sum.layout))
	}
}
