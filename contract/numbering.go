package contract

import (
	"math/bits"
	"slices"
)

// A numbering gives equal tuples of coordinates the same number, below count.
// It never forms a flat index that could overflow: where the tuples span few
// cells a tuple's cell is its number, and otherwise they are hashed.
type numbering struct {
	labels  []int
	count   int
	strides []int // of the cells; unused if there are slots
	slots   []int // a hash table of 1 + the numbers given so far
	tuples  []int // count × len(labels)
}

// newNumbering numbers at most the given number of tuples of these labels.
func newNumbering(labels, sizes []int, tuples int) *numbering {
	if cells := volume(labels, sizes); cells <= float64(2*tuples+1) {
		return &numbering{labels: labels, count: int(cells), strides: rowMajor(labels, sizes).strides}
	}
	return &numbering{labels: labels, slots: make([]int, 2<<bits.Len(uint(tuples))), tuples: make([]int, 0, tuples*len(labels))}
}

// number returns the number of each row of coordinates, whose columns are indexed.
func (n *numbering) number(indexed, coordinates []int, rows int) []int {
	numbers, columns := make([]int, rows), positionsIn(indexed, n.labels)
	if n.slots == nil {
		for k, column := range columns {
			for row := range numbers {
				numbers[row] += coordinates[row*len(indexed)+column] * n.strides[k]
			}
		}
		return numbers
	}
	var tuple []int
	for row := range numbers {
		tuple = appendPicked(tuple[:0], coordinates[row*len(indexed):], columns)
		numbers[row] = n.intern(tuple)
	}
	return numbers
}

func (n *numbering) intern(tuple []int) int {
	const goldenRatio = 0x9e3779b97f4a7c15
	var hash uint64
	for _, coordinate := range tuple {
		high, low := bits.Mul64(hash^uint64(coordinate)+goldenRatio, goldenRatio)
		hash = high ^ low
	}
	for ; ; hash++ {
		slot := &n.slots[hash&uint64(len(n.slots)-1)]
		if *slot == 0 {
			n.tuples = append(n.tuples, tuple...)
			n.count++
			*slot = n.count
			return n.count - 1
		}
		if slices.Equal(n.tuples[(*slot-1)*len(tuple):][:len(tuple)], tuple) {
			return *slot - 1
		}
	}
}

// buckets lists items by their keys, each bucket in the items' order.
type buckets struct{ starts, items []int }

func newBuckets(keys []int, count int) buckets {
	// Filling a bucket moves its start to the place of the next one's.
	starts, items := make([]int, count+2), make([]int, len(keys))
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

func (b buckets) len() int { return len(b.starts) - 1 }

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
