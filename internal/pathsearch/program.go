package pathsearch

import (
	"context"
	"math"
	"slices"
)

// A Role says what an [Op] makes from its step.
type Role int

// The roles of an op.
const (
	Value         Role = iota // the step's result
	LeftGradient              // the gradient for the step's left input
	RightGradient             // the gradient for its right input
	Roles                     // the number of roles
)

// An Op is one product in a [Program]. It reads two registers and fills its own.
type Op struct {
	Step   int
	Role   Role
	Tensor int // whose value or gradient it makes, as the schedule numbers it
	// A gradient is the product of that for the step's result, on the left, and
	// the value of the step's other input. Right is None for a step on one tensor.
	Left, Right int
	// Pattern is the register with the value of Tensor, if the op makes a
	// gradient in a program for sparse operands, or else None.
	Pattern int
	// Final marks the contraction's result, or the gradient for an operand.
	Final bool
	// Offset is where the op's result starts in the scratch space. The gradient
	// for an operand has no place there, nor has a result that is not sliced.
	Offset float64
}

// A Program lists the products that make one slice of a contraction, or of its
// gradients. With n operands, registers 0 to n-1 hold them, register n holds the
// gradient for the result, and op k fills register n+1+k.
type Program struct {
	Schedule *Schedule
	Ops      []Op
	LastUse  []int   // for each register, the last op that reads it
	Scratch  float64 // elements that the intermediates need at their peak
	logWork  float64 // as that of a schedule
}

// leastRoom is the scratch space that a program may always have. Each step takes
// more memory than this to describe, and with it every network can be made to fit.
func leastRoom(graph *Graph) float64 { return 16 * float64(graph.Len()) }

// A Request says what a program makes.
type Request struct {
	// Wanted marks the operands to make gradients for. Nil asks for the result.
	Wanted []bool
	// Sparse keeps each value until its gradient is made, which has its pattern.
	Sparse bool
}

// NewProgram returns a program that fits in the given number of elements, or nil
// if there is none. It may have more slices than the order.
func NewProgram(ctx context.Context, graph *Graph, order Order, request Request, elements float64) (*Program, error) {
	elements = max(elements, leastRoom(graph))
	if request.Wanted != nil {
		return reverseWithin(ctx, graph, order, request, elements), ctx.Err()
	}
	// Every slice of the result is made in the scratch space, to be scaled there.
	staged := *graph
	staged.staged = true
	schedule, _ := slicer{&staged, elements}.cut(ctx, order.Merges, NewSchedule(&staged, order))
	if schedule == nil {
		return nil, ctx.Err()
	}
	return forwardProgram(graph, schedule), nil
}

// WholeProgram returns the program that makes each of the steps once, in one slice.
func WholeProgram(graph *Graph, steps []Step, request Request) *Program {
	schedule := &Schedule{Steps: steps, Extents: graph.sizes}
	if request.Wanted == nil {
		return forwardProgram(graph, schedule)
	}
	return newReverser(graph, schedule, request).write(len(steps))
}

func forwardProgram(graph *Graph, schedule *Schedule) *Program {
	w := newWriter(graph, schedule)
	w.forward(0, len(schedule.Steps))
	w.ops[len(w.ops)-1].Final = true
	program := w.program()
	for index := range program.Ops {
		program.Ops[index].Offset = schedule.Steps[index].Offset
	}
	program.Scratch = schedule.Scratch
	return program
}

// A writer lists ops in the order they run.
type writer struct {
	graph             *Graph
	schedule          *Schedule
	ops               []Op
	values, gradients []int // the latest register for each tensor
}

func newWriter(graph *Graph, schedule *Schedule) *writer {
	tensors := graph.Len() + len(schedule.Steps)
	w := &writer{graph: graph, schedule: schedule, values: make([]int, tensors), gradients: make([]int, tensors)}
	for operand := range graph.Len() {
		w.values[operand] = operand
	}
	w.gradients[tensors-1] = graph.Len()
	return w
}

// add appends an op, and returns its register.
func (w *writer) add(op Op) int {
	w.ops = append(w.ops, op)
	return w.graph.Len() + len(w.ops)
}

func (w *writer) value(tensor int) int {
	if tensor == None {
		return None
	}
	return w.values[tensor]
}

// forward makes the values of a range of steps.
func (w *writer) forward(from, to int) {
	for index := from; index < to; index++ {
		step, tensor := w.schedule.Steps[index], w.graph.Len()+index
		w.values[tensor] = w.add(Op{Step: index, Tensor: tensor, Left: w.value(step.Left), Right: w.value(step.Right), Pattern: None})
	}
}

// program keeps the ops that a final one depends on.
func (w *writer) program() *Program {
	first := w.graph.Len() + 1
	needed := make([]bool, first+len(w.ops))
	for index, op := range slices.Backward(w.ops) {
		if needed[first+index] = needed[first+index] || op.Final; needed[first+index] {
			for _, register := range op.Reads() {
				if register != None {
					needed[register] = true
				}
			}
		}
	}
	program := &Program{Schedule: w.schedule, LastUse: make([]int, first), logWork: math.Inf(-1)}
	renumbered := make([]int, len(w.ops))
	for index, op := range w.ops {
		if !needed[first+index] {
			continue
		}
		for _, register := range []*int{&op.Left, &op.Right, &op.Pattern} {
			if *register >= first {
				*register = renumbered[*register-first]
			}
			if *register != None {
				program.LastUse[*register] = len(program.Ops)
			}
		}
		renumbered[index] = len(program.LastUse)
		program.Ops, program.LastUse = append(program.Ops, op), append(program.LastUse, None)
		program.logWork = logAdd(program.logWork, logAdd(w.schedule.Steps[op.Step].LogCost, math.Log2(stepWork)))
	}
	program.logWork += w.schedule.LogSlices
	return program
}

// Reads returns the registers that the op needs, of which some may be None.
func (op Op) Reads() [3]int { return [3]int{op.Left, op.Right, op.Pattern} }
