package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// MaxCost bounds the multiply-adds that one pass over a network may take beyond
	// reading its factors. At this cost every query takes seconds.
	MaxCost = 1 << 31
	// hopeless is the size of a step at which compiling stops, since finishing
	// would only refine a refusal, and can take long.
	hopeless = 0x1p100
	// maxDegree bounds the neighbours that a node gains by choice. Each of its
	// messages multiplies all the others, so a hub becomes a chain of junctions.
	maxDegree = 4
)

// Compile lays factors out on a tree. Axes of one label must agree in size. The
// variables have the labels [VariableLabel] of 0 to len(listed)-1, and each is on
// some factor. listed gives them in the order that [Network.Order] should follow
// where it has a choice.
//
// A train or a tree of tensors is its own tree. Any other network is refused, with
// an error that wraps [tensor.ErrTooLarge] and states its cost, if that exceeds
// maxCost or its messages do not fit in memory.
func Compile[T tensor.Scalar](factors []Tensor[T], listed []int, maxCost float64) (*Network[T], error) {
	c := newCompiler(factors)
	for _, label := range pathsearch.EliminationOrder(c.inputs, c.logSizes) {
		if !c.gather(c.holders[label]) {
			return nil, fmt.Errorf("%w: contracting the network exactly takes more than %.0e multiply-adds, and the limit is %.2g", tensor.ErrTooLarge, hopeless, maxCost)
		}
	}
	// What is left shares no label.
	c.gather(c.pieces)
	n := c.Network
	cost, _ := n.Cost()
	extra := cost
	for _, factor := range factors {
		extra -= Cells(factor.axes)
	}
	if extra > maxCost {
		return nil, fmt.Errorf("%w: contracting the network exactly takes %.3g multiply-adds, and the limit is %.2g", tensor.ErrTooLarge, cost, maxCost)
	}
	messages, _ := n.MessageCells()
	if err := memory.Check(messages * float64(unsafe.Sizeof(T(0)))); err != nil {
		return nil, fmt.Errorf("contracting the network exactly, in %.3g multiply-adds: %w", cost, err)
	}
	n.settleVariables(len(listed), n.orient(listed))
	return n, nil
}

// Contract is [Product] for any number of factors, onto axes that they need not have.
// It refuses what [Compile] does.
func Contract[T tensor.Scalar](axes []tensor.Axis, factors []Tensor[T], maxCost float64) Tensor[T] {
	n, err := Compile(append([]Tensor[T]{Ones[T](axes...)}, factors...), nil, maxCost)
	if err != nil {
		return Tensor[T]{err: err}
	}
	return Product(labelsOf(axes), n.operands(0, NewCache(n.tree, n.stepper(nil, nil)).Incoming(0), nil, -1)...)
}

// A compiler joins pieces, subtrees that are finished, until one is left.
type compiler[T tensor.Scalar] struct {
	*Network[T]
	// Labels are numbered. One of size 1 ties nothing together, and is left out.
	axes     []tensor.Axis
	logSizes []float64
	inputs   [][]int
	// holders lists the pieces of the factors that have each label.
	holders [][]*piece
	pieces  []*piece
}

type piece struct {
	root int
	// open holds the labels that other pieces have too, all of which the root knows.
	open []openLabel
	// into is the piece that this one has become a part of.
	into *piece
}

// An openLabel counts the factors of a piece that have it.
type openLabel struct{ label, count int }

func newCompiler[T tensor.Scalar](factors []Tensor[T]) *compiler[T] {
	c, numbers := &compiler[T]{Network: new(Network[T]), inputs: make([][]int, len(factors))}, map[string]int{}
	for i, factor := range factors {
		p := &piece{root: c.addNode(factor.axes, factor)}
		for _, axis := range factor.axes {
			if axis.Size == 1 {
				continue
			}
			label, known := numbers[axis.Label]
			if !known {
				label, numbers[axis.Label] = len(c.axes), len(c.axes)
				c.axes, c.logSizes, c.holders = append(c.axes, axis), append(c.logSizes, math.Log2(float64(axis.Size))), append(c.holders, nil)
			}
			c.inputs[i], c.holders[label], p.open = append(c.inputs[i], label), append(c.holders[label], p), append(p.open, openLabel{label, 1})
		}
		c.pieces = append(c.pieces, p)
	}
	for _, p := range c.pieces {
		c.close(p)
	}
	return c
}

func (c *compiler[T]) addNode(scope []tensor.Axis, factors ...Tensor[T]) int {
	c.nodes, c.tree = append(c.nodes, node[T]{factors: factors, scope: scope}), append(c.tree, nil)
	return len(c.nodes) - 1
}

// close drops the labels that no other piece has.
func (c *compiler[T]) close(p *piece) {
	p.open = slices.DeleteFunc(p.open, func(o openLabel) bool { return o.count == len(c.holders[o.label]) })
}

// openAxes puts last the label that most factors have. In a mixture that is the class,
// along which the products of rows then run.
func (c *compiler[T]) openAxes(p *piece) []tensor.Axis {
	slices.SortStableFunc(p.open, func(a, b openLabel) int { return len(c.holders[a.label]) - len(c.holders[b.label]) })
	axes := make([]tensor.Axis, len(p.open))
	for i, o := range p.open {
		axes[i] = c.axes[o.label]
	}
	return axes
}

// current returns the piece that p is now a part of.
func (p *piece) current() *piece {
	last := p
	for last.into != nil {
		last = last.into
	}
	for p != last {
		p.into, p = last, p.into
	}
	return last
}

// gather joins the pieces, the smallest first. It reports false if that is hopeless.
func (c *compiler[T]) gather(pieces []*piece) bool {
	var distinct []*piece
	sizes := map[*piece]float64{}
	for _, p := range pieces {
		if p = p.current(); sizes[p] == 0 {
			distinct, sizes[p] = append(distinct, p), Cells(c.openAxes(p))
		}
	}
	slices.SortStableFunc(distinct, func(a, b *piece) int { return cmp.Compare(sizes[a], sizes[b]) })
	for _, next := range distinct[1:] {
		if c.join(distinct[0], next); Cells(c.nodes[distinct[0].root].scope) > hopeless {
			return false
		}
	}
	return true
}

// join makes next a part of p. One hangs from the root of the other if that knows
// its open labels, and otherwise both hang from a new junction.
func (c *compiler[T]) join(p, next *piece) {
	ofP, ofNext := c.openAxes(p), c.openAxes(next)
	knows := func(node int, axes []tensor.Axis) bool {
		return len(union(c.nodes[node].scope, axes)) == len(c.nodes[node].scope)
	}
	switch {
	case knows(next.root, ofP):
		c.link(p.root, next.root, ofP)
		p.root = next.root
	case knows(p.root, ofNext) && len(c.tree[p.root]) < maxDegree:
		c.link(next.root, p.root, ofNext)
	default:
		junction := c.addNode(union(ofP, ofNext))
		c.link(p.root, junction, ofP)
		c.link(next.root, junction, ofNext)
		p.root = junction
	}
	for _, o := range next.open {
		if at := slices.IndexFunc(p.open, func(own openLabel) bool { return own.label == o.label }); at >= 0 {
			p.open[at].count += o.count
		} else {
			p.open = append(p.open, o)
		}
	}
	next.into = p
	c.close(p)
}

func (c *compiler[T]) link(a, b int, shared []tensor.Axis) {
	c.tree.Join(a, b)
	labels := labelsOf(shared)
	c.nodes[a].separators, c.nodes[b].separators = append(c.nodes[a].separators, labels), append(c.nodes[b].separators, labels)
}

// orient picks as the root the node that knows the first listed variable and the
// fewest others, and sorts each node's neighbours. Small branches come first, so
// that few labels are pending at any point of the walk, and then early variables.
func (n *Network[T]) orient(listed []int) (root int) {
	places := make(map[string]int, len(listed))
	for place, number := range listed {
		places[VariableLabel(number)] = place
	}
	earliest, sizes, fewest := slices.Repeat([]int{math.MaxInt}, len(n.nodes)), make([]int, len(n.nodes)), math.MaxInt
	for at, here := range n.nodes {
		for _, axis := range here.scope {
			if place, ok := places[axis.Label]; ok {
				earliest[at], sizes[at] = min(earliest[at], place), sizes[at]+1
			}
		}
		if earliest[at] == 0 && sizes[at] < fewest {
			root, fewest = at, sizes[at]
		}
	}
	for _, edge := range slices.Backward(n.tree.Walk(root)[1:]) {
		earliest[edge.From], sizes[edge.From] = min(earliest[edge.From], earliest[edge.To]), sizes[edge.From]+sizes[edge.To]
	}
	for at, neighbours := range n.tree {
		sorted := slices.Clone(neighbours)
		slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Or(sizes[a]-sizes[b], cmp.Compare(earliest[a], earliest[b])) })
		separators := make([][]string, len(sorted))
		for i, neighbour := range sorted {
			separators[i] = n.separator(Edge{at, neighbour})
		}
		n.tree[at], n.nodes[at].separators = sorted, separators
	}
	return root
}
