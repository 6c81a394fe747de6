package contract

import (
	"math/bits"
	"slices"
)

// A numbering gives equal tuples of coordinates the same number, below count.
// It never forms a flat index that could overflow: where the tuples span few
// cells a tuple's cell is its number, and otherwise they are hashed.
type numbering struct {
	count   int
	strides []int // of the cells; unused if there are slots
	slots   []int // a hash table of 1 + the numbers given so far
	tuples  []int // count × the number of labels
}

// newNumbering numbers at most the given number of tuples of these labels.
func newNumbering(labels, sizes []int, tuples int) *numbering {
	if cells := volume(labels, sizes); cells <= float64(2*tuples+1) {
		return &numbering{count: int(cells), strides: rowMajor(labels, sizes).strides}
	}
	return &numbering{slots: tablePool.zeros(2 << bits.Len(uint(tuples))), tuples: tablePool.get(tuples * len(labels))[:0]}
}

func (n *numbering) release() {
	tablePool.put(n.slots)
	tablePool.put(n.tuples)
}

// number writes the number of the tuple in the given columns of each row of
// coordinates, a matrix of that width. A new tuple gets a new number if learn is
// set. Otherwise it gets count, and calls may be concurrent.
func (n *numbering) number(numbers, coordinates []int, width int, columns []int, learn bool) {
	if n.slots == nil {
		clear(numbers)
		for k, column := range columns {
			for row := range numbers {
				numbers[row] += coordinates[row*width+column] * n.strides[k]
			}
		}
		return
	}
	var tuple []int
	for row := range numbers {
		tuple = appendPicked(tuple[:0], coordinates[row*width:], columns)
		slot := n.slot(tuple)
		if *slot == 0 && learn {
			n.tuples = append(n.tuples, tuple...)
			n.count++
			*slot = n.count
		}
		if numbers[row] = *slot - 1; *slot == 0 {
			numbers[row] = n.count
		}
	}
}

// slot returns the place of a tuple in the hash table, which is 0 if it is new.
func (n *numbering) slot(tuple []int) *int {
	const goldenRatio = 0x9e3779b97f4a7c15
	var hash uint64
	for _, coordinate := range tuple {
		high, low := bits.Mul64(hash^uint64(coordinate)+goldenRatio, goldenRatio)
		hash = high ^ low
	}
	for ; ; hash++ {
		slot := &n.slots[hash&uint64(len(n.slots)-1)]
		if *slot == 0 || slices.Equal(n.tuples[(*slot-1)*len(tuple):][:len(tuple)], tuple) {
			return slot
		}
	}
}

// buckets lists items by their keys, each bucket in the items' order.
type buckets struct{ starts, items []int }

func newBuckets(keys []int, count int) buckets {
	// Filling a bucket moves its start to the place of the next one's.
	starts, items := tablePool.zeros(count+2), tablePool.get(len(keys))
	for _, key := range keys {
		starts[key+2]++
	}
	for key := range count {
		starts[key+2] += starts[key+1]
	}
	for item, key := range keys {
		items[starts[key+1]] = item
		starts[key+1]++
	}
	return buckets{starts[:count+1], items}
}

func (b buckets) release() {
	tablePool.put(b.starts)
	tablePool.put(b.items)
}

func (b buckets) of(key int) []int { return b.items[b.starts[key]:b.starts[key+1]] }

// positionsIn returns where each of the wanted labels is among all.
func positionsIn(all, wanted []int) []int {
	positions := make([]int, len(wanted))
	for k, label := range wanted {
		positions[k] = slices.Index(all, label)
	}
	return positions
}

func appendPicked(picked, values, positions []int) []int {
	for _, position := range positions {
		picked = append(picked, values[position])
	}
	return picked
}

// upTo returns 0, 1, ..., count-1.
func upTo(count int) []int {
	numbers := make([]int, count)
	for number := range numbers {
		numbers[number] = number
	}
	return numbers
}
