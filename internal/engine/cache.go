package engine

import "slices"

// A Step computes the message along an edge from those that enter edge.From by
// its other edges, in the order of its neighbours. It must not keep the slice.
type Step[M any] func(edge Edge, incoming []M) M

// A Cache holds the messages of a tree by directed edge. The message along an
// edge sums up all of the tree behind it: an environment of a solver, a partial
// sum, the triangle of a QR sweep. Asking for one computes just what is missing,
// so moving to a neighbouring node costs one step.
//
// Once every message is held, any number of goroutines may read them.
type Cache[M any] struct {
	tree     Tree
	step     Step[M]
	first    []int // for each node, the slot of the message to its first neighbour
	messages []M
	held     []bool
	pending  []Edge
	incoming []M
}

// NewCache returns a cache that holds nothing yet.
func NewCache[M any](tree Tree, step Step[M]) *Cache[M] {
	first, slots := make([]int, len(tree)), 0
	for node, neighbours := range tree {
		first[node], slots = slots, slots+len(neighbours)
	}
	return &Cache[M]{tree: tree, step: step, first: first, messages: make([]M, slots), held: make([]bool, slots)}
}

// Fork returns a cache that starts with the messages of c and goes on with
// another step. Neither sees what later happens to the other.
func (c *Cache[M]) Fork(step Step[M]) *Cache[M] {
	return &Cache[M]{tree: c.tree, step: step, first: c.first, messages: slices.Clone(c.messages), held: slices.Clone(c.held)}
}

func (c *Cache[M]) slot(from, to int) int { return c.first[from] + slices.Index(c.tree[from], to) }

// Message returns the message from a node to its neighbour.
func (c *Cache[M]) Message(from, to int) M {
	if !c.held[c.slot(from, to)] {
		c.compute(Edge{from, to}, true)
	}
	return c.messages[c.slot(from, to)]
}

// Incoming returns the messages that enter a node, in the order of its neighbours.
func (c *Cache[M]) Incoming(node int) []M {
	incoming := make([]M, len(c.tree[node]))
	for i, neighbour := range c.tree[node] {
		incoming[i] = c.Message(neighbour, node)
	}
	return incoming
}

// Collect returns the step from root to [Outside], which sums up the whole tree.
// It drops each message that it computed once it is used, to spare memory.
func (c *Cache[M]) Collect(root int) M { return c.compute(Edge{root, Outside}, false) }

// Fill computes every message.
func (c *Cache[M]) Fill() {
	for node, neighbours := range c.tree {
		for _, neighbour := range neighbours {
			c.Message(node, neighbour)
		}
	}
}

// compute takes the missing steps behind an edge, the farthest first, and then the
// edge's own. It keeps its own stack, as a tree may be a million nodes deep.
func (c *Cache[M]) compute(last Edge, keep bool) (message M) {
	c.pending = append(c.pending[:0], last)
	for i := 0; i < len(c.pending); i++ {
		edge := c.pending[i]
		for _, behind := range c.tree[edge.From] {
			if behind != edge.To && !c.held[c.slot(behind, edge.From)] {
				c.pending = append(c.pending, Edge{behind, edge.From})
			}
		}
	}
	var none M
	for _, edge := range slices.Backward(c.pending) {
		c.incoming = c.incoming[:0]
		for _, behind := range c.tree[edge.From] {
			if behind != edge.To {
				slot := c.slot(behind, edge.From)
				if c.incoming = append(c.incoming, c.messages[slot]); !c.held[slot] {
					c.messages[slot] = none
				}
			}
		}
		if message = c.step(edge, c.incoming); edge.To != Outside {
			slot := c.slot(edge.From, edge.To)
			c.messages[slot], c.held[slot] = message, keep
		}
	}
	return message
}

// Changed drops the messages that depend on a node: those that lead away from it.
func (c *Cache[M]) Changed(node int) {
	var none M
	c.pending = append(c.pending[:0], Edge{Outside, node})
	for len(c.pending) > 0 {
		edge := c.pending[len(c.pending)-1]
		c.pending = c.pending[:len(c.pending)-1]
		for i, next := range c.tree[edge.To] {
			// Nothing is held beyond a message that is not.
			if slot := c.first[edge.To] + i; next != edge.From && c.held[slot] {
				c.messages[slot], c.held[slot] = none, false
				c.pending = append(c.pending, Edge{edge.To, next})
			}
		}
	}
}
