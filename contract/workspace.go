package contract

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

// A workspace is what one run on dense operands needs for itself.
type workspace[T tensor.Scalar] struct {
	plan    *Plan[T]
	scratch []T
	one     []T // the second operand of a step on one tensor
	cursor  sliceCursor

	// The kernels suit the strides of the last run, which are kept here.
	tensors []view[T] // the operands, then each step's result
	target  layout
	kernels []stepKernel[T]
	adding  []kernel.Loop // from the last step's result to the target
}

func (p *Plan[T]) acquire() (*workspace[T], error) {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		space := p.idle[last]
		p.idle = p.idle[:last]
		p.mu.Unlock()
		return space, nil
	}
	p.mu.Unlock()
	if err := p.checkSlices(p.schedule); err != nil {
		return nil, err
	}
	if err := checkIntermediates(p.PeakBytes()); err != nil {
		return nil, err
	}
	return &workspace[T]{
		plan:    p,
		scratch: kernel.Make[T](int(p.schedule.Scratch)),
		one:     []T{1},
		cursor:  newSliceCursor(p.problem, p.schedule),
		tensors: make([]view[T], p.graph.Len()+len(p.schedule.Steps)),
	}, nil
}

func checkIntermediates(bytes float64) error {
	if err := memory.Check(bytes); err != nil {
		return fmt.Errorf("intermediates: %w; a memory limit would slice them", err)
	}
	return nil
}

func (p *Plan[T]) release(space *workspace[T]) {
	// An idle plan must not keep the caller's tensors alive.
	for operand := range p.graph.Len() {
		space.tensors[operand].data = nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, space)
}

// bind points the workspace at the operands, and builds kernels for their strides.
func (w *workspace[T]) bind(target layout, operands []tensor.Tensor[T]) {
	stale := w.kernels == nil || !slices.Equal(target.strides, w.target.strides)
	for position, operand := range operands {
		next := denseView(operand.(*tensor.Dense[T]), w.plan.problem.inputs[position])
		stale = stale || !slices.Equal(next.strides, w.tensors[position].strides)
		w.tensors[position] = next
	}
	if !stale {
		return
	}
	schedule := w.plan.schedule
	w.target, w.kernels = target, make([]stepKernel[T], len(schedule.Steps))
	for index, step := range schedule.Steps {
		left, right, result := w.input(step.Left), w.input(step.Right), view[T]{layout: target}
		if index < len(schedule.Steps)-1 || schedule.Accumulate {
			result.layout = rowMajor(resultOrder(step.Legs, left.labels, right.labels), schedule.Extents)
			result.data = w.scratch[int(step.Offset):][:int(volume(step.Legs, schedule.Extents))]
		}
		w.tensors[len(operands)+index] = result
		w.kernels[index] = newStepKernel[T](loopsOf(schedule.Extents, left.layout, right.layout, result.layout), step.Right == pathsearch.None, longestStep)
	}
	if schedule.Accumulate {
		w.adding = loopsOf(schedule.Extents, w.tensors[len(w.tensors)-1].layout, layout{}, target)
	}
}

// input returns the current slice of a tensor that a step reads.
func (w *workspace[T]) input(number int) view[T] {
	if number == pathsearch.None {
		return view[T]{data: w.one}
	}
	input := w.tensors[number]
	if len(w.cursor.sliced) > 0 && number < w.plan.graph.Len() {
		input.data = input.data[w.cursor.offset(input.layout):]
	}
	return input
}

func (w *workspace[T]) run(ctx context.Context, target view[T], operands []tensor.Tensor[T]) error {
	schedule := w.plan.schedule
	clear(w.cursor.origin)
	w.bind(target.layout, operands)
	if schedule.Accumulate {
		target.zero(w.plan.problem.sizes)
	}
	for done := int64(0); ; {
		part := target.data[w.cursor.offset(target.layout):]
		for index, step := range schedule.Steps {
			result := w.tensors[len(operands)+index].data
			if result == nil {
				result = part
			}
			if err := w.kernels[index].run(ctx, result, w.input(step.Left).data, w.input(step.Right).data); err != nil {
				return err
			}
			if done++; w.plan.options.Progress != nil {
				w.plan.report(done, schedule, len(schedule.Steps))
			}
		}
		if schedule.Accumulate {
			accumulate(part, w.tensors[len(w.tensors)-1].data, w.one, w.adding)
		}
		if !w.cursor.advance() {
			return nil
		}
	}
}

// report tells Progress of a run with that many steps in each slice of a schedule.
func (p *Plan[T]) report(done int64, schedule *pathsearch.Schedule, steps int) {
	total := math.Round(math.Exp2(schedule.LogSlices)) * float64(steps)
	p.reporting.Lock()
	defer p.reporting.Unlock()
	p.options.Progress("contracting", done, int64(min(total, 1<<62)))
}
