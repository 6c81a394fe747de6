package sketching

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/internal/blocks"
)

// edgeShape roots a tree of edges, and splits its hubs.
func (t Tree) edgeShape(sites []Site, columns map[string]int) (*shape, error) {
	neighbours, err := t.neighbours(sites, columns)
	if err != nil {
		return nil, err
	}
	root := len(sites) - 1
	for len(neighbours[root]) > 1 {
		root--
	}
	s := &shape{}
	// grow adds a variable's node, or a copy, above the branches of the given neighbours.
	var grow func(column int, branches []int, isCopy bool) int
	grow = func(column int, branches []int, isCopy bool) int {
		node := Node{Column: column, Copy: isCopy}
		for half := range slices.Chunk(branches, max(1, ceilDiv(len(branches), 2))) {
			if len(half) > 1 {
				node.Children = append(node.Children, grow(column, half, true))
				continue
			}
			onward := slices.DeleteFunc(slices.Clone(neighbours[half[0]]), func(next int) bool { return next == column })
			node.Children = append(node.Children, grow(half[0], onward, false))
		}
		return s.add(node)
	}
	grow(root, neighbours[root], false)
	s.within = alongEdges(s.nodes)
	return s, nil
}

// neighbours returns those of each column, in ascending order, if the edges form a tree.
func (t Tree) neighbours(sites []Site, columns map[string]int) ([][]int, error) {
	neighbours, leaders := make([][]int, len(sites)), blocks.Upto(len(sites))
	leader := func(column int) int {
		for ; leaders[column] != column; column = leaders[column] {
			leaders[column] = leaders[leaders[column]]
		}
		return column
	}
	for number, edge := range t.Edges {
		for _, name := range edge {
			if _, known := columns[name]; !known {
				return nil, fmt.Errorf("edge %d: %w: there is no column %q", number+1, ErrTree, name)
			}
		}
		from, to := columns[edge[0]], columns[edge[1]]
		if leader(from) == leader(to) {
			var cycle []string
			for _, column := range append(pathBetween(neighbours, from, to), from) {
				cycle = append(cycle, fmt.Sprintf("%q", sites[column].Variable.Name))
			}
			return nil, fmt.Errorf("edge %d: %w: it closes the cycle %s", number+1, ErrTree, strings.Join(cycle, " - "))
		}
		leaders[leader(from)] = leader(to)
		neighbours[from], neighbours[to] = append(neighbours[from], to), append(neighbours[to], from)
	}
	if alone := slices.IndexFunc(neighbours, func(own []int) bool { return own == nil }); alone >= 0 && len(sites) > 1 {
		return nil, fmt.Errorf("%w: the column %q is on no edge", ErrTree, sites[alone].Variable.Name)
	}
	for column := range sites {
		if leader(column) != leader(0) {
			return nil, fmt.Errorf("%w: no edges lead from %q to %q", ErrTree, sites[0].Variable.Name, sites[column].Variable.Name)
		}
		slices.Sort(neighbours[column])
	}
	return neighbours, nil
}

// pathBetween returns the columns from one to another that it is connected with.
func pathBetween(neighbours [][]int, from, to int) []int {
	toward := map[int]int{to: to}
	for queue := []int{to}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if _, seen := toward[next]; !seen {
				toward[next], queue = queue[0], append(queue, next)
			}
		}
	}
	path := []int{from}
	for ; from != to; from = toward[from] {
		path = append(path, toward[from])
	}
	return path
}

// alongEdges measures steps on the tree itself. A step to a copy counts like any other,
// which keeps the windows of a hub small.
func alongEdges(nodes []Node) func(node int, below bool, steps int) []int {
	adjacent, parents := make([][]int, len(nodes)), make([]int, len(nodes))
	for parent, node := range nodes {
		for _, child := range node.Children {
			parents[child] = parent
			adjacent[parent], adjacent[child] = append(adjacent[parent], child), append(adjacent[child], parent)
		}
	}
	return func(node int, below bool, steps int) (columns []int) {
		type visit struct{ node, from, steps int }
		queue, seen := []visit{{parents[node], node, 1}}, map[int]bool{}
		if below {
			queue[0] = visit{node, parents[node], 1}
		}
		for ; len(queue) > 0 && queue[0].steps <= steps; queue = queue[1:] {
			at := queue[0]
			if column := nodes[at.node].Column; !seen[column] {
				columns, seen[column] = append(columns, column), true
			}
			for _, next := range adjacent[at.node] {
				if next != at.from {
					queue = append(queue, visit{next, at.node, at.steps + 1})
				}
			}
		}
		return columns
	}
}
