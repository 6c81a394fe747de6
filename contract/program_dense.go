package contract

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// keptPrograms bounds the programs that a plan keeps, one for each choice of
// gradients and of strides. A sweep that updates so many operands in turn finds
// them all again.
const keptPrograms = 16

// A denseProgram is a program with kernels for the strides of dense inputs. It
// never changes, so runs share it.
type denseProgram[T tensor.Scalar] struct {
	*pathsearch.Program
	wanted  []bool
	strides [][]int      // of each input
	ops     []denseOp[T] // beside the program's
}

type denseOp[T tensor.Scalar] struct {
	kernel stepKernel[T]
	result layout
	cells  int
}

func (r *scaledRun[T]) executeDense(ctx context.Context, request pathsearch.Request) error {
	program, err := r.denseProgram(ctx, request)
	if err != nil {
		return err
	}
	scratch := r.plan.takeScratch(int(program.Scratch))
	defer r.plan.keepScratch(scratch)
	return r.loop(ctx, &denseMultiplier[T]{r, program.ops, scratch})
}

// denseProgram starts the run on a program that the plan has kept, or on a new one.
func (r *scaledRun[T]) denseProgram(ctx context.Context, request pathsearch.Request) (made *denseProgram[T], err error) {
	plan := r.plan
	plan.mu.Lock()
	kept := plan.programs
	plan.mu.Unlock()
	made = &denseProgram[T]{wanted: request.Wanted}
	for _, other := range kept {
		if !slices.Equal(other.wanted, request.Wanted) {
			continue
		}
		if slices.EqualFunc(other.strides, r.inputs, func(strides []int, in input[T]) bool { return slices.Equal(strides, in.strides) }) {
			r.start(other.Program)
			return other, nil
		}
		made.Program = other.Program
	}
	if made.Program == nil {
		if made.Program, err = plan.fittedProgram(ctx, request); err != nil {
			return nil, err
		}
	}
	if err := checkIntermediates(plan.heldBytes(request) + made.Scratch*elementBytes[T]()); err != nil {
		return nil, err
	}
	r.start(made.Program)
	made.bind(r)
	plan.mu.Lock()
	defer plan.mu.Unlock()
	// Other runs may be reading the old list.
	plan.programs = slices.Concat(plan.programs[max(len(plan.programs)+1-keptPrograms, 0):], []*denseProgram[T]{made})
	return made, nil
}

// bind builds the kernels. A gradient has the layout of its value, and so the
// loops of its step with the roles of two arrays exchanged.
func (d *denseProgram[T]) bind(run *scaledRun[T]) {
	steps, extents, operands := d.Schedule.Steps, d.Schedule.Extents, len(run.operands)
	layouts := make([]layout, operands, operands+len(steps))
	for position, in := range run.inputs {
		if d.strides = append(d.strides, in.strides); position < operands {
			layouts[position] = in.layout
		}
	}
	layoutOf := func(tensor int) layout {
		if tensor == pathsearch.None {
			return layout{}
		}
		return layouts[tensor]
	}
	for _, step := range steps {
		layouts = append(layouts, rowMajor(resultOrder(step.Legs, layouts[step.Left].labels, layoutOf(step.Right).labels), extents))
	}
	layouts[len(layouts)-1] = run.inputs[operands].layout // the seed's

	built := make([][pathsearch.Roles]denseOp[T], len(steps)) // an op that is repeated keeps its kernel
	for _, op := range d.Ops {
		step, next := steps[op.Step], &built[op.Step][op.Role]
		if next.kernel == nil {
			if next.result = layouts[op.Tensor]; op.Final {
				next.result = run.finalLayout(op)
			}
			var loops []kernel.Loop
			switch op.Role {
			case pathsearch.Value:
				loops = loopsOf(extents, layouts[step.Left], layoutOf(step.Right), next.result)
			case pathsearch.LeftGradient:
				loops = exchanged(loopsOf(extents, next.result, layoutOf(step.Right), layouts[operands+op.Step]))
			default:
				loops = exchanged(loopsOf(extents, next.result, layouts[step.Left], layouts[operands+op.Step]))
			}
			next.kernel, next.cells = newStepKernel[T](loops, step.Right == pathsearch.None, longestStep), int(volume(next.result.labels, extents))
		}
		d.ops = append(d.ops, *next)
	}
}

// exchanged makes the loops write the array that they read on the left, and read
// the one that they wrote.
func exchanged(loops []kernel.Loop) []kernel.Loop {
	for index, loop := range loops {
		loops[index].A, loops[index].C = loop.C, loop.A
	}
	return loops
}

func (p *Plan[T]) takeScratch(elements int) (scratch []T) {
	p.mu.Lock()
	if last := len(p.scratches) - 1; last >= 0 {
		scratch = p.scratches[last]
		p.scratches = slices.Delete(p.scratches, last, last+1)
	}
	p.mu.Unlock()
	if len(scratch) < elements {
		return kernel.Make[T](elements)
	}
	return scratch
}

func (p *Plan[T]) keepScratch(scratch []T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.scratches = append(p.scratches, scratch)
}

// A denseMultiplier makes each product at its place in the scratch space.
type denseMultiplier[T tensor.Scalar] struct {
	*scaledRun[T]
	ops     []denseOp[T]
	scratch []T
}

func (m *denseMultiplier[T]) load(position int) (banded[T], error) { return m.loadDense(position), nil }

func (m *denseMultiplier[T]) multiply(ctx context.Context, index int, left, right []T) (product []T, err error) {
	op, bound := &m.program.Ops[index], &m.ops[index]
	if !op.Final || op.Role == pathsearch.Value && m.isSliced() {
		product = m.scratch[int(op.Offset):][:bound.cells]
	} else {
		product = m.finalArray(*op, bound.result)
	}
	return product, bound.kernel.run(ctx, product, left, right)
}

func (m *denseMultiplier[T]) deliver(index int, product band[T]) {
	m.deliverDense(m.program.Ops[index], m.ops[index].result, product)
}

func (*denseMultiplier[T]) free(int) {}
