package pathsearch

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
)

// reverseWithin returns a program for gradients that fits in the given number of
// elements, or nil if there is none. It keeps every intermediate if it can.
// Otherwise it keeps some and makes the others again, cuts more slices than the
// order has, or both, whichever is least work.
func reverseWithin(ctx context.Context, graph *Graph, order Order, request Request, elements float64) (best *Program) {
	const (
		shrink    = 0.7 // of the scratch space, from one slicing to the next
		leastWork = 1.0 // bits: gradients take about twice the work of the value, or more
		fairWork  = 2.0 // bits: four times that work is not worth more slices
	)
	for schedule := NewSchedule(graph, order); schedule != nil; {
		if best != nil && best.logWork <= schedule.logWork()+leastWork {
			break
		}
		if program := newReverser(graph, schedule, request).fit(ctx, elements); program != nil && (best == nil || program.logWork < best.logWork) {
			best = program
		}
		if best != nil && best.logWork <= schedule.logWork()+fairWork || schedule.Scratch == 0 || math.IsInf(schedule.Scratch, 1) {
			break
		}
		schedule, _ = slicer{graph, schedule.Scratch * shrink}.cut(ctx, order.Merges, schedule)
	}
	return best
}

// A reverser writes the programs for the gradients of one schedule.
type reverser struct {
	*writer
	sparse  bool
	wanted  []bool    // the tensors that lead to a wanted operand
	sizes   []float64 // of each step's result
	before  []float64 // the sum of the sizes before each step
	largest float64
}

func newReverser(graph *Graph, schedule *Schedule, request Request) *reverser {
	r := &reverser{writer: newWriter(graph, schedule), sparse: request.Sparse, wanted: slices.Clone(request.Wanted), before: []float64{0}}
	sliced := graph.resized(schedule.Extents)
	for index, step := range schedule.Steps {
		size := sliced.volume(step.Legs)
		if index == len(schedule.Steps)-1 {
			size = 0 // the result itself is never made
		}
		r.wanted = append(r.wanted, r.wanted[step.Left] || step.Right != None && r.wanted[step.Right])
		r.sizes, r.before, r.largest = append(r.sizes, size), append(r.before, r.before[index]+size), max(r.largest, size)
	}
	return r
}

// fit returns the program with the most checkpoints that it finds to fit, or nil.
func (r *reverser) fit(ctx context.Context, elements float64) *Program {
	if whole := r.write(len(r.sizes)); whole.Scratch <= elements {
		return whole
	}
	for checkpoints := int(min(elements/r.largest, float64(len(r.sizes)))); checkpoints >= 0 && ctx.Err() == nil; checkpoints -= 1 + checkpoints/8 {
		if program := r.write(checkpoints); program == nil || program.Scratch <= elements {
			return program
		}
	}
	return nil
}

// write returns nil if so few checkpoints would make the program too long to hold.
func (r *reverser) write(checkpoints int) *Program {
	r.ops = r.ops[:0]
	if !r.reverse(0, len(r.sizes), checkpoints) {
		return nil
	}
	program := r.program()
	r.place(program)
	return program
}

// reverse passes gradients back through a range of steps whose inputs are at hand.
// It has room for about that many of the largest intermediates, beside those of
// one step. A range that needs more is split as in Griewank's binomial
// checkpointing, with steps weighed by the size of their results.
func (r *reverser) reverse(from, to, checkpoints int) bool {
	const mostOps = 1 << 20 // about 100 MB
	for to-from > 1 {
		length := (r.before[to] - r.before[from]) / r.largest
		if !(length > float64(checkpoints+1)) {
			break
		}
		if len(r.ops) > mostOps+int(Roles)*len(r.sizes) {
			return false
		}
		later := max(1, length*laterShare(length, checkpoints)) * r.largest
		middle := min(from+1+sort.SearchFloat64s(r.before[from+1:to], r.before[to]-later), to-1)
		r.forward(from, middle)
		if !r.reverse(middle, to, max(checkpoints-1, 0)) {
			return false
		}
		to = middle
	}
	r.forward(from, to)
	for index := to - 1; index >= from; index-- {
		r.backward(index)
	}
	return true
}

// laterShare returns the share of a chain that should follow its first checkpoint.
// With c checkpoints and p passes, a chain of (c+p choose c) steps can be reversed.
func laterShare(length float64, checkpoints int) float64 {
	if checkpoints == 0 {
		return 0
	}
	c, passes := float64(checkpoints), 0.0
	for reach := 1.0; reach < length; reach *= (c + passes) / passes {
		passes++
	}
	return c / (c + passes)
}

// backward makes the gradients for the inputs of a step. That for the smaller
// comes first: it is the last use of the larger, whose gradient can take its place.
func (r *reverser) backward(index int) {
	step := r.schedule.Steps[index]
	inputs, sides := [2]int{step.Left, step.Right}, [2]int{0, 1}
	if r.size(step.Right) < r.size(step.Left) {
		sides = [2]int{1, 0}
	}
	for _, side := range sides {
		tensor := inputs[side]
		if tensor == None || !r.wanted[tensor] {
			continue
		}
		op := Op{
			Step: index, Role: LeftGradient + Role(side), Tensor: tensor, Final: tensor < r.graph.Len(),
			Left: r.gradients[r.graph.Len()+index], Right: r.value(inputs[1-side]), Pattern: None,
		}
		if r.sparse {
			op.Pattern = r.values[tensor]
		}
		r.gradients[tensor] = r.add(op)
	}
}

// size returns the scratch space that a tensor, or its gradient, takes.
func (r *reverser) size(tensor int) float64 {
	if tensor < r.graph.Len() {
		return 0
	}
	return r.sizes[tensor-r.graph.Len()]
}

// place gives each op's result the smallest gap in the scratch space that holds it.
func (r *reverser) place(program *Program) {
	var space gaps
	first := r.graph.Len() + 1
	for index := range program.Ops {
		op := &program.Ops[index]
		op.Offset = space.take(r.size(op.Tensor))
		for _, register := range op.Reads() {
			if register >= first && program.LastUse[register] == index {
				done := program.Ops[register-first]
				space.free(done.Offset, r.size(done.Tensor))
			}
		}
	}
	program.Scratch = space.end
}

// gaps are the free stretches of a space that grows at its end.
type gaps struct {
	list []gap // in order, and never adjacent
	end  float64
}

type gap struct{ start, size float64 }

func (g *gaps) take(size float64) (start float64) {
	if size == 0 {
		return 0
	}
	best := None
	for index, next := range g.list {
		if next.size >= size && (best == None || next.size < g.list[best].size) {
			best = index
		}
	}
	if best == None {
		start = g.end
		if last := len(g.list) - 1; last >= 0 && g.list[last].start+g.list[last].size == g.end {
			start, g.list = g.list[last].start, g.list[:last]
		}
		g.end = start + size
		return start
	}
	start = g.list[best].start
	if g.list[best] = (gap{start + size, g.list[best].size - size}); g.list[best].size == 0 {
		g.list = slices.Delete(g.list, best, best+1)
	}
	return start
}

func (g *gaps) free(start, size float64) {
	at, _ := slices.BinarySearchFunc(g.list, start, func(next gap, start float64) int { return cmp.Compare(next.start, start) })
	g.list = slices.Insert(g.list, at, gap{start, size})
	for _, index := range [2]int{at + 1, at} {
		if index > 0 && index < len(g.list) && g.list[index-1].start+g.list[index-1].size == g.list[index].start {
			g.list[index-1].size += g.list[index].size
			g.list = slices.Delete(g.list, index, index+1)
		}
	}
}
