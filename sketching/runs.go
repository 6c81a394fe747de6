package sketching

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/sampling"
)

const (
	runLevels      = 10      // runs of 1, 2, 4, ... 512 rows
	watchedRows    = 1 << 14 // of each stream, from its start
	watchedColumns = 16
)

// runs compares adjacent runs of rows, for each length 2^level. The variance of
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

// A runWatcher takes the Haar transform of some columns as the rows go by.
type runWatcher struct {
	rows    int
	columns []watchedColumn
	// keys are the columns by which the rows may yet turn out to be sorted.
	keys []sortKey
}

type watchedColumn struct {
	column           int
	low, length      float64
	origin           float64 // the first value, from which the others are measured
	sum, squares     float64
	pending, squared [runLevels]float64 // a run awaiting its pair; the pairs' squared differences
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
		c.sum += value
		c.squares += value * value
		for level := range runLevels {
			if (seen+row)>>level&1 == 0 {
				c.pending[level] = value
				break
			}
			difference := value - c.pending[level]
			c.squared[level] += difference * difference
			value += c.pending[level]
		}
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
	varying := 0.0
	for _, c := range w.columns {
		mean := c.sum / float64(w.rows)
		variance := c.squares/float64(w.rows) - mean*mean
		if !(variance > 1e-300) {
			continue
		}
		varying++
		for level, squared := range c.squared {
			result.Ratios[level] += squared / (variance * float64(int(2)<<level))
		}
	}
	for level := range runLevels {
		if varying > 0 {
			result.Ratios[level] /= varying
			result.Pairs[level] = float64(w.rows >> (level + 1))
		}
	}
	return result
}
