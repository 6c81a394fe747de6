package pool

import (
	"cmp"
	"math"
	"slices"
)

// A tally lists the distinct values of a column in increasing order, and the rows of each.
type tally struct{ values, counts []float64 }

// tally counts a row as often as its weight says if the weights are counts, and otherwise once.
func (p *Pool) tally(column int, counts bool) (t tally) {
	cells := p.Numbers(column)
	rows := slices.DeleteFunc(p.All(), func(row int32) bool { return math.IsNaN(cells[row]) })
	slices.SortFunc(rows, func(a, b int32) int { return cmp.Compare(cells[a], cells[b]) })
	for i, row := range rows {
		if i == 0 || cells[row] != cells[rows[i-1]] {
			// Adding zero turns -0 into 0.
			t.values, t.counts = append(t.values, cells[row]+0), append(t.counts, 0)
		}
		if counts {
			t.counts[len(t.counts)-1] += p.Weights[row]
		} else {
			t.counts[len(t.counts)-1]++
		}
	}
	return t
}

// reaching returns the tally with the least and the greatest value of all the samples,
// which a pool of some of them may lack.
func (t tally) reaching(low, high float64) tally {
	if low <= high && (len(t.values) == 0 || low < t.values[0]) {
		t = tally{slices.Insert(t.values, 0, low), slices.Insert(t.counts, 0, 1)}
	}
	if low <= high && high > t.values[len(t.values)-1] {
		t = tally{append(t.values, high), append(t.counts, 1)}
	}
	return t
}

func (t tally) slice(from, to int) tally { return tally{t.values[from:to], t.counts[from:to]} }

// without returns the tally with each of the points counted once, so that knots still
// reach them.
func (t tally) without(points []float64) tally {
	t.counts = slices.Clone(t.counts)
	for _, point := range points {
		if i, found := slices.BinarySearch(t.values, point); found {
			t.counts[i] = 1
		}
	}
	return t
}
