package kernel

// mover copies one box from A to C. It handles two loops at a time as a plane,
// or, when the innermost loops are short, many at a time through a table.
type mover struct {
	nest         loops // set by the caller, then rearranged by prepare
	inner, outer loop
	table        []offsets // stands in for inner if not empty
	rest         loops
}

const (
	shortestRun = 8   // loops shorter than this do not repay a call of their own
	moveTable   = 256 // most entries in a mover's table
)

// prepare chooses how to move m.nest. The far array is the one less likely to
// be in cache, and is visited in order.
func (m *mover) prepare(far int) {
	nest := m.nest.simplify()
	nest.sortIn(far)
	for len(nest) < 2 {
		nest = append(nest, newLoop(1, 0, 0, 0))
	}
	m.nest, m.table = nest, m.table[:0]
	if unit := nest.unitIn(inC); unit >= 0 {
		nest.toFront(unit)
	}
	if unit := nest[1:].unitIn(inA); unit >= 0 {
		nest[1:].toFront(unit)
	}
	taken := 1
	if len(nest) > 2 && nest[0].size*nest[1].size < shortestRun*shortestRun {
		for taken < len(nest)-1 && nest[:taken+1].volume() <= moveTable {
			taken++
		}
		m.table = nest[:taken].tabulate(m.table)
	}
	m.inner, m.outer, m.rest = nest[0], nest[taken], nest[taken+1:]
}

func move[T Scalar](m *mover, dst, src []T) { moveNest(m, dst, src, m.rest) }

func moveNest[T Scalar](m *mover, dst, src []T, rest loops) {
	if len(rest) == 0 {
		moveInnermost(m, dst, src, 0)
		return
	}
	last := &rest[len(rest)-1]
	for i := range last.size {
		to, from := dst[i*last.stride[inC]:], src[i*last.stride[inA]:]
		if len(rest) == 1 {
			moveInnermost(m, to, from, last.stride[inA])
		} else {
			moveNest(m, to, from, rest[:len(rest)-1])
		}
	}
}

func moveInnermost[T Scalar](m *mover, dst, src []T, ahead int) {
	if len(m.table) == 0 {
		movePlane(dst, src, &m.inner, &m.outer, ahead)
		return
	}
	table := m.table
	for i := range m.outer.size {
		to, from := dst[i*m.outer.stride[inC]:], src[i*m.outer.stride[inA]:]
		for j := range table {
			to[table[j][inC]] = from[table[j][inA]]
		}
	}
}

func movePlanePortable[T Scalar](dst, src []T, inner, outer *loop) {
	if inner.size < shortestRun && inner.size < outer.size {
		inner, outer = outer, inner
	}
	dstStep, srcStep := inner.stride[inC], inner.stride[inA]
	for i := range outer.size {
		to, from := i*outer.stride[inC], i*outer.stride[inA]
		if dstStep == 1 && srcStep == 1 {
			copy(dst[to:to+inner.size], src[from:from+inner.size])
			continue
		}
		for range inner.size {
			dst[to] = src[from]
			to, from = to+dstStep, from+srcStep
		}
	}
}
