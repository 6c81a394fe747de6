package contract

import (
	"context"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/tensorail/tensorail/internal/parallel"
)

const (
	// pairWork is the cost of finding a pair of blocks, in multiply-adds.
	pairWork = 8
	// taskWork is the multiply-adds that repay handing a task to another thread.
	taskWork = 1 << 18
	// mostTasks evens out rows of unequal cost on many cores.
	mostTasks = 256
)

// A pattern says which blocks of a join meet, and how threads share them. It
// follows from the coordinates alone, so sums are the same on any number of threads.
type pattern struct {
	keys     []int   // of each left block; nil if no label indexes both pieces
	partners buckets // the right blocks with each key
	columns  []int   // of each right block
	width    int     // the number of columns

	rowColumns []int // the left coordinates that make the row
	sorted     int   // how many of them lead the order of the left blocks
	order      []int // the left blocks, row by row; nil if they are stored so
	tasks      int   // that the work is worth
	cuts       []int // where in order each task starts, between rows; then the end
}

func (p *pattern) release() {
	p.partners.release()
	for _, table := range [...][]int{p.keys, p.columns, p.order} {
		tablePool.put(table)
	}
}

func (p *pattern) leftAt(position int) int {
	if p.order == nil {
		return position
	}
	return p.order[position]
}

func (p *pattern) partnersOf(left int) []int {
	if p.keys == nil {
		return p.partners.items
	}
	return p.partners.of(p.keys[left])
}

// tasksFor returns how many tasks to make of work on that many items.
func tasksFor(work float64, items int) int {
	return max(1, int(min(work/taskWork, mostTasks, float64(items))))
}

// evenCuts returns the starts of equal parts of a length, and then the length.
func evenCuts(length, parts int) []int {
	cuts := make([]int, parts+1)
	for part := range cuts {
		cuts[part] = part*(length/parts) + min(part, length%parts)
	}
	return cuts
}

func (j *join[T]) findPattern(ctx context.Context) error {
	pairs, err := j.findPartners(ctx)
	if err != nil {
		return err
	}
	j.columns, j.width = j.right.group(j.columnLabels, j.sizes, 0, j.right.blocks)
	left, right := j.blockLayouts()
	blockWork := volume(left.labels, j.sizes) * volume(right.without(left.labels).labels, j.sizes)
	j.tasks = tasksFor(pairWork*float64(j.left.blocks)+pairs*(pairWork+blockWork), j.left.blocks)
	return j.findRows(ctx)
}

// findPartners returns the number of pairs of blocks that meet.
func (j *join[T]) findPartners(ctx context.Context) (float64, error) {
	left, right := j.left, j.right
	common := among(left.indexed, right.indexed)
	if len(common) == 0 {
		j.partners.items = upToPooled(right.blocks)
		return float64(left.blocks) * float64(right.blocks), nil
	}
	numbers, rightKeys := newNumbering(common, j.sizes, left.blocks+right.blocks), tablePool.get(right.blocks)
	defer numbers.release()
	defer tablePool.put(rightKeys)
	numbers.number(rightKeys, right.coordinates, len(right.indexed), positionsIn(right.indexed, common), true)
	j.partners = newBuckets(rightKeys, numbers.count+1) // the last, for keys that only the left has
	j.keys = tablePool.get(left.blocks)
	cuts, columns := evenCuts(left.blocks, tasksFor(pairWork*float64(left.blocks), left.blocks)), positionsIn(left.indexed, common)
	var total atomic.Int64
	err := parallel.For(ctx, len(cuts)-1, func(_, task int) error {
		keys, pairs := j.keys[cuts[task]:cuts[task+1]], 0
		numbers.number(keys, left.coordinates[cuts[task]*len(left.indexed):], len(left.indexed), columns, false)
		for _, key := range keys {
			pairs += len(j.partners.of(key))
		}
		total.Add(int64(pairs))
		return nil
	})
	return float64(total.Load()), err
}

// findRows brings the left blocks of each row together, and cuts them into tasks.
func (j *join[T]) findRows(ctx context.Context) error {
	left := j.left
	j.rowColumns = positionsIn(left.indexed, j.rowLabels)
	for j.sorted < min(left.sorted, len(j.rowColumns)) && j.rowColumns[j.sorted] == j.sorted {
		j.sorted++
	}
	if j.sorted < len(j.rowLabels) && len(j.rowLabels) < len(left.indexed) {
		// No row crosses a change in the sorted coordinates, so the spans between
		// such changes are grouped each on its own.
		spans, order := j.cutBetween(j.rowColumns[:j.sorted]), tablePool.get(left.blocks)
		err := parallel.For(ctx, len(spans)-1, func(_, span int) error {
			from := spans[span]
			rowOf, count := left.group(j.rowLabels, j.sizes, from, spans[span+1])
			rows := newBuckets(rowOf, count)
			for position, block := range rows.items {
				order[from+position] = from + block
			}
			rows.release()
			tablePool.put(rowOf)
			return nil
		})
		if err != nil {
			return err
		}
		j.order = order
	}
	j.cuts = j.cutBetween(j.rowColumns)
	return nil
}

// cutBetween cuts the left blocks into nearly even tasks, and keeps together those
// that agree in some coordinates. They must be neighbours already.
func (j *join[T]) cutBetween(columns []int) []int {
	cuts := evenCuts(j.left.blocks, j.tasks)
	for task := 1; task < j.tasks; task++ {
		from, before := cuts[task], j.left.at(j.leftAt(cuts[task]-1))
		cuts[task] += sort.Search(j.left.blocks-from, func(i int) bool { return !agree(before, j.left.at(j.leftAt(from+i)), columns) })
	}
	return slices.Compact(cuts)
}

// rowEnd returns the end, up to limit, of the row at a position in the order.
func (j *join[T]) rowEnd(position, limit int) int {
	first := j.left.at(j.leftAt(position))
	for position++; position < limit && agree(first, j.left.at(j.leftAt(position)), j.rowColumns); {
		position++
	}
	return position
}

func agree(x, y, columns []int) bool {
	for _, column := range columns {
		if x[column] != y[column] {
			return false
		}
	}
	return true
}

// group numbers the blocks from, ..., to-1, below count, so that those which agree
// on some of the indexed labels have the same number.
func (p *piece[T]) group(labels, sizes []int, from, to int) (numbers []int, count int) {
	if len(labels) == len(p.indexed) {
		return upToPooled(to - from), to - from // no two blocks agree on all
	}
	numbers = tablePool.get(to - from)
	groups := newNumbering(labels, sizes, len(numbers))
	defer groups.release()
	groups.number(numbers, p.coordinates[from*len(p.indexed):], len(p.indexed), positionsIn(p.indexed, labels), true)
	return numbers, groups.count
}

// upToPooled is upTo in a table from the pool.
func upToPooled(count int) []int {
	numbers := tablePool.get(count)
	for number := range numbers {
		numbers[number] = number
	}
	return numbers
}
