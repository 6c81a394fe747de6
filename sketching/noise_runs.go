package sketching

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/sampling"
	"gonum.org/v1/gonum/floats"
)

// Watching a few columns of the first rows shows autocorrelation, and costs next
// to nothing beside the sums.
const (
	shortestRun    = 8
	runLevels      = 7       // runs of 8, 16, ... 512 rows
	watchedRows    = 1 << 14 // of each stream, from its start
	watchedColumns = 16
)

// runs compares adjacent runs of rows, for each of some lengths. The variance of
// their difference, over what independent rows would give, is the factor by
// which repeats and autocorrelation inflate the variance of a mean.
type runs struct {
	Ratios [runLevels]float64 `json:"ratios"` // summed over the pairs
	Pairs  [runLevels]float64 `json:"pairs"`
}

func (r *runs) add(other runs) {
	for level := range runLevels {
		r.Ratios[level] += other.Ratios[level]
		r.Pairs[level] += other.Pairs[level]
	}
}

// inflation returns the largest ratio that chance cannot explain, or 1.
func (r *runs) inflation() float64 {
	// Six deviations, since a false alarm lowers the ranks and the ratios have long tails.
	const fewestPairs, deviations = 16, 6
	largest := 1.0
	for level, pairs := range r.Pairs {
		if pairs < fewestPairs {
			continue
		}
		if ratio := r.Ratios[level] / pairs; ratio > 1+deviations*math.Sqrt(2/pairs) {
			largest = max(largest, ratio)
		}
	}
	return largest
}

// A runWatcher sums some columns over short runs as the rows go by.
type runWatcher struct {
	rows    int
	columns []watchedColumn
	// keys are the columns by which the rows may yet turn out to be sorted.
	keys []sortKey
}

type watchedColumn struct {
	column      int
	low, length float64
	origin      float64 // the first value, from which the others are measured
	squares     float64
	sums        []float64 // of each run
}

type sortKey struct {
	column, levels int // no levels: continuous
	last           float64
	rises, falls   int
}

func newRunWatcher(layout *layout) *runWatcher {
	w := &runWatcher{}
	stride := ceilDiv(len(layout.sites), watchedColumns)
	for site, column := range layout.order {
		w.keys = append(w.keys, sortKey{column: column, levels: len(layout.vars[column].Levels), last: math.NaN()})
		if low, high := layout.sites[site].Basis.Domain(); site%stride == 0 && high > low {
			w.columns = append(w.columns, watchedColumn{column: column, low: low, length: high - low})
		}
	}
	return w
}

func (w *runWatcher) watch(block *sampling.Block) {
	count := min(block.Rows, watchedRows-w.rows)
	if count == 0 {
		return
	}
	for i := range w.columns {
		w.columns[i].watch(block, count, w.rows)
	}
	kept := w.keys[:0]
	for _, key := range w.keys {
		if key.watch(block, count) {
			kept = append(kept, key)
		}
	}
	w.keys, w.rows = kept, w.rows+count
}

func (c *watchedColumn) watch(block *sampling.Block, count, seen int) {
	for row := range count {
		value := (cellAt(block, row, c.column) - c.low) / c.length
		if math.IsNaN(value) {
			value = 0.5
		}
		if seen+row == 0 {
			c.origin = value
		}
		value -= c.origin
		if (seen+row)%shortestRun == 0 {
			c.sums = append(c.sums, 0)
		}
		c.sums[len(c.sums)-1] += value
		c.squares += value * value
	}
}

// watch reports whether the column can still be one that the rows are sorted by.
// Levels may be sorted by name, so any order of them will do.
func (k *sortKey) watch(block *sampling.Block, count int) bool {
	for row := range count {
		cell := cellAt(block, row, k.column)
		switch {
		case math.IsNaN(cell):
			continue
		case cell > k.last:
			k.rises++
		case cell < k.last:
			k.falls++
		}
		k.last = cell
		if k.rises > 0 && k.falls > 0 && k.rises+k.falls >= k.levels {
			return false
		}
	}
	return true
}

// summary returns nothing for sorted rows: their runs are alike for a reason that
// says nothing about how they were drawn.
func (w *runWatcher) summary() runs {
	var result runs
	if slices.ContainsFunc(w.keys, func(key sortKey) bool { return key.rises+key.falls > 0 }) {
		return result
	}
	var columns [][]float64 // sums over runs, in standard deviations of one row
	for _, c := range w.columns {
		mean := floats.Sum(c.sums) / float64(w.rows)
		if variance := c.squares/float64(w.rows) - mean*mean; variance > 1e-300 {
			whole := c.sums[:w.rows/shortestRun]
			columns = append(columns, floats.ScaleTo(make([]float64, len(whole)), 1/math.Sqrt(variance), whole))
		}
	}
	for level := range runLevels {
		length := 2 * shortestRun << level // of a pair
		ratios := make([]float64, w.rows/length)
		if len(ratios) == 0 || len(columns) == 0 {
			break
		}
		for _, sums := range columns {
			for pair := range ratios {
				first, second := sums[2*pair], sums[2*pair+1]
				ratios[pair] += (first - second) * (first - second) / float64(length*len(columns))
				sums[pair] = first + second
			}
		}
		// Capping the largest quarter discounts the few seams in a table that is
		// made of groups.
		slices.Sort(ratios)
		for _, ratio := range ratios {
			result.Ratios[level] += min(ratio, ratios[3*len(ratios)/4])
		}
		result.Pairs[level] = float64(len(ratios))
	}
	return result
}
