package sketching

import (
	"fmt"
	"slices"
	"sync"

	"github.com/tensorail/tensorail/tensor"
)

// A treeLayout is the part of a layout that a tree has in place of its two stacks. The
// layout's sites are then the columns, and its cores belong to the nodes.
type treeLayout struct {
	*shape
	sites []Site
	cores []treeCore
	// first is the lowest node of each node's branch, and nodesOf lists those of each column.
	first   []int
	nodesOf [][]int
	// contrasts are those of each column, for Cluster.
	contrasts []func() [][]float64
}

// A treeCore has all that is needed to sum one node.
type treeCore struct {
	node         int
	children     []sideFunctions // from below their edges
	column       int
	below, above sideFunctions // of the node's own edge; the root has none below
	// reads lists the columns of the children's functions, the node and the functions
	// above: the axes of a Markov sketch's core. Then come any others that below reads.
	reads []int
}

func newTreeLayout(tree Tree, sketch Sketch, sites []Site) (*treeLayout, error) {
	shape, err := tree.shapeOver(sites)
	if err != nil {
		return nil, err
	}
	count := len(shape.nodes)
	t := &treeLayout{shape: shape, sites: sites, cores: make([]treeCore, count), first: make([]int, count), nodesOf: make([][]int, len(sites))}
	for column := range sites {
		t.contrasts = append(t.contrasts, sync.OnceValue(func() [][]float64 { return contrasts(&sites[column]) }))
	}
	for k, node := range t.nodes {
		if t.first[k] = k; node.Children != nil {
			t.first[k] = t.first[node.Children[0]]
		}
		if node.Column >= 0 {
			t.nodesOf[node.Column] = append(t.nodesOf[node.Column], k)
		}
	}
	for k := range t.nodes {
		if err := t.placeCore(k, sketch); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *treeLayout) placeCore(k int, sketch Sketch) (err error) {
	node, core := &t.nodes[k], &t.cores[k]
	core.node, core.column, core.above = k, node.Column, oneFunction
	if k < len(t.nodes)-1 {
		if core.below, err = functionsOn(sketch, Side{t.sites, true, t, k}); err != nil {
			return err
		}
		if core.above, err = functionsOn(sketch, Side{t.sites, false, t, k}); err != nil {
			return err
		}
	}
	node.Functions = core.below.size
	products := 1.0
	for _, child := range node.Children {
		below := t.cores[child].below
		core.children, core.reads = append(core.children, below), append(core.reads, below.columns...)
		if products *= float64(below.size); products > maxFunctions {
			return errTooMany(t.place(k))
		}
	}
	if node.Column >= 0 {
		core.reads = append(core.reads, node.Column)
	}
	core.reads = append(core.reads, core.above.columns...)
	for _, column := range core.below.columns {
		if !slices.Contains(core.reads, column) {
			core.reads = append(core.reads, column)
		}
	}
	return nil
}

// holds reports whether a column is on one side of a node's edge.
func (t *treeLayout) holds(node int, below bool, column int) bool {
	return slices.ContainsFunc(t.nodesOf[column], func(k int) bool { return below == (k >= t.first[node] && k <= node) })
}

// place names a node for a message.
func (t *treeLayout) place(k int) string {
	name := func(k int) string { return t.sites[t.nodes[k].Column].Variable.Name }
	if t.nodes[k].Column >= 0 {
		return fmt.Sprintf("node %d (%s)", k, name(k))
	}
	last := k
	for t.nodes[last].Column < 0 {
		last--
	}
	return fmt.Sprintf("node %d (%s to %s)", k, name(t.first[k]), name(last))
}

func (t *treeLayout) coreShape(k int) (left, size, right int) {
	core := &t.cores[k]
	left, size = 1, 1
	for _, child := range core.children {
		left *= child.size
	}
	if core.column >= 0 {
		size = t.sites[core.column].Size
	}
	return left, size, core.above.size
}

// functions evaluates a core's sides on a batch: the products of its children's, and
// those of its own edge from below and from above.
func (t *treeLayout) functions(k int, rows *batch, work *workspace) (sides coreSides, err error) {
	core, count := &t.cores[k], rows.len()
	left, _, right := t.coreShape(k)
	sides = coreSides{work.sides[0].matrix(count, left), work.sides[1].matrix(count, core.below.size), work.sides[2].matrix(count, right), core.column}
	oneFunction.eval(sides.left, rows, work)
	filled := 1
	for _, child := range core.children {
		values := work.left.matrix(count, child.size)
		if err := child.eval(values, rows, work); err != nil {
			return sides, err
		}
		for row := range count {
			timesEach(sides.left.Row(row)[:filled], values.Row(row))
		}
		filled *= child.size
	}
	if core.below.size > 0 {
		if err := core.below.eval(sides.next, rows, work); err != nil {
			return sides, err
		}
	}
	return sides, core.above.eval(sides.right, rows, work)
}

// countedStep returns the entries of s_k for the Markov sketch of categorical variables.
// It sums out the axes of the core that the window below the node's edge does not have.
func (t *treeLayout) countedStep(k int) (indices []int, values []float64) {
	core := &t.cores[k]
	axes := core.reads[:len(core.reads)-len(core.above.columns)]
	strides, stride := make([]int, len(axes)), 1
	for _, column := range slices.Backward(core.below.columns) {
		strides[slices.Index(axes, column)] = stride
		stride *= t.sites[column].Size
	}
	left, size, _ := t.coreShape(k)
	for cell := range left * size {
		next, rest := 0, cell
		for axis, column := range slices.Backward(axes) {
			levels := t.sites[column].Size
			next, rest = next+rest%levels*strides[axis], rest/levels
		}
		indices, values = append(indices, cell/size, cell%size, next), append(values, 1)
	}
	return indices, values
}

// errTooMany reports more functions at a place than can be indexed.
func errTooMany(place string) error {
	return fmt.Errorf("%s: %w: more than %d functions; use a narrower window", place, tensor.ErrTooLarge, maxFunctions)
}
