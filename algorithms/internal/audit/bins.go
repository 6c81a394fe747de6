package audit

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// Numbers are cut into about rangeBins, which show a blur of a fiftieth of their range.
	// Of other levels the commonest stay apart, in up to levelBins.
	rangeBins, levelBins = 16, 32
	// noBin is the bin of a missing cell.
	noBin = math.MaxUint8
)

// binned is a column cut into bins.
type binned struct {
	// events describes all the bins but the last, as [sampling.Density.PairTables] takes them.
	events []sampling.Evidence
	cells  []uint8
	// ordered says that the bins are rising ranges of numbers.
	ordered bool
}

func (b binned) bins() int { return len(b.events) + 1 }

func binColumn(rows *pool.Pool, column int) binned {
	variable := rows.Variables[column]
	if !variable.IsCategorical() {
		return binNumbers(variable, rows.Values[column], variable.MissingCell())
	}
	if variable.Size() <= levelBins || !variable.IsNumeric() {
		return binLevels(variable, rows.Codes[column])
	}
	numbers, values := slices.Repeat([]float64{math.NaN()}, variable.Size()+1), make([]float64, rows.Len())
	for level, name := range variable.Levels {
		if number, err := strconv.ParseFloat(name, 64); err == nil {
			numbers[level] = number
		} else if float64(level) == variable.MissingCell() {
			numbers[level] = math.Inf(-1)
		}
	}
	for row, code := range rows.Codes[column] {
		values[row] = numbers[code]
	}
	return binNumbers(variable, values, math.Inf(-1))
}

func binLevels(variable sampling.Variable, codes []uint16) binned {
	counts, ranked := make([]int, variable.Size()+1), blocks.Upto(variable.Size())
	for _, code := range codes {
		counts[code]++
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	column, binOf := binned{cells: make([]uint8, len(codes))}, slices.Repeat([]uint8{noBin}, len(counts))
	last := min(levelBins, len(ranked)) - 1
	for rank, level := range ranked {
		if binOf[level] = uint8(min(rank, last)); rank < last {
			column.events = append(column.events, sampling.Is(variable.Name, variable.Levels[level]))
		}
	}
	for row, code := range codes {
		column.cells[row] = binOf[code]
	}
	return column
}

// binNumbers cuts near the quantiles, and midway between two values, so that a rounded or
// repeated value lies in one bin however the model spreads it. A missing state, which has
// the value missing, gets the last bin.
func binNumbers(variable sampling.Variable, values []float64, missing float64) binned {
	sorted := slices.DeleteFunc(slices.Clone(values), func(value float64) bool { return math.IsNaN(value) || value == missing })
	slices.Sort(sorted)
	var cuts []float64
	for k := 1; k < rangeBins && len(sorted) > 0; k++ {
		// A value that two quantiles share gets a bin of its own.
		value := sorted[k*len(sorted)/rangeBins]
		at := sort.SearchFloat64s(sorted, value)
		if value == sorted[(k-1)*len(sorted)/rangeBins] {
			at = sort.Search(len(sorted), func(i int) bool { return sorted[i] > value })
		}
		if at == 0 || at == len(sorted) {
			continue
		}
		if cut := sorted[at-1]/2 + sorted[at]/2; cut > sorted[at-1] && cut < sorted[at] {
			cuts = append(cuts, cut)
		}
	}
	if cuts = slices.Compact(cuts); variable.MissingState {
		cuts = append(cuts, math.Inf(1))
	}
	column, low := binned{cells: make([]uint8, len(values)), ordered: true}, math.Inf(-1)
	for _, cut := range cuts {
		column.events, low = append(column.events, sampling.Between(variable.Name, low, cut)), math.Nextafter(cut, math.Inf(1))
	}
	for row, value := range values {
		if column.cells[row] = noBin; value == missing {
			column.cells[row] = uint8(len(cuts))
		} else if !math.IsNaN(value) {
			column.cells[row] = uint8(sort.SearchFloat64s(cuts, value))
		}
	}
	return column
}
