package engine

import (
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/tensor"
)

// A Network is a product of labelled tensors, its factors, laid out on a tree so
// that the nodes that know a label are connected. Some labels are variables, and
// the others are always summed. A Network is immutable.
type Network[T tensor.Scalar] struct {
	tree      Tree
	nodes     []node[T]
	variables []variable
	// numbered gives the variable of each label that is one.
	numbered map[string]int
	// walk goes depth first from the root, and order lists the variables as it meets them.
	walk  []Edge
	order []int
}

type node[T tensor.Scalar] struct {
	// factors holds the node's factor. It is empty at a junction, where branches meet.
	factors []Tensor[T]
	// scope holds all the axes that the node knows.
	scope []tensor.Axis
	// separators holds, for each neighbour, the labels of the messages to and from it.
	separators [][]string
	// variables lists those whose weights enter here.
	variables []int
}

type variable struct {
	tensor.Axis
	// home is the first node of the walk that knows the variable.
	home int
	// private is set if only its home knows the variable, and knows no other such.
	private bool
}

// Label returns the label of a numbered axis, such as "x3".
func Label(kind string, number int) string { return kind + strconv.Itoa(number) }

// VariableLabel returns the label that a variable has in every network.
func VariableLabel(number int) string { return Label("x", number) }

// BondLabel returns the label of the bond before a site of a [Chain].
func BondLabel(site int) string { return Label("b", site) }

// Chain returns the network of a train, whose cores have the axes (left bond,
// variable, right bond) under any labels. Node k holds core k, which belongs to
// variable order[k], or to variable k if order is nil.
func Chain[T tensor.Scalar](cores []Tensor[T], order []int) *Network[T] {
	n := &Network[T]{tree: Path(len(cores)), nodes: make([]node[T], len(cores))}
	left := BondLabel(0)
	for site, core := range cores {
		number, right := site, BondLabel(site+1)
		if order != nil {
			number = order[site]
		}
		core = core.Relabel(left, VariableLabel(number), right)
		separators := [][]string{{left}, {right}}
		if site == 0 {
			separators = separators[1:]
		}
		n.nodes[site], left = node[T]{factors: []Tensor[T]{core}, scope: core.axes, separators: separators}, right
	}
	n.settleVariables(len(cores), 0)
	return n
}

// settleVariables finds the home of each variable by a walk from root.
func (n *Network[T]) settleVariables(count, root int) {
	n.variables, n.numbered, n.walk = make([]variable, count), make(map[string]int, count), n.tree.Walk(root)
	for number := range count {
		n.numbered[VariableLabel(number)] = number
	}
	for _, edge := range n.walk {
		here := &n.nodes[edge.To]
		for _, axis := range here.scope {
			if number, ok := n.numbered[axis.Label]; ok && n.variables[number].Size == 0 {
				n.variables[number] = variable{axis, edge.To, true}
				here.variables = append(here.variables, number)
			} else if ok {
				n.variables[number].private = false
			}
		}
		n.order = append(n.order, here.variables...)
	}
	for _, here := range n.nodes {
		own := slices.DeleteFunc(slices.Clone(here.variables), func(number int) bool { return !n.variables[number].private })
		for _, number := range own {
			n.variables[number].private = len(own) == 1
		}
	}
}

// Order returns the variables in an order in which a [Batch] can take them one
// after another at a few steps each. It must not be modified.
func (n *Network[T]) Order() []int { return n.order }

// Factors returns the factors in the order of the walk that gives Order.
func (n *Network[T]) Factors() []Tensor[T] {
	factors := make([]Tensor[T], 0, len(n.nodes))
	for _, edge := range n.walk {
		factors = append(factors, n.nodes[edge.To].factors...)
	}
	return factors
}

// Cost returns the multiply-adds of one pass of messages, and those of its largest step.
func (n *Network[T]) Cost() (total, largest float64) {
	for _, here := range n.nodes {
		total, largest = total+Cells(here.scope), max(largest, Cells(here.scope))
	}
	return total, largest
}

// MessageCells returns the entries of all the messages in both directions, and
// those of the largest.
func (n *Network[T]) MessageCells() (total, largest float64) {
	for from, here := range n.nodes {
		for i := range n.tree[from] {
			count := 1.0
			for _, label := range here.separators[i] {
				count *= float64(here.scope[position(here.scope, label)].Size)
			}
			total, largest = total+count, max(largest, count)
		}
	}
	return total, largest
}

// separator returns the labels of the message along an edge.
func (n *Network[T]) separator(edge Edge) []string {
	if edge.To == Outside {
		return nil
	}
	return n.nodes[edge.From].separators[slices.Index(n.tree[edge.From], edge.To)]
}

func (n *Network[T]) root() int { return n.walk[0].To }
