package pathsearch

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"slices"
)

// unit is the fixed-point scale of the base-2 logarithms in a tree.
const unit = 1 << 12

// A layout gives each label a bit. Labels of a common size share words, so that
// a word's volume is a population count times a weight. Labels of rare sizes
// follow in mixed words, which are weighed bit by bit.
type layout struct {
	graph   *Graph
	words   int
	weights []int     // log size of the labels in each uniform word
	bitOf   []int     // for each label, or None
	logs    []int     // log size for each bit
	sizes   []float64 // size for each bit
}

func newLayout(graph *Graph) *layout {
	// A uniform word costs about as much as this many bits of a mixed one.
	const commonSize, fewSizes = 12, 4
	bySize := map[int][]int{}
	for label, size := range graph.sizes {
		if size > 1 && graph.uses[label] > 1 {
			bySize[size] = append(bySize[size], label)
		}
	}
	l := &layout{graph: graph, bitOf: slices.Repeat([]int{None}, len(graph.sizes))}
	place := func(labels []int) {
		for _, label := range labels {
			size := float64(graph.sizes[label])
			l.bitOf[label] = len(l.logs)
			l.logs, l.sizes = append(l.logs, int(math.Round(unit*math.Log2(size)))), append(l.sizes, size)
		}
		for len(l.logs)%64 != 0 {
			l.logs, l.sizes = append(l.logs, 0), append(l.sizes, 1)
		}
	}
	var rare []int
	for _, size := range slices.Sorted(maps.Keys(bySize)) {
		if labels := bySize[size]; len(labels) >= commonSize || len(bySize) <= fewSizes {
			place(labels)
		} else {
			rare = append(rare, labels...)
		}
	}
	for bit := 0; bit < len(l.logs); bit += 64 {
		l.weights = append(l.weights, l.logs[bit])
	}
	place(rare)
	l.words = len(l.logs) / 64
	return l
}

// weigh returns the log volume of the labels in one word of a bit set.
func (l *layout) weigh(word int, set uint64) int {
	if word < len(l.weights) {
		return l.weights[word] * bits.OnesCount64(set)
	}
	total := 0
	for ; set != 0; set &= set - 1 {
		total += l.logs[word*64+bits.TrailingZeros64(set)]
	}
	return total
}

// A node is a merge: the tensors it takes and the logarithm of its cost.
type node struct {
	children [2]int32
	logCost  int
}

// A tree is an order of merges that can be changed in place. Operands come
// first among its nodes and the root last; the rest are in no order.
type tree struct {
	*layout
	nodes []node
	legs  []uint64 // a bit set for each node
	// ceiling, if not 0, is the log size above which annealing penalises a tensor.
	ceiling int
}

func (l *layout) newTree(merges []Merge) *tree {
	count := l.graph.Len() + len(merges)
	t := &tree{layout: l, nodes: make([]node, count), legs: make([]uint64, count*l.words)}
	for tensor, legs := range l.graph.replay(merges).legs {
		for _, label := range legs {
			if bit := l.bitOf[label]; bit != None {
				t.legsOf(int32(tensor))[bit/64] |= 1 << (bit % 64)
			}
		}
	}
	for k, merge := range merges {
		t.link(int32(l.graph.Len()+k), int32(merge[0]), int32(merge[1]))
	}
	return t
}

func (t *tree) legsOf(tensor int32) []uint64 { return t.legs[int(tensor)*t.words:][:t.words] }

func (t *tree) isOperand(tensor int32) bool { return int(tensor) < t.graph.Len() }

// link makes parent the merge of two tensors whose legs are up to date.
func (t *tree) link(parent, left, right int32) {
	logCost, others := 0, t.legsOf(right)
	for word, legs := range t.legsOf(left) {
		logCost += t.weigh(word, legs|others[word])
	}
	t.nodes[parent] = node{[2]int32{left, right}, logCost}
}

func (t *tree) clone() *tree {
	return &tree{t.layout, slices.Clone(t.nodes), slices.Clone(t.legs), t.ceiling}
}

func (t *tree) copyFrom(source *tree) {
	copy(t.nodes, source.nodes)
	copy(t.legs, source.legs)
}

// logCost returns log2 of the cost of all merges.
func (t *tree) logCost() float64 {
	merges := t.nodes[t.graph.Len():]
	highest := slices.MaxFunc(merges, func(x, y node) int { return cmp.Compare(x.logCost, y.logCost) }).logCost
	sum := 0.0
	for _, merge := range merges {
		if below := highest - merge.logCost; below < 30*unit {
			sum += math.Exp2(-float64(below) / unit)
		}
	}
	return float64(highest)/unit + math.Log2(sum)
}

// merges lists the tree's merges, inputs first.
func (t *tree) merges() []Merge {
	merges := make([]Merge, 0, t.graph.Len()-1)
	var visit func(tensor int32) int
	visit = func(tensor int32) int {
		if t.isOperand(tensor) {
			return int(tensor)
		}
		merge := Merge{visit(t.nodes[tensor].children[0]), visit(t.nodes[tensor].children[1])}
		merges = append(merges, merge)
		return t.graph.Len() + len(merges) - 1
	}
	visit(int32(len(t.nodes) - 1))
	return merges
}
