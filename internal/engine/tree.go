// Package engine is the algebra under trains, trees and every other network of
// labelled tensors. It compiles a network to a [Tree] of steps, and passes scaled,
// cached messages and batches of rows along that tree.
package engine

// A Tree lists the neighbours of each node.
type Tree [][]int

// Path returns the tree of a train: each node has the one before it, and then
// the one after it, as its neighbours.
func Path(nodes int) Tree {
	tree := make(Tree, nodes)
	ends := make([]int, 0, 2*nodes)
	for node := range tree {
		start := len(ends)
		if node > 0 {
			ends = append(ends, node-1)
		}
		if node+1 < nodes {
			ends = append(ends, node+1)
		}
		tree[node] = ends[start:len(ends):len(ends)]
	}
	return tree
}

// Join adds the edge between two nodes.
func (t Tree) Join(a, b int) {
	t[a], t[b] = append(t[a], b), append(t[b], a)
}

// An Edge is a step between neighbours.
type Edge struct{ From, To int }

// Outside stands for the missing end of an edge, such as the parent of a root.
const Outside = -1

// Walk returns the edges by which a depth-first walk from root first reaches each
// node, beginning with the one from [Outside] to root.
func (t Tree) Walk(root int) []Edge {
	edges := make([]Edge, 0, len(t))
	for pending := []Edge{{Outside, root}}; len(pending) > 0; {
		edge := pending[len(pending)-1]
		pending, edges = pending[:len(pending)-1], append(edges, edge)
		for i := len(t[edge.To]) - 1; i >= 0; i-- {
			if next := t[edge.To][i]; next != edge.From {
				pending = append(pending, Edge{edge.To, next})
			}
		}
	}
	return edges
}
