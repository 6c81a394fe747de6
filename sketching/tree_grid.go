package sketching

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/blocks"
)

// A box is the cells of a grid whose index on each axis is in [low, high).
type box struct{ low, high []int }

// gridShape halves a grid until its boxes are single cells, which become the leaves.
func (t Tree) gridShape(sites []Site, columns map[string]int) (*shape, error) {
	sizes, err := t.gridSizes(len(sites))
	if err != nil {
		return nil, err
	}
	columnOf, err := t.cellColumns(sites, columns)
	if err != nil {
		return nil, err
	}
	s, boxes := &shape{}, []box{}
	var grow func(b box) int
	grow = func(b box) int {
		node, axis := Node{Column: -1}, 0
		for other := range sizes {
			if b.high[other]-b.low[other] > b.high[axis]-b.low[axis] {
				axis = other
			}
		}
		if middle := (b.low[axis] + b.high[axis]) / 2; middle > b.low[axis] {
			first, second := box{b.low, slices.Clone(b.high)}, box{slices.Clone(b.low), b.high}
			first.high[axis], second.low[axis] = middle, middle
			node.Children = []int{grow(first), grow(second)}
		} else {
			b.each(sizes, func(cell int, _ []int) { node.Column = columnOf[cell] })
		}
		boxes = append(boxes, b)
		return s.add(node)
	}
	grow(box{make([]int, len(sizes)), sizes})
	s.within = func(node int, below bool, steps int) []int {
		found := boxes[node].nearBoundary(sizes, below, min(steps, len(sites)))
		for i, cell := range found {
			found[i] = columnOf[cell]
		}
		return found
	}
	return s, nil
}

// gridSizes returns the grid with an open size filled in, if it has that many cells.
func (t Tree) gridSizes(cells int) ([]int, error) {
	sizes, open, product := slices.Clone(t.Grid), slices.Index(t.Grid, -1), 1.0
	for axis, size := range sizes {
		if axis == open {
			continue
		}
		if product *= float64(size); size < 1 {
			return nil, fmt.Errorf("%w: the grid %v has the size %d", ErrTree, t.Grid, size)
		}
	}
	if open >= 0 {
		sizes[open] = int(float64(cells) / product)
		product *= float64(sizes[open])
	}
	if product != float64(cells) {
		return nil, fmt.Errorf("%w: %d columns do not fill the grid %v", ErrTree, cells, t.Grid)
	}
	return sizes, nil
}

// cellColumns returns the column of each cell of the grid.
func (t Tree) cellColumns(sites []Site, columns map[string]int) ([]int, error) {
	if len(t.Cells) == 0 {
		return blocks.Upto(len(sites)), nil
	}
	columnOf, placed := make([]int, len(t.Cells)), make([]bool, len(sites))
	for cell, name := range t.Cells {
		column, known := columns[name]
		if !known {
			return nil, fmt.Errorf("cell %d: %w: there is no column %q", cell+1, ErrTree, name)
		}
		if placed[column] {
			return nil, fmt.Errorf("cell %d: %w: the column %q is in an earlier cell too", cell+1, ErrTree, name)
		}
		columnOf[cell], placed[column] = column, true
	}
	if absent := slices.Index(placed, false); absent >= 0 {
		return nil, fmt.Errorf("%w: the column %q is in no cell", ErrTree, sites[absent].Variable.Name)
	}
	return columnOf, nil
}

// each visits the box's cells, with their row-major number in the grid and their index.
func (b box) each(sizes []int, visit func(cell int, index []int)) {
	index := make([]int, len(sizes))
	var walk func(axis, cell int)
	walk = func(axis, cell int) {
		if axis == len(sizes) {
			visit(cell, index)
			return
		}
		for index[axis] = b.low[axis]; index[axis] < b.high[axis]; index[axis]++ {
			walk(axis+1, cell*sizes[axis]+index[axis])
		}
	}
	walk(0, 0)
}

// nearBoundary lists the cells inside or outside the box that are at most so many steps
// from the other side, nearest first.
func (b box) nearBoundary(sizes []int, inside bool, steps int) (cells []int) {
	around, distances := box{make([]int, len(sizes)), make([]int, len(sizes))}, map[int]int{}
	for axis, size := range sizes {
		around.low[axis], around.high[axis] = max(0, b.low[axis]-steps), min(size, b.high[axis]+steps)
	}
	around.each(sizes, func(cell int, index []int) {
		away, deep := 0, math.MaxInt
		for axis, at := range index {
			away += max(0, b.low[axis]-at, at+1-b.high[axis])
			if b.low[axis] > 0 {
				deep = min(deep, at+1-b.low[axis])
			}
			if b.high[axis] < sizes[axis] {
				deep = min(deep, b.high[axis]-at)
			}
		}
		distance := away
		if away == 0 {
			distance = deep
		}
		if inside == (away == 0) && distance <= steps {
			cells, distances[cell] = append(cells, cell), distance
		}
	})
	slices.SortStableFunc(cells, func(a, b int) int { return distances[a] - distances[b] })
	return cells
}
