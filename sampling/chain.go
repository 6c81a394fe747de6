package sampling

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
)

const (
	// usualSpan is the ratio, in bits, of a core's greatest entry to its least that
	// leastState allows for. A chain with a wider one raises its limit to match.
	usualSpan = 130
	// leastState is the least entry of a state that can be multiplied by such a core,
	// and by the tail of a spline, without underflow.
	leastState = 1e-200
	// signedLimit is the highest such limit at which a signed train is still drawn
	// along its chain. Beyond it the entries that were lost may be the largest later.
	signedLimit = 1e-30
)

// A chain is a train's vector path: its cores as plain floats, restricted to the
// supports and in a gauge in which every partial sum is near 1. Rows walk it much
// faster than they pass through the engine's batches, which take over wherever
// plain floats are not enough.
type chain struct {
	links []*link
	// least is the size below which an entry of a state is in danger of underflow.
	// Such an entry may still decide the answer: a long prefix can disfavour one
	// component of a mixture by 1e1000, and the rest of the row favour it by more.
	least float64
	// mirrored returns the links from last to first, for walking backwards.
	mirrored func() []*link
	// lanes returns the tables of the vector kernels, or nil if they do not apply.
	lanes func() []laneSite
}

// A link is one site of a chain.
type link struct {
	*site
	// The core has shape (size+1, left, right). Its last slice is the sum of the
	// others times the weights, which marginalises the variable.
	core        []float64
	left, right int
	blocks      []coreBlock
	// before (left) and through (right) sum the chain up to and through this site,
	// and from (left) and after (right) sum the rest. Each pair's product is 1.
	before, through, from, after []float64
	// table (left, size) turns a state into the coefficients of the variable's
	// conditional, and byFunction is its transpose. curves returns table times the
	// control points of the pieces.
	table, byFunction kernel.Matrix[float64]
	curves            func() kernel.Matrix[float64]
}

// newChain returns nil if the density is no train, or plain floats cannot hold it.
func (d *Density) newChain() *chain {
	if d.train == nil {
		return nil
	}
	sums := d.sums[0]
	cores := sums.Factors()
	for k, s := range d.sites {
		cores[k] = s.onSupport(cores[k])
	}
	cores, gauges, err := sums.Balanced(cores, d.signed)
	if err != nil {
		return nil
	}
	c, span := &chain{links: make([]*link, d.Dim())}, usualSpan
	before := func(bond int) []float64 { return sums.Before(bond).Gauged(gauges[bond]).Over(d.mass) }
	after := func(bond int) []float64 { return sums.After(bond).Gauged(gauges[bond].Inverse()).Values() }
	previous := &link{through: before(0), after: after(0)}
	for k, s := range d.sites {
		left, right := cores[k].Axes()[0], cores[k].Axes()[2]
		l := &link{site: s, left: left.Size, right: right.Size, before: previous.through, through: before(k + 1), from: previous.after, after: after(k + 1)}
		l.core = make([]float64, (s.size+1)*l.left*l.right)
		kernel.Copy(l.core, cores[k].Values(), []int{s.size, l.left, l.right}, []int{l.left * l.right, l.right, 1}, []int{l.right, s.size * l.right, 1})
		for j, weight := range s.weights {
			kernel.Axpy(weight, l.slice(j).Data, l.summed().Data)
		}
		if l.setTable(); !isFinite(floats.Sum(l.core)) || !isFinite(floats.Sum(l.through)) {
			return nil
		}
		bottom, top := cores[k].Span()
		c.links[k], previous, span = l, l, max(span, top-bottom)
	}
	if c.least = math.Ldexp(leastState, span-usualSpan); d.signed && c.least > signedLimit {
		return nil
	}
	c.mirrored, c.lanes = sync.OnceValue(c.mirror), sync.OnceValue(func() []laneSite { return d.layOutLanes(c) })
	return c
}

func (l *link) setTable() {
	byFunction := kernel.Product(kernel.RowMajor(l.core, l.size*l.left, l.right), rowVector(l.after).Transpose())
	l.byFunction, l.blocks = kernel.RowMajor(byFunction.Data, l.size, l.left), l.findBlocks()
	l.table = kernel.RowMajor(make([]float64, l.left*l.size), l.left, l.size)
	kernel.Copy(l.table.Data, byFunction.Data, []int{l.left, l.size}, []int{l.size, 1}, []int{1, l.left})
	if l.pieces != nil {
		l.curves = sync.OnceValue(func() kernel.Matrix[float64] { return kernel.Product(l.table, l.pieces().Control) })
	}
}

func (c *chain) mirror() []*link {
	mirrored := make([]*link, 0, len(c.links))
	for _, l := range slices.Backward(c.links) {
		m := &link{site: l.site, left: l.right, right: l.left, before: l.after, through: l.from, from: l.through, after: l.before, core: make([]float64, len(l.core))}
		area := l.left * l.right
		kernel.Copy(m.core, l.core, []int{l.size + 1, l.left, l.right}, []int{area, 1, l.left}, []int{area, l.right, 1})
		m.setTable()
		mirrored = append(mirrored, m)
	}
	return mirrored
}

// slice returns the (left, right) matrix of one level or basis function.
func (l *link) slice(j int) kernel.Matrix[float64] {
	area := l.left * l.right
	return kernel.RowMajor(l.core[j*area:][:area], l.left, l.right)
}

// summed returns the matrix that marginalises the variable.
func (l *link) summed() kernel.Matrix[float64] { return l.slice(l.size) }

// restart returns the state, and its factor, that passes through the core at a cell
// with no raw probability and that marginal one.
//
// Such a cell shows the prefix's state to be wrong. Dividing by the raw value would
// spoil every later conditional, so the row forgets its prefix and goes on from the
// marginal state. If that fails too, the factor is 0 and the row must forget this
// cell as well.
func (l *link) restart(marginal float64) ([]float64, float64) {
	if marginal > l.noise {
		return l.before, 1 / marginal
	}
	return l.before, 0
}

// A coreBlock is a range of each bond of a core.
type coreBlock struct{ left, leftEnd, right, rightEnd int }

func (b coreBlock) of(slice kernel.Matrix[float64]) kernel.Matrix[float64] {
	return slice.Slice(b.left, b.leftEnd, b.right, b.rightEnd)
}

// leastBlock is the fewest columns that fill a vector, and so repay a product of their own.
const leastBlock = 8

// findBlocks returns blocks along the diagonal outside which every slice is zero. A sum
// of trains, such as a mean of fits, has one for each.
func (l *link) findBlocks() (blocks []coreBlock) {
	// Rows from a on use no column before starts[a], and row a none from ends[a] on.
	starts, ends := slices.Repeat([]int{l.right}, l.left+1), make([]int, l.left)
	for a := l.left - 1; a >= 0; a-- {
		starts[a] = starts[a+1]
		for j := range l.size {
			row := l.slice(j).Row(a)
			if first := slices.IndexFunc(row[:starts[a]], func(entry float64) bool { return entry != 0 }); first >= 0 {
				starts[a] = first
			}
			end := l.right
			for end > ends[a] && row[end-1] == 0 {
				end--
			}
			ends[a] = end
		}
	}
	open := coreBlock{}
	for a := range l.left - 1 {
		open.leftEnd, open.rightEnd = a+1, max(open.rightEnd, ends[a])
		if open.rightEnd <= starts[a+1] && min(open.rightEnd-open.right, l.right-open.rightEnd) >= leastBlock {
			blocks, open = append(blocks, open), coreBlock{left: open.leftEnd, right: open.rightEnd, rightEnd: open.rightEnd}
		}
	}
	return append(blocks, coreBlock{open.left, l.left, open.right, l.right})
}
