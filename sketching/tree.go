package sketching

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// ErrTree reports a tree that has a cycle, names an unknown variable or leaves one out.
var ErrTree = errors.New("bad tree")

// A Tree arranges the variables for [OnTree]: at all its nodes if it has Edges, and
// only at its leaves if it has a Grid.
type Tree struct {
	// Edges join the variables, by name. The root is the last column that has only one.
	Edges [][2]string `json:"edges,omitempty"`
	// Grid is the shape of a lattice, such as {8, 8}, whose cells are the variables.
	// The tree is balanced: it halves the longest axis until single cells remain. One
	// size may be -1, to be inferred, so {-1} is a line of any length.
	Grid []int `json:"grid,omitempty"`
	// Cells names the variables of a Grid in row-major order. Nil is column order.
	Cells []string `json:"cells,omitempty"`
}

// OnTree returns a sketch for TTNS, which gives each edge of a tree the functions of
// the side below it, and of the side above, where the root is. On a chain those are
// the left and the right functions.
//
// The sketch is [Markov], [Cluster], one from [FromSides], or a [Concat] or [Pair] of
// those. Widths count steps from the edge: along the tree, or across the lattice of a
// Grid. Nil is Markov{}, or on a Grid Cluster{Width: 1}, since a boundary has many cells.
//
// No node has more than two children, as a core grows exponentially with them. A
// variable with more is split into copies, which the solve sums out.
func OnTree(tree Tree, sketch Sketch) Sketch {
	if sketch == nil && len(tree.Grid) > 0 {
		sketch = Cluster{Width: 1}
	}
	return onTree{Tree{slices.Clone(tree.Edges), slices.Clone(tree.Grid), slices.Clone(tree.Cells)}, orDefault(sketch)}
}

// TreeOf returns the tree of a sketch from [OnTree], and whether it is one.
func TreeOf(sketch Sketch) (Tree, bool) {
	inner, _ := withoutShrinkage(sketch)
	on, ok := inner.(onTree)
	return Tree{slices.Clone(on.tree.Edges), slices.Clone(on.tree.Grid), slices.Clone(on.tree.Cells)}, ok
}

type onTree struct {
	tree   Tree
	sketch Sketch
}

func (o onTree) families(side) ([]family, error) { return nil, errNoChain(o) }

func (o onTree) describe() description {
	settings, _ := json.Marshal(o.tree) // strings and integers always encode
	return description{Kind: treeKind, Parts: []description{o.sketch.describe()}, Settings: settings}
}

// decodeWrapper reads the settings of a sketch that has one part.
func decodeWrapper(d description, settings any) error {
	decoder := json.NewDecoder(bytes.NewReader(d.Settings))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(settings); err != nil {
		return fmt.Errorf("%w: the settings of a %s sketch cannot be read: %v", ErrSketch, d.Kind, err)
	}
	if len(d.Parts) != 1 {
		return fmt.Errorf("%w: a %s sketch has one part, not %d", ErrSketch, d.Kind, len(d.Parts))
	}
	return nil
}

// growth is [Growth] for a sketch on the tree.
func (t Tree) growth(sketch description) float64 {
	degrees, branches := map[string]int{}, len(t.Grid) > 0
	for _, edge := range t.Edges {
		for _, name := range edge {
			degrees[name]++
			branches = branches || degrees[name] > 2
		}
	}
	if !branches {
		return sketch.growth()
	}
	// A node has three sides, and the variables within a width may double at each step.
	power := max(3*(math.Exp2(float64(max(sketch.Left, sketch.Right)))-1)+1, 3*float64(sketch.Degree)+1)
	for _, part := range sketch.Parts {
		power = max(power, t.growth(part))
	}
	if len(t.Grid) > 0 && sketch.Kind == markovKind {
		power *= 2 // a box has two ends
	}
	if width := max(sketch.Left, sketch.Right, sketch.Width); len(t.Grid) == 1 && width > 0 {
		power = min(power, 6*float64(width)) // on a line, three sides of two ends are all
	}
	return max(power, 2)
}

// A Node is one core of a sketch. Nodes come after their children, and bond k is the
// edge from node k to its parent. The nodes of a chain are its sites.
type Node struct {
	// Column is that of the node's variable, or -1 if it has none.
	Column int
	// Copy says that the variable is a copy of a hub, whose own node is further up.
	Copy bool
	// Children lists at most two nodes. The left functions of the core are the products
	// of theirs, and the last child's index runs fastest.
	Children []int
	// Functions counts those that the node passes up: 0 for the root.
	Functions int
}

// A shape is a tree applied to variables.
type shape struct {
	nodes []Node
	// within lists the columns on one side of a node's edge, up to so many steps from
	// it, nearest first.
	within func(node int, below bool, steps int) []int
}

// add appends a node, and returns its number.
func (s *shape) add(node Node) int {
	s.nodes = append(s.nodes, node)
	return len(s.nodes) - 1
}

// shapeOver checks the tree against the variables.
func (t Tree) shapeOver(sites []Site) (*shape, error) {
	columns := make(map[string]int, len(sites))
	for column := range sites {
		columns[sites[column].Variable.Name] = column
	}
	switch {
	case len(t.Grid) > 0 && len(t.Edges) > 0:
		return nil, fmt.Errorf("%w: it has both edges and a grid", ErrTree)
	case len(t.Grid) > 0:
		return t.gridShape(sites, columns)
	case len(t.Cells) > 0:
		return nil, fmt.Errorf("%w: it has cells and no grid", ErrTree)
	}
	return t.edgeShape(sites, columns)
}
