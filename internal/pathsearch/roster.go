package pathsearch

import "slices"

// A roster is a frontier that also knows which tensors are on each label.
type roster struct {
	*frontier
	graph   *Graph
	holders [][]int // the tensors entered on each label, of which some may be gone
	gone    []bool
}

// newRoster returns a roster in which no tensor is entered yet.
func (g *Graph) newRoster() *roster {
	return &roster{g.start(), g, make([][]int, len(g.sizes)), make([]bool, 2*g.Len())}
}

// enter lists a tensor on its labels.
func (r *roster) enter(tensor int) {
	for _, label := range r.legs[tensor] {
		r.holders[label] = append(r.holders[label], tensor)
	}
}

// on returns the entered tensors that have a label and are not yet merged.
func (r *roster) on(label int) []int {
	r.holders[label] = slices.DeleteFunc(r.holders[label], func(tensor int) bool { return r.gone[tensor] })
	return r.holders[label]
}

// join merges two tensors, and returns the number of the result, not yet entered.
func (r *roster) join(left, right int) int {
	r.gone[left], r.gone[right] = true, true
	return r.merge(left, right)
}

// remaining returns the tensors that are not yet merged.
func (r *roster) remaining() (tensors []int) {
	for tensor := range r.legs {
		if !r.gone[tensor] {
			tensors = append(tensors, tensor)
		}
	}
	return tensors
}

// joinAll makes one tensor of several, always from the two smallest, and returns it.
func (r *roster) joinAll(tensors []int, join func(left, right int) int) int {
	var queue candidates
	for _, tensor := range tensors {
		queue.add(candidate{score: r.graph.volume(r.legs[tensor]), left: tensor})
	}
	for len(queue) > 1 {
		result := join(queue.take().left, queue.take().left)
		queue.add(candidate{score: r.graph.volume(r.legs[result]), left: result})
	}
	return queue[0].left
}

// neighbours returns the other tensors on a tensor's labels, or a few on each hub.
func (r *roster) neighbours(tensor int) (others []int) {
	for _, label := range r.legs[tensor] {
		holders := r.on(label)
		others = append(others, holders[max(0, len(holders)-maxPartners):]...)
	}
	slices.Sort(others)
	return slices.DeleteFunc(slices.Compact(others), func(other int) bool { return other == tensor })
}

// mergeFreely enters the tensors from a number on. It makes every merge whose
// result is no larger than one of its inputs, and has no more labels.
func (r *roster) mergeFreely(from int) {
	var kept []int
	// A result joins the end of the list, and so is offered to all that remain.
	for tensor := from; tensor < len(r.legs); tensor++ {
		neighbours := r.neighbours(tensor)
		at := slices.IndexFunc(neighbours, func(other int) bool {
			kept = r.appendKept(kept[:0], tensor, other)
			within := func(input []int) bool {
				return len(kept) <= len(input) && r.graph.volume(kept) <= r.graph.volume(input)
			}
			return within(r.legs[tensor]) || within(r.legs[other])
		})
		if at >= 0 {
			r.join(neighbours[at], tensor)
			continue
		}
		r.enter(tensor)
	}
}
