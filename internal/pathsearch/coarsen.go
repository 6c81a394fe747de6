package pathsearch

import (
	"fmt"
	"slices"
)

// mostJoined is the most cells that Coarsen gives a tensor by merging twins, and
// the most values that it gives a label by fusing others.
const mostJoined = 1 << 20

// A Group is some operands that are contracted with each other.
type Group struct {
	Operands []int
	Merges   []Merge // of the operands, numbered by their places in the group
	// Legs has the labels that are left. Those in one list are fused, in that
	// order, and the coarse graph knows them by the first.
	Legs [][]int
}

// Coarsen returns groups of operands that are best contracted exactly before a
// sweep, and the graph of those groups. It takes in vectors, matrices and trees,
// flattens a network of two like layers, and fuses labels that join the same groups.
func Coarsen(graph *Graph) ([]Group, *Graph) {
	c := coarsener{graph.newRoster()}
	c.mergeFreely(0)
	twins := len(c.legs)
	c.mergeTwins()
	c.mergeFreely(twins)

	fused, sizes := c.fuse()
	var (
		groups []Group
		inputs [][]int
	)
	for _, tensor := range c.remaining() {
		group := c.groupOf(tensor)
		legs := slices.DeleteFunc(slices.Clone(c.legs[tensor]), func(label int) bool { return fused[label] == nil })
		for _, label := range legs {
			group.Legs = append(group.Legs, fused[label])
		}
		groups, inputs = append(groups, group), append(inputs, legs)
	}
	return groups, NewGraph(inputs, graph.output, sizes)
}

type coarsener struct{ *roster }

// mergeTwins merges neighbours whose other neighbours are side by side in pairs, as
// a site of a state and the same site of its conjugate are. Left apart, they would
// put the label between them on the boundary, where it cannot be compressed.
func (c *coarsener) mergeTwins() {
	neighbours := make([][]int, len(c.legs))
	for tensor, legs := range c.legs {
		// The tensors on one label are all neighbours, though they form no layers.
		if !c.gone[tensor] && !slices.ContainsFunc(legs, func(label int) bool { return len(c.on(label)) > 2 }) {
			neighbours[tensor] = c.neighbours(tensor)
		}
	}
	shadows := func(tensor, twin int) bool {
		return !slices.ContainsFunc(neighbours[tensor], func(near int) bool {
			return near != twin && !slices.ContainsFunc(neighbours[twin], func(across int) bool { return across != tensor && has(neighbours[near], across) })
		})
	}
	for tensor, others := range neighbours {
		for _, twin := range others {
			if !c.gone[tensor] && !c.gone[twin] && len(neighbours[twin]) > 0 && c.graph.volume(c.appendKept(nil, tensor, twin)) <= mostJoined &&
				shadows(tensor, twin) && shadows(twin, tensor) {
				c.join(tensor, twin)
			}
		}
	}
}

// fuse lists, under the first of them, the summed labels that are on the same
// tensors. It also returns the size that each such list makes.
func (c *coarsener) fuse() (fused [][]int, sizes []int) {
	fused, sizes = make([][]int, len(c.holders)), slices.Clone(c.graph.sizes)
	firstOn := map[string]int{}
	for label, size := range sizes {
		if len(c.on(label)) > 1 && !has(c.graph.output, label) {
			holders := fmt.Sprint(c.on(label))
			if first, found := firstOn[holders]; found && sizes[first] <= mostJoined/size {
				fused[first], sizes[first] = append(fused[first], label), sizes[first]*size
				continue
			}
			firstOn[holders] = label
		}
		fused[label] = []int{label}
	}
	return fused, sizes
}

// groupOf returns what a tensor was made from.
func (c *coarsener) groupOf(root int) Group {
	operands, members := c.graph.Len(), []int{root}
	for next := 0; next < len(members); next++ {
		if members[next] >= operands {
			members = append(members, c.merges[members[next]-operands][:]...)
		}
	}
	slices.Sort(members)
	place := func(tensor int) int {
		at, _ := slices.BinarySearch(members, tensor)
		return at
	}
	group := Group{Operands: members[:place(operands)]}
	for _, tensor := range members[len(group.Operands):] {
		merge := c.merges[tensor-operands]
		group.Merges = append(group.Merges, Merge{place(merge[0]), place(merge[1])})
	}
	return group
}
