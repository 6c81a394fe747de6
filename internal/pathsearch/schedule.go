package pathsearch

import (
	"math"
	"slices"
)

// None is the missing second tensor of a step that reduces or copies one.
const None = -1

// A Step makes one tensor from two, or from one.
type Step struct {
	Left, Right int
	Legs        []int   // the result's labels, sorted
	Offset      float64 // where the result starts in the scratch space
	LogCost     float64 // log2 of the multiply-adds in one slice
}

// A Schedule lists the steps of a contraction in the order they run. A label
// that one operand sums on its own is summed in a step of its own.
type Schedule struct {
	Steps      []Step
	Extents    []int   // of each label within one slice
	Scratch    float64 // elements that the intermediates need at their peak
	Accumulate bool    // slices add up, so the last step too writes to scratch
	LogSlices  float64 // log2 of the number of slices
	LogCost    float64 // log2 of the multiply-adds of all slices
}

// NewSchedule lays out the steps of an order.
func NewSchedule(whole *Graph, order Order) *Schedule {
	merges, extents := order.Merges, order.Extents
	if extents == nil {
		extents = whole.sizes
	}
	schedule := &Schedule{Extents: extents, Steps: make([]Step, 0, whole.Len()), LogCost: math.Inf(-1)}
	for label, extent := range extents {
		if extent != whole.sizes[label] {
			schedule.LogSlices += math.Log2(float64(whole.sizes[label] / extent))
			schedule.Accumulate = schedule.Accumulate || whole.staged || !has(whole.output, label)
		}
	}
	builder := scheduler{
		graph: whole.resized(extents), merges: merges, legs: whole.replay(merges).legs, schedule: schedule,
		nodes: make([]footprint, whole.Len()+len(merges)),
	}
	builder.measure()
	builder.emit(len(builder.nodes)-1, 0, [2]float64{})
	schedule.LogCost += schedule.LogSlices
	return schedule
}

// resized returns the same graph with other sizes.
func (g *Graph) resized(sizes []int) *Graph {
	resized := *g
	resized.sizes = sizes
	return &resized
}

// footprint is the scratch space that a tensor takes, and that making it takes.
type footprint struct {
	size, peak float64
	swapped    bool // making its second input first takes less
}

type scheduler struct {
	graph    *Graph
	merges   []Merge
	legs     [][]int
	nodes    []footprint
	schedule *Schedule
}

// needsStep reports whether an operand is reduced, or copied, on its own.
func (s *scheduler) needsStep(operand int) bool {
	return len(s.legs[operand]) != len(s.graph.axes[operand]) || len(s.merges) == 0
}

func (s *scheduler) measure() {
	for tensor := range s.nodes {
		node, isOperand := &s.nodes[tensor], tensor < s.graph.Len()
		inScratch := !isOperand || s.needsStep(tensor)
		if inScratch && (tensor < len(s.nodes)-1 || s.schedule.Accumulate) {
			node.size = s.graph.volume(s.legs[tensor])
			node.peak = node.size
		}
		if !isOperand {
			merge := s.merges[tensor-s.graph.Len()]
			left, right := s.nodes[merge[0]], s.nodes[merge[1]]
			inOrder, swapped := max(left.peak, left.size+right.peak), max(right.peak, right.size+left.peak)
			node.swapped = swapped < inOrder
			node.peak = max(min(inOrder, swapped), left.size+right.size+node.size)
		}
	}
	s.schedule.Scratch = s.nodes[len(s.nodes)-1].peak
}

// emit appends the steps that make a tensor, and returns its new number.
//
// The scratch space holds two stacks that grow towards each other, of the given
// heights. A tensor goes on one and its inputs on the other, so inputs are
// always freed from the top and no space is lost between tensors.
func (s *scheduler) emit(tensor, stack int, heights [2]float64) int {
	step := Step{Left: tensor, Right: None, Legs: s.legs[tensor], Offset: heights[0]}
	if stack == 1 {
		step.Offset = s.schedule.Scratch - heights[1] - s.nodes[tensor].size
	}
	switch {
	case tensor >= s.graph.Len():
		merge := s.merges[tensor-s.graph.Len()]
		if s.nodes[tensor].swapped {
			slices.Reverse(merge[:])
		}
		step.Left = s.emit(merge[0], 1-stack, heights)
		heights[1-stack] += s.nodes[merge[0]].size
		step.Right = s.emit(merge[1], 1-stack, heights)
		step.LogCost = s.graph.logVolume(s.legs[merge[0]], nil) + s.graph.logVolume(s.legs[merge[1]], s.legs[merge[0]])
	case s.needsStep(tensor):
		step.LogCost = s.graph.logVolume(s.graph.axes[tensor], nil)
	default:
		return tensor
	}
	s.schedule.Steps = append(s.schedule.Steps, step)
	s.schedule.LogCost = logAdd(s.schedule.LogCost, step.LogCost)
	return s.graph.Len() + len(s.schedule.Steps) - 1
}
