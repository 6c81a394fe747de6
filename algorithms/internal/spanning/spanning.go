// Package spanning finds the tree over columns whose edges have the greatest sum of
// strengths. With mutual information as the strength, that is Chow and Liu's tree.
//
// Columns join one at a time, so the memory is linear in their number and no matrix
// of all pairs is ever held.
package spanning

import (
	"context"
	"math"

	"github.com/tensorail/tensorail/internal/parallel"
)

// An edge joins a column to an earlier one.
type edge struct {
	strength       float32
	later, earlier int32
}

// beats orders all edges strictly, which makes the tree unique. Of equal strengths
// the shorter edge wins, so columns that tell nothing form a path and not a hub.
func (e edge) beats(other edge) bool {
	if e.strength != other.strength {
		return e.strength > other.strength
	}
	if length, theirs := e.later-e.earlier, other.later-other.earlier; length != theirs {
		return length < theirs
	}
	return e.later < other.later
}

// none is beaten by every edge.
var none = edge{float32(math.Inf(-1)), math.MaxInt32, 0}

// A Tree is the greatest spanning tree of the columns added so far. Its zero value has none.
//
// It is kept as in Sibson's SLINK. Imagine the edges laid strongest first: joins[i] is
// the one that first connects column i to any later column, and last[i] the latest
// column that it then reaches.
type Tree struct {
	joins []edge
	last  []int32
	// reach is scratch space for the best way from each column to the new one.
	reach []edge
}

// Add appends a column, given its strength with each earlier one. None may be NaN.
func (t *Tree) Add(strengths []float32) {
	added := int32(len(t.joins))
	t.joins, t.last, t.reach = append(t.joins, none), append(t.last, added), append(t.reach, none)
	for i, strength := range strengths[:added] {
		t.reach[i] = edge{strength, added, int32(i)}
	}
	for i, spare := range t.reach[:added] {
		onward := t.last[i]
		if spare.beats(t.joins[i]) {
			spare, t.joins[i], t.last[i] = t.joins[i], spare, added
		}
		if spare.beats(t.reach[onward]) {
			t.reach[onward] = spare
		}
	}
	for i, onward := range t.last[:added] {
		if t.joins[onward].beats(t.joins[i]) {
			t.last[i] = added
		}
	}
}

// Parents returns each column's neighbour on the way to the root, whose own is -1.
func (t *Tree) Parents(root int) []int {
	neighbours := make([][]int, len(t.joins))
	for _, e := range t.joins[:len(t.joins)-1] {
		neighbours[e.later] = append(neighbours[e.later], int(e.earlier))
		neighbours[e.earlier] = append(neighbours[e.earlier], int(e.later))
	}
	parents := make([]int, len(t.joins))
	parents[root] = -1
	for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if next != parents[queue[0]] {
				parents[next], queue = queue[0], append(queue, next)
			}
		}
	}
	return parents
}

// Greatest returns the tree of so many columns, at least one. It calls measure once for
// each column, on all processors, to fill in its strength with each earlier column.
func Greatest(ctx context.Context, columns int, measure func(column int, strengths []float32)) (*Tree, error) {
	const block = 64 // columns measured at once: enough to keep many processors busy
	tree, strengths := new(Tree), make([]float32, block*columns)
	for from := 0; from < columns; from += block {
		count := min(block, columns-from)
		err := parallel.For(ctx, count, func(_, i int) error {
			measure(from+i, strengths[i*columns:][:from+i])
			return nil
		})
		if err != nil {
			return nil, err
		}
		for i := range count {
			tree.Add(strengths[i*columns:])
		}
	}
	return tree, nil
}
