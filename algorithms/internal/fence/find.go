// Package fence keeps one group's heavy tail out of the moments of the others.
//
// Every estimator smooths a little of each group's rows into the rest. That costs next to
// no likelihood, so validation rows cannot forbid it; but a thousandth of the mass, a
// thousand widths away, multiplies a variance by a thousand. A fence is a factor on two
// columns that damps the values of one far beyond those seen with some levels of the other.
package fence

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
)

const (
	// A level is confined if the column reaches farWidths times its width beyond it, and
	// expectedRows of its rows would lie a width beyond it if it were like the others. None
	// does so by chance once in 20,000 times.
	farWidths, expectedRows = 10, 10
	// Levels share a fence while it is at most sharedWidths times as wide as the narrowest.
	sharedWidths = 3
	// Each fence doubles some ranks, so few can be afforded, and few are examined.
	mostExamined = 32
)

// A Fence confines a continuous column in the rows that have some levels of another.
type Fence struct {
	group, column int
	levels        []int
	extent
	// mean and deviation are those of the column in these rows.
	mean, deviation float64
	// centres holds the value of each of the column's symbols.
	centres []float64
	// evidence is how many of these rows the others would put far outside.
	evidence float64
}

// An extent is the range of some rows' values, and the width that distances are measured in.
type extent struct {
	low, high, width float64
	rows             int
}

// Find returns the fences that the rows call for, the best founded first.
func Find(rows *pool.Pool, splines []coded.Spline) (fences []Fence) {
	for _, column := range rows.Continuous() {
		numbers := rows.Numbers(column)
		sorted := slices.DeleteFunc(slices.Clone(numbers), math.IsNaN)
		slices.Sort(sorted)
		distinct := slices.Compact(slices.Clone(sorted))
		for group, variable := range rows.Variables {
			if variable.IsCategorical() && len(distinct) > 1 {
				fences = append(fences, between(rows, group, column, numbers, sorted, distinct)...)
			}
		}
	}
	slices.SortStableFunc(fences, func(a, b Fence) int { return cmp.Compare(b.evidence, a.evidence) })
	fences = fences[:min(len(fences), mostExamined)]
	for i := range fences {
		f := &fences[i]
		var values, weights []float64
		for row, value := range rows.Numbers(f.column) {
			if !math.IsNaN(value) && slices.Contains(f.levels, int(rows.Codes[f.group][row])) {
				values, weights = append(values, value), append(weights, rows.Weights[row])
			}
		}
		f.mean, f.deviation = stat.PopMeanStdDev(values, weights)
		f.centres = splines[f.column].Centres()
		if missing := slices.Index(f.centres, rows.Variables[f.column].MissingCell()); missing >= 0 {
			f.centres[missing] = f.low // being missing is not far from anything
		}
	}
	return fences
}

// between returns the fences of one pair of columns, given the continuous one's values by row and in order.
func between(rows *pool.Pool, group, column int, numbers, sorted, distinct []float64) (fences []Fence) {
	extents := slices.Repeat([]extent{{low: math.Inf(1), high: math.Inf(-1)}}, rows.Variables[group].Size()+1)
	for row, value := range numbers {
		if e := &extents[rows.Codes[group][row]]; !math.IsNaN(value) {
			e.low, e.high, e.rows = min(e.low, value), max(e.high, value), e.rows+1
		}
	}
	var confined []Fence
	for level, e := range extents[:len(extents)-1] {
		if e.rows < expectedRows {
			continue
		}
		if e.width = e.high - e.low; e.width == 0 {
			// Rows that are all zero, say, take the scale of the column's other values.
			e.width = math.Abs(distinct[len(distinct)/2] - e.low)
		}
		outside := len(sorted) - (sort.SearchFloat64s(sorted, math.Nextafter(e.high+e.width, math.Inf(1))) - sort.SearchFloat64s(sorted, e.low-e.width))
		evidence := float64(e.rows) * float64(outside) / float64(len(sorted))
		if e.width > 0 && evidence >= expectedRows && max(e.low-sorted[0], sorted[len(sorted)-1]-e.high) > farWidths*e.width {
			confined = append(confined, Fence{group: group, column: column, levels: []int{level}, extent: e, evidence: evidence})
		}
	}
	slices.SortStableFunc(confined, func(a, b Fence) int { return cmp.Compare(a.width, b.width) })
	for _, own := range confined {
		shared := slices.IndexFunc(fences, func(f Fence) bool { return max(f.high, own.high)-min(f.low, own.low) <= sharedWidths*f.width })
		if shared < 0 {
			fences = append(fences, own)
			continue
		}
		f := &fences[shared]
		f.low, f.high, f.levels, f.evidence = min(f.low, own.low), max(f.high, own.high), append(f.levels, own.levels...), f.evidence+own.evidence
	}
	return fences
}

// damping returns the factor for each symbol. It falls as the fourth power of the distance,
// so that a symbol adds the less to the variance the further off it is, and stays possible.
func (f *Fence) damping() []float64 {
	factors := make([]float64, len(f.centres))
	for symbol, centre := range f.centres {
		widths := max(f.low-centre, centre-f.high, 0) / max(f.width, f.high-f.low)
		factors[symbol] = max(math.Pow(1+widths, -4), 1e-100)
	}
	return factors
}
