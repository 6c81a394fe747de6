// Package pathsearch decides, from shapes alone, in which order the tensors of
// a network are contracted, where the intermediates live, and how the work is
// sliced to fit in memory. It also lays out the passes that make gradients, and
// the sweeps of approximate contraction.
//
// Labels are numbered from 0. The n operands are tensors 0 to n-1, and the k-th
// merge or step makes tensor n+k. The cost of a merge is its multiply-adds: the
// product of the sizes of all labels on either tensor.
package pathsearch

import (
	"math"
	"slices"
)

// A Merge contracts two tensors. A network of n tensors takes n-1 merges.
type Merge [2]int

// A Graph is a network reduced to what bears on cost. Labels of size 0 or 1 are
// left out of every list, and each list is sorted and has no repeats.
type Graph struct {
	sizes  []int
	axes   [][]int // each operand's labels
	legs   [][]int // the same, less those that it sums on its own
	uses   []int   // for each label, the operands that have it, plus 1 if the output does
	output []int
	staged bool // slices of the result go to the scratch space even if they do not add up
}

// NewGraph builds the graph of at least one operand. It keeps sizes.
func NewGraph(inputs [][]int, output, sizes []int) *Graph {
	graph := &Graph{sizes: sizes, uses: make([]int, len(sizes))}
	count := func(labels []int) []int {
		labels = slices.DeleteFunc(slices.Clone(labels), func(label int) bool { return sizes[label] <= 1 })
		slices.Sort(labels)
		labels = slices.Compact(labels)
		for _, label := range labels {
			graph.uses[label]++
		}
		return labels
	}
	graph.output = count(output)
	graph.axes, graph.legs = make([][]int, len(inputs)), make([][]int, len(inputs))
	for operand, labels := range inputs {
		graph.axes[operand] = count(labels)
	}
	private := func(label int) bool { return graph.uses[label] == 1 }
	for operand, labels := range graph.axes {
		if slices.ContainsFunc(labels, private) {
			labels = slices.DeleteFunc(slices.Clone(labels), private)
		}
		graph.legs[operand] = labels
	}
	return graph
}

// Len returns the number of operands.
func (g *Graph) Len() int { return len(g.legs) }

// Cost returns the multiply-adds of the merges, or +Inf if they overflow.
func (g *Graph) Cost(merges []Merge) float64 {
	state, cost := g.start(), 0.0
	for _, merge := range merges {
		cost += g.volume(state.legs[merge[0]]) * g.volumeBeyond(state.legs[merge[1]], state.legs[merge[0]])
		state.merge(merge[0], merge[1])
	}
	return cost
}

// volume returns the number of cells that the labels span.
func (g *Graph) volume(labels []int) float64 { return g.volumeBeyond(labels, nil) }

// volumeBeyond returns the volume of the labels that are not in the sorted list known.
func (g *Graph) volumeBeyond(labels, known []int) float64 {
	volume := 1.0
	for _, label := range labels {
		if !has(known, label) {
			volume *= float64(g.sizes[label])
		}
	}
	return volume
}

// logVolume is the base-2 logarithm of volumeBeyond, which cannot overflow.
func (g *Graph) logVolume(labels, known []int) float64 {
	if volume := g.volumeBeyond(labels, known); !math.IsInf(volume, 1) {
		return math.Log2(volume)
	}
	half := len(labels) / 2
	return g.logVolume(labels[:half], known) + g.logVolume(labels[half:], known)
}

func has(sorted []int, label int) bool {
	_, found := slices.BinarySearch(sorted, label)
	return found
}

// logAdd returns log2(2^x + 2^y).
func logAdd(x, y float64) float64 {
	high, low := max(x, y), min(x, y)
	if math.IsInf(low, -1) {
		return high
	}
	return high + math.Log2(1+math.Exp2(low-high))
}

// A frontier is a network part of the way through its merges.
type frontier struct {
	legs   [][]int // of every tensor so far
	uses   []int   // as in Graph, over the tensors not yet merged
	merges []Merge
}

func (g *Graph) start() *frontier {
	return &frontier{
		legs:   append(make([][]int, 0, 2*g.Len()), g.legs...),
		uses:   slices.Clone(g.uses),
		merges: make([]Merge, 0, g.Len()-1),
	}
}

// appendKept appends the labels that outlive the merge of two tensors, in order.
func (f *frontier) appendKept(kept []int, left, right int) []int {
	first, second := f.legs[left], f.legs[right]
	for len(first) > 0 && len(second) > 0 {
		switch {
		case first[0] < second[0]:
			kept, first = append(kept, first[0]), first[1:]
		case first[0] > second[0]:
			kept, second = append(kept, second[0]), second[1:]
		default:
			if f.uses[first[0]] > 2 {
				kept = append(kept, first[0])
			}
			first, second = first[1:], second[1:]
		}
	}
	return append(append(kept, first...), second...)
}

// merge contracts two tensors and returns the number of the result.
func (f *frontier) merge(left, right int) int {
	kept := f.appendKept(make([]int, 0, len(f.legs[left])+len(f.legs[right])), left, right)
	for _, label := range f.legs[left] {
		if has(f.legs[right], label) {
			f.uses[label]--
		}
	}
	f.legs = append(f.legs, kept)
	f.merges = append(f.merges, Merge{left, right})
	return len(f.legs) - 1
}

// replay returns the frontier after all the merges.
func (g *Graph) replay(merges []Merge) *frontier {
	state := g.start()
	for _, merge := range merges {
		state.merge(merge[0], merge[1])
	}
	return state
}
