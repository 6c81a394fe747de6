// Package structure chooses the parents of each column in a Bayesian network.
//
// It adds one parent at a time, the one that most raises the Dirichlet marginal
// likelihood, unless that closes a cycle or makes exact queries too costly, or
// the train that equals the network too large.
package structure

import (
	"cmp"
	"container/heap"
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/counted"
	"github.com/tensorail/tensorail/internal/parallel"
)

// A Search says what to choose from.
type Search struct {
	Table *coded.Table
	Rows  []int32
	// Ordered marks the columns whose neighbouring symbols are alike, which a child
	// may see in a few groups.
	Ordered []bool
	// Candidates lists, for each column, those that may be its parents.
	Candidates [][]int
	// MaxParents bounds those of a column, and MaxCost the multiply-adds of a query.
	MaxParents int
	MaxCost    float64
	// Train, if not nil, takes the place of MaxCost.
	Train *TrainLimit
	// Hurried, if not nil, ends the search with the parents so far once it reports true.
	Hurried func() bool
	// Progress, if not nil, is told the number of moves so far.
	Progress func(moves int64)
}

// A move gives a child a further parent, or a finer view of one that it has.
type move struct {
	child  int
	parent *view
	gain   float64
}

// searcher is the state of one search.
type searcher struct {
	Search
	columns []column
	parents [][]*view
	// moves holds those of each child that gain and are still open, the best last.
	moves   [][]move
	scorers []scorer
	visited []bool
}

// Run searches until no move is left, and returns the family of each column.
func (s Search) Run(ctx context.Context) (families []counted.Family, err error) {
	count := len(s.Table.Columns)
	r := &searcher{Search: s, parents: make([][]*view, count), moves: make([][]move, count), visited: make([]bool, count)}
	r.columns, r.scorers = s.hardColumns(), make([]scorer, runtime.GOMAXPROCS(0))
	queue, admit := &moveQueue{}, s.limit(r.columns)
	offer := func(child int) {
		if last := len(r.moves[child]) - 1; last >= 0 {
			heap.Push(queue, r.moves[child][last])
			r.moves[child] = r.moves[child][:last]
		}
	}
	hurried := func() bool { return s.Hurried != nil && s.Hurried() }
	for child := 0; child < count && !hurried(); child++ {
		if err := r.findMoves(ctx, child); err != nil {
			return nil, err
		}
		offer(child)
	}
	for made := int64(0); queue.Len() > 0 && !hurried(); {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		best := heap.Pop(queue).(move)
		parents := with(r.parents[best.child], best.parent)
		if !r.descends(best.parent.Column, best.child) && admit(best.child, parents) {
			r.parents[best.child] = parents
			if err := r.findMoves(ctx, best.child); err != nil {
				return nil, err
			}
			if made++; s.Progress != nil {
				s.Progress(made)
			}
		}
		offer(best.child)
	}
	if s.Train == nil {
		r.turnGroupedArcs(admit)
	}
	for child, parents := range r.parents {
		families = append(families, r.columns[child].family(parents))
	}
	if s.Train != nil {
		s.Train.shrink()
	}
	return families, nil
}

// turnGroupedArcs makes levels the parent of a root whose groups were their only parent, which
// keeps every independence. Groups score well for being few, but a level that ends within
// one is spread over all of it, and so has wrong moments.
func (r *searcher) turnGroupedArcs(admit func(child int, parents []*view) bool) {
	// The larger table may cost a quarter of the gain. A weaker dependence blurs little.
	const kept = 0.75
	gain := func(child *column, parents []*view) float64 {
		return r.scorers[0].likelihood(child, parents) - r.scorers[0].likelihood(child, nil)
	}
	for child, parents := range r.parents {
		if r.Ordered[child] || len(parents) != 1 || parents[0].Groups == nil || r.parents[parents[0].Column] != nil {
			continue
		}
		root, turned := parents[0].Column, []*view{r.columns[child].whole()}
		if r.fits(&r.columns[root], turned) && gain(&r.columns[root], turned) >= kept*gain(&r.columns[child], parents) && admit(root, turned) {
			r.parents[root], r.parents[child] = turned, nil
		}
	}
}

// limit returns the function that gives a child some parents, and reports true, unless
// the network would be too large.
func (s Search) limit(columns []column) func(child int, parents []*view) bool {
	if s.Train != nil {
		s.Train.start(columns)
		return func(child int, parents []*view) bool { return s.Train.try(columns[child].family(parents)) }
	}
	cost := newCostModel(columns)
	return func(child int, parents []*view) bool { return cost.try(child, parents, s.MaxCost) }
}

func (c *column) family(parents []*view) counted.Family {
	family := counted.Family{c.whole().View}
	for _, parent := range parents {
		family = append(family, parent.View)
	}
	return family
}

// with returns the parents with one more, or with it in place of another view of its column.
func with(parents []*view, parent *view) []*view {
	parents = slices.Clone(parents)
	if at := slices.IndexFunc(parents, func(v *view) bool { return v.Column == parent.Column }); at >= 0 {
		parents[at] = parent
		return parents
	}
	return append(parents, parent)
}

// descends reports whether a column is the ancestor, or has it among its own.
func (r *searcher) descends(column, ancestor int) bool {
	clear(r.visited)
	for pending := []int{column}; len(pending) > 0; {
		if column, pending = pending[len(pending)-1], pending[:len(pending)-1]; column == ancestor {
			return true
		}
		for _, parent := range r.parents[column] {
			if !r.visited[parent.Column] {
				r.visited[parent.Column], pending = true, append(pending, parent.Column)
			}
		}
	}
	return false
}

// findMoves scores every move of a child.
func (r *searcher) findMoves(ctx context.Context, child int) error {
	own, parents := &r.columns[child], r.parents[child]
	var moves []move
	for _, candidate := range r.Candidates[child] {
		for _, parent := range r.columns[candidate].views {
			family := with(parents, parent)
			coarser := slices.ContainsFunc(parents, func(v *view) bool { return v.Column == candidate && v.Size >= parent.Size })
			if !coarser && len(family) <= r.MaxParents && r.fits(own, family) {
				moves = append(moves, move{child: child, parent: parent})
			}
		}
	}
	if r.moves[child] = nil; moves == nil {
		return nil
	}
	// The best of many moves gains about the logarithm of their number by chance alone.
	bar := r.scorers[0].likelihood(own, parents) + math.Log(float64(len(moves)))
	err := parallel.For(ctx, len(moves), func(worker, i int) error {
		moves[i].gain = r.scorers[worker].likelihood(own, with(parents, moves[i].parent)) - bar
		return nil
	})
	moves = slices.DeleteFunc(moves, func(m move) bool { return !(m.gain > 0) })
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(a.gain, b.gain) })
	r.moves[child] = moves
	return err
}

// fits reports whether a family's table is small enough to keep. The likelihood does
// not mind contexts that never occur, but the model must store them.
func (r *searcher) fits(child *column, parents []*view) bool {
	// A single parent may have more than cellsPerRow, so that a long list of towns can
	// fix their regions. mostCells takes 32 MB.
	const mostCells, cellsPerRow = 1 << 22, 4
	cells, withGaps := float64(child.whole().Size), float64(child.whole().Size)
	for _, parent := range parents {
		cells, withGaps = cells*float64(parent.Size), withGaps*float64(parent.Size+1)
	}
	return withGaps <= mostCells && (len(parents) == 1 || cells <= cellsPerRow*child.weight)
}

type moveQueue []move

func (q moveQueue) Len() int           { return len(q) }
func (q moveQueue) Less(i, j int) bool { return q[i].gain > q[j].gain }
func (q moveQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *moveQueue) Push(m any)        { *q = append(*q, m.(move)) }

func (q *moveQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
